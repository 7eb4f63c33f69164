/* Runs one call and holds it to the contract of the header. */
#define _DEFAULT_SOURCE
#include "call.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

/* Good input may ask for long work; the watchdog cancels it after this time. */
static const double PATIENCE_SECONDS = 0.03;
static const char NO_FAILURE[] = "no failure yet";

/* One byte picks an entry. */
Entry ENTRIES[256];
size_t ENTRY_COUNT;

void add_entry(const char *name, int (*run)(Call *)) { ENTRIES[ENTRY_COUNT++] = (Entry){name, run}; }

static double processor_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void note(Call *call, const char *format, ...) {
    va_list values;
    va_start(values, format);
    vsnprintf(call->log + call->logged, LOG_BYTES - call->logged, format, values);
    va_end(values);
    call->logged += strlen(call->log + call->logged);
}

void demand(Call *call, int holds, const char *otherwise) {
    if (!holds && call->violation == NULL) call->violation = otherwise;
}

/* The buffer ends at an inaccessible page, so that any access beyond it crashes. */
void *allocate(Call *call, const char *name, size_t length, size_t item_bytes, int flags) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE), bytes = length * item_bytes;
    size_t open = (bytes / page + 1) * page;
    char *mapping =
        mmap(NULL, open + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED || call->buffer_count == MAX_BUFFERS) abort();
    mprotect(mapping + open, page, PROT_NONE);
    Buffer buffer = {name, mapping, mapping + open - bytes, open + page, length, flags};
    call->buffers[call->buffer_count++] = buffer;
    return buffer.start;
}

void *seal(Call *call) {
    Buffer *buffer = &call->buffers[call->buffer_count - 1];
    mprotect(buffer->mapping, buffer->mapped - (size_t)sysconf(_SC_PAGESIZE), PROT_READ);
    return buffer->start;
}

static void hear(Call *call) {
    double now = processor_seconds();
    if (now - call->last_heard > call->seconds) {
        note(call, "  silent for %.1f s\n", now - call->last_heard);
        demand(call, 0, "it took too long");
    }
    call->last_heard = now;
}

int watchdog(double fraction, void *data) {
    Call *call = data;
    demand(call, fraction >= 0 && fraction <= 1, "the progress is not a fraction");
    hear(call);
    return call->last_heard - call->started > PATIENCE_SECONDS;
}

int made(Call *call, int status, const void *handle) {
    demand(call, (status == MANYBODY_OK) == (handle != NULL), "the handle belies the status");
    hear(call);
    return status;
}

static int names(const char *message, const char *name) {
    for (const char *at = strstr(message, name); at != NULL; at = strstr(at + 1, name)) {
        if ((at == message || !isalnum(at[-1])) && !isalnum(at[strlen(name)])) return 1;
    }
    return 0;
}

static void judge_output(Call *call, const Buffer *buffer, int status) {
    const double *values = (const double *)(const void *)buffer->start;
    for (size_t i = 0; i < buffer->length; i++) {
        const char *before = call->violation;
        if (status == MANYBODY_OK) {
            demand(call, isfinite(values[i]), "an output is not finite, with status OK");
            demand(call, values[i] != UNWRITTEN, "an output was not written");
            demand(call, !(buffer->flags & ESTIMATE) || values[i] >= 0, "an error is negative");
        } else if (buffer->flags & PER_ITEM) {
            demand(call, call->has_bad_count || values[i] != UNWRITTEN,
                   "an output was not written");
        } else if (status == MANYBODY_NOT_CONVERGED) {
            demand(call, !isnan(values[i]), "an unconverged output lost its best value");
        } else if (!((buffer->flags & SIZED) && call->has_bad_count)) {
            demand(call, isnan(values[i]), "an output is not NaN after a failure");
        }
        if (call->violation != before) note(call, "  %s[%zu] = %g\n", buffer->name, i, values[i]);
    }
}

static void judge(Call *call, int status) {
    const char *message = manybody_last_error();
    note(call, "  status %d: %s\n", status, status == MANYBODY_OK ? "" : message);
    unsigned outcome = status >= 0 && status < 32 ? ONLY(status) : 0;
    demand(call, outcome & ANY, "the library panicked");
    demand(call, outcome & call->expected, "the status is wrong");
    if (call->must_fail && !call->is_empty) {
        demand(call, status != MANYBODY_OK, "a bad argument was accepted");
    }
    if (status != MANYBODY_OK) {
        demand(call, *message && strcmp(message, NO_FAILURE) != 0, "there is no message");
    }
    if (call->faulty != NULL && (outcome & (INVALID | SINGULAR | LIMIT))) {
        demand(call, names(message, call->faulty), "the message does not name the argument");
    }
    for (int i = 0; i < call->buffer_count; i++) {
        if (call->buffers[i].flags & OUTPUT) judge_output(call, &call->buffers[i], status);
    }
}

void begin_step(Call *call) {
    manybody_reject_argument(NO_FAILURE);
    call->expected = ANY;
    call->must_fail = call->has_bad_count = call->is_empty = 0;
    call->started = call->last_heard = processor_seconds();
}

int end_step(Call *call, int status) {
    hear(call);
    judge(call, status);
    for (; call->buffer_count > 0; call->buffer_count--) {
        const Buffer *buffer = &call->buffers[call->buffer_count - 1];
        munmap(buffer->mapping, buffer->mapped);
    }
    begin_step(call);
    return status;
}

int run_entry(const Entry *entry, Call *call) {
    note(call, "manybody_%s\n", entry->name);
    begin_step(call);
    int status = end_step(call, entry->run(call));
    manybody_options_free(call->options);
    return status;
}

int run_bytes(const uint8_t *bytes, size_t size, double seconds, Call *call) {
    *call = (Call){.target = -1, .bytes = bytes, .bytes_left = size, .seconds = seconds};
    const Entry *entry = &ENTRIES[next_byte(call) % ENTRY_COUNT];
    call->good_dim = 1 + (int)(next_byte(call) % 3);
    return run_entry(entry, call);
}
