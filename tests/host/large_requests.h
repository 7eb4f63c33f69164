/* A request of every family that needs megabytes. Each returns its first status that is not OK. */
#include "workload.h"

#include <time.h>

enum { SIDE = 20, MOST_ATOMS = SIDE * SIDE * SIDE, MOST_POINTS = 100000 };

static manybody_options *options;
static double cell[9], sites[3 * MOST_ATOMS], inputs[3 * MOST_POINTS], outputs[3 * MOST_POINTS];
static double charges[MOST_ATOMS];
static int numbers[MOST_ATOMS], molecules[MOST_ATOMS];
static clock_t deadline;

/* Most buffers exist before the long sums begin, so those are cut short. */
static int cancel_when_late(double fraction, void *data) {
    return (void)data, fraction > 0 && clock() > deadline;
}

static void prepare_requests(int threads) {
    CHECK(manybody_options_new(&options));
    CHECK(manybody_options_set_threads(options, threads));
    CHECK(manybody_options_set_tolerance(options, 1e-4));
    CHECK(manybody_options_set_progress(options, cancel_when_late, NULL));
    for (int i = 0; i < 3 * MOST_POINTS; i++) inputs[i] = 4 + (i * 37 % 1021) / 1024.0;
    for (int a = 0; a < MOST_ATOMS; a++) {
        numbers[a] = a % 3 ? 18 : 8, molecules[a] = a / 2, charges[a] = a % 2 ? 0.5 : -0.5;
    }
}

/* A rattled block of atoms, 7 bohr apart. Returns their number. */
static int block(int side, int height) {
    cell[0] = cell[4] = 7 * side, cell[8] = 7 * height;
    for (int a = 0; a < side * side * height; a++) {
        const int site[] = {a % side, a / side % side, a / side / side};
        for (int j = 0; j < 3; j++) sites[3 * a + j] = 7 * site[j] + inputs[3 * a + j];
    }
    return side * side * height;
}

static int epstein_in_many_dimensions(void) {
    double z8[64] = {0};
    for (int i = 0; i < 8; i++) z8[9 * i] = 1;
    return manybody_epstein_zeta(8, z8, 9.5, inputs, NULL, outputs);
}

static int epstein_batch(void) {
    manybody_epstein_plan *plan;
    int status = manybody_epstein_plan_new(2, OBLIQUE, 2.5, options, &plan);
    if (!status) status = manybody_epstein_plan_eval(plan, MOST_POINTS, inputs, NULL, outputs);
    return manybody_epstein_plan_free(plan), status;
}

static int nbody_sweep(void) {
    return manybody_nbody_zeta_sweep(2, OBLIQUE, 3, 30000, inputs, options, outputs, NULL, NULL);
}

static int nbody_in_four_dimensions(void) {
    const double cell4[] = {1, 0, 0, 0, 0.1, 1, 0, 0, 0.2, 0.1, 1, 0, 0.3, 0.2, 0.1, 1};
    return manybody_nbody_zeta(4, cell4, 40, inputs, options, outputs, NULL);
}

static int graph(void) {
    const int ends[] = {0, 1, 1, 2, 2, 3, 3, 0, 0, 2, 1, 3};
    return manybody_graph_zeta(2, OBLIQUE, 6, ends, inputs, options, outputs, NULL);
}

static int graph_at_many_points(void) {
    const int ends[] = {0, 1, 1, 2, 2, 3, 3, 0, 0, 2};
    return manybody_graph_zeta_at(2, OBLIQUE, 5, ends, inputs, 0, 1, 30000, inputs, options, outputs,
                                  NULL);
}

static int graph_series(void) {
    const int edges = 5, order = 0, ends[] = {0, 1, 1, 2, 2, 3, 3, 0, 0, 2};
    return manybody_graph_series(2, OBLIQUE, 1, &edges, ends, inputs, ends, inputs, &order, 1, 30000,
                                 inputs, options, outputs, NULL);
}

static int crystal_pairs(void) {
    return manybody_crystal_pair_energy(3, cell, block(10, 10), sites, 6, NULL, options, outputs,
                                        outputs + 10, outputs + 1);
}

static int crystal_triangles(void) {
    return manybody_crystal_atm_energy(3, cell, block(6, 6), sites, NULL, options, outputs,
                                       outputs + 10, outputs + 1, NULL);
}

/* The terms of a system, and what is asked of it. */
enum { POWER = 1, ATM = 2, D3 = 4, MBD = 8, COULOMB = 16, D4 = 32, TS = 64 };
typedef int Question(manybody_system *system);

static int energy(manybody_system *system) {
    return manybody_system_energy(system, options, outputs, outputs + 10, outputs + 1, NULL);
}

static int atom_virials(manybody_system *system) {
    return manybody_system_atom_virials(system, options, outputs);
}

static int pair_energies(manybody_system *system) {
    return manybody_system_d3_pair_energies(system, options, outputs, outputs + MOST_POINTS);
}

static int hessian(manybody_system *system) {
    return manybody_system_hessian(system, options, NULL, outputs, NULL);
}

static int move(manybody_system *system) {
    const double moved[] = {4.5, 4.25, 4};
    int status = manybody_system_try_move(system, options, 0, moved, outputs);
    return status ? status : manybody_system_accept_move(system);
}

static int exchange(manybody_system *system) {
    const double hole[] = {8, 8, 8}, charge = 1;
    const int first = 0;
    int status = manybody_system_try_insert(system, options, 1, NULL, &charge, hole, outputs);
    if (!status) status = manybody_system_accept_move(system);
    if (!status) status = manybody_system_try_remove(system, options, 1, &first, outputs);
    if (!status) status = manybody_system_accept_move(system);
    return status ? status : manybody_system_try_update(system, options, cell, NULL, outputs);
}

static int ask(Question *question, int terms, int periods, int atoms) {
    const double one = 1, radius = 5;
    manybody_system *system;
    int status = manybody_system_new(periods, cell, atoms, sites, 1, NULL, &system);
    if (!status && (terms & POWER)) status = manybody_system_add_power(system, 6, &one);
    if (!status && (terms & ATM)) status = manybody_system_add_atm(system, &one, &radius, 16);
    if (!status && (terms & D3)) status = manybody_system_add_d3(system, numbers, "pbe", "bj", 1);
    if (!status && (terms & MBD)) status = manybody_system_add_mbd(system, inputs, inputs, inputs, 1, 1);
    if (!status && (terms & COULOMB)) status = manybody_system_add_coulomb(system, charges);
    if (!status && (terms & COULOMB)) status = manybody_system_set_molecules(system, molecules);
    if (!status && (terms & D4)) status = manybody_system_add_d4(system, numbers, 0, "pbe", 1);
    if (!status && (terms & TS)) status = manybody_system_add_ts(system, inputs, inputs, inputs, 1);
    if (!status) status = manybody_system_update(system, cell, sites);
    if (!status) status = question(system);
    return manybody_system_free(system), status;
}

static int power_of_a_crystal(void) { return ask(energy, POWER, 3, block(SIDE, SIDE)); }
static int power_of_a_slab(void) { return ask(energy, POWER, 2, block(50, 2)); }
static int power_of_a_wire(void) { return ask(energy, POWER, 1, block(30, 2)); }
static int atm_of_a_molecule(void) { return ask(energy, ATM, 0, block(12, 12)); }
static int atm_of_a_slab(void) { return ask(energy, ATM, 2, block(30, 2)); }
static int d3_of_a_crystal(void) { return ask(energy, D3, 3, block(16, 16)); }
static int mbd_of_a_molecule(void) { return ask(energy, MBD, 0, block(5, 4)); }
static int mbd_of_a_crystal(void) { return ask(energy, MBD, 3, block(4, 3)); }
static int moves(void) { return ask(move, POWER | ATM, 3, block(14, 14)); }
static int coulomb_of_molecules(void) { return ask(atom_virials, COULOMB, 3, block(16, 16)); }
static int d4_of_a_crystal(void) { return ask(energy, D4, 3, block(12, 12)); }
static int d4_of_a_molecule(void) { return ask(energy, D4, 0, block(6, 6)); }
static int ts_of_a_crystal(void) { return ask(energy, TS, 3, block(16, 16)); }
static int d3_by_pairs(void) { return ask(pair_energies, D3, 0, block(6, 5)); }
static int hessian_of_pairs(void) { return ask(hessian, COULOMB | TS, 3, block(4, 4)); }
static int hessian_of_d3(void) { return ask(hessian, D3, 0, block(4, 4)); }
static int hessian_by_differences(void) { return ask(hessian, D4, 0, block(4, 3)); }
static int exchanges(void) { return ask(exchange, POWER | COULOMB, 3, block(16, 16)); }

typedef struct {
    const char *name;
    int (*run)(void);
} Request;

#define REQUEST(name) {#name, name}
static const Request REQUESTS[] = {
    REQUEST(epstein_in_many_dimensions), REQUEST(epstein_batch),
    REQUEST(nbody_sweep),                REQUEST(nbody_in_four_dimensions),
    REQUEST(graph),                      REQUEST(graph_at_many_points),
    REQUEST(graph_series),
    REQUEST(crystal_pairs),              REQUEST(crystal_triangles),
    REQUEST(power_of_a_crystal),         REQUEST(power_of_a_slab),
    REQUEST(power_of_a_wire),            REQUEST(atm_of_a_molecule),
    REQUEST(atm_of_a_slab),              REQUEST(d3_of_a_crystal),
    REQUEST(mbd_of_a_molecule),          REQUEST(mbd_of_a_crystal),
    REQUEST(moves),                      REQUEST(coulomb_of_molecules),
    REQUEST(d4_of_a_crystal),            REQUEST(d4_of_a_molecule),
    REQUEST(ts_of_a_crystal),            REQUEST(d3_by_pairs),
    REQUEST(hessian_of_pairs),           REQUEST(hessian_of_d3),
    REQUEST(hessian_by_differences),     REQUEST(exchanges)};
enum { REQUEST_COUNT = sizeof REQUESTS / sizeof *REQUESTS };

/* MANYBODY_OK if the request has had its memory for `seconds` of processor time. */
static int run_request(const Request *request, double seconds) {
    deadline = clock() + (clock_t)(seconds * CLOCKS_PER_SEC);
    int status = request->run();
    return status == MANYBODY_CANCELLED ? MANYBODY_OK : status;
}
