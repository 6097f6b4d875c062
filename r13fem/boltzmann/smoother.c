/* Block Gauss-Seidel for the matrix D + N, where D couples the functions within each group.

   Three macros are set at compile time: WIDTH, the number of moments; SCALAR, the type of the
   vectors; and SINGLE, that of the inverse of D. Matrices are stored by columns and in single
   precision. Sums are in double precision, so that the result is linear in the right side. */

#include <stdint.h>

typedef struct {
  int64_t groups;
  const int64_t *starts;   /* the first function of each group */
  const int64_t *offsets;  /* of each group in `inverses` */
  const SINGLE *inverses;  /* of D */
  const int64_t *rows;     /* the first block of each function */
  const int64_t *columns;  /* of each block */
  const float *blocks;     /* of N */
} Matrix;

/* One function's rows of b - N x. */
static inline void remainder_of(const Matrix *a, int64_t row, const SCALAR *b, const SCALAR *x,
                                SCALAR *result) {
  SCALAR sum[WIDTH];
  for (int i = 0; i < WIDTH; i++)
    sum[i] = b[row * WIDTH + i];
  for (int64_t k = a->rows[row]; k < a->rows[row + 1]; k++) {
    const float *block = a->blocks + k * WIDTH * WIDTH;
    const SCALAR *other = x + a->columns[k] * WIDTH;
    for (int j = 0; j < WIDTH; j++)
#pragma omp simd
      for (int i = 0; i < WIDTH; i++)
        sum[i] -= (double)block[j * WIDTH + i] * other[j];
  }
  for (int i = 0; i < WIDTH; i++)
    result[row * WIDTH + i] = sum[i];
}

/* Solve each group's rows in turn. Their right sides, which are then D x, are left in `dx`. */
void relax(const Matrix *a, int64_t backward, const SCALAR *b, SCALAR *x, SCALAR *dx) {
  for (int64_t step = 0; step < a->groups; step++) {
    int64_t group = backward ? a->groups - 1 - step : step;
    int64_t first = a->starts[group], size = (a->starts[group + 1] - first) * WIDTH;
    for (int64_t row = first; row < a->starts[group + 1]; row++)
      remainder_of(a, row, b, x, dx);
    const SINGLE *column = a->inverses + a->offsets[group];
    SCALAR *restrict own = x + first * WIDTH;
    for (int64_t i = 0; i < size; i++)
      own[i] = 0;
    for (int64_t j = 0; j < size; j++, column += size) {
      SCALAR factor = dx[first * WIDTH + j];
#pragma omp simd
      for (int64_t i = 0; i < size; i++)
        own[i] += column[i] * factor;
    }
  }
}

/* b - N x. */
void remainders(const Matrix *a, const SCALAR *b, const SCALAR *x, SCALAR *result) {
  for (int64_t row = 0; row < a->starts[a->groups]; row++)
    remainder_of(a, row, b, x, result);
}
