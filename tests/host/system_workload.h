/* The part of the workload that uses systems. */
#ifndef SYSTEM_WORKLOAD_H
#define SYSTEM_WORKLOAD_H

#include "results.h"

static const double ALPHA[] = {4, 5, 4.5}, C6[] = {20, 24, 21}, VDW_RADII[] = {3, 3.25, 3.5};
static const double CHARGES[] = {1, -0.25, -0.75};
static const int NUMBERS[] = {6, 8, 18};

/* Three atoms in bohr, periodic along the first `periods` vectors. */
static inline manybody_system *three_atoms(int periods) {
    const double cell[] = {9, 0, 0.5, 2, 8, 0, 1, -1, 10};
    const double positions[] = {0, 0, 0, 4, 3, 1, 1, 4, 5.5};
    const int kind[] = {0, 1, 0};
    manybody_system *system;
    CHECK(manybody_system_new(periods, cell, 3, positions, 2, kind, &system));
    return system;
}

/* The same with pairs and triangles. */
static inline manybody_system *small_system(int periods) {
    const double charges[] = {1, -2, -2, 4}, attraction[] = {-64, -49, -49, -81};
    const double weights[] = {8, 7, 7, 9}, radii[] = {4, 4.5, 4.5, 5};
    manybody_system *system = three_atoms(periods);
    CHECK(manybody_system_add_power(system, 1, charges));
    CHECK(manybody_system_add_power(system, 6, attraction));
    CHECK(manybody_system_add_atm(system, weights, radii, 16));
    return system;
}

static inline void add_dispersion(manybody_system *system) {
    CHECK(manybody_system_add_d3(system, NUMBERS, "pbe", "bj", 1));
    CHECK(manybody_system_add_mbd(system, ALPHA, C6, VDW_RADII, 0.875, 1));
}

static inline void run_systems(const manybody_options *loose, Results *r) {
    const char *const labels[] = {"molecule", "wire", "slab", "crystal"};
    const double moved[] = {4.25, 3, 0.75};
    for (int periods = 0; periods <= 3; periods++) {
        manybody_system *system = small_system(periods);
        double *out = line(r, labels[periods], 31);
        CHECK(manybody_system_try_move(system, loose, 1, moved, out + 19));
        CHECK(manybody_system_accept_move(system));
        add_dispersion(system);
        CHECK(manybody_system_update(system, NULL, NULL));
        CHECK(manybody_system_energy(system, loose, out, out + 1, out + 10, NULL));
        CHECK(manybody_system_d3_parts(system, loose, out + 20, out + 21, NULL));
        CHECK(manybody_system_atom_energies(system, loose, out + 22));
        CHECK(manybody_system_mbd_gradient(system, loose, out + 25, NULL, NULL));
        CHECK(manybody_system_mbd_series(system, loose, 3, out + 28));
        manybody_system_free(system);
    }
}

static inline void run_charges(const manybody_options *loose, Results *r) {
    const char *const labels[] = {"charged_molecule", "charged_wire", "charged_slab", "charged_crystal"};
    const double others[] = {0.5, 0.25, -0.75};
    const int molecule[] = {0, 0, -1};
    for (int periods = 0; periods <= 3; periods++) {
        manybody_system *system = three_atoms(periods);
        double *out = line(r, labels[periods], 32);
        const char *description;
        CHECK(manybody_system_add_coulomb(system, CHARGES));
        CHECK(manybody_system_energy(system, loose, out, NULL, NULL, NULL));
        CHECK(manybody_system_set_charges(system, others));
        CHECK(manybody_system_set_molecules(system, molecule));
        CHECK(manybody_system_atom_virials(system, loose, out + 1));
        CHECK(manybody_system_potentials(system, loose, out + 28));
        CHECK(manybody_system_energy(system, loose, out + 31, NULL, NULL, NULL));
        CHECK(manybody_system_describe(system, &description));
        REQUIRE(strstr(description, "coulomb") != NULL);
        manybody_system_free(system);
    }
}

/* A molecule with parameters as numbers, and a crystal. */
static inline void run_d3_and_d4(const manybody_options *loose, Results *r) {
    const int ghost[] = {0, 1, 0};
    double d3[8], d4[8];
    CHECK(manybody_d3_parameters(manybody_d3_functional("op", 0), "op", d3));
    CHECK(manybody_d4_parameters(manybody_d4_functional(0), 1, d4));
    for (int periods = 0; periods <= 3; periods += 3) {
        manybody_system *system = three_atoms(periods);
        double *out = line(r, periods ? "d3_crystal" : "d3_molecule", 18);
        CHECK(manybody_system_add_d3_model(system, NUMBERS, ghost, "op", d3, 20));
        if (!periods) CHECK(manybody_system_add_d3_parameters(system, NUMBERS, "zero", 1, 0.75, 1, 1.25, 1, 14));
        CHECK(manybody_system_d3_pair_energies(system, loose, out, out + 9));
        manybody_system_free(system);

        system = three_atoms(periods);
        CHECK(periods ? manybody_system_add_d4(system, NUMBERS, 0, "pbe", 1)
                      : manybody_system_add_d4_parameters(system, NUMBERS, 1, d4));
        out = line(r, periods ? "d4_crystal" : "d4_molecule", 30);
        CHECK(manybody_system_energy(system, loose, out, out + 1, out + 10, NULL));
        CHECK(manybody_system_d4_parts(system, loose, out + 19, out + 20, out + 21, out + 24, out + 27));
        manybody_system_free(system);
    }
}

static inline void run_oscillators(const manybody_options *loose, Results *r) {
    const double larger[] = {4.5, 5.25, 4.75};
    manybody_system *system = three_atoms(3);
    double *out = line(r, "ts", 29);
    CHECK(manybody_system_add_ts(system, ALPHA, C6, VDW_RADII, 0.9375));
    CHECK(manybody_system_energy(system, loose, out, NULL, NULL, NULL));
    CHECK(manybody_system_set_oscillators(system, larger, C6, VDW_RADII));
    CHECK(manybody_system_energy(system, loose, out + 1, out + 2, out + 11, NULL));
    CHECK(manybody_system_mbd_gradient(system, loose, out + 20, out + 23, out + 26));
    manybody_system_free(system);

    system = three_atoms(1);
    out = line(r, "screened", 9);
    CHECK(manybody_system_add_mbd(system, ALPHA, C6, VDW_RADII, 0.875, 1));
    CHECK(manybody_system_set_oscillators(system, larger, C6, VDW_RADII));
    CHECK(manybody_system_mbd_screened(system, loose, out, out + 3, out + 6));
    manybody_system_free(system);
}

/* A molecule with every term, some by differences of forces, and the pairs of a crystal at two k. */
static inline void run_hessians(const manybody_options *loose, Results *r) {
    enum { MATRIX = 2 * 9 * 9 };
    const double k[] = {0, 0, 0, 0.03125, 0, 0.015625};
    manybody_system *system = small_system(0);
    add_dispersion(system);
    CHECK(manybody_system_add_d4(system, NUMBERS, 0, "pbe", 1));
    CHECK(manybody_system_hessian(system, loose, NULL, line(r, "hessian", MATRIX), NULL));
    manybody_system_free(system);

    system = three_atoms(3);
    CHECK(manybody_system_add_coulomb(system, CHARGES));
    CHECK(manybody_system_add_ts(system, ALPHA, C6, VDW_RADII, 0.9375));
    CHECK(manybody_system_add_d3(system, NUMBERS, "pbe", "bj", 0));
    CHECK(manybody_system_hessian_batch(system, loose, 2, k, line(r, "phonons", 2 * MATRIX), NULL));
    manybody_system_free(system);
}

/* Every kind of trial, in a salt that is large enough for a cell list and structure factors. */
static inline void run_monte_carlo(const manybody_options *loose, Results *r) {
    enum { EDGE = 4, IONS = EDGE * EDGE * EDGE };
    const double one = 1, weight = 0.5, ion_pair[] = {0.5, -0.5};
    const double holes[] = {0.5, 0.5, 0.5, 1.5, 0.5, 0.5, 2.5, 2.5, 1.5, 2.5, 1.5, 1.5};
    const double moved[] = {0.125, 0, 0, 1, 0.125, -0.0625};
    const double box[] = {EDGE, 0, 0, 0, EDGE, 0, 0, 0, EDGE}, longer[] = {EDGE, 0, 0, 0, EDGE, 0, 0, 0, 4.125};
    const int first_two[] = {0, 1};
    double positions[3 * IONS], charges[IONS], *out = line(r, "trials", 7);
    for (int a = 0; a < IONS; a++) {
        const int site[] = {a % EDGE, a / EDGE % EDGE, a / EDGE / EDGE};
        for (int j = 0; j < 3; j++) positions[3 * a + j] = site[j] + (a * (j + 5) % 7) / 128.0;
        charges[a] = ion_pair[(site[0] + site[1] + site[2]) % 2];
    }
    manybody_system *system;
    CHECK(manybody_system_new(3, box, IONS, positions, 1, NULL, &system));
    CHECK(manybody_system_add_power(system, 12, &one));
    CHECK(manybody_system_add_coulomb(system, charges));
    CHECK(manybody_system_add_atm(system, &weight, NULL, 0));
    CHECK(manybody_system_try_moves(system, loose, 2, first_two, moved, out));
    CHECK(manybody_system_accept_move(system));
    CHECK(manybody_system_test_insertions(system, loose, 2, 2, NULL, ion_pair, holes, out + 1));
    CHECK(manybody_system_try_insert(system, loose, 2, NULL, ion_pair, holes, out + 3));
    CHECK(manybody_system_accept_move(system));
    REQUIRE(manybody_system_count_atoms(system) == IONS + 2);
    CHECK(manybody_system_try_remove(system, loose, 2, first_two, out + 4));
    CHECK(manybody_system_accept_move(system));
    CHECK(manybody_system_try_update(system, loose, longer, NULL, out + 5));
    CHECK(manybody_system_accept_move(system));
    CHECK(manybody_system_energy(system, loose, out + 6, NULL, NULL, NULL));
    manybody_system_free(system);
}

#endif
