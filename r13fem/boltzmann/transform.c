/* Between h, as [direction][row][speed], and the coefficients of `Products`, as [row][column].

   Each way is two small matrix products for a few rows at a time: one over the functions of the
   direction, and one over those of the speed. SPAN is the number of speeds. The tables and `work`
   must have room for a vector beyond their ends. */

#include "vectors.h"

enum { ROWS = 10 };

typedef struct {
  int64_t rows, columns, groups, directions;
} Sizes;

/* c[i][j] = Σ a[i][k] b[k][j]. Each matrix comes with its strides. If there are fewer j than a
   vector holds, what follows them in c is spoilt. */
INLINE void product(int rows, int64_t count, int64_t depth, const double *a, int64_t a_i,
                    int64_t a_k, const double *b, int64_t b_k, double *c, int64_t c_i) {
  EACH_VECTOR(j, count) {
    Vector sums[ROWS], factor = AT(b + j);
    UNROLLED FOR(i, rows) sums[i] = a[i * a_i] * factor;
    for (int64_t k = 1; k < depth; k++) {
      factor = AT(b + k * b_k + j);
      UNROLLED FOR(i, rows) sums[i] += a[i * a_i + k * a_k] * factor;
    }
    UNROLLED FOR(i, rows) AT(c + i * c_i + j) = sums[i];
  }
}

INLINE void expand_rows(int rows, Sizes n, const int64_t *starts, const double *angular,
                        const double *radial, const double *a, double *h, double *work) {
  int64_t line = n.directions + WIDTH; /* work is [group][row][direction] */
  FOR(g, n.groups) {
    product(rows, n.directions, starts[g + 1] - starts[g], a + starts[g], n.columns, 1,
            angular + starts[g] * n.directions, n.directions, work + g * ROWS * line, line);
  }
  FOR(d, n.directions) {
    product(rows, SPAN, n.groups, work + d, line, ROWS * line, radial + d * n.groups * SPAN, SPAN,
            h + d * n.rows * SPAN, SPAN);
  }
}

INLINE void contract_rows(int rows, Sizes n, const int64_t *starts, const double *angular,
                          const double *radial, double *a, const double *h, double *work) {
  int64_t line = n.groups + WIDTH, whole = n.columns + WIDTH; /* work is [direction][row][group] */
  double *sums = work + n.directions * ROWS * line;
  FOR(d, n.directions) {
    product(rows, n.groups, SPAN, h + d * n.rows * SPAN, SPAN, 1, radial + d * SPAN * n.groups,
            n.groups, work + d * ROWS * line, line);
  }
  FOR(g, n.groups) {
    product(rows, starts[g + 1] - starts[g], n.directions, work + g, line, ROWS * line,
            angular + starts[g], n.columns, sums + starts[g], whole);
  }
  FOR(i, rows) SIMD FOR(j, n.columns) a[i * n.columns + j] += sums[i * whole + j];
}

/* `angular` is [column][direction], and `radial` [direction][group][speed]. */
void expand(const Sizes *sizes, const int64_t *starts, const double *angular, const double *radial,
            const double *a, double *h, double *work) {
  const Sizes n = *sizes;
  int64_t i = 0;
  for (; i + ROWS <= n.rows; i += ROWS)
    expand_rows(ROWS, n, starts, angular, radial, a + i * n.columns, h + i * SPAN, work);
  for (; i < n.rows; i++)
    expand_rows(1, n, starts, angular, radial, a + i * n.columns, h + i * SPAN, work);
}

/* Adds to a. `angular` is [direction][column], and `radial` [direction][speed][group]. */
void contract(const Sizes *sizes, const int64_t *starts, const double *angular,
              const double *radial, double *a, const double *h, double *work) {
  const Sizes n = *sizes;
  int64_t i = 0;
  for (; i + ROWS <= n.rows; i += ROWS)
    contract_rows(ROWS, n, starts, angular, radial, a + i * n.columns, h + i * SPAN, work);
  for (; i < n.rows; i++)
    contract_rows(1, n, starts, angular, radial, a + i * n.columns, h + i * SPAN, work);
}
