/* All that a caller has told a system, from which a fresh one can be made. */
#include "entry.h"

#include <math.h>
#include <string.h>

enum { MOST_SITES = 1100, MOST_TERMS = 4 };
/* Second derivatives and many-body dispersion take only systems up to this size. */
enum { FEW_SITES = 27 };
typedef enum { REPULSION, POWER, COULOMB, ATM, DAMPED_ATM, D3, D4, TS, MBD, TERM_TYPES } TermType;

typedef struct {
    TermType type;
    unsigned variant;
    double parameter;
} Term;

typedef struct {
    int periods, atoms, term_count, kind[MOST_SITES], molecule[MOST_SITES];
    double lattice[9], positions[3 * MOST_SITES], charges[MOST_SITES], volumes[MOST_SITES];
    Term terms[MOST_TERMS];
} Matter;

typedef struct {
    double alpha[MOST_SITES], c6[MOST_SITES], radii[MOST_SITES];
} Oscillators;

/* Of the grid, in bohr. */
static const double SPACING = 6;

/* From -1 to 1. */
static inline double signed_fraction(Call *c) { return ((int)(next_byte(c) ^ 128) - 128) / 128.0; }

/* The same from an index, for arrays that are longer than the bytes. */
static inline double noise(unsigned index) { return (index * 2654435761u >> 16 & 255) / 128.0 - 1; }

/* Seldom gives one of the values any number. */
static inline void spoil_one(Call *c, const char *name, double *values, int n) {
    const int index = n > 0 ? (int)next_byte(c) % n : 0;
    if (n > 0) values[index] = mostly(c, name, values[index]);
}

static inline Oscillators oscillators_of(const Matter *m) {
    Oscillators result = {{0}, {0}, {0}};
    for (int a = 0; a < m->atoms; a++) {
        const double volume = m->volumes[a];
        result.alpha[a] = 5 * volume, result.c6[a] = 20 * volume * volume, result.radii[a] = 3 * cbrt(volume);
    }
    return result;
}

static inline int add_term(manybody_system *system, const Matter *m, Term term) {
    const double pairs[] = {1, 0.8, 0.8, 1.3}, repulsion[] = {4e5, 3e5, 3e5, 5e5}, radii[] = {4, 4.5, 4.5, 5};
    const char *const dampings[] = {"bj", "zero", "mbj", "mzero", "op", "cso"};
    const int is_odd = term.variant % 2, elements[][2] = {{6, 8}, {1, 55}, {18, 0}, {79, 103}};
    const Oscillators o = oscillators_of(m);
    int numbers[MOST_SITES];
    for (int a = 0; a < m->atoms; a++) numbers[a] = elements[term.variant / 64][m->kind[a]];
    switch (term.type) {
    case REPULSION: return manybody_system_add_power(system, 12 * term.parameter, repulsion);
    case POWER: return manybody_system_add_power(system, (6 - term.variant % 12 / 2.0) * term.parameter, pairs);
    case COULOMB: return manybody_system_add_coulomb(system, m->charges);
    case ATM: return manybody_system_add_atm(system, pairs, NULL, 0);
    case DAMPED_ATM: return manybody_system_add_atm(system, pairs, radii, 16 * term.parameter);
    case D3: return manybody_system_add_d3(system, numbers, "pbe", dampings[term.variant / 2 % 6], is_odd);
    case D4: return manybody_system_add_d4(system, numbers, term.parameter - 1, "pbe", is_odd);
    case TS: return manybody_system_add_ts(system, o.alpha, o.c6, o.radii, 0.94 * term.parameter);
    default: return manybody_system_add_mbd(system, o.alpha, o.c6, o.radii, 0.83 * term.parameter, is_odd);
    }
}

static inline Term draw_term(Call *c, const Matter *m) {
    Term term = {(TermType)(next_byte(c) % (m->atoms > FEW_SITES ? MBD : TERM_TYPES)), 0, 1};
    term.variant = next_byte(c);
    term.parameter = mostly(c, "parameter", 1);
    note(c, "  term %d, variant %u\n", (int)term.type, term.variant);
    return term;
}

/* A rattled grid of two kinds with opposite charges, and no terms. */
static inline void draw_matter(Call *c, Matter *m) {
    const int shapes[][3] = {{2, 1, 1}, {0, 1, 1}, {1, 1, 1}, {3, 1, 1}, {2, 2, 1}, {2, 2, 2},
                             {4, 2, 1}, {3, 3, 3}, {4, 4, 1}, {4, 4, 4}, {12, 2, 2}, {6, 6, 6}};
    const int largest[] = {10, 10, 10};
    const unsigned byte = next_byte(c);
    const int *shape = byte == 255 ? largest : shapes[byte % 12];
    const double rattle = signed_fraction(c), shear = signed_fraction(c);
    const double spacing = mostly(c, "spacing", SPACING);
    memset(m, 0, sizeof *m);
    m->periods = (int)(next_byte(c) % 4), m->atoms = shape[0] * shape[1] * shape[2];
    for (int j = 0; j < 3; j++) m->lattice[4 * j] = spacing * (shape[j] ? shape[j] : 4);
    m->lattice[3] = spacing * shear;
    for (int a = 0; a < m->atoms; a++) {
        const int site[] = {a % shape[0], a / shape[0] % shape[1], a / shape[0] / shape[1]};
        for (int j = 0; j < 3; j++) m->positions[3 * a + j] = spacing * site[j] + rattle * noise(3 * a + j);
        m->kind[a] = (site[0] + site[1] + site[2]) % 2, m->molecule[a] = -1;
        m->charges[a] = 0.5 - m->kind[a], m->volumes[a] = 1 + 0.2 * noise(a);
    }
    note(c, "  %d periods, %d x %d x %d atoms, rattle %.17g, shear %.17g\n", m->periods, shape[0], shape[1],
         shape[2], rattle, shear);
}

static inline int new_system(const Matter *m, manybody_system **system) {
    int status = manybody_system_new(m->periods, m->lattice, m->atoms, m->positions, 2, m->kind, system);
    if (status == MANYBODY_OK) status = manybody_system_set_molecules(*system, m->molecule);
    for (int i = 0; i < m->term_count && status == MANYBODY_OK; i++) status = add_term(*system, m, m->terms[i]);
    return status;
}

/* Gives the call its options: one thread, a DFT code's tolerance and the watchdog. */
static inline void watch(Call *c) {
    manybody_options_new(&c->options);
    manybody_options_set_threads(c->options, 1);
    manybody_options_set_tolerance(c->options, 1e-4);
    manybody_options_set_progress(c->options, watchdog, c);
}
