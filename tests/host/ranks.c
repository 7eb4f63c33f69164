/* A host whose two ranks are threads: their shares of every term add up to the serial results. */
#include "system_workload.h"
#include "two_ranks.h"

/* The energy, forces and virial of a slab, and the Hessian of a molecule. */
enum { SLAB = 1 + 9 + 9, VALUES = SLAB + 2 * 9 * 9 };
static const double TOLERANCE = 1e-5;

static void evaluate(int rank, manybody_options *options, void *shares) {
    double *out = (double *)shares + rank * VALUES;
    CHECK(manybody_options_set_tolerance(options, TOLERANCE));
    for (int periods = 0; periods <= 2; periods += 2) {
        manybody_system *system = small_system(periods);
        add_dispersion(system);
        CHECK(manybody_system_add_coulomb(system, CHARGES));
        CHECK(manybody_system_add_d4(system, NUMBERS, 0, "pbe", 1));
        CHECK(manybody_system_add_ts(system, ALPHA, C6, VDW_RADII, 0.9375));
        CHECK(periods ? manybody_system_energy(system, options, out, out + 1, out + 10, NULL)
                      : manybody_system_hessian(system, options, NULL, out + SLAB, NULL));
        manybody_system_free(system);
    }
}

int main(void) {
    double shares[2][VALUES], serial[VALUES];
    manybody_options *options;
    CHECK(manybody_options_new(&options));
    evaluate(0, options, serial);
    manybody_options_free(options);
    printf("sums %d\n", on_two_ranks(evaluate, shares));
    for (int i = 0; i < VALUES; i++) REQUIRE(fabs(shares[0][i] + shares[1][i] - serial[i]) < 1e-10);
    return EXIT_SUCCESS;
}
