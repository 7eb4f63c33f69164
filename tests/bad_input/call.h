/* One call of the C interface: its arguments are drawn, spoilt on purpose, and the outcome judged.
 *
 * An entry (entries/) makes its call with arguments from the functions below. They are all good,
 * but for one listed fault (`target`, `fault`) or for the faults and values that `bytes` spell. */
#ifndef CALL_H
#define CALL_H

#include <manybody.h>
#include <stdint.h>

enum { MAX_BUFFERS = 24, LOG_BYTES = 16384 };

/* What an argument must be, and how it is judged. */
enum {
    REQUIRED = 0,
    OPTIONAL = 1,  /* may be NULL */
    SIZED = 2,     /* an output whose length is unknown if a count is bad */
    POSITIVE = 4,
    ESTIMATE = 8,  /* an error estimate */
    PER_ITEM = 16, /* an output of a sweep, in which good items survive bad ones */
    OUTPUT = 32,
    SOFT_LIMIT = 64 /* indices, of which one past the last may be good too */
};

/* What outputs hold before the call. */
#define UNWRITTEN 1234.5678

/* Sets of statuses. */
#define ONLY(status) (1u << (status))
#define INVALID ONLY(MANYBODY_INVALID_ARGUMENT)
#define SINGULAR ONLY(MANYBODY_SINGULAR_LATTICE)
#define LIMIT ONLY(MANYBODY_LIMIT_EXCEEDED)
#define ANY (ONLY(MANYBODY_UNSTABLE + 1) - 1 - ONLY(MANYBODY_INTERNAL_ERROR))

typedef struct {
    const char *name;
    char *mapping, *start;
    size_t mapped, length;
    int flags;
} Buffer;

typedef struct {
    /* Set by the driver. */
    int good_dim, target, fault;
    const uint8_t *bytes;
    size_t bytes_left;
    double seconds; /* of processor time, until an answer or the next progress report */

    int arguments, has_bad_count, is_empty, must_fail;
    const char *faulty; /* the argument that got the listed fault */
    unsigned expected;
    const char *violation;
    manybody_options *options;
    double started, last_heard;
    int buffer_count;
    Buffer buffers[MAX_BUFFERS];
    size_t logged;
    char log[LOG_BYTES];
} Call;

typedef struct {
    const char *name;
    int (*run)(Call *);
} Entry;

/* arguments.c */
unsigned next_byte(Call *call);
int dimension(Call *call, int limit);
int integer(Call *call, const char *name, int good, int least, int limit);
int one_of(Call *call, const char *name, int good, int last); /* from 0 */
int count(Call *call, const char *name, int good);
size_t batch_size(Call *call, const char *name);
size_t length(double count); /* of an array; 0 for a count that cannot be real */
double real(Call *call, const char *name, double good, int flags);
double mostly(Call *call, const char *name, double good); /* seldom another, and no listed fault */
const double *reals(Call *call, const char *name, size_t length, double first, int flags);
const double *scaled_reals(Call *call, const char *name, size_t length, double first, double unit,
                           int flags);
const double *pair_matrix(Call *call, const char *name, size_t atoms, int flags);
const double *lattice(Call *call, const char *name, int dim);
const double *basis(Call *call, const char *name, size_t rank, size_t dim, double unit, int flags);
const int *indices(Call *call, const char *name, size_t length, int (*good)(size_t), int last,
                   int flags);
const int *powers(Call *call, const char *name, int dim);
const char *string(Call *call, const char *name, const char *good);
double *output(Call *call, const char *name, size_t length, int flags);
double *good_output(Call *call, const char *name, size_t length, int flags); /* never NULL */
void *pointer(Call *call, const char *name, void *good);
const manybody_options *options(Call *call);

/* call.c */
extern Entry ENTRIES[];
extern size_t ENTRY_COUNT;
void add_entry(const char *name, int (*run)(Call *));
void note(Call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));
void *allocate(Call *call, const char *name, size_t length, size_t item_bytes, int flags);
void *seal(Call *call); /* makes the newest buffer read-only */
void demand(Call *call, int holds, const char *otherwise);
int watchdog(double fraction, void *call);
int made(Call *call, int status, const void *handle); /* judges a new handle */
void begin_step(Call *call);                          /* restarts the clock of this thread */
int end_step(Call *call, int status);                 /* judges one of several calls, and begins the next */
int run_entry(const Entry *entry, Call *call);        /* the status; sets `violation` */
int run_bytes(const uint8_t *bytes, size_t size, double seconds, Call *call);

#endif
