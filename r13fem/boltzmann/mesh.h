/* The mesh as the sweep sees it. cells.py says what sides and points are.

   The sizes DIMENSION, NODES, FACETS, POINTS and FACET_NODES are set at compile time. So are SPAN,
   the number of doubles that hold all speeds, and KINDS, which is 2 in a polyatomic gas, where g is
   solved together with h, and otherwise 1. */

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
  const double *friction, *inertia; /* ν/|c| and rate/|c|; the latter is null if steady */
} Mesh;

/* Ω·n dS, positive out of the cell. */
INLINE double flux(const Mesh *mesh, int64_t side, int64_t point, const double *omega) {
  const double *normal = mesh->normals[side][point];
  double sum = omega[0] * normal[0];
  for (int x = 1; x < DIMENSION; x++) sum += omega[x] * normal[x];
  return sum;
}

/* The value at a point, times a weight, of a field that has `columns` numbers at each node. */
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

/* The transpose of `read_point`: add a value at a point to the nodes of the field. */
INLINE void add_point(const Mesh *mesh, int64_t point, double weight, int64_t columns,
                      double *restrict field, const double *restrict value) {
  const int32_t *nodes = mesh->facet_nodes[mesh->variant[point / POINTS]];
  field += point / POINTS / FACETS * NODES * columns;
  UNROLLED FOR(a, FACET_NODES) {
    double factor = weight * mesh->table[point % POINTS][a], *node = field + nodes[a] * columns;
    SIMD FOR(j, columns) node[j] += factor * value[j];
  }
}
