#include "entry.h"

enum { GRAPH_DIM = 3, EDGES = 4, LAST_VERTEX = 3 };

/* A triangle with a tail. */
static int end(size_t i) {
    static const int ends[] = {0, 1, 1, 2, 2, 0, 2, 3};
    return ends[i % 8];
}

#define GRAPH                                                                                      \
    LATTICE, edges, indices(c, "ends", 2 * length(edges), end, LAST_VERTEX, SOFT_LIMIT),           \
        reals(c, "nu", length(edges), 4.5, REQUIRED)

ENTRY(graph_zeta) {
    int dim = dimension(c, GRAPH_DIM), edges = count(c, "edges", EDGES);
    return manybody_graph_zeta(GRAPH, dft_options(c), SCALAR("value"), ERROR);
}

ENTRY(graph_zeta_at) {
    int dim = dimension(c, GRAPH_DIM), edges = count(c, "edges", EDGES);
    size_t points = batch_size(c, "count"), n = length((double)points);
    return manybody_graph_zeta_at(GRAPH, one_of(c, "source", 0, LAST_VERTEX + 1),
                                  one_of(c, "sink", 1, LAST_VERTEX + 1), points,
                                  reals(c, "k", n * length(dim), 0.2, OPTIONAL), dft_options(c),
                                  output(c, "values", n, SIZED),
                                  output(c, "errors", n, OPTIONAL | SIZED | ESTIMATE));
}

static int all_edges(size_t graph) { return (void)graph, EDGES; }

ENTRY(graph_zeta_batch) {
    int dim = dimension(c, GRAPH_DIM);
    size_t graphs = batch_size(c, "graphs"), n = length((double)graphs), total = 0;
    const int *edges = indices(c, "edges", n, all_edges, EDGES, SOFT_LIMIT);
    for (size_t g = 0; g < n && edges != NULL; g++) total += length(edges[g]);
    size_t points = batch_size(c, "count"), m = length((double)points);
    return manybody_graph_zeta_batch(
        LATTICE, graphs, edges, indices(c, "ends", 2 * total, end, LAST_VERTEX, SOFT_LIMIT),
        reals(c, "nu", total, 4.5, REQUIRED),
        indices(c, "terminals", 2 * n, end, LAST_VERTEX, OPTIONAL | SOFT_LIMIT), points,
        reals(c, "k", m * length(dim), 0.2, OPTIONAL), dft_options(c),
        output(c, "values", n * m, PER_ITEM), output(c, "errors", n * m, PER_ITEM | OPTIONAL | ESTIMATE),
        allocate(c, "statuses", n, sizeof(int), 0));
}

static int order(size_t graph) { return (int)(graph % 2); }

ENTRY(graph_series) {
    int dim = dimension(c, GRAPH_DIM);
    size_t graphs = batch_size(c, "graphs"), n = length((double)graphs), total = 0;
    const int *edges = indices(c, "edges", n, all_edges, EDGES, SOFT_LIMIT);
    for (size_t g = 0; g < n && edges != NULL; g++) total += length(edges[g]);
    size_t coefficients = batch_size(c, "coefficients"), points = batch_size(c, "count");
    size_t m = length((double)points), outputs = length((double)coefficients) * m;
    return manybody_graph_series(
        LATTICE, graphs, edges, indices(c, "ends", 2 * total, end, LAST_VERTEX, SOFT_LIMIT),
        reals(c, "nu", total, 4.5, REQUIRED),
        indices(c, "terminals", 2 * n, end, LAST_VERTEX, OPTIONAL | SOFT_LIMIT),
        reals(c, "weights", n, 0.5, REQUIRED), indices(c, "orders", n, order, 1, SOFT_LIMIT),
        coefficients, points, reals(c, "k", m * length(dim), 0.2, OPTIONAL), dft_options(c),
        output(c, "values", outputs, SIZED), output(c, "errors", outputs, OPTIONAL | SIZED | ESTIMATE));
}
