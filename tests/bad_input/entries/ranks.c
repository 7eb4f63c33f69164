/* Two ranks that sum over each other. They must stay in step even if one is cancelled or fails, and
 * else their shares must add up to the serial energy. */
#include "../../host/two_ranks.h"
#include "matter.h"

typedef struct {
    Call call;             /* judges and times this thread */
    unsigned reports_left; /* until it is cancelled */
    int status;
    double energy, error, forces[3 * MOST_SITES], hessian[18 * FEW_SITES * FEW_SITES];
} Rank;

typedef struct {
    Matter matter;
    int wants_hessian;
    Rank ranks[2];
} Job;

static int cancel_in_time(double fraction, void *data) {
    Rank *rank = data;
    return rank->reports_left-- == 0 || watchdog(fraction, &rank->call);
}

static void compute(int rank, manybody_options *options, void *data) {
    Job *job = data;
    Rank *own = &job->ranks[rank];
    manybody_system *system;
    manybody_options_set_tolerance(options, 1e-4);
    manybody_options_set_progress(options, cancel_in_time, own);
    begin_step(&own->call);
    int status = new_system(&job->matter, &system);
    if (status == MANYBODY_OK && job->wants_hessian) {
        status = manybody_system_hessian(system, options, NULL, own->hessian, NULL);
    }
    if (status == MANYBODY_OK) {
        status = manybody_system_energy(system, options, &own->energy, own->forces, NULL, &own->error);
    }
    own->status = end_step(&own->call, status);
    manybody_system_free(system);
}

ENTRY(system_on_two_ranks) {
    static Job job;
    Matter *m = &job.matter;
    Rank *ranks = job.ranks;
    draw_matter(c, m);
    for (unsigned terms = 1 + next_byte(c) % 3; terms > 0; terms--) m->terms[m->term_count++] = draw_term(c, m);
    spoil_one(c, "a coordinate", m->positions, 3 * m->atoms);
    job.wants_hessian = next_byte(c) % 4 == 3 && m->atoms <= FEW_SITES;
    for (int rank = 0; rank < 2; rank++) {
        const unsigned byte = next_byte(c);
        ranks[rank].reports_left = byte < 224 ? UINT_MAX : byte - 224;
        ranks[rank].call = (Call){.seconds = c->seconds};
    }
    note(c, "  Hessian %d, reports %u and %u\n", job.wants_hessian, ranks[0].reports_left, ranks[1].reports_left);
    demand(c, on_two_ranks(compute, &job) >= 0, "the ranks are out of step");
    for (int rank = 0; rank < 2; rank++) {
        note(c, " rank %d\n%s", rank, ranks[rank].call.log);
        demand(c, ranks[rank].call.violation == NULL, ranks[rank].call.violation);
    }
    begin_step(c);
    if (ranks[0].status != MANYBODY_OK || ranks[1].status != MANYBODY_OK) return MANYBODY_OK;

    manybody_system *system;
    double energy = NAN, error = NAN;
    watch(c);
    int status = new_system(m, &system);
    if (status == MANYBODY_OK) status = manybody_system_energy(system, c->options, &energy, NULL, NULL, &error);
    const double sum = ranks[0].energy + ranks[1].energy, allowed = error + ranks[0].error + ranks[1].error;
    note(c, "  shares %.17g, serial %.17g +- %g\n", sum, energy, allowed);
    demand(c, status != MANYBODY_OK || fabs(sum - energy) <= allowed, "the shares do not add up");
    manybody_system_free(system);
    return status;
}
