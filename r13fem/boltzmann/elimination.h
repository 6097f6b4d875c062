/* One cell's linear system, for a vector of speeds at once.

   With PARTS = 2 the numbers are complex, and their real and imaginary parts alternate. */

#include "vectors.h"

/* Small systems are unrolled, so that a row stays in the registers. The scratch arrays of large
   ones are static, because they would overflow the stack. */
#if NODES <= 10
#define EACH UNROLLED for
#else
#define EACH for
#endif
#if NODES > 64
#define SCRATCH static _Thread_local
#else
#define SCRATCH
#endif

typedef double Matrix[NODES][NODES];

INLINE Vector real(double value) {
  Vector mask;
  UNROLLED FOR(i, WIDTH) mask[i] = i % PARTS == 0;
  return value * mask;
}

INLINE Vector times(Vector a, Vector b) {
  if (PARTS == 1) return a * b;
  Vector re, im, swapped;
  UNROLLED FOR(i, WIDTH) re[i] = a[i & ~1], im[i] = a[i | 1], swapped[i] = b[i ^ 1];
  return re * b + im * (1 - real(2)) * swapped;
}

INLINE Vector inverse(Vector a) {
  if (PARTS == 1) return 1 / a;
  Vector swapped;
  UNROLLED FOR(i, WIDTH) swapped[i] = a[i ^ 1];
  return (real(2) - 1) * a / (a * a + swapped * swapped);
}

/* Replace b by the solution of (flight + friction collision + inertia mass) x = b, for each of
   KINDS right sides. `mass` may be null. The symmetric part is positive definite, so Gaussian
   elimination needs no pivoting. Meanwhile, `size` bytes at `wanted` are prefetched for the next
   cell. */
INLINE void solve(const Matrix flight, Vector friction, const Matrix collision, Vector inertia,
                  const Matrix mass, Vector b[NODES][KINDS], const char *wanted, int64_t size) {
  SCRATCH Vector upper[NODES][NODES];
  EACH (int i = 0; i < NODES; i++) {
    Vector row[NODES];
    prefetch(wanted + i * size / NODES, size / NODES);
    EACH (int j = 0; j < NODES; j++) row[j] = real(flight[i][j]) + collision[i][j] * friction;
    if (mass) EACH (int j = 0; j < NODES; j++) row[j] += mass[i][j] * inertia;
    EACH (int k = 0; k < i; k++) {
      Vector factor = row[k];
      UNROLLED for (int j = k + 1; j < NODES; j++) row[j] -= times(factor, upper[k][j]);
      UNROLLED FOR(g, KINDS) b[i][g] -= times(factor, b[k][g]);
    }
    Vector scale = inverse(row[i]);
    EACH (int j = i + 1; j < NODES; j++) upper[i][j] = times(scale, row[j]);
    UNROLLED FOR(g, KINDS) b[i][g] = times(scale, b[i][g]);
  }
  EACH (int j = NODES - 1; j > 0; j--) {
    EACH (int i = j - 1; i >= 0; i--) {
      UNROLLED FOR(g, KINDS) b[i][g] -= times(upper[i][j], b[j][g]);
    }
  }
}
