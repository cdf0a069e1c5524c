/*
 * bound TRACE PERCENT...
 *
 * For each size of the default machine's first tier, prints the size and the time that no policy
 * can beat, in nanoseconds.
 */
#include "bound/bound.h"
#include "trace/trace.h"

#include <stdio.h>
#include <stdlib.h>

#define BATCH_EVENTS 1024

/* Returns the number of references, or a negative number. With no `bound` it only counts. */
static long read_trace(struct trace *trace, struct bound *bound, struct error *error)
{
    struct event events[BATCH_EVENTS];
    long references = 0;
    long count;

    while ((count = trace_read(trace, events, BATCH_EVENTS, error)) > 0) {
        for (long i = 0; bound && i < count; i++)
            if (bound_add(bound, &events[i]))
                return error_set(error, "there is not enough memory");
        references += count;
    }
    return count < 0 ? count : references;
}

static int load(struct trace *trace, struct bound *bound, struct error *error)
{
    if (trace_log(trace))
        return error_set(error, "a log has no bound; expected a trace");

    long references = read_trace(trace, NULL, error);
    if (references < 0 || trace_rewind(trace, error))
        return -EINVAL;
    bound->slice_references = (uint64_t)references / BOUND_SLICES + 1;
    return read_trace(trace, bound, error) < 0 ? -EINVAL : 0;
}

static int print_bound(struct bound *bound, const char *text, struct error *error)
{
    char *end;
    double percent = strtod(text, &end);

    if (*end || !(percent > 0 && percent <= 100))
        return error_set(error, "'%.40s' is no size; expected a number above 0, up to 100", text);

    uint64_t frames = (uint64_t)((double)bound->plans.count * percent / 100);
    printf("%s%% %.0f\n", text, bound_time_ns(bound, MAX(frames, 1)));
    return 0;
}

int main(int argc, char **argv)
{
    struct config config;
    struct bound bound = {.machine = &config.machine};
    struct trace *trace = NULL;
    struct error error;

    if (argc < 3) {
        message("usage: bound TRACE PERCENT...");
        return 2;
    }

    bool failed =
        config_load(&config, &(struct overrides){0}, &error) ||
        trace_open(&trace, argv[1], &(struct trace_options){.rewindable = true}, &error) ||
        load(trace, &bound, &error);
    for (int i = 2; i < argc && !failed; i++)
        failed = print_bound(&bound, argv[i], &error);
    if (failed)
        message("%s", error.text);
    trace_close(trace);
    bound_free(&bound);
    return failed;
}
