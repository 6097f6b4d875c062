/* The sweep: for one direction, solve the cells one by one from upwind to downwind.

   All speeds share that order, so they fill the lanes of the vector instructions. The sizes
   DIMENSION, NODES, FACETS, POINTS and FACET_NODES are set when this is compiled, with SPAN, the
   doubles that the speeds take, and KINDS, which is 2 if g goes with h. cells.py says what sides
   and points are. A block of h is indexed [direction][cell][node][speed]. */

#include <math.h>

#include "elimination.h"

enum { LANES = KINDS * SPAN, PAIRS = FACET_NODES * (FACET_NODES + 1) / 2 };
enum { PADDED = (PAIRS + 7) / 8 * 8, USED = (PAIRS + WIDTH - 1) / WIDTH };

typedef double Lanes[LANES];
typedef Lanes Cell[NODES];

typedef struct {
  int64_t cells;
  const int32_t *across, *variant;
  const char *periodic;
  const int32_t (*facet_nodes)[FACET_NODES]; /* by variant, in the order of the table's columns */
  const double (*table)[FACET_NODES];
  const double (*products)[PADDED]; /* of its columns, as a lower triangle */
  const double (*normals)[POINTS][DIMENSION];
  const Matrix (*streaming)[DIMENSION];
  const Matrix *mass, *collision, *turning;
  const double *friction, *inertia; /* ν and the rate, over the speed; null for no rate */
} Mesh;

/* The points at which a direction's flight re-enters the cells that it has passed, and for each
   speed the matrix (1 − W)⁻¹, where W is their `response`. */
typedef struct {
  int64_t count;
  const int32_t *points;
  const Lanes *inverse;
} Loop;

/* A cell in a direction's order, with a bit for each facet through which any gas leaves. */
typedef struct {
  uint32_t cell : 26, leaving : 6;
} Step;

/* Ω·n dS, positive out of the cell. */
INLINE double flux(const Mesh *mesh, int64_t side, int64_t point, const double *omega) {
  const double *normal = mesh->normals[side][point];
  double sum = omega[0] * normal[0];
  for (int x = 1; x < DIMENSION; x++) sum += omega[x] * normal[x];
  return sum;
}

/* The value at a point, times a weight, of a field with so many columns at each node. */
INLINE void read_point(const Mesh *mesh, int64_t point, double weight, int64_t columns,
                       const double *restrict field, double *restrict value) {
  const int32_t *nodes = mesh->facet_nodes[mesh->variant[point / POINTS]];
  const double *basis = mesh->table[point % POINTS];
  field += point / POINTS / FACETS * NODES * columns;
  SIMD FOR(j, columns) {
    double sum = 0;
    UNROLLED FOR(a, FACET_NODES) sum += basis[a] * field[nodes[a] * columns + j];
    value[j] = weight * sum;
  }
}

/* Its transpose. */
INLINE void add_point(const Mesh *mesh, int64_t point, double weight, int64_t columns,
                      double *restrict field, const double *restrict value) {
  const int32_t *nodes = mesh->facet_nodes[mesh->variant[point / POINTS]];
  field += point / POINTS / FACETS * NODES * columns;
  UNROLLED FOR(a, FACET_NODES) {
    double factor = weight * mesh->table[point % POINTS][a], *node = field + nodes[a] * columns;
    SIMD FOR(j, columns) node[j] += factor * value[j];
  }
}

/* Those two at a list of points, each in its own direction's field. These lie `stride` apart. */
void trace(const Mesh *mesh, int64_t count, const int32_t *points, const int32_t *directions,
           const double *weights, int64_t stride, int64_t columns, const double *fields,
           double *values) {
  FOR(k, count) {
    const double *field = fields + directions[k] * stride;
    double weight = weights ? weights[k] : 1, *value = values + k * columns;
    if (!weight) memset(value, 0, 8 * columns);
    else if (columns == LANES) read_point(mesh, points[k], weight, LANES, field, value);
    else read_point(mesh, points[k], weight, columns, field, value);
  }
}

void inject(const Mesh *mesh, int64_t count, const int32_t *points, const int32_t *directions,
            const double *weights, int64_t stride, int64_t columns, double *fields,
            const double *values) {
  FOR(k, count) if (weights[k]) {
    double *field = fields + directions[k] * stride;
    if (columns == LANES) add_point(mesh, points[k], weights[k], LANES, field, values + k * LANES);
    else add_point(mesh, points[k], weights[k], columns, field, values + k * columns);
  }
}

/* Add the mass matrix times one direction's h, with a factor for each lane, to a sum. */
void add_mass(const Mesh *mesh, const double *restrict factors, const Cell *restrict h,
              Cell *restrict sum) {
  FOR(cell, mesh->cells) FOR(i, NODES) SIMD FOR(s, LANES) {
    double product = 0;
    UNROLLED FOR(j, NODES) product += mesh->mass[cell][i][j] * h[cell][j][s];
    sum[cell][i][s] += factors[s] * product;
  }
}

/* Order the cells by a depth-first search against the wind, which cuts every cycle: at a periodic
   face if it crosses one. List the points at which gas comes from a cell that is not earlier in
   that order, and return their number. */
int64_t plan(const Mesh *mesh, const double *omega, Step *order, int32_t *lagged, int32_t *stack,
             char *state, unsigned char *wind) {
  enum { NEW, OPEN, DONE };
  enum { LEAVES = 1, ENTERS = 2, MOSTLY_ENTERS = 4 }; /* the last two only from a neighbour */
  int64_t placed = 0, count = 0;
  FOR(side, mesh->cells * FACETS) {
    double net = 0;
    int leaves = 0, enters = 0, inner = mesh->across[side] >= 0;
    UNROLLED FOR(q, POINTS) {
      double out = flux(mesh, side, q, omega);
      net += out, leaves |= out > 0, enters |= out < 0;
    }
    int mostly = (net < 0) & !mesh->periodic[side];
    wind[side] = leaves * LEAVES + inner * (enters * ENTERS + mostly * MOSTLY_ENTERS);
  }
  memset(state, NEW, mesh->cells);
  FOR(root, mesh->cells) {
    int64_t depth = 0;
    if (state[root] == NEW) stack[depth++] = root;
    while (depth) {
      int64_t cell = stack[depth - 1], upwind = -1, leaving = 0;
      state[cell] = OPEN;
      FOR(f, FACETS) {
        int64_t side = cell * FACETS + f, other = mesh->across[side] / FACETS;
        if (wind[side] & MOSTLY_ENTERS && state[other] == NEW) upwind = other;
        leaving |= (wind[side] & LEAVES) << f;
      }
      if (upwind >= 0) {
        stack[depth++] = upwind;
        continue;
      }
      FOR(f, FACETS) {
        int64_t side = cell * FACETS + f;
        if (wind[side] & ENTERS && state[mesh->across[side] / FACETS] != DONE) FOR(q, POINTS) {
          double size = 0;
          FOR(x, DIMENSION) size += fabs(mesh->normals[side][q][x]);
          if (flux(mesh, side, q, omega) < -1e-14 * size) lagged[count++] = side * POINTS + q;
        }
      }
      state[cell] = DONE;
      order[placed++] = (Step){cell, leaving};
      depth--;
    }
  }
  return count;
}

/* Σ (Ω·n dS)⁺ φ_a φ_b over a side's points, as a lower triangle. */
INLINE void outflow(const Mesh *mesh, int64_t side, const double *omega, double *triangle) {
  ALIGNED double weights[POINTS];
  Vector sums[USED];
  SIMD FOR(q, POINTS) {
    double out = flux(mesh, side, q, omega);
    weights[q] = (fabs(out) + out) / 2;
  }
  EACH (int n = 0; n < USED; n++) sums[n] = weights[0] * AT(mesh->products[0] + n * WIDTH);
  for (int q = 1; q < POINTS; q++) {
    EACH (int n = 0; n < USED; n++) sums[n] += weights[q] * AT(mesh->products[q] + n * WIDTH);
  }
  EACH (int n = 0; n < USED; n++) AT(triangle + n * WIDTH) = sums[n];
}

INLINE double entry(const double *triangle, int a, int b) {
  return a < b ? triangle[b * (b + 1) / 2 + a] : triangle[a * (a + 1) / 2 + b];
}

/* Add what leaves a cell through a side to the right side of the cell across it. */
INLINE void hand_on(const Mesh *mesh, int64_t side, const double *restrict triangle,
                    const Lanes *restrict from, Lanes *restrict to) {
  const int32_t *mine = mesh->facet_nodes[mesh->variant[side]];
  const int32_t *theirs = mesh->facet_nodes[mesh->variant[mesh->across[side]]];
  SCRATCH ALIGNED Lanes values[FACET_NODES];
  EACH (int a = 0; a < FACET_NODES; a++) SIMD FOR(s, LANES) values[a][s] = from[mine[a]][s];
  EACH (int a = 0; a < FACET_NODES; a++) {
    double *node = to[theirs[a]];
    SIMD FOR(s, LANES) {
      double sum = node[s];
      UNROLLED FOR(b, FACET_NODES) sum += entry(triangle, a, b) * values[b][s];
      node[s] = sum;
    }
  }
}

#define EACH_LEAVING(f, step) \
  for (int left = (step).leaving, f; left && (f = __builtin_ctz(left), 1); left &= left - 1)

/* Replace the right side in `solved` by the solution of ((rate + ν/Kn)/|c| + Ω·∇) h = right side.
   `turn` has β and 2β/w of turning.py, or is null; `ends` holds y. */
static void pass(const Mesh *restrict mesh, const double *omega, const Step *order,
                 const double *turn, Cell *solved, const Cell *ends, char *done) {
  memset(done, 0, mesh->cells);
  FOR(k, mesh->cells) {
    const Step step = order[k], ahead = order[k + (k + 1 < mesh->cells)];
    const int64_t cell = step.cell, first = cell * FACETS;
    SCRATCH ALIGNED Matrix flight;
    SCRATCH ALIGNED Cell copy; /* for a last vector that overlaps one already solved */
    SCRATCH ALIGNED double outflows[FACETS][PADDED];
    SIMD FOR(n, NODES * NODES) {
      const double *streaming = (const double *)mesh->streaming[cell] + n;
      double sum = omega[0] * *streaming;
      for (int x = 1; x < DIMENSION; x++) sum += omega[x] * streaming[x * NODES * NODES];
      ((double *)flight)[n] = sum;
    }
    prefetch(mesh->normals[ahead.cell * FACETS], FACETS * sizeof *mesh->normals);
    EACH_LEAVING(f, step) {
      const int32_t *nodes = mesh->facet_nodes[mesh->variant[first + f]];
      prefetch(solved[mesh->across[first + f] / FACETS], sizeof(Cell));
      outflow(mesh, first + f, omega, outflows[f]);
      EACH (int a = 0; a < FACET_NODES; a++) EACH (int b = 0; b < FACET_NODES; b++) {
        flight[nodes[a]][nodes[b]] += entry(outflows[f], a, b);
      }
    }
    Lanes *right = SPAN % WIDTH ? memcpy(copy, solved[cell], sizeof copy) : solved[cell];
    if (turn) FOR(i, NODES) FOR(j, NODES) {
      double turning = turn[1] * mesh->turning[cell][i][j];
      flight[i][j] += turn[0] * turning;
      SIMD FOR(s, LANES) right[i][s] += turning * ends[cell][j][s];
    }
    prefetch(mesh->collision[ahead.cell], sizeof(Matrix));
    EACH_VECTOR(s, SPAN) {
      Vector b[NODES][KINDS], inertia = AT((mesh->inertia ?: mesh->friction) + s);
      const int64_t share = sizeof *mesh->streaming / ((SPAN + WIDTH - 1) / WIDTH);
      __asm__("" : "+m"(flight)); /* or its entries are broadcast beforehand, and spilt */
      EACH (int i = 0; i < NODES; i++) FOR(g, KINDS) b[i][g] = AT(right[i] + g * SPAN + s);
      solve(flight, AT(mesh->friction + s), mesh->collision[cell], inertia,
            mesh->inertia ? mesh->mass[cell] : 0, b,
            (const char *)mesh->streaming[ahead.cell] + s / WIDTH * share, share);
      EACH (int i = 0; i < NODES; i++) FOR(g, KINDS) AT(solved[cell][i] + g * SPAN + s) = b[i][g];
    }
    done[cell] = 1;
    EACH_LEAVING(f, step) {
      int64_t other = mesh->across[first + f];
      if (other >= 0 && !done[other / FACETS])
        hand_on(mesh, first + f, outflows[f], solved[cell], solved[other / FACETS]);
    }
  }
}

INLINE void read_upwind(const Mesh *mesh, int64_t point, const Cell *solved, double *value) {
  int64_t opposite = (int64_t)mesh->across[point / POINTS] * POINTS + point % POINTS;
  read_point(mesh, opposite, 1, LANES, (const double *)solved, value);
}

INLINE void let_in(const Mesh *mesh, int64_t point, const double *omega, const double *value,
                   Cell *solved) {
  double inflow = -flux(mesh, point / POINTS, point % POINTS, omega);
  add_point(mesh, point, inflow, LANES, (double *)solved, value);
}

/* What comes back to the lagged points of a direction in one pass, for each row of inflows. */
void response(const Mesh *mesh, int64_t rows, int64_t count, const int32_t *points,
              const double *omega, const Step *order, const double *turn, Lanes *values,
              Cell *solved, Cell *ends, char *done) {
  memset(ends, 0, mesh->cells * sizeof(Cell));
  FOR(row, rows) {
    memset(solved, 0, mesh->cells * sizeof(Cell));
    FOR(k, count) let_in(mesh, points[k], omega, values[row * count + k], solved);
    pass(mesh, omega, order, turn, solved, ends, done);
    FOR(k, count) read_upwind(mesh, points[k], solved, values[row * count + k]);
  }
}

/* Replace the right side in h by the solution, direction by direction. A `turns` has a third
   entry, which is 0 where an arc begins. A direction with a loop takes a first pass, in `trial`,
   to find what flies in at its points. */
void sweep(const Mesh *mesh, int64_t width, const double (*omegas)[3], const Step *orders,
           const double (*turns)[3], const Loop *loops, Cell *h, Lanes *returned, Cell *trial,
           Cell *ends, char *done) {
  FOR(d, width) {
    const double *turn = turns ? turns[d] : 0;
    const Step *order = orders + d * mesh->cells;
    const Loop loop = loops[d];
    Cell *solved = h + d * mesh->cells;
    if (turn && !turn[2]) memset(ends, 0, mesh->cells * sizeof(Cell));
    if (loop.count) {
      memcpy(trial, solved, mesh->cells * sizeof(Cell));
      pass(mesh, omegas[d], order, turn, trial, ends, done);
    }
    FOR(k, loop.count) read_upwind(mesh, loop.points[k], trial, returned[k]);
    FOR(k, loop.count) {
      Lanes inflow;
      EACH_VECTOR(s, LANES) {
        Vector sum = {0};
        FOR(j, loop.count) sum += times(AT(loop.inverse[k * loop.count + j] + s), AT(returned[j] + s));
        AT(inflow + s) = sum;
      }
      let_in(mesh, loop.points[k], omegas[d], inflow, solved);
    }
    pass(mesh, omegas[d], order, turn, solved, ends, done);
    if (turn) FOR(k, mesh->cells) FOR(i, NODES) SIMD FOR(s, LANES) {
      ends[k][i][s] = 2 * turn[0] * solved[k][i][s] - ends[k][i][s];
    }
  }
}
