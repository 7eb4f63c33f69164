/* Each entry spoils one step in the life of a system, and then asks for its energy. */
#include "entry.h"

#include <math.h>
#include <stdio.h>

enum { MOST_ATOMS = 64, SITES = 3, KINDS = 2, LAST_ELEMENT = 103 };
/* The cell's size, in bohr. */
static const double UNIT = 9;
static const double PAIRS[] = {1, 0.8, 0.8, 1.3}, RADII[] = {4, 4.5, 4.5, 5};

static int in_turn(size_t atom) { return (int)atom; }
static int element(size_t atom) { return atom % 2 ? 8 : 6; }

/* Listed faults meet a molecule, a slab and a crystal; random ones a wire too. */
static int good_periods(Call *c) {
    if (c->target < 0) return (int)(next_byte(c) % 4);
    return c->good_dim == 1 ? 0 : c->good_dim;
}

static manybody_system *good_system(Call *c, int periods) {
    const double cell[] = {9, 0, 0.5, 2, 8, 0, 1, -1, 10};
    const double positions[] = {0, 0, 0, 4, 3, 1, 1, 4, 5.5};
    const int kind[] = {0, 1, 0};
    manybody_system *system;
    note(c, "  a good system of %d periods\n", periods);
    manybody_system_new(periods, cell, SITES, positions, KINDS, kind, &system);
    return system;
}

static int add_pairs_and_triangles(manybody_system *system) {
    int status = manybody_system_add_power(system, 6, PAIRS);
    return status != MANYBODY_OK ? status : manybody_system_add_atm(system, PAIRS, RADII, 16);
}

static int energy(Call *c, manybody_system *system, size_t atoms) {
    const manybody_options *chosen = dft_options(c);
    /* Huge radii ask for long work in good faith. It must report, and is then cancelled. */
    if (c->faulty != NULL) manybody_options_set_progress(c->options, watchdog, c);
    return manybody_system_energy(system, chosen, SCALAR("energy"),
                                  output(c, "forces", 3 * atoms, OPTIONAL | SIZED),
                                  output(c, "virial", 9, OPTIONAL), ERROR);
}

static int finish(manybody_system *system, int status) {
    manybody_system_free(system);
    return status;
}

/* After a term was offered: the energy if it was taken, and else none of it. */
static int after_adding(Call *c, manybody_system *system, int status) {
    if (status == MANYBODY_OK) return finish(system, energy(c, system, SITES));
    double left = NAN;
    manybody_system_energy(system, NULL, &left, NULL, NULL, NULL);
    demand(c, left == 0, "a refused term has changed the system");
    return finish(system, status);
}

ENTRY(system_new) {
    int periods = one_of(c, "periods", c->good_dim, 3), atoms = integer(c, "atoms", SITES, 0, MOST_ATOMS);
    int kinds = count(c, "kinds", KINDS), last_kind = length(kinds) ? kinds - 1 : 0;
    const double *cell = periods ? basis(c, "lattice", length(periods), 3, UNIT, REQUIRED) : NULL;
    const double *positions = scaled_reals(c, "positions", 3 * length(atoms), 0, UNIT, atoms ? REQUIRED : OPTIONAL);
    const int *kind = indices(c, "kind", length(atoms), in_turn, last_kind, OPTIONAL);
    manybody_system *system = STALE, **slot = pointer(c, "system", &system);
    int status = manybody_system_new(periods, cell, atoms, positions, kinds, kind, slot);
    if (MAKE(system, slot, status) != MANYBODY_OK) return status;
    if (kinds <= KINDS) status = add_pairs_and_triangles(system);
    return finish(system, status == MANYBODY_OK ? energy(c, system, length(atoms)) : status);
}

ENTRY(system_update) {
    int periods = good_periods(c);
    manybody_system *system = good_system(c, periods);
    double before = NAN, after = NAN;
    manybody_system_add_power(system, 6, PAIRS);
    manybody_system_energy(system, NULL, &before, NULL, NULL, NULL);
    const double *cell = periods ? basis(c, "lattice", length(periods), 3, UNIT, OPTIONAL) : NULL;
    int status = manybody_system_update(pointer(c, "system", system), cell,
                                        scaled_reals(c, "positions", 3 * SITES, 0, UNIT, OPTIONAL));
    if (status == MANYBODY_OK) return finish(system, energy(c, system, SITES));
    manybody_system_energy(system, NULL, &after, NULL, NULL, NULL);
    demand(c, after == before, "a refused update has changed the system");
    return finish(system, status);
}

ENTRY(system_add_power) {
    manybody_system *system = good_system(c, good_periods(c));
    return after_adding(c, system,
                        manybody_system_add_power(pointer(c, "system", system), NU,
                                                  pair_matrix(c, "coefficients", KINDS, REQUIRED)));
}

static const double CHARGES[] = {1, -0.4, -0.6};

ENTRY(system_add_coulomb) {
    manybody_system *system = good_system(c, good_periods(c));
    return after_adding(c, system,
                        manybody_system_add_coulomb(pointer(c, "system", system),
                                                    reals(c, "charges", SITES, 0.5, REQUIRED)));
}

/* After a setter: the energy if it was taken, and else that from before. */
static int after_setting(Call *c, manybody_system *system, double before, int status) {
    if (status == MANYBODY_OK) return finish(system, energy(c, system, SITES));
    double after = NAN;
    manybody_system_energy(system, NULL, &after, NULL, NULL, NULL);
    demand(c, after == before, "a refused setter has changed the system");
    return finish(system, status);
}

static manybody_system *system_with_charges(Call *c, double *value) {
    manybody_system *system = good_system(c, good_periods(c));
    manybody_system_add_coulomb(system, CHARGES);
    manybody_system_energy(system, NULL, value, NULL, NULL, NULL);
    return system;
}

ENTRY(system_set_charges) {
    double before = NAN;
    manybody_system *system = system_with_charges(c, &before);
    return after_setting(c, system, before,
                         manybody_system_set_charges(pointer(c, "system", system),
                                                     reals(c, "charges", SITES, 0.5, REQUIRED)));
}

ENTRY(system_set_molecules) {
    /* Every number is a molecule or none. */
    int molecule[] = {INT_MAX, INT_MIN, INT_MAX};
    double before = NAN;
    manybody_system *system = system_with_charges(c, &before);
    return after_setting(c, system, before,
                         manybody_system_set_molecules(pointer(c, "system", system),
                                                       pointer(c, "molecule", molecule)));
}

ENTRY(system_potentials) {
    double value;
    manybody_system *system = system_with_charges(c, &value), *given = pointer(c, "system", system);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_potentials(given, dft_options(c),
                                                     output(c, "potentials", SITES, SIZED)));
}

ENTRY(system_add_atm) {
    manybody_system *system = good_system(c, good_periods(c));
    const double *radii = pair_matrix(c, "radii", KINDS, OPTIONAL);
    double exponent = radii != NULL ? real(c, "exponent", 16, POSITIVE) : NAN;
    return after_adding(c, system,
                        manybody_system_add_atm(pointer(c, "system", system),
                                                pair_matrix(c, "weights", KINDS, REQUIRED), radii,
                                                exponent));
}

#define NUMBERS indices(c, "numbers", SITES, element, LAST_ELEMENT, REQUIRED)
#define DAMPING string(c, "damping", c->good_dim == 2 ? "zero" : "bj")

ENTRY(system_add_d3) {
    manybody_system *system = good_system(c, good_periods(c));
    return after_adding(c, system,
                        manybody_system_add_d3(pointer(c, "system", system), NUMBERS,
                                               string(c, "functional", "pbe"), DAMPING, 1));
}

ENTRY(system_add_d3_parameters) {
    manybody_system *system = good_system(c, good_periods(c));
    return after_adding(c, system,
                        manybody_system_add_d3_parameters(
                            pointer(c, "system", system), NUMBERS, DAMPING, real(c, "s6", 1, 0),
                            real(c, "s8", 0.8, 0), real(c, "s9", 1, 0), real(c, "a1", 0.9, 0),
                            real(c, "a2", 1.1, 0), real(c, "alpha", 14, 0)));
}

static int last_is_ghost(size_t atom) { return atom == SITES - 1; }

/* Only "cso" takes all eight parameters, and it has no s8. */
ENTRY(system_add_d3_model) {
    manybody_system *system = good_system(c, good_periods(c));
    const int *ghost = indices(c, "ghost", SITES, last_is_ghost, 1, OPTIONAL);
    const char *damping = string(c, "damping", "cso");
    double parameters[] = {real(c, "s6", 1, 0),  0, real(c, "s9", 1, 0), real(c, "a1", 0.9, 0), real(c, "a2", 2.5, 0),
                           real(c, "a3", 0.1, 0), real(c, "a4", 6, 0), real(c, "alpha", 14, 0)};
    return after_adding(c, system,
                        manybody_system_add_d3_model(pointer(c, "system", system), NUMBERS, ghost, damping,
                                                     pointer(c, "parameters", parameters),
                                                     real(c, "coordination_cutoff", 30, POSITIVE)));
}

ENTRY(d3_parameters) {
    return manybody_d3_parameters(string(c, "functional", "pbe"), DAMPING,
                                  output(c, "parameters", 8, REQUIRED));
}

ENTRY(system_add_d4) {
    manybody_system *system = good_system(c, good_periods(c));
    return after_adding(c, system,
                        manybody_system_add_d4(pointer(c, "system", system), NUMBERS, real(c, "charge", 1, 0),
                                               string(c, "functional", "pbe"), 1));
}

ENTRY(system_add_d4_parameters) {
    manybody_system *system = good_system(c, good_periods(c));
    double parameters[] = {real(c, "s6", 1, 0), real(c, "s8", 0.8, 0),   real(c, "s9", 1, 0), real(c, "a1", 0.4, 0),
                           real(c, "a2", 4, 0), real(c, "alpha", 16, 0), real(c, "ga", 3, 0), real(c, "gc", 2, 0)};
    return after_adding(c, system,
                        manybody_system_add_d4_parameters(pointer(c, "system", system), NUMBERS,
                                                          real(c, "charge", -1, 0),
                                                          pointer(c, "parameters", parameters)));
}

ENTRY(d4_parameters) {
    return manybody_d4_parameters(string(c, "functional", "pbe"), 1, output(c, "parameters", 8, REQUIRED));
}

ENTRY(system_d4_parts) {
    const int numbers[] = {6, 0, 8};
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    manybody_system_add_d4(system, numbers, 0, "pbe", 1);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_d4_parts(
                              given, dft_options(c), output(c, "two_body", 1, OPTIONAL),
                              output(c, "three_body", 1, OPTIONAL),
                              output(c, "coordination", SITES, OPTIONAL | SIZED),
                              output(c, "charges", SITES, OPTIONAL | SIZED),
                              output(c, "polarisabilities", SITES, OPTIONAL | SIZED)));
}

ENTRY(system_d3_pair_energies) {
    const int numbers[] = {6, 0, 8};
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    manybody_system_add_d3(system, numbers, "pbe", "bj", 1);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_d3_pair_energies(
                              given, dft_options(c),
                              output(c, "two_body", SITES * SITES, OPTIONAL | SIZED),
                              output(c, "three_body", SITES * SITES, OPTIONAL | SIZED)));
}

ENTRY(system_d3_parts) {
    const int numbers[] = {6, 0, 8};
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    manybody_system_add_d3(system, numbers, "pbe", "bj", 1);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_d3_parts(
                              given, dft_options(c), output(c, "two_body", 1, OPTIONAL),
                              output(c, "three_body", 1, OPTIONAL),
                              output(c, "coordination", SITES, OPTIONAL | SIZED)));
}

ENTRY(system_add_mbd) {
    manybody_system *system = good_system(c, good_periods(c));
    const double *radii = reals(c, "radii", SITES, 3, OPTIONAL);
    double beta = radii != NULL ? real(c, "beta", 0.83, 0) : 0;
    return after_adding(c, system,
                        manybody_system_add_mbd(pointer(c, "system", system),
                                                reals(c, "alpha", SITES, 4, REQUIRED),
                                                reals(c, "c6", SITES, 20, REQUIRED), radii, beta,
                                                radii != NULL && c->good_dim > 1));
}

ENTRY(system_add_ts) {
    manybody_system *system = good_system(c, good_periods(c));
    return after_adding(c, system,
                        manybody_system_add_ts(pointer(c, "system", system),
                                               reals(c, "alpha", SITES, 4, REQUIRED),
                                               reals(c, "c6", SITES, 20, REQUIRED),
                                               reals(c, "radii", SITES, 3, REQUIRED),
                                               real(c, "scale", 0.94, 0)));
}

static manybody_system *system_with_mbd(Call *c) {
    const double alpha[] = {4, 5, 4.5}, c6[] = {20, 24, 21};
    manybody_system *system = good_system(c, good_periods(c));
    manybody_system_add_mbd(system, alpha, c6, RADII, 0.83, c->good_dim > 1);
    return system;
}

ENTRY(system_set_oscillators) {
    manybody_system *system = system_with_mbd(c);
    int status = manybody_system_set_oscillators(
        pointer(c, "system", system), reals(c, "alpha", SITES, 4, REQUIRED),
        reals(c, "c6", SITES, 20, REQUIRED), reals(c, "radii", SITES, 3, REQUIRED));
    return finish(system, status == MANYBODY_OK ? energy(c, system, SITES) : status);
}

ENTRY(system_mbd_gradient) {
    manybody_system *system = system_with_mbd(c), *given = pointer(c, "system", system);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_mbd_gradient(
                              given, dft_options(c), output(c, "alpha_gradient", SITES, OPTIONAL | SIZED),
                              output(c, "c6_gradient", SITES, OPTIONAL | SIZED),
                              output(c, "radii_gradient", SITES, OPTIONAL | SIZED)));
}

ENTRY(system_mbd_screened) {
    const double alpha[] = {4, 5, 4.5}, c6[] = {20, 24, 21};
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    manybody_system_add_mbd(system, alpha, c6, RADII, 0.83, 1);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_mbd_screened(
                              given, dft_options(c), output(c, "alpha", SITES, OPTIONAL | SIZED),
                              output(c, "c6", SITES, OPTIONAL | SIZED),
                              output(c, "radii", SITES, OPTIONAL | SIZED)));
}

ENTRY(system_mbd_series) {
    manybody_system *system = system_with_mbd(c);
    int orders = integer(c, "orders", 4, 1, 32);
    return finish(system, manybody_system_mbd_series(pointer(c, "system", system), dft_options(c), orders,
                                                     output(c, "energies", length(orders), SIZED)));
}

ENTRY(system_energy) {
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    add_pairs_and_triangles(system);
    c->has_bad_count = given == NULL;
    return finish(system, energy(c, given, SITES));
}

ENTRY(system_atom_energies) {
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    add_pairs_and_triangles(system);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_atom_energies(given, dft_options(c),
                                                        output(c, "energies", SITES, SIZED)));
}

ENTRY(system_atom_virials) {
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    add_pairs_and_triangles(system);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_atom_virials(given, dft_options(c),
                                                       output(c, "virials", 9 * SITES, SIZED)));
}

ENTRY(system_hessian) {
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    manybody_system_add_power(system, 6, PAIRS);
    c->has_bad_count = given == NULL;
    return finish(system, manybody_system_hessian(given, dft_options(c), reals(c, "k", 3, 0.02, OPTIONAL),
                                                  output(c, "matrix", 18 * SITES * SITES, SIZED), ERROR));
}

ENTRY(system_hessian_batch) {
    manybody_system *system = good_system(c, good_periods(c)), *given = pointer(c, "system", system);
    manybody_system_add_power(system, 6, PAIRS);
    c->has_bad_count = given == NULL;
    size_t points = batch_size(c, "count"), n = length((double)points);
    return finish(system, manybody_system_hessian_batch(
                              given, dft_options(c), points, reals(c, "k", 3 * n, 0.02, REQUIRED),
                              output(c, "matrices", 18 * SITES * SITES * n, SIZED), ERROR));
}

ENTRY(system_describe) {
    manybody_system *system = good_system(c, good_periods(c));
    const char *text = "stale", **slot = pointer(c, "text", &text);
    double value;
    manybody_system_add_power(system, 6, PAIRS);
    manybody_system_energy(system, NULL, &value, NULL, NULL, NULL);
    int status = manybody_system_describe(pointer(c, "system", system), slot);
    demand(c, status == MANYBODY_OK ? text[0] == '{' : slot == NULL || text == NULL,
           "the text is JSON, or NULL after a failure");
    return finish(system, status);
}

/* Accepts a trial. An overlap may make its `change` infinite, which the judge does not expect. */
static int conclude(Call *c, manybody_system *system, int status, double *change) {
    const int overlaps = status == MANYBODY_OK && change != NULL && *change == INFINITY;
    if (overlaps) *change = 0;
    /* A copy keeps the message of the try, which is judged. */
    char message[LOG_BYTES];
    snprintf(message, sizeof message, "%s", manybody_last_error());
    const int atoms = manybody_system_count_atoms(system), accepted = manybody_system_accept_move(system);
    demand(c, (accepted == MANYBODY_OK) == (status == MANYBODY_OK && !overlaps), "only a good try is accepted");
    demand(c, atoms == SITES && manybody_system_count_atoms(NULL) == 0, "a try has changed the atoms");
    if (status != MANYBODY_OK) manybody_reject_argument(message);
    return finish(system, status);
}

static manybody_system *system_for_trials(Call *c, int periods) {
    manybody_system *system = good_system(c, periods);
    add_pairs_and_triangles(system);
    return system;
}

/* As many of the sites as `count` asks for, and one of them twice if there are too few. */
static const int *some_atoms(Call *c, int count) {
    return indices(c, "atoms", length(count), in_turn, SITES - 1, REQUIRED);
}

static const double *trial_positions(Call *c, size_t atoms) {
    return scaled_reals(c, "positions", 3 * atoms, 0.3, UNIT, REQUIRED);
}

ENTRY(system_try_move) {
    manybody_system *system = system_for_trials(c, good_periods(c));
    double *change = SCALAR("change");
    int status = manybody_system_try_move(pointer(c, "system", system), dft_options(c),
                                          one_of(c, "atom", 1, SITES - 1),
                                          reals(c, "position", 3, 3, REQUIRED), change);
    return conclude(c, system, status, change);
}

ENTRY(system_try_moves) {
    manybody_system *system = system_for_trials(c, good_periods(c));
    const int moved = count(c, "count", 2);
    double *change = SCALAR("change");
    int status = manybody_system_try_moves(pointer(c, "system", system), dft_options(c), moved,
                                           some_atoms(c, moved), trial_positions(c, length(moved)), change);
    return conclude(c, system, status, change);
}

ENTRY(system_try_insert) {
    manybody_system *system = system_for_trials(c, good_periods(c));
    const int added = count(c, "count", 2);
    double *change = SCALAR("change");
    int status = manybody_system_try_insert(pointer(c, "system", system), dft_options(c), added,
                                            indices(c, "kind", length(added), in_turn, KINDS - 1, OPTIONAL),
                                            reals(c, "charges", length(added), 0.5, OPTIONAL),
                                            trial_positions(c, length(added)), change);
    return conclude(c, system, status, change);
}

ENTRY(system_test_insertions) {
    manybody_system *system = good_system(c, good_periods(c));
    manybody_system_add_power(system, 6, PAIRS);
    const int trials = count(c, "trials", 3), added = count(c, "count", 2);
    double *changes = output(c, "changes", length(trials), SIZED);
    int status = manybody_system_test_insertions(pointer(c, "system", system), dft_options(c), trials, added,
                                                 indices(c, "kind", length(added), in_turn, KINDS - 1, OPTIONAL),
                                                 reals(c, "charges", length(added), 0.5, OPTIONAL),
                                                 trial_positions(c, length(trials) * length(added)), changes);
    for (int trial = 0; status == MANYBODY_OK && trial < trials; trial++) {
        if (changes[trial] == INFINITY) changes[trial] = 0;
    }
    return finish(system, status);
}

ENTRY(system_try_remove) {
    manybody_system *system = system_for_trials(c, good_periods(c));
    const int removed = count(c, "count", 2);
    double *change = SCALAR("change");
    int status = manybody_system_try_remove(pointer(c, "system", system), dft_options(c), removed,
                                            some_atoms(c, removed), change);
    return conclude(c, system, status, change);
}

ENTRY(system_try_update) {
    const int periods = good_periods(c);
    manybody_system *system = system_for_trials(c, periods);
    const double *cell = periods ? basis(c, "lattice", length(periods), 3, UNIT, OPTIONAL) : NULL;
    double *change = SCALAR("change");
    int status = manybody_system_try_update(pointer(c, "system", system), dft_options(c), cell,
                                            scaled_reals(c, "positions", 3 * SITES, 0, UNIT, OPTIONAL), change);
    return conclude(c, system, status, change);
}
