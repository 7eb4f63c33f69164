/* Many calls on the handles of dftd3's C interface. A failure sets the error and leaves NaN. */
#include "../../../hosts/dftd3/c/handles.h"
#include "matter.h"

enum { MOST_STEPS = 8 };

/* The error handle as a status, so that the outputs are judged like those of the library. */
static int judge(Call *c, dftd3_error error) {
    char message[MESSAGE_SIZE];
    dftd3_get_error(error, message, NULL);
    demand(c, strstr(message, "a bug in manybody") == NULL, "the library panicked");
    return end_step(c, dftd3_check_error(error) ? manybody_reject_argument(message) : MANYBODY_OK);
}

static void *seldom_null(Call *c, void *good) { return next_byte(c) < 250 ? good : NULL; }

static dftd3_param draw_damping(Call *c, dftd3_error error) {
    const unsigned choice = next_byte(c) % 12;
    const bool atm = next_byte(c) % 2;
    const char *name = seldom_null(c, next_byte(c) < 250 ? "pbe" : "%s%n\xff");
    double p[] = {1, 0.8, atm, 0.9, 1.5, 14, 0.1};
    spoil_one(c, "a parameter", p, 7);
    note(c, "  damping %u: %g %g %g %g %g %g %g\n", choice, p[0], p[1], p[2], p[3], p[4], p[5], p[6]);
    switch (choice) {
    case 0: return dftd3_load_rational_damping(error, name, atm);
    case 1: return dftd3_load_mrational_damping(error, name, atm);
    case 2: return dftd3_load_zero_damping(error, name, atm);
    case 3: return dftd3_load_mzero_damping(error, name, atm);
    case 4: return dftd3_load_optimizedpower_damping(error, name, atm);
    case 5: return dftd3_load_cso_damping(error, name, atm);
    case 6: return dftd3_new_rational_damping(error, p[0], p[1], p[2], p[3], p[4], p[5]);
    case 7: return dftd3_new_mrational_damping(error, p[0], p[1], p[2], p[3], p[4], p[5]);
    case 8: return dftd3_new_zero_damping(error, p[0], p[1], p[2], p[3], p[4], p[5]);
    case 9: return dftd3_new_mzero_damping(error, p[0], p[1], p[2], p[3], p[4], p[5], p[6]);
    case 10: return dftd3_new_optimizedpower_damping(error, p[0], p[1], p[2], p[3], p[4], p[5], p[6]);
    default: return dftd3_new_cso_damping(error, p[0], p[2], p[3], p[4], p[6], p[1], p[5]);
    }
}

static void take_a_step(Call *c, dftd3_error error, dftd3_structure structure, dftd3_model model,
                        dftd3_param *param, Matter *m) {
    const size_t n = (size_t)m->atoms;
    const int choice = (int)(next_byte(c) % 8), first = (int)(next_byte(c) % 16) - 1;
    const int second = (int)(next_byte(c) % 4);
    note(c, " step %d with %d and %d\n", choice, first, second);
    /* Without the structure, the lengths of the outputs are unknown. */
    structure = seldom_null(c, structure), model = seldom_null(c, model);
    c->has_bad_count = structure == NULL;
    if (choice == 0 || (choice <= 2 && n > FEW_SITES)) {
        dftd3_get_dispersion(error, structure, model, *param, good_output(c, "energy", 1, REQUIRED),
                             good_output(c, "gradient", 3 * n, SIZED), good_output(c, "virial", 9, REQUIRED));
    } else if (choice == 1) {
        dftd3_get_pairwise_dispersion(error, structure, model, *param, good_output(c, "two_body", n * n, SIZED),
                                      good_output(c, "three_body", n * n, SIZED));
    } else if (choice == 2) {
        dftd3_get_dispersion_hessian(error, structure, model, *param, good_output(c, "energy", 1, REQUIRED),
                                     good_output(c, "hessian", 9 * n * n, SIZED));
    } else if (choice == 3) {
        m->positions[0] += signed_fraction(c);
        spoil_one(c, "a coordinate", m->positions, 3 * m->atoms);
        spoil_one(c, "a lattice entry", m->lattice, 9);
        dftd3_update_structure(error, structure, seldom_null(c, m->positions), seldom_null(c, m->lattice));
    } else if (choice == 4) {
        dftd3_set_model_realspace_cutoff_smooth(error, model, 60, 40, mostly(c, "cutoff", 3 * first), 1, 1);
    } else if (choice == 5) {
        dftd3_set_model_ghost_index(error, model, (int[]){first, second}, second - 1);
    } else if (choice == 6) {
        dftd3_set_model_work_partition(error, model, second, first);
    } else {
        dftd3_delete_param(param);
        *param = draw_damping(c, error);
    }
    judge(c, error);
}

ENTRY(dftd3_sequence) {
    static Matter m;
    int numbers[MOST_SITES];
    draw_matter(c, &m);
    const int elements[] = {6, (int)next_byte(c) % 110 - 2};
    const unsigned axes = next_byte(c);
    const bool periodic[] = {axes & 1, axes & 2, axes & 4};
    for (int a = 0; a < m.atoms; a++) numbers[a] = elements[m.kind[a]];
    note(c, "  element %d, periodic axes %u\n", elements[1], axes % 8);

    dftd3_error error = dftd3_new_error();
    dftd3_structure structure = dftd3_new_structure(error, m.atoms, seldom_null(c, numbers),
                                                    seldom_null(c, m.positions), seldom_null(c, m.lattice), periodic);
    demand(c, (judge(c, error) == MANYBODY_OK) == (structure != NULL), "the handle belies the error");
    dftd3_model model = dftd3_new_d3_model(error, structure);
    demand(c, (judge(c, error) == MANYBODY_OK) == (model != NULL), "the handle belies the error");
    dftd3_param param = draw_damping(c, error);
    demand(c, (judge(c, error) == MANYBODY_OK) == (param != NULL), "the handle belies the error");
    /* The interface itself cannot cancel long work. */
    if (model != NULL) manybody_options_set_progress(model->options, watchdog, c);
    if (model != NULL) manybody_options_set_threads(model->options, 1);
    for (unsigned steps = 1 + next_byte(c) % MOST_STEPS; steps > 0; steps--) {
        take_a_step(c, error, structure, model, &param, &m);
    }
    dftd3_delete_param(&param), dftd3_delete_model(&model);
    dftd3_delete_structure(&structure), dftd3_delete_error(&error);
    return MANYBODY_OK;
}
