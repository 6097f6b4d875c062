/* Transforms between h, as [direction][row][speed], and the coefficients of `Products`, as
   [row][column].

   Each transform is two small matrix products for a few rows at a time: one over the functions of
   the direction, and one over those of the speed. SPAN is the number of speeds. The tables and
   `work` must have room for a vector beyond their ends. */

#include "vectors.h"

enum { ROWS = 12 };

typedef struct {
  int64_t rows, columns, groups, directions;
} Sizes;

/* c[i][j] = Σ a[i][k] b[k][j] over k < depth, for j < count. Each matrix has its strides. */
typedef struct {
  int64_t rows, count, depth;
  const double *a;
  int64_t a_i, a_k;
  const double *b;
  int64_t b_k;
  double *c;
  int64_t c_i;
} Product;

/* Compute `vectors` vectors of columns from `first` on, in tiles that stay in the registers. */
INLINE void tiles(int height, int vectors, int64_t first, Product p) {
  int64_t last = vector_start(first + (vectors - 1) * WIDTH, p.count) - first;
  ROLLED for (int64_t row = 0; row < p.rows; row += height) {
    const double *a = p.a + row * p.a_i, *b = p.b + first;
    Vector sums[ROWS][3];
    UNROLLED FOR(i, height) UNROLLED FOR(v, vectors) sums[i][v] = (Vector){0};
    ROLLED for (int64_t k = p.depth; k; k--, a += p.a_k, b += p.b_k) {
      UNROLLED FOR(i, height) UNROLLED FOR(v, vectors) {
        sums[i][v] += a[i * p.a_i] * AT(b + (v + 1 < vectors ? v * WIDTH : last));
      }
    }
    double *c = p.c + row * p.c_i + first;
    UNROLLED FOR(i, height) UNROLLED FOR(v, vectors) {
      AT(c + i * p.c_i + (v + 1 < vectors ? v * WIDTH : last)) = sums[i][v];
    }
  }
}

/* If there are fewer columns than a vector holds, this overwrites what follows them in c. */
static __attribute__((noinline)) void product(const Product *p) {
  for (int64_t first = 0, left; (left = (p->count - first + WIDTH - 1) / WIDTH) > 0;) {
    int vectors = p->rows < ROWS ? 1 : left == 4 ? 2 : left < 3 ? left : 3;
    if (p->rows < ROWS) tiles(1, 1, first, *p);
    else if (vectors == 1) tiles(ROWS / 2, 1, first, *p);
    else if (vectors == 2) tiles(ROWS / 2, 2, first, *p);
    else tiles(ROWS / 3, 3, first, *p);
    first += vectors * WIDTH;
  }
}

/* Prefetch a share of the next rows of a, and the next rows of one direction's h. */
INLINE void look_ahead(Sizes n, const double *a, const double *h, int64_t d) {
  int64_t share = ROWS * n.columns / n.directions;
  prefetch(a + ROWS * n.columns + d * share, 8 * share);
  prefetch(h + (d * n.rows + ROWS) * SPAN, 8 * ROWS * SPAN);
}

/* `angular` is [column][direction], and `radial` [direction][group][speed]. */
void expand(const Sizes *sizes, const int64_t *starts, const double *angular, const double *radial,
            const double *a, double *h, double *work) {
  const Sizes n = *sizes;
  int64_t line = (n.directions + WIDTH - 1) / WIDTH * WIDTH; /* work is [group][row][direction] */
  for (int64_t left = n.rows; left > 0; left -= ROWS, a += ROWS * n.columns, h += ROWS * SPAN) {
    int64_t rows = left < ROWS ? left : ROWS;
    FOR(g, n.groups) {
      product(&(Product){rows, n.directions, starts[g + 1] - starts[g], a + starts[g], n.columns, 1,
                         angular + starts[g] * n.directions, n.directions, work + g * ROWS * line,
                         line});
    }
    FOR(d, n.directions) {
      look_ahead(n, a, h, d);
      product(&(Product){rows, SPAN, n.groups, work + d, line, ROWS * line,
                         radial + d * n.groups * SPAN, SPAN, h + d * n.rows * SPAN, SPAN});
    }
  }
}

/* Adds to a. `angular` is [direction][column], and `radial` [direction][speed][group]. */
void contract(const Sizes *sizes, const int64_t *starts, const double *angular,
              const double *radial, double *a, const double *h, double *work) {
  const Sizes n = *sizes;
  int64_t line = (n.groups + WIDTH - 1) / WIDTH * WIDTH; /* work is [direction][row][group] */
  double *sums = work + n.directions * ROWS * line;
  for (int64_t left = n.rows; left > 0; left -= ROWS, a += ROWS * n.columns, h += ROWS * SPAN) {
    int64_t rows = left < ROWS ? left : ROWS, whole = n.columns + WIDTH;
    FOR(d, n.directions) {
      look_ahead(n, a, h, d);
      product(&(Product){rows, n.groups, SPAN, h + d * n.rows * SPAN, SPAN, 1,
                         radial + d * SPAN * n.groups, n.groups, work + d * ROWS * line, line});
    }
    FOR(g, n.groups) {
      product(&(Product){rows, starts[g + 1] - starts[g], n.directions, work + g, line, ROWS * line,
                         angular + starts[g], n.columns, sums + starts[g], whole});
    }
    FOR(i, rows) SIMD FOR(j, n.columns) a[i * n.columns + j] += sums[i * whole + j];
  }
}
