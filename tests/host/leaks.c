/* A million calls, successful and failing, over which the heap must not grow. The test
 * turns off the allocator's thread cache, whose blocks would count as in use. */
#include "workload.h"

#include <malloc.h>

enum { ROUNDS = 25, REPEATS = 5000 };

static long calls;
#define COUNT(call, status) (calls++, REQUIRE((call) == (status)))

static size_t heap_in_use(void) {
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static int cancel(double fraction, void *data) { return (void)fraction, (void)data, 1; }

static void use_a_system_and_a_graph(void) {
    const double moved[] = {4, 3, 2}, nu[] = {2, 3, 4, 5};
    const int ends[] = {0, 1, 1, 2, 2, 0, 2, 3};
    double out[10];
    manybody_system *system = small_system(0);
    add_dispersion(system);
    COUNT(manybody_system_energy(system, NULL, out, out + 1, NULL, NULL), MANYBODY_OK);
    COUNT(manybody_system_try_move(system, NULL, 1, moved, out), MANYBODY_OK);
    COUNT(manybody_system_accept_move(system), MANYBODY_OK);
    COUNT(manybody_system_try_move(system, NULL, 0, moved, out), MANYBODY_INVALID_ARGUMENT);
    COUNT(manybody_system_try_move(system, NULL, 0, X, out), MANYBODY_OK);
    manybody_system_free(system);
    COUNT(manybody_graph_zeta(1, CHAIN, 4, ends, nu, NULL, out, NULL), MANYBODY_OK);
}

/* Each call replaces something that the system keeps. */
static void use_charges_and_trials(void) {
    const double pair[] = {0.5, -0.5}, places[] = {6, 0, 3, 7, 1, 3};
    const int molecule[] = {0, 0, -1}, last_two[] = {3, 4};
    const char *description;
    double out[2 * 9 * 9];
    manybody_system *system = small_system(0);
    COUNT(manybody_system_add_coulomb(system, CHARGES), MANYBODY_OK);
    COUNT(manybody_system_set_molecules(system, molecule), MANYBODY_OK);
    COUNT(manybody_system_try_insert(system, NULL, 2, NULL, pair, places, out), MANYBODY_OK);
    COUNT(manybody_system_accept_move(system), MANYBODY_OK);
    COUNT(manybody_system_try_remove(system, NULL, 2, last_two, out), MANYBODY_OK);
    COUNT(manybody_system_accept_move(system), MANYBODY_OK);
    COUNT(manybody_system_add_d4(system, NUMBERS, 0, "pbe", 1), MANYBODY_OK);
    COUNT(manybody_system_add_ts(system, ALPHA, C6, VDW_RADII, 1), MANYBODY_OK);
    COUNT(manybody_system_try_insert(system, NULL, 2, NULL, pair, places, out), MANYBODY_INVALID_ARGUMENT);
    for (int step = 0; step < 2; step++) {
        COUNT(manybody_system_set_charges(system, CHARGES), MANYBODY_OK);
        COUNT(manybody_system_set_oscillators(system, ALPHA, C6, VDW_RADII), MANYBODY_OK);
        COUNT(manybody_system_potentials(system, NULL, out), MANYBODY_OK);
        COUNT(manybody_system_describe(system, &description), MANYBODY_OK);
    }
    COUNT(manybody_system_hessian(system, NULL, NULL, out, NULL), MANYBODY_OK);
    manybody_system_free(system);
}

static void run_round(void) {
    const double nu[] = {2, 3, 4, 0.5, 2.5, 1}, positions[] = {0, 0.4};
    const int alpha[] = {2};
    double out[4];
    manybody_options *options;
    manybody_epstein_plan *epstein;
    manybody_lj_atm_plan *lj;
    COUNT(manybody_epstein_plan_new(1, CHAIN, 2.5, NULL, &epstein), MANYBODY_OK);
    COUNT(manybody_lj_atm_plan_new(1, CHAIN, 12, 6, NULL, &lj), MANYBODY_OK);
    COUNT(manybody_epstein_zeta_complex(1, CHAIN, nu, X, K, out), MANYBODY_OK);
    COUNT(manybody_epstein_zeta_aniso(1, CHAIN, 2.5, X, K, alpha, out), MANYBODY_OK);
    COUNT(manybody_nbody_zeta(1, CHAIN, 3, nu, NULL, out, out + 1), MANYBODY_OK);
    COUNT(manybody_nbody_zeta_complex(1, CHAIN, 3, nu, NULL, out, out + 2), MANYBODY_OK);
    COUNT(manybody_crystal_pair_energy(1, CHAIN, 2, positions, 6, PAIRS, NULL, out, out + 1,
                                       out + 3), MANYBODY_OK);
    COUNT(manybody_crystal_atm_energy(1, CHAIN, 2, positions, PAIRS, NULL, out, out + 1, out + 3,
                                      NULL), MANYBODY_OK);
    COUNT(manybody_lj_atm_plan_critical_coupling(lj, lj, -1, out, NULL), MANYBODY_NO_SOLUTION);
    use_a_system_and_a_graph();
    use_charges_and_trials();
    for (int i = 0; i < REPEATS; i++) {
        COUNT(manybody_options_new(&options), MANYBODY_OK);
        COUNT(manybody_options_set_progress(options, cancel, NULL), MANYBODY_OK);
        COUNT(manybody_options_set_threads(options, -1), MANYBODY_INVALID_ARGUMENT);
        if (i == 0) COUNT(manybody_atm_energy(2, OBLIQUE, options, out, NULL), MANYBODY_CANCELLED);
        manybody_options_free(options);
        COUNT(manybody_epstein_zeta(1, CHAIN, 2.5, X, K, out), MANYBODY_OK);
        COUNT(manybody_epstein_zeta(1, CHAIN, 1, NULL, NULL, out), MANYBODY_POLE);
        COUNT(manybody_epstein_plan_eval(epstein, 1, X, K, out), MANYBODY_OK);
        COUNT(manybody_lj_atm_plan_minimum(lj, 0.25, 1, out, out + 1), MANYBODY_OK);
        COUNT(manybody_named_lattice("square", 2, out), MANYBODY_OK);
    }
    manybody_epstein_plan_free(epstein);
    manybody_lj_atm_plan_free(lj);
}

int main(void) {
    run_round();
    size_t before = heap_in_use();
    calls = 0;
    for (int round = 0; round < ROUNDS; round++) run_round();
    REQUIRE(heap_in_use() == before);
    printf("calls %ld\n", calls);
    return EXIT_SUCCESS;
}
