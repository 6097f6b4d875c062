/* y += (sum over k of S_k ⊗ C_k) x, for sparse matrices S_k with one pattern.

   x has `width` components a node and y has `height`, each at most 8. The components lie in the
   vector lanes, and a row gathers each x_j once for several S_k. */

#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define TOGETHER 5 /* the number of matrices whose sums fit in the registers at once */

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

typedef struct {
  const int32_t *columns;
  const double *x; /* readable for 8 values from any node on */
  int64_t start, end, width;
} Row;

INLINE void add_entry(const int count, const int halves, Row row, int64_t entry,
                      const double *const *values, Four sums[][2]) {
  const Four *x = (const Four *)(row.x + row.width * row.columns[entry]);
  for (int k = 0; k < count; k++)
    for (int half = 0; half < halves; half++)
      sums[k][half] += values[k][entry] * x[half];
}

/* Adds a row's product with `count` of the matrices to `result`. */
INLINE void add_terms(const int count, const int halves, Row row, const double *const *values,
                      const Four *factors, Four result[2]) {
  Four sums[TOGETHER][2] = {0};
  int64_t entry = row.start;
  if (count == 1) { /* a single sum would wait for each of its additions */
    for (; entry + 4 <= row.end; entry += 4)
      for (int part = 0; part < 4; part++)
        add_entry(1, halves, row, entry + part, values, sums + part);
    for (int half = 0; half < halves; half++)
      sums[0][half] += sums[1][half] + sums[2][half] + sums[3][half];
  }
  for (; entry < row.end; entry++)
    add_entry(count, halves, row, entry, values, sums);
  for (int k = 0; k < count; k++) {
    Four low = {0}, high = {0};
#pragma GCC unroll 8
    for (int c = 0; c < 4 * halves; c++)
      if (c < row.width) {
        low += sums[k][c / 4][c % 4] * factors[2 * (k * row.width + c)];
        high += sums[k][c / 4][c % 4] * factors[2 * (k * row.width + c) + 1];
      }
    result[0] += low;
    result[1] += high;
  }
}

/* `factors` is (k, column of C_k, row of C_k), with the rows padded to 8. */
void multiply_add(int64_t rows, int64_t count, int64_t height, int64_t width, const int64_t *starts,
                  const int32_t *columns, const double *const *values, const Four *factors,
                  const double *x, double *y) {
  for (int64_t i = 0; i < rows; i++) {
    Row row = {columns, x, starts[i], starts[i + 1], width};
    Four result[2] = {0};
    for (int64_t k = 0; k < count; k += TOGETHER) {
#define CASE(n) \
  case n: \
    if (width > 4) \
      add_terms(n, 2, row, values + k, factors + 2 * k * width, result); \
    else \
      add_terms(n, 1, row, values + k, factors + 2 * k * width, result); \
    break;
      switch (count - k < TOGETHER ? count - k : TOGETHER) {
        CASE(1) CASE(2) CASE(3) CASE(4) CASE(5)
      }
    }
    for (int r = 0; r < height; r++)
      y[i * height + r] += result[r / 4][r % 4];
  }
}
