/* Macros for SIMD vectors: the widest that the processor has and that SPAN numbers can fill. */

#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__) && SPAN >= 8
#define WIDTH 8
#elif defined(__AVX2__)
#define WIDTH 4
#else
#define WIDTH 2
#endif

typedef double Vector __attribute__((vector_size(8 * WIDTH)));
typedef Vector Unaligned __attribute__((aligned(8), may_alias));

#define AT(pointer) (*(Unaligned *)(pointer))
#define ALIGNED _Alignas(64)
#define INLINE static inline __attribute__((always_inline))
#define FOR(i, count) for (int64_t i = 0; i < (count); i++)
#define SIMD _Pragma("omp simd")
#define UNROLLED _Pragma("GCC unroll 12")
#define ROLLED _Pragma("GCC unroll 1")

INLINE void prefetch(const void *start, int64_t size) {
  UNROLLED for (int64_t byte = 0; byte < size; byte += 64) __builtin_prefetch(start + byte, 0, 2);
}

/* A last vector that would run past `count` starts earlier, and overlaps the one before it. */
INLINE int64_t vector_start(int64_t start, int64_t count) {
  return start && start + WIDTH > count ? count - WIDTH : start;
}

#define EACH_VECTOR(j, count) \
  ROLLED for (int64_t next = 0, j = 0; next < (count); j = vector_start(next += WIDTH, count))
