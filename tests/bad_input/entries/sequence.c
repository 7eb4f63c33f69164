/* Many calls on one system, with any terms. Whatever they have changed, refused or cancelled, its energy
 * must then be that of a fresh system. */
#include "matter.h"

enum { MOST_STEPS = 16, MOST_MOVED = 4 };

/* A step makes its change to `next`, which becomes the present matter if the step succeeds. */
typedef struct {
    Call *c;
    manybody_system *system;
    Matter present, next;
} Sequence;

#define OUT(name, n) good_output(s->c, name, (size_t)(n), REQUIRED)
#define OPTIONS s->system, s->c->options

static int new_term(Sequence *s) {
    if (s->next.term_count == MOST_TERMS) return MANYBODY_OK;
    const Term term = s->next.terms[s->next.term_count++] = draw_term(s->c, &s->next);
    return add_term(s->system, &s->next, term);
}

static int new_tolerance(Sequence *s) {
    const double tolerance = pow(10, -(double)(2 + next_byte(s->c) % 10));
    note(s->c, "  tolerance = %g\n", tolerance);
    return manybody_options_set_tolerance(s->c->options, tolerance);
}

static void deform(Call *c, Matter *m) {
    const double scale = mostly(c, "scale", 1 + pow(signed_fraction(c), 3) / 3), rattle = signed_fraction(c) / 2;
    note(c, "  scale = %.17g, rattle = %.17g\n", scale, rattle);
    for (int i = 0; i < 9; i++) m->lattice[i] *= scale;
    for (int i = 0; i < 3 * m->atoms; i++) m->positions[i] = scale * m->positions[i] + rattle * noise(7 * i);
    spoil_one(c, "a coordinate", m->positions, 3 * m->atoms);
    spoil_one(c, "a lattice entry", m->lattice, 3 * m->periods);
}

static int update(Sequence *s) {
    deform(s->c, &s->next);
    return manybody_system_update(s->system, s->next.lattice, s->next.positions);
}

static int set_charges(Sequence *s) {
    const double factor = 2 * signed_fraction(s->c);
    note(s->c, "  factor = %.17g\n", factor);
    for (int a = 0; a < s->next.atoms; a++) s->next.charges[a] *= factor;
    spoil_one(s->c, "a charge", s->next.charges, s->next.atoms);
    return manybody_system_set_charges(s->system, s->next.charges);
}

static int set_molecules(Sequence *s) {
    const int size = (int)(next_byte(s->c) % 12);
    note(s->c, "  size = %d\n", size);
    for (int a = 0; a < s->next.atoms; a++) s->next.molecule[a] = size ? a / size : -1;
    return manybody_system_set_molecules(s->system, s->next.molecule);
}

static int set_oscillators(Sequence *s) {
    const double factor = 1 + signed_fraction(s->c) / 2;
    note(s->c, "  factor = %.17g\n", factor);
    for (int a = 0; a < s->next.atoms; a++) s->next.volumes[a] *= factor;
    spoil_one(s->c, "a volume", s->next.volumes, s->next.atoms);
    const Oscillators o = oscillators_of(&s->next);
    return manybody_system_set_oscillators(s->system, o.alpha, o.c6, o.radii);
}

/* Accepts most trials that have a finite `change`. */
static int conclude(Sequence *s, int status, double *change) {
    const int is_accepted = next_byte(s->c) % 4 < 3 && status == MANYBODY_OK && *change != INFINITY;
    note(s->c, "  change = %.17g%s\n", *change, is_accepted ? ", accepted" : "");
    if (*change == INFINITY) *change = 0;
    if (is_accepted) return manybody_system_accept_move(s->system);
    s->next = s->present;
    return status;
}

/* Consecutive atoms; some are past the last if there are too few. */
static int draw_atoms(Sequence *s, int *atoms) {
    const int n = 1 + (int)(next_byte(s->c) % MOST_MOVED), room = s->next.atoms - n + 1;
    const int first = room > 0 ? (int)next_byte(s->c) % room : 0;
    note(s->c, "  %d atoms from %d\n", n, first);
    for (int i = 0; i < n; i++) atoms[i] = first + i;
    return n;
}

static int try_moves(Sequence *s) {
    int atoms[MOST_MOVED];
    const int n = draw_atoms(s, atoms), axis = (int)(next_byte(s->c) % 3);
    const double way = mostly(s->c, "way", 8 * SPACING * pow(signed_fraction(s->c), 3));
    double *positions = s->next.positions + 3 * atoms[0], *change = OUT("change", 1);
    note(s->c, "  by %.17g along axis %d\n", way, axis);
    for (int i = 0; i < n; i++) positions[3 * i + axis] += way;
    return conclude(s, manybody_system_try_moves(OPTIONS, n, atoms, positions, change), change);
}

/* Appends a molecule to the next matter, and returns its size. Its places may be those of the grid. */
static int draw_molecule(Sequence *s) {
    Matter *m = &s->next;
    const int n = 1 + (int)(next_byte(s->c) % MOST_MOVED);
    int label = 0;
    double corner[3];
    for (int a = 0; a < m->atoms; a++) label = m->molecule[a] >= label ? m->molecule[a] + 1 : label;
    for (int j = 0; j < 3; j++) corner[j] = 4 * SPACING * signed_fraction(s->c);
    note(s->c, "  %d atoms at %.17g %.17g %.17g\n", n, corner[0], corner[1], corner[2]);
    for (int i = 0; i < n; i++) {
        const int a = m->atoms++;
        for (int j = 0; j < 3; j++) m->positions[3 * a + j] = corner[j] + (i == j + 1 ? 2 : 0);
        m->kind[a] = i % 2, m->molecule[a] = label, m->charges[a] = 0.5 - i % 2, m->volumes[a] = 1;
    }
    spoil_one(s->c, "a coordinate", m->positions + 3 * s->present.atoms, 3 * n);
    spoil_one(s->c, "a charge", m->charges + s->present.atoms, n);
    return n;
}

#define MOLECULE(first) s->next.kind + first, s->next.charges + first, s->next.positions + 3 * first

static int try_insert(Sequence *s) {
    const int n = draw_molecule(s);
    double *change = OUT("change", 1);
    return conclude(s, manybody_system_try_insert(OPTIONS, n, MOLECULE(s->present.atoms), change), change);
}

/* Each atom of a molecule as a trial of its own. */
static int test_insertions(Sequence *s) {
    const int n = draw_molecule(s);
    double *changes = OUT("changes", n);
    const int status = manybody_system_test_insertions(OPTIONS, n, 1, MOLECULE(s->present.atoms), changes);
    for (int i = 0; i < n; i++) changes[i] = changes[i] == INFINITY ? 0 : changes[i];
    s->next = s->present;
    return status;
}

static int try_remove(Sequence *s) {
    int atoms[MOST_MOVED];
    const int n = draw_atoms(s, atoms);
    Matter *m = &s->next;
    m->atoms -= n;
    for (int a = atoms[0]; a < m->atoms; a++) {
        memcpy(m->positions + 3 * a, m->positions + 3 * (a + n), 3 * sizeof *m->positions);
        m->kind[a] = m->kind[a + n], m->molecule[a] = m->molecule[a + n];
        m->charges[a] = m->charges[a + n], m->volumes[a] = m->volumes[a + n];
    }
    double *change = OUT("change", 1);
    return conclude(s, manybody_system_try_remove(OPTIONS, n, atoms, change), change);
}

static int try_update(Sequence *s) {
    deform(s->c, &s->next);
    double *change = OUT("change", 1);
    return conclude(s, manybody_system_try_update(OPTIONS, s->next.lattice, s->next.positions, change), change);
}

static int energy(Sequence *s) {
    return manybody_system_energy(OPTIONS, OUT("energy", 1), OUT("forces", 3 * s->next.atoms), OUT("virial", 9),
                                  good_output(s->c, "error", 1, ESTIMATE));
}

static int other_results(Sequence *s) {
    const int n = s->next.atoms, choice = (int)(next_byte(s->c) % 9);
    const char *text;
    note(s->c, "  result %d\n", choice);
    switch (choice) {
    case 0: return manybody_system_atom_energies(OPTIONS, OUT("energies", n));
    case 1: return manybody_system_atom_virials(OPTIONS, OUT("virials", 9 * n));
    case 2: return manybody_system_potentials(OPTIONS, OUT("potentials", n));
    case 3: return manybody_system_d3_parts(OPTIONS, OUT("two_body", 1), NULL, OUT("coordination", n));
    case 4: return manybody_system_d3_pair_energies(OPTIONS, OUT("two_body", n * n), OUT("three_body", n * n));
    case 5: return manybody_system_d4_parts(OPTIONS, NULL, NULL, OUT("cn", n), OUT("charges", n), OUT("alpha", n));
    case 6: return manybody_system_mbd_gradient(OPTIONS, OUT("alpha", n), OUT("c6", n), OUT("radii", n));
    case 7: return manybody_system_mbd_screened(OPTIONS, OUT("alpha", n), OUT("c6", n), OUT("radii", n));
    default: return manybody_system_describe(s->system, &text);
    }
}

static int hessian(Sequence *s) {
    const int n = s->next.atoms;
    double k[6] = {0};
    if (n > FEW_SITES) return MANYBODY_OK;
    k[3] = mostly(s->c, "k", signed_fraction(s->c) / SPACING);
    const size_t points = 1 + next_byte(s->c) % 2;
    note(s->c, "  %zu of k = 0 and %.17g\n", points, k[3]);
    return manybody_system_hessian_batch(OPTIONS, points, k, OUT("matrices", 18 * n * n * points),
                                         good_output(s->c, "error", 1, ESTIMATE));
}

typedef struct {
    const char *name;
    int (*run)(Sequence *);
} Step;

#define STEP(name) {#name, name}
static const Step STEPS[] = {STEP(new_term),      STEP(new_tolerance), STEP(update),          STEP(set_charges),
                             STEP(set_molecules), STEP(try_moves),     STEP(set_oscillators), STEP(try_insert),
                             STEP(try_remove),    STEP(try_update),    STEP(test_insertions), STEP(energy),
                             STEP(other_results), STEP(hessian)};

static void take(Sequence *s, Step step) {
    note(s->c, " %s\n", step.name);
    s->next = s->present;
    if (end_step(s->c, step.run(s)) == MANYBODY_OK) s->present = s->next;
    demand(s->c, manybody_system_count_atoms(s->system) == s->present.atoms, "the number of atoms is wrong");
}

static void compare_with_a_fresh_system(Sequence *s) {
    manybody_system *fresh;
    double kept[2], expected[2];
    int status = end_step(s->c, new_system(&s->present, &fresh));
    if (!status) status = end_step(s->c, manybody_system_energy(OPTIONS, kept, NULL, NULL, kept + 1));
    if (!status) {
        status = end_step(s->c, manybody_system_energy(fresh, s->c->options, expected, NULL, NULL, expected + 1));
    }
    if (!status) {
        /* The estimates leave out the rounding of positions that are far from where the cell began. */
        const double allowed = 2 * (kept[1] + expected[1]) + 1e-9 * fabs(expected[0]);
        note(s->c, "  kept %.17g +- %g, fresh %.17g +- %g\n", kept[0], kept[1], expected[0], expected[1]);
        demand(s->c, fabs(kept[0] - expected[0]) <= allowed, "the energy is not that of a fresh system");
    }
    manybody_system_free(fresh);
}

ENTRY(system_sequence) {
    static Sequence s;
    s.c = c;
    watch(c);
    draw_matter(c, &s.present);
    const int status = new_system(&s.present, &s.system);
    if (status == MANYBODY_OK) {
        for (unsigned terms = 1 + next_byte(c) % 3; terms > 0; terms--) take(&s, STEPS[0]);
        for (unsigned steps = next_byte(c) % MOST_STEPS; steps > 0 && !c->violation; steps--) {
            take(&s, STEPS[next_byte(c) % (sizeof STEPS / sizeof *STEPS)]);
        }
        compare_with_a_fresh_system(&s);
    }
    manybody_system_free(s.system);
    return status;
}
