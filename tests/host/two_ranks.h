/* Two threads in the place of two MPI ranks, with the sum over them. */
#ifndef TWO_RANKS_H
#define TWO_RANKS_H

#include <manybody.h>
#include <pthread.h>
#include <stdlib.h>

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    double *waiting; /* the values of the rank that came first */
    int count, sums, has_ended;
    int is_out_of_step; /* the ranks did not ask for the same sums */
    void (*work)(int rank, manybody_options *options, void *data);
    void *data;
} Ranks;

static inline int sum_over_two(double *values, int count, void *data) {
    Ranks *ranks = data;
    pthread_mutex_lock(&ranks->lock);
    const int sums = ranks->sums;
    if (ranks->waiting == NULL) {
        ranks->waiting = values, ranks->count = count;
        while (ranks->sums == sums && !ranks->has_ended) pthread_cond_wait(&ranks->changed, &ranks->lock);
        if (ranks->sums == sums) ranks->waiting = NULL, ranks->is_out_of_step = 1;
    } else {
        ranks->is_out_of_step |= count != ranks->count;
        for (int i = 0; i < count && count == ranks->count; i++) values[i] = ranks->waiting[i] += values[i];
        ranks->waiting = NULL, ranks->sums++;
        pthread_cond_broadcast(&ranks->changed);
    }
    const int has_failed = ranks->is_out_of_step;
    pthread_mutex_unlock(&ranks->lock);
    return has_failed;
}

static inline void run_rank(Ranks *ranks, int rank) {
    manybody_options *options;
    if (manybody_options_new(&options) != MANYBODY_OK) abort();
    manybody_options_set_threads(options, 1);
    manybody_options_set_partition(options, rank, 2);
    manybody_options_set_sum_over_ranks(options, sum_over_two, ranks);
    ranks->work(rank, options, ranks->data);
    manybody_options_free(options);
    pthread_mutex_lock(&ranks->lock);
    ranks->has_ended = 1;
    pthread_cond_broadcast(&ranks->changed);
    pthread_mutex_unlock(&ranks->lock);
}

static inline void *run_second_rank(void *ranks) { return run_rank(ranks, 1), NULL; }

/* Runs `work` on both ranks. Returns the number of their sums, or -1 if they were out of step. */
static inline int on_two_ranks(void (*work)(int, manybody_options *, void *), void *data) {
    Ranks ranks = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, .work = work, .data = data};
    pthread_t second;
    if (pthread_create(&second, NULL, run_second_rank, &ranks) != 0) abort();
    run_rank(&ranks, 0);
    pthread_join(second, NULL);
    return ranks.is_out_of_step ? -1 : ranks.sums;
}

#endif
