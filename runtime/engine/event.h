/* Everything that the engine can be told. The same events in order give the same decisions. */
#pragma once

#include "base/common.h"

#define EVENT_UNLIMITED UINT64_MAX

/* Each kind, with the fields it uses. */
enum event_kind {
    /* page, write, weight, time_ns: a reference, or a sample that stands for `weight` of them.
     * In a live run, tier is where the page really was; the engine does not look. If count is not
     * 0, pauses in sampling have stretched the weight to that many percent. */
    EVENT_ACCESS,
    /* page, count, tier: pages that were first touched, unseen by any sample. The kernel put them
     * in `tier`; TIER_NONE when tiers are emulated. At most a huge page's worth at a time. */
    EVENT_TOUCH,
    /* page, count: the program gave these pages back. */
    EVENT_RELEASE,
    /* page, count, tier: the pages are in `tier`, whatever the engine decided. */
    EVENT_CORRECT,
    /* page, count, tier: hold the resident ones in `tier`, out of the policy's sight; TIER_NONE
     * hands them back. */
    EVENT_PIN,
    /* count: the number of pages that sizes in percent refer to. */
    EVENT_CENSUS,
    /* tier, count: the capacity of a tier whose size is `auto`. */
    EVENT_RESIZE,
    /* time_ns, count, weight: an epoch ends. Until the next one `count` pages may move, and a move
     * was measured to take `weight` ns a page (0: go by the model). */
    EVENT_TICK,
    EVENT_KIND_COUNT
};

struct event {
    uint64_t page; /* address / PAGE_BYTES; a trace's device goes in the top bits */
    uint64_t count;
    uint64_t time_ns; /* since the run began; 0 in a trace */
    uint32_t weight;
    uint8_t kind;
    uint8_t tier;
    uint8_t write;
};

static inline struct event event_reference(uint64_t page, bool write)
{
    return (struct event){.kind = EVENT_ACCESS, .page = page, .write = write, .weight = 1};
}
