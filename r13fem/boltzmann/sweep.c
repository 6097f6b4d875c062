/* What kernel.py calls. A block of h is indexed [direction][cell][node][speed]. */

#include "pass.h"

/* `trace` and `inject` apply `read_point` and `add_point` at a list of points, each in the field of
   its own direction. Consecutive directions' fields lie `stride` doubles apart. */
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

/* Order the cells from upwind to downwind, by a depth-first search. That breaks every cycle, at a
   periodic face if the cycle crosses one. List the lagged points, at which gas comes from a cell
   that is not earlier in the order, and return their number. */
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

/* The points at which a direction's flight re-enters the cells that it has passed, and for each
   speed the matrix (1 − W)⁻¹, where W is their `response`. */
typedef struct {
  int64_t count;
  const int32_t *points;
  const Lanes *inverse;
} Loop;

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

/* Replace the right side in h by the solution, direction by direction. The third entry of a row of
   `turns` is 0 where an arc of directions begins. A direction with a loop takes a first pass, in
   `trial`, to find the inflow at the loop's points. */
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
        const Lanes *row = loop.inverse + k * loop.count;
        FOR(j, loop.count) sum += times(AT(row[j] + s), AT(returned[j] + s));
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
