/*
 * A lower bound on the modelled time of any policy that keeps a trace's pages in two tiers, even
 * one that knows the future.
 *
 * The limit on the first tier's frames is replaced by a rent for each, due at the end of each slice
 * of the trace. Pages then no longer compete, and each one's cheapest plan is found exactly. Their
 * sum, less the rent of a full tier, is a bound whatever the rents are (Lagrangian relaxation).
 * Raising them where the tier overflows, round after round, makes it tight.
 */
#pragma once

#include "base/map.h"
#include "base/vector.h"
#include "engine/event.h"
#include "engine/machine.h"

/* A page's references in one slice. */
struct visit {
    double saved_ns; /* by having the page in the first tier */
    uint32_t page;
    uint32_t slice;
    bool is_first;
    bool enters, leaves; /* the first tier, in the cheapest plans that get this far */
};

struct plan {
    double inside_ns, outside_ns; /* the least cost so far, by where it leaves the page */
    size_t last_visit;
    uint32_t slice;
    bool is_inside;
};

/* Set the first two fields and zero the rest. */
struct bound {
    const struct machine *machine;
    uint64_t slice_references;

    uint64_t references;
    double slow_ns;   /* the trace's time with every page in the second tier */
    struct map pages; /* from a page's number to its plan, counting from 1 */
    VECTOR(struct plan) plans;
    VECTOR(struct visit) visits;
};

#define BOUND_SLICES 4096

/* Adds the next reference, of at most BOUND_SLICES * slice_references. Returns 0 or -ENOMEM. */
int bound_add(struct bound *bound, const struct event *reference);

/* With that many frames in the first tier, at least one. */
double bound_time_ns(struct bound *bound, uint64_t frames);

void bound_free(struct bound *bound);
