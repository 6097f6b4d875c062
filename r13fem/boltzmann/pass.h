/* One direction's pass: the cells are solved one by one, from upwind to downwind.

   All speeds share that order, so they fill the lanes of the vector instructions. */

#include "mesh.h"

/* A cell in a direction's order, with a bit for each facet through which any gas leaves. */
typedef struct {
  uint32_t cell : 26, leaving : 6;
} Step;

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

/* Replace the right side b in `solved` by the solution of ((rate + ν/Kn)/|c| + Ω·∇) h = b. In
   axisymmetric coordinates, `turn` holds the β and 2β/w of turning.py, and `ends` its y. Otherwise
   `turn` is null. */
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
      __asm__("" : "+m"(flight)); /* stops early broadcasts, which would spill registers */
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
