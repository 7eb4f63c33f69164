/* Bad input that the drawn calls do not cover, and what the fuzzer has found. */
#define _DEFAULT_SOURCE
#include "../host/workload.h"

#include <limits.h>
#include <time.h>

#define FAILS(call, status, words)                                                                 \
    (REQUIRE((call) == (status)), REQUIRE(strstr(manybody_last_error(), words) != NULL))

static void functions_without_a_status(void) {
    const int statuses[] = {INT_MIN, -1, MANYBODY_UNSTABLE + 1, INT_MAX};
    for (int i = 0; i < 4; i++) {
        REQUIRE(strstr(manybody_status_message(statuses[i]), "unknown") != NULL);
    }
    REQUIRE(*manybody_version() && *manybody_instruction_set() && !*manybody_last_error());
    manybody_options_free(NULL);
    manybody_epstein_plan_free(NULL);
    manybody_lj_atm_plan_free(NULL);
    manybody_system_free(NULL);
    REQUIRE(manybody_d3_functional("bj", 0) && !manybody_d3_functional(NULL, 0));
    REQUIRE(!manybody_d3_functional("\xff", 0) && !manybody_d3_functional("bj", INT_MIN));
    REQUIRE(!manybody_d3_functional("zero", INT_MAX));
    REQUIRE(manybody_d4_functional(0) && !manybody_d4_functional(INT_MIN) && !manybody_d4_functional(INT_MAX));
}

static void messages_from_the_caller(void) {
    char accents[2001] = {0};
    for (int i = 0; i < 1000; i++) strcat(accents, "\xc3\xa9");
    FAILS(manybody_reject_argument(NULL), MANYBODY_INVALID_ARGUMENT, "message");
    FAILS(manybody_reject_argument(accents), MANYBODY_INVALID_ARGUMENT, "\xc3\xa9");
    REQUIRE(strlen(manybody_last_error()) % 2 == 0);
    FAILS(manybody_reject_argument(manybody_last_error()), MANYBODY_INVALID_ARGUMENT, "\xc3\xa9");
}

static void limits_that_depend_on_several_arguments(void) {
    const double nu[] = {8, 9, 10}, same_site[] = {0.25, 0.5, 1.25, -2.5};
    double z7[49] = {0}, out[2];
    for (int i = 0; i < 7; i++) z7[8 * i] = 1;
    FAILS(manybody_nbody_zeta(7, z7, 3, nu, NULL, out, NULL), MANYBODY_LIMIT_EXCEEDED, "dim");
    FAILS(manybody_crystal_pair_energy(2, SQUARE, 2, same_site, 6, NULL, NULL, out, NULL, NULL),
          MANYBODY_INVALID_ARGUMENT, "atoms 0 and 1");
    FAILS(manybody_system_accept_move(NULL), MANYBODY_INVALID_ARGUMENT, "system");
    FAILS(manybody_lj_atm_minimum(1, CHAIN, 6 + 1e-9, 6, 0, 0, NULL, out, out + 1),
          MANYBODY_LIMIT_EXCEEDED, "n - m");
}

static void senseless_thread_counts_in_the_environment(void) {
    const char *const counts[] = {"", "0", "-3", "many", "2,4", "\xff",
                                  "99999999999999999999", "99999"};
    double expected, energy;
    CHECK(manybody_atm_energy(3, TRICLINIC, NULL, &expected, NULL));
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        setenv("MANYBODY_NUM_THREADS", counts[i], 1);
        CHECK(manybody_atm_energy(3, TRICLINIC, NULL, &energy, NULL));
        REQUIRE(energy == expected);
    }
    setenv("MANYBODY_NUM_THREADS", "1", 1);
}

static void an_unconverged_minimum_keeps_both_outputs(void) {
    double exact[2], best[2];
    manybody_options *options;
    CHECK(manybody_options_new(&options));
    CHECK(manybody_options_set_tolerance(options, 1e-18));
    CHECK(manybody_lj_atm_minimum(2, SQUARE, 12, 6, 0.25, 1, NULL, exact, exact + 1));
    FAILS(manybody_lj_atm_minimum(2, SQUARE, 12, 6, 0.25, 1, options, best, best + 1),
          MANYBODY_NOT_CONVERGED, "tolerance");
    REQUIRE(best[0] == exact[0] && best[1] == exact[1]);
    manybody_options_free(options);
}

static int cancel_after_a_moment(double fraction, void *start) {
    return (void)fraction, clock() - *(clock_t *)start > CLOCKS_PER_SEC / 10;
}

/* From the fuzzer: in five dimensions one task takes many seconds, so it must report from within. */
static void a_long_task_can_be_cancelled(void) {
    const double nu[] = {-7, -8.48, -8.84, -8.08, -8.8, -8.4};
    double cell[25], out[2];
    for (int i = 0; i < 25; i++) cell[i] = i % 6 == 0 ? 1 : i == 5 ? 0.45 : 0.01 * (1 + i % 4);
    clock_t start = clock();
    manybody_options *options;
    CHECK(manybody_options_new(&options));
    CHECK(manybody_options_set_threads(options, 1));
    CHECK(manybody_options_set_tolerance(options, 1e-7));
    CHECK(manybody_options_set_progress(options, cancel_after_a_moment, &start));
    FAILS(manybody_nbody_zeta_complex(5, cell, 3, nu, options, out, NULL), MANYBODY_CANCELLED,
          "stop");
    REQUIRE(clock() - start < CLOCKS_PER_SEC);
    manybody_options_free(options);
}

/* From the fuzzer: the energy fits a double, but a careless bound on its terms does not. */
static void an_error_estimate_is_never_nan(void) {
    const double positions[] = {0, 0, 0, 4, 3, 1, 1, 4, 5.5};
    const int numbers[] = {6, 8, 6};
    double energy, error;
    manybody_system *system;
    CHECK(manybody_system_new(0, NULL, 3, positions, 1, NULL, &system));
    CHECK(manybody_system_add_d3_parameters(system, numbers, "bj", -3e305, 0.8, 1, 0.9, 1.1, 14));
    CHECK(manybody_system_energy(system, NULL, &energy, NULL, NULL, &error));
    REQUIRE(energy > 1e302 && error < 1e-12 * energy);
    manybody_system_free(system);
}

/* From the fuzzer: every pair is far weaker than the largest coefficient, that of a lone atom with itself. */
static void pairs_keep_their_digits_beside_a_huge_coefficient(void) {
    enum { ATOMS = 27 };
    const double sizes[] = {1e40, 1e100, 1e160, 1e300};
    double positions[3 * ATOMS], charges[ATOMS], forces[3 * ATOMS], energy;
    int kind[ATOMS] = {1};
    for (int a = 0; a < ATOMS; a++) {
        positions[3 * a] = a % 3, positions[3 * a + 1] = a / 3 % 3, positions[3 * a + 2] = a / 9;
    }
    for (int i = 0; i < 4; i++) {
        /* The power 0 stands for the Coulomb term. */
        for (int power = 0; power <= 4; power++) {
            const double nu = power ? power : 1, coefficients[] = {0, 1, 1, sizes[i]};
            double expected = 0, force = 0;
            for (int a = 1; a < ATOMS; a++) {
                const double *r = positions + 3 * a, distance = hypot(hypot(r[0], r[1]), r[2]);
                expected += pow(distance, -nu), force -= nu * r[0] * pow(distance, -nu - 2);
                charges[a] = 1 / sqrt(sizes[i]);
            }
            charges[0] = sqrt(sizes[i]);
            manybody_system *system;
            CHECK(manybody_system_new(0, NULL, ATOMS, positions, 2, kind, &system));
            CHECK(power ? manybody_system_add_power(system, nu, coefficients)
                        : manybody_system_add_coulomb(system, charges));
            CHECK(manybody_system_energy(system, NULL, &energy, forces, NULL, NULL));
            REQUIRE(fabs(energy / expected - 1) < 1e-13 && fabs(forces[0] / force - 1) < 1e-13);
            manybody_system_free(system);
        }
    }
}

int main(void) {
    functions_without_a_status();
    messages_from_the_caller();
    limits_that_depend_on_several_arguments();
    an_unconverged_minimum_keeps_both_outputs();
    a_long_task_can_be_cancelled();
    an_error_estimate_is_never_nan();
    pairs_keep_their_digits_beside_a_huge_coefficient();
    senseless_thread_counts_in_the_environment();
    return EXIT_SUCCESS;
}
