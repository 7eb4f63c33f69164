/* Each kind of argument: its good value, its listed faults, and its free values from bytes. */
#include "call.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

/* What `choose` returns beside the number of a listed fault. */
enum { GOOD = -1, FREE = -2 };
/* Of the 256 values of a byte, those from here on ask for a free value and for a listed fault. */
enum { FIRST_FREE = 128, FIRST_FAULT = 246 };
/* Counts are drawn either up to this or so huge that no array can have their length. */
enum { LARGEST_REAL_COUNT = 64 };
/* In more dimensions a good Epstein sum may take seconds, and has no progress to report. */
enum { LARGEST_DIM = 6 };

static const double EXTREMES[] = {NAN,    INFINITY, -INFINITY, 0,     -1,    DBL_MAX, -DBL_MAX,
                                  5e-324, 1e-300,   1e-30,     1e150, 1e18,  -1e18,   1e9,
                                  -1e9,   9e4,      -9e4,      999.5, -999.5, 170,    -60.5};

unsigned next_byte(Call *call) {
    if (call->bytes_left == 0) return 0;
    call->bytes_left--;
    return *call->bytes++;
}

static int signed_byte(Call *call) { return (int)(next_byte(call) ^ 128) - 128; }

static int choose(Call *call, const char *name, int faults) {
    if (call->target >= 0) {
        if (call->arguments++ != call->target || call->fault >= faults) return GOOD;
        call->faulty = name;
        return call->fault;
    }
    unsigned byte = next_byte(call);
    if (byte < FIRST_FREE) return GOOD;
    return byte < FIRST_FAULT || faults == 0 ? FREE : (int)(next_byte(call) % (unsigned)faults);
}

/* Among several faults, any may be the one that is reported. */
static void expect(Call *call, unsigned statuses) {
    call->must_fail = 1;
    if (call->target >= 0) call->expected = statuses;
}

static void *null_pointer(Call *call, const char *name, int flags) {
    note(call, "  %s = NULL\n", name);
    if (!(flags & OPTIONAL)) expect(call, INVALID);
    return NULL;
}

/* Mostly the values at which formulas change: small fractions, and numbers just beside them. */
static double free_number(Call *call) {
    unsigned kind = next_byte(call) % 16;
    int small = signed_byte(call);
    if (kind < 4) return small / 12;
    if (kind < 8) return small / 16.0;
    if (kind < 10) return small / 137.0;
    if (kind < 11) return small;
    if (kind < 13) return small / 12 + ldexp(small % 2 ? 1 : -1, -(int)(next_byte(call) % 64));
    if (kind < 14) return ldexp(small, signed_byte(call) / 4);
    if (kind < 15) return ldexp(small, signed_byte(call) * 8);
    uint64_t bits = 0;
    double value;
    for (int i = 0; i < 8; i++) bits = bits << 8 | next_byte(call);
    memcpy(&value, &bits, sizeof value);
    return value;
}

static void finish_reals(Call *call, const char *name, const double *values, size_t n, int flags) {
    note(call, "  %s =", name);
    for (size_t i = 0; i < n; i++) {
        note(call, " %.17g", values[i]);
        if (!isfinite(values[i]) || ((flags & POSITIVE) && values[i] <= 0)) expect(call, INVALID);
    }
    note(call, "\n");
}

static int finish_integer(Call *call, const char *name, int value, int least, int limit) {
    note(call, "  %s = %d\n", name, value);
    if (value < least || value > limit) {
        expect(call, value < least ? INVALID : LIMIT);
        call->has_bad_count = 1;
    }
    return value;
}

int dimension(Call *call, int limit) {
    const int faults[] = {0, -1, INT_MIN, limit + 1, 11, 1 << 16, INT_MAX};
    int choice = choose(call, "dim", LENGTH(faults)), dim = call->good_dim;
    if (choice == FREE && next_byte(call) > 192) dim = 1 + (int)(next_byte(call) % LARGEST_DIM);
    return finish_integer(call, "dim", choice >= 0 ? faults[choice] : dim, 1, limit);
}

int integer(Call *call, const char *name, int good, int least, int limit) {
    const int faults[] = {least - 1, least, INT_MIN, 1 << 30, INT_MAX};
    int choice = choose(call, name, LENGTH(faults)), value = good;
    if (choice == FREE) {
        unsigned byte = next_byte(call);
        value = least + (int)(byte < 224 ? byte % 7 : next_byte(call) % (LARGEST_REAL_COUNT - 1));
    }
    return finish_integer(call, name, choice >= 0 ? faults[choice] : value, least, limit);
}

int one_of(Call *call, const char *name, int good, int last) {
    int value = integer(call, name, good, 0, last);
    if (value > last) expect(call, INVALID | LIMIT);
    return value;
}

int count(Call *call, const char *name, int good) {
    return integer(call, name, good, 1, LARGEST_REAL_COUNT);
}

size_t batch_size(Call *call, const char *name) {
    /* Some wrap round to a small number of bytes. */
    const size_t faults[] = {0, SIZE_MAX, SIZE_MAX / 2 + 2, SIZE_MAX / 16 + 2, SIZE_MAX >> 20};
    int choice = choose(call, name, LENGTH(faults));
    size_t value = choice >= 0 ? faults[choice] : choice == FREE ? 1 + next_byte(call) % 9 : 2;
    note(call, "  %s = %zu\n", name, value);
    if (choice > 0) expect(call, LIMIT);
    call->has_bad_count |= choice >= 0;
    call->is_empty |= value == 0;
    return value;
}

size_t length(double value) { return value > 0 && value <= LARGEST_REAL_COUNT ? (size_t)value : 0; }

double real(Call *call, const char *name, double good, int flags) {
    int choice = choose(call, name, LENGTH(EXTREMES));
    double value = choice == GOOD ? good : choice == FREE ? free_number(call) : EXTREMES[choice];
    finish_reals(call, name, &value, 1, flags);
    return value;
}

double mostly(Call *call, const char *name, double good) {
    unsigned byte = next_byte(call);
    if (byte < FIRST_FAULT) return good;
    double value = byte % 2 ? free_number(call) : EXTREMES[next_byte(call) % LENGTH(EXTREMES)];
    note(call, "  %s = %.17g\n", name, value);
    return value;
}

/* The faults of an array: NULL, or an extreme in its last entry or in all entries. */
enum { ARRAY_FAULTS = 1 + 2 * LENGTH(EXTREMES) };

static void spoil(Call *call, double *values, size_t n, int choice) {
    if (n == 0 || choice == GOOD) return;
    if (choice == FREE) {
        unsigned style = next_byte(call) % 4;
        double common = free_number(call);
        if (style == 0) values[next_byte(call) % n] = common;
        for (size_t i = 0; i < n && style > 0; i++) {
            values[i] = style == 1 ? common : style == 2 ? values[i] * common : free_number(call);
        }
        return;
    }
    for (size_t i = choice % 2 ? n - 1 : 0; i < n; i++) values[i] = EXTREMES[(choice - 1) / 2];
}

const double *reals(Call *call, const char *name, size_t n, double first, int flags) {
    return scaled_reals(call, name, n, first, 1, flags);
}

const double *scaled_reals(Call *call, const char *name, size_t n, double first, double unit,
                           int flags) {
    int choice = choose(call, name, ARRAY_FAULTS);
    if (choice == 0) return null_pointer(call, name, flags);
    double *values = allocate(call, name, n, sizeof *values, 0);
    for (size_t i = 0; i < n; i++) values[i] = unit * (first + fmod(0.37 * (double)(i * i + i), 1.3));
    spoil(call, values, n, choice);
    finish_reals(call, name, values, n, flags);
    return seal(call);
}

const double *pair_matrix(Call *call, const char *name, size_t atoms, int flags) {
    int choice = choose(call, name, ARRAY_FAULTS + 1), is_unsymmetric = choice == ARRAY_FAULTS;
    if (choice == 0) return null_pointer(call, name, flags);
    double *values = allocate(call, name, atoms * atoms, sizeof *values, 0);
    for (size_t i = 0; i < atoms * atoms; i++) values[i] = 1 + (double)(i % 3) / 8;
    spoil(call, values, atoms * atoms, is_unsymmetric ? GOOD : choice);
    for (size_t a = 0; a < atoms; a++) {
        for (size_t b = 0; b < a; b++) values[a * atoms + b] = values[b * atoms + a];
    }
    if (is_unsymmetric && atoms > 1) {
        values[1] *= 2;
        expect(call, INVALID);
    }
    finish_reals(call, name, values, atoms * atoms, flags);
    return seal(call);
}

typedef struct {
    enum { ENTRY, SCALE, STRETCH, SHEAR, FLATTEN } kind;
    double amount;
} Distortion;

/* All but SCALE act on the last vector. FLATTEN leaves `amount` of it beside the first vector. */
static void distort(double *vectors, size_t rank, size_t dim, Distortion distortion) {
    double *last = vectors + dim * (rank - 1), amount = distortion.amount;
    if (distortion.kind == ENTRY) last[0] = amount;
    for (size_t i = 0; i < rank * dim && distortion.kind == SCALE; i++) vectors[i] *= amount;
    for (size_t j = 0; j < dim; j++) {
        if (distortion.kind == STRETCH) last[j] *= amount;
        if (distortion.kind == SHEAR) last[j] += amount * vectors[j];
        if (distortion.kind == FLATTEN) last[j] = amount * last[j] + 0.7 * vectors[j];
    }
}

const double *lattice(Call *call, const char *name, int dim) {
    return basis(call, name, length(dim), length(dim), 1, REQUIRED);
}

const double *basis(Call *call, const char *name, size_t rank, size_t n, double unit, int flags) {
    static const Distortion faults[] = {
        {ENTRY, NAN},     {ENTRY, INFINITY}, {ENTRY, -DBL_MAX}, {ENTRY, 5e-324},  {SCALE, 0},
        {SCALE, 1e-320},  {SCALE, 1e-300},   {SCALE, 1e-100},   {SCALE, 1e100},   {SCALE, 1e308},
        {STRETCH, 0},     {STRETCH, 1e-200}, {STRETCH, 1e-12},  {STRETCH, 1e-6},  {STRETCH, 1e6},
        {STRETCH, 1e12},  {STRETCH, 1e200},  {SHEAR, 1e7},      {SHEAR, 1e13},    {SHEAR, 1e30},
        {FLATTEN, 1e-6},  {FLATTEN, 1e-10},  {FLATTEN, 1e-14},  {FLATTEN, 0}};
    int choice = choose(call, name, LENGTH(faults) + 1);
    if (choice == LENGTH(faults)) return null_pointer(call, name, flags);
    double *vectors = allocate(call, name, rank * n, sizeof *vectors, 0);
    int is_cubic = strcmp(name, "second") == 0 || (choice == FREE && next_byte(call) % 2);
    for (size_t i = 0; i < rank * n; i++) {
        double skew = i == n ? 0.45 : 0.01 * (double)(1 + i % 4);
        vectors[i] = unit * (i % (n + 1) == 0 ? 1 : is_cubic ? 0 : skew);
    }
    if (choice >= 0 && rank * n > 0) {
        Distortion fault = faults[choice];
        distort(vectors, rank, n, fault);
        if (fault.amount == 0 && (rank > 1 || fault.kind != FLATTEN)) expect(call, SINGULAR);
    }
    for (unsigned i = choice == FREE && rank * n > 0 ? next_byte(call) % 3 : 0; i > 0; i--) {
        unsigned kind = next_byte(call) % (FLATTEN + 2);
        if (kind > FLATTEN) spoil(call, vectors, rank * n, FREE);
        else distort(vectors, rank, n, (Distortion){kind, free_number(call)});
    }
    finish_reals(call, name, vectors, rank * n, 0);
    return seal(call);
}

const int *powers(Call *call, const char *name, int dim) {
    const int faults[] = {-1, INT_MIN, 1000, INT_MAX};
    int choice = choose(call, name, LENGTH(faults) + 1);
    if (choice == LENGTH(faults)) return null_pointer(call, name, REQUIRED);
    int *values = allocate(call, name, length(dim), sizeof *values, 0);
    note(call, "  %s =", name);
    for (size_t i = 0; i < length(dim); i++) {
        unsigned byte = choice == FREE ? next_byte(call) : 1 + (unsigned)i % 2;
        values[i] = choice >= 0 ? faults[choice] : (int)(byte < 224 ? byte % 5 : byte - 224);
        note(call, " %d", values[i]);
    }
    note(call, "\n");
    if (choice >= 0) expect(call, faults[choice] < 0 ? INVALID : LIMIT);
    return seal(call);
}

const int *indices(Call *call, const char *name, size_t n, int (*good)(size_t), int last, int flags) {
    const int faults[] = {-1, INT_MIN, last + 1, INT_MAX};
    int choice = choose(call, name, LENGTH(faults) + 1);
    if (choice == LENGTH(faults)) return null_pointer(call, name, flags);
    int *values = allocate(call, name, n, sizeof *values, 0);
    note(call, "  %s =", name);
    for (size_t i = 0; i < n; i++) {
        values[i] = (choice == FREE ? (int)next_byte(call) : good(i)) % (last + 1);
        if (choice >= 0 && i == n - 1) values[i] = faults[choice];
        note(call, " %d", values[i]);
    }
    note(call, "\n");
    if (choice >= 0 && n > 0 && !((flags & SOFT_LIMIT) && faults[choice] == last + 1)) {
        expect(call, INVALID | LIMIT);
    }
    return seal(call);
}

const char *string(Call *call, const char *name, const char *good) {
    enum { LONG = 3000 };
    const char *faults[] = {"", "hcp", "\xff\xfe", "%s%n", "\xc3\xa9"};
    int choice = choose(call, name, LENGTH(faults) + 1);
    if (choice == LENGTH(faults)) return null_pointer(call, name, REQUIRED);
    const char *piece = choice >= 0 ? faults[choice] : good;
    size_t repeats = choice > 1 ? LONG : 1;
    char *text = allocate(call, name, repeats * strlen(piece) + 1, 1, 0);
    for (size_t i = 0; i < repeats; i++) strcpy(text + i * strlen(piece), piece);
    note(call, "  %s = \"%.9s\"\n", name, text);
    if (choice >= 0) expect(call, INVALID);
    return seal(call);
}

double *output(Call *call, const char *name, size_t n, int flags) {
    int choice = choose(call, name, 1);
    if (choice == 0 || (choice == FREE && (flags & OPTIONAL))) return null_pointer(call, name, flags);
    return good_output(call, name, n, flags);
}

double *good_output(Call *call, const char *name, size_t n, int flags) {
    double *values = allocate(call, name, n, sizeof *values, flags | OUTPUT);
    for (size_t i = 0; i < n; i++) values[i] = UNWRITTEN;
    return values;
}

void *pointer(Call *call, const char *name, void *good) {
    return choose(call, name, 1) == 0 ? null_pointer(call, name, REQUIRED) : good;
}

/* Listed faults must be answered under the default options, with no watchdog to cancel them. */
const manybody_options *options(Call *call) {
    if (call->target >= 0 || call->options != NULL) return call->options;
    if (manybody_options_new(&call->options) != MANYBODY_OK) abort();
    manybody_options *handle = call->options;
    manybody_options_set_progress(handle, watchdog, call);
    unsigned setting = next_byte(call) % 16, value = next_byte(call);
    manybody_options_set_threads(handle, setting == 1 ? 1 + (int)(value % 4) : 1);
    double power = pow(10, -(double)(1 + value % 20));
    int part = (int)value % 4;
#define SET(setter, ...)                                                                           \
    (manybody_options_set_##setter(handle, __VA_ARGS__),                                           \
     note(call, "  %s(%s), value = %u, power = %g\n", #setter, #__VA_ARGS__, value, power))
    if (setting >= 2 && setting < 8) SET(tolerance, power);
    if (setting == 8) SET(partition, part, part + 1 + (int)value / 64);
    if (setting == 9) SET(angular_nodes, (int)value / 2);
    if (setting == 10) SET(taylor_order, (int)value % 41);
    if (setting == 11) SET(split, 5 * power);
    if (setting == 12) SET(absolute_tolerance, power);
    return handle;
}
