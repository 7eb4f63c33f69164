/* One call of every numerical function, for the hosts to run in their own conditions. The inputs
 * need no rounding at run time, so every host must get the same bits. */
#ifndef WORKLOAD_H
#define WORKLOAD_H

#include "system_workload.h"

static const double CHAIN[] = {1}, SQUARE[] = {1, 0, 0, 1}, OBLIQUE[] = {1, 0, 0.3, 1.1};
static const double CUBIC[] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
static const double TRICLINIC[] = {1, 0, 0, 0.3, 1.1, 0, 0.2, -0.4, 0.9};
static const double X[] = {0.1, 0.2, 0.3}, K[] = {0.25, -0.15, 0.4};
static const double POSITIONS[] = {0, 0, 0, 0.6, 0.4, 0.5}, PAIRS[] = {1, 0.8, 0.8, 1.3};

/* BATCH wave vectors, enough to repay threads. The caller frees them. */
static inline double *wave_vectors(void) {
    double *k = malloc(3 * BATCH * sizeof *k);
    REQUIRE(k != NULL);
    for (int i = 0; i < 3 * BATCH; i++) k[i] = (i * 37 % 1021) / 1024.0;
    return k;
}

static inline void run_epstein(const manybody_options *options, Results *r) {
    const double half[] = {0.5, 0.5, 0.5}, nu[] = {2.5, 7}, huge[] = {1e31}, tiny[] = {1e-310};
    const int alpha[] = {2, 0, 1};
    double z8[64] = {0}, *k = wave_vectors();
    for (int i = 0; i < 8; i++) z8[9 * i] = 1;
    CHECK(manybody_epstein_zeta(3, CUBIC, 1, NULL, half, line(r, "madelung", 2)));
    CHECK(manybody_epstein_zeta(8, z8, 9.5, NULL, NULL, line(r, "eight_dimensions", 2)));
    CHECK(manybody_epstein_zeta(3, TRICLINIC, 400, X, K, line(r, "steep", 2)));
    CHECK(manybody_epstein_zeta(1, huge, 10, NULL, NULL, line(r, "subnormal_value", 2)));
    CHECK(manybody_epstein_zeta(1, CHAIN, 0.5, tiny, NULL, line(r, "subnormal_shift", 2)));
    CHECK(manybody_epstein_zeta_reg(3, TRICLINIC, 5, X, K, line(r, "regularised", 2)));
    CHECK(manybody_epstein_zeta_complex(3, TRICLINIC, nu, X, K, line(r, "complex", 2)));
    CHECK(manybody_epstein_zeta_aniso(3, TRICLINIC, 4.5, X, K, alpha, line(r, "aniso", 2)));
    CHECK(manybody_epstein_zeta_aniso_reg(3, TRICLINIC, 4.5, X, K, alpha, line(r, "aniso_reg", 2)));
    CHECK(manybody_epstein_zeta_embedded(2, 3, TRICLINIC, 3.5, X, K, line(r, "embedded", 2)));
    manybody_epstein_plan *plan;
    CHECK(manybody_epstein_plan_new(3, TRICLINIC, 3.5, options, &plan));
    CHECK(manybody_epstein_plan_eval(plan, BATCH, NULL, k, line(r, "batch", 2 * BATCH)));
    manybody_epstein_plan_free(plan);
    CHECK(manybody_epstein_plan_new_reg(3, TRICLINIC, 5, options, &plan));
    CHECK(manybody_epstein_plan_eval(plan, 1, X, K, line(r, "regularised_plan", 2)));
    manybody_epstein_plan_free(plan);
    free(k);
}

static inline void run_nbody(const manybody_options *options, Results *r) {
    const double nu[] = {2, 3.5, -1, 60, 4, 5}, complex_nu[] = {3, 1, 2.5, -2, 4, 0};
    double fcc[9];
    CHECK(manybody_named_lattice("fcc", 3, fcc));
    CHECK(manybody_atm_energy(3, fcc, options, line(r, "fcc_atm", 1), NULL));
    CHECK(manybody_atm_energy(3, TRICLINIC, options, line(r, "triclinic_atm", 1), NULL));
    CHECK(manybody_nbody_zeta(2, OBLIQUE, 4, nu, options, line(r, "nbody", 1), NULL));
    CHECK(manybody_nbody_zeta_complex(2, OBLIQUE, 3, complex_nu, options,
                                      line(r, "nbody_complex", 2), NULL));
    CHECK(manybody_nbody_zeta_normalised(2, OBLIQUE, 3, nu + 3, options, line(r, "normalised", 1),
                                         NULL));
    CHECK(manybody_nbody_zeta_sweep(2, OBLIQUE, 3, 2, nu, options, line(r, "sweep", 2), NULL, NULL));
}

static inline void run_crystal(const manybody_options *options, const manybody_options *loose,
                               Results *r) {
    double *out = line(r, "pair", 16);
    CHECK(manybody_crystal_pair_energy(3, TRICLINIC, 2, POSITIONS, 6, PAIRS, options, out, out + 1,
                                       out + 7));
    out = line(r, "crystal_atm", 16);
    CHECK(manybody_crystal_atm_energy(3, TRICLINIC, 2, POSITIONS, PAIRS, loose, out, out + 1,
                                      out + 7, NULL));
    /* Radii near the distance of the atoms, as in DFT-D3; larger ones would cancel the sum. */
    const double radii[] = {0.5, 0.45, 0.45, 0.6};
    out = line(r, "damped", 13);
    CHECK(manybody_crystal_atm_damped_energy(2, OBLIQUE, 2, POSITIONS + 2, PAIRS, radii, 16, loose,
                                             out, out + 1, out + 5, out + 9, NULL));
}

static inline void run_phases(const manybody_options *options, Results *r) {
    double rhombic[] = {1, 0, 0.5, 0.875}, *out = line(r, "minimum", 2);
    CHECK(manybody_lj_atm_minimum(2, OBLIQUE, 12, 6, 0.25, -0.5, options, out, out + 1));
    CHECK(manybody_lj_atm_critical_coupling(2, rhombic, SQUARE, 12, 6, 0, options,
                                            line(r, "critical", 1)));
    CHECK(manybody_lj_atm_energy(1, CHAIN, 12, 6, 1.1, 0.5, options, line(r, "energy", 1), NULL));
    CHECK(manybody_lj_atm_enthalpy(1, CHAIN, 12, 6, 1e200, 0.5, 1, options, line(r, "enthalpy", 1),
                                   NULL));
    CHECK(manybody_bain_lattice(1.2, line(r, "bain", 9)));
}

static inline void run_graphs(const manybody_options *loose, Results *r) {
    /* A square with a diagonal, and with both. */
    const int ends[] = {0, 1, 1, 2, 2, 3, 3, 0, 0, 2, 1, 3};
    const double nu[] = {4, 5, 4, 4.5, 6, 5};
    CHECK(manybody_graph_zeta(1, CHAIN, 6, ends, nu, loose, line(r, "graph", 1), NULL));
    CHECK(manybody_graph_zeta_at(1, CHAIN, 5, ends, nu, 0, 2, 1, K, loose, line(r, "graph_at", 1),
                                 NULL));
    const int edges[] = {2, 3}, path_and_triangle[] = {0, 1, 1, 2, 0, 1, 1, 2, 2, 0};
    CHECK(manybody_graph_zeta_batch(2, SQUARE, 2, edges, path_and_triangle, nu, ends, 1, K, loose,
                                    line(r, "graph_batch", 2), NULL, NULL));
    const int orders[] = {1, 0};
    CHECK(manybody_graph_series(2, SQUARE, 2, edges, path_and_triangle, nu, ends, nu, orders, 2, 1, K,
                                loose, line(r, "graph_series", 2), NULL));
}

/* Failures, which compute with NaN and infinity on purpose. */
static inline void run_failures(const manybody_options *options) {
    const double flat[] = {1, 2, 2, 4}, small[] = {1e-200};
    double out[2];
    REQUIRE(manybody_epstein_zeta(1, CHAIN, NAN, NULL, NULL, out) == MANYBODY_INVALID_ARGUMENT);
    REQUIRE(manybody_epstein_zeta(1, CHAIN, 1, NULL, NULL, out) == MANYBODY_POLE);
    REQUIRE(manybody_atm_energy(2, flat, options, out, NULL) == MANYBODY_SINGULAR_LATTICE);
    REQUIRE(manybody_atm_energy(1, small, options, out, NULL) == MANYBODY_OVERFLOW);
    REQUIRE(manybody_lj_atm_minimum(1, CHAIN, 12, 6, 0, -99, options, out, out + 1) ==
            MANYBODY_NO_SOLUTION);
}

/* The caller frees the results. */
static inline Results *run_workload(const manybody_options *options) {
    Results *results = calloc(1, sizeof *results);
    REQUIRE(results != NULL);
    manybody_options *loose;
    CHECK(manybody_options_new(&loose));
    CHECK(manybody_options_set_tolerance(loose, 1e-5));
    run_epstein(options, results);
    run_nbody(options, results);
    run_crystal(options, loose, results);
    run_phases(options, results);
    run_systems(loose, results);
    run_charges(loose, results);
    run_d3_and_d4(loose, results);
    run_oscillators(loose, results);
    run_hessians(loose, results);
    run_monte_carlo(loose, results);
    run_graphs(loose, results);
    run_failures(options);
    manybody_options_free(loose);
    return results;
}

#endif
