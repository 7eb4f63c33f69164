/* The checks of the hosts, and the labelled lines of numbers that they print. */
#ifndef RESULTS_H
#define RESULTS_H

#include <manybody.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LINES = 96, BATCH = 4096, MAX_VALUES = 4 * BATCH + 4096 };

typedef struct {
    int lines, ends[MAX_LINES];
    const char *labels[MAX_LINES];
    double values[MAX_VALUES];
} Results;

#define REQUIRE(condition) require((condition), #condition, __FILE__, __LINE__)
#define CHECK(call) REQUIRE((call) == MANYBODY_OK)

static inline void require(int holds, const char *text, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: %s fails (%s)\n", file, line, text, manybody_last_error());
        _Exit(EXIT_FAILURE);
    }
}

/* Room for `count` more values, which are printed on one line. */
static inline double *line(Results *results, const char *label, int count) {
    int start = results->lines ? results->ends[results->lines - 1] : 0;
    REQUIRE(results->lines < MAX_LINES && start + count <= MAX_VALUES);
    results->labels[results->lines] = label;
    results->ends[results->lines++] = start + count;
    return results->values + start;
}

static inline void require_same_and_free(Results *results, const Results *expected) {
    REQUIRE(memcmp(results->values, expected->values, sizeof results->values) == 0);
    free(results);
}

static inline void print_and_free(Results *results) {
    for (int l = 0, i = 0; l < results->lines; l++) {
        printf("%s:", results->labels[l]);
        for (; i < results->ends[l]; i++) printf(" %.17g", results->values[i]);
        putchar('\n');
    }
    free(results);
}

#endif
