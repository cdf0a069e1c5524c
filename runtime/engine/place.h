/* The steps that change where a page is: for the engine, and for a policy that needs more than
 * policy.h. */
#pragma once

#include "engine/ledger.h"

/* The tier that holds a page, pinned or not, or TIER_NONE. */
static inline int holder_of(const struct engine *engine, page_id page)
{
    const struct page *state = engine_page(engine, page);

    return state->status == PAGE_RESIDENT || state->status == PAGE_PINNED ? state->tier : TIER_NONE;
}

/* The one place where a page's tier changes. The caller has set its status. */
static ALWAYS_INLINE void place_set_tier(struct engine *engine, page_id page, uint64_t number,
                                         int from, int to)
{
    struct engine_counters *counters = &engine->counters;

    engine_page(engine, page)->tier = to;
    if (from != TIER_NONE)
        engine->used[from]--;
    if (to != TIER_NONE)
        engine->used[to]++;
    counters->digest = hash64(hash64(counters->digest + number) + (uint64_t)to);
    if (unlikely(engine->settings.observe))
        engine->settings.observe(engine->settings.observer, number, from, to);
}

/* Apart from place_set_tier(), because a tier is one page over in the middle of an exchange. */
static inline void place_note_peak(struct engine *engine, int tier)
{
    uint64_t *peak = &engine->counters.traffic.tiers[tier].peak_pages;

    *peak = MAX(*peak, engine->used[tier]);
}

/* A move and its costs. Room, the rate limit, the peak and telling the policy are the caller's. */
static ALWAYS_INLINE void place_move(struct engine *engine, page_id page, uint64_t number, int from,
                                     int to)
{
    struct engine_counters *counters = &engine->counters;

    counters->promotions += to < from;
    counters->demotions += to > from;
    counters->traffic.tiers[from].moves_out++;
    counters->traffic.tiers[to].moves_in++;
    if (engine->settings.ledger)
        ledger_arrive(engine, page, from, to);
    place_set_tier(engine, page, number, from, to);
}

/* Puts a page that no tier holds where the policy, or else the engine, finds room. */
void place_fault(struct engine *engine, page_id page, const struct reference *reference);
/* Records that a page is in `tier`. It is no decision, so it costs nothing and cannot fail. */
void place_correct(struct engine *engine, page_id page, int tier);
void place_pin(struct engine *engine, page_id page, int tier);
void place_release(struct engine *engine, page_id page);
/* Demotes the policy's victims from tiers that are over capacity. */
void place_fit_capacity(struct engine *engine);
/* Gives up the ids of a page's group if none of them is known, reserved or faulting. */
void place_drop_unused_group(struct engine *engine, page_id page);

/*
 * Lets a policy keep state for a page that no tier holds, even one never referenced: its id stays
 * valid. That ends with a fault, or with a release, which `placed` hears as from and to TIER_NONE.
 */
static inline void place_reserve(struct engine *engine, page_id page)
{
    engine_page(engine, page)->reserved = true;
}

/* The page's id may now go to another, with the policy's state as it is. */
static inline void place_unreserve(struct engine *engine, page_id page)
{
    engine_page(engine, page)->reserved = false;
    if (engine_page(engine, page)->status == PAGE_UNKNOWN)
        place_drop_unused_group(engine, page);
}
