/* The processor's widest vectors that SPAN numbers can fill. */

#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__) && SPAN >= 8
#define WIDTH 8
#elif defined(__AVX2__)
#define WIDTH 4
#else
#define WIDTH 2
#endif

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

#define AT(pointer) (*(Vector *)(pointer))
#define INLINE static inline __attribute__((always_inline))
#define FOR(i, count) for (int64_t i = 0; i < (count); i++)
#define SIMD _Pragma("omp simd")
#define UNROLLED _Pragma("GCC unroll 12")

/* j is the start of each vector. The last one moves back to end with the count, if it can. */
#define EACH_VECTOR(j, count)                           \
  for (int64_t next = 0, j = 0; next < (count);         \
       next += WIDTH, j = next + WIDTH > (count) ? (count) - WIDTH : next)
