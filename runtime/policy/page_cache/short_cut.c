#include "policy/page_cache/short_cut.h"

#include "engine/place.h"
#include "policy/page_cache/recency.h"

/* A page on its way in, and copies of what stays the same for the whole run. */
struct run {
    uint64_t number;
    page_id page;
    uint64_t set_index;

    struct engine *engine;
    struct page_cache *cache;
    struct frame *frames;
    struct cached_page *pages;
    struct fill *next_fill;
    uint16_t window;
};

static bool applies(const struct engine *engine)
{
    const struct page_cache *cache = engine_state(engine);

    return cache->fills && cache->frames.set_count <= NEAR_SETS &&
           engine->move_budget == EVENT_UNLIMITED &&
           engine->used[TIER_FAST] <= engine->capacity[TIER_FAST];
}

static ALWAYS_INLINE void demote(struct run *run, const struct frame *frame)
{
    page_id page = frame->page;

    page_cache_write_back(run->cache, &run->pages[page]);
    place_move(run->engine, page, frame->number, TIER_FAST, TIER_STORE);
    list_add_newest(run->engine, &run->cache->by_tier[TIER_STORE], page);
}

static ALWAYS_INLINE void promote(struct run *run)
{
    place_move(run->engine, run->page, run->number, TIER_STORE, TIER_FAST);
    list_remove(run->engine, &run->cache->by_tier[TIER_STORE], run->page);
    recency_stamp(run->cache, &run->pages[run->page]);
}

/* Trades the pages in the engine's books. Returns false, with nothing done, if a tier lacks room.
 */
static ALWAYS_INLINE bool trade(struct run *run, const struct frame *victim, bool ahead)
{
    struct engine *engine = run->engine;

    if (victim->ahead) {
        if (unlikely(!engine_has_room(engine, TIER_FAST)))
            return false;
        if (ahead) {
            place_reserve(engine, run->page);
        } else {
            promote(run);
            place_note_peak(engine, TIER_FAST);
        }
        place_unreserve(engine, victim->page);
    } else if (ahead) {
        if (!engine_has_room(engine, TIER_STORE) && !engine_make_room(engine, TIER_STORE))
            return false;
        place_reserve(engine, run->page);
        demote(run, victim);
        place_note_peak(engine, TIER_STORE);
    } else {
        demote(run, victim);
        promote(run);
    }
    return true;
}

/* The set's next two replacements would otherwise wait for memory. */
static ALWAYS_INLINE void warm_next_victim(const struct run *run, const struct frame *next)
{
    __builtin_prefetch(&run->pages[next->page]);
    __builtin_prefetch(ledger_account(run->engine, next->page));
    __builtin_prefetch(&run->frames[next->newer]);
}

static ALWAYS_INLINE bool replace_oldest(struct run *run, bool ahead)
{
    struct frame_set *set = &run->cache->frames.sets.items[run->set_index];
    frame_id oldest = set->oldest;
    struct frame *frame = &run->frames[oldest];

    if (unlikely(set->used != page_cache_ways(run->cache, run->set_index) || set->spare) ||
        !trade(run, frame, ahead))
        return false;
    run->pages[frame->page].frame = FRAME_NONE;
    run->pages[run->page].frame = oldest;
    frame_hold(frame, run->page, run->number, ahead);
    frame->window = run->window;
    set->newest = oldest;
    set->oldest = frame->newer;
    *run->next_fill++ = (struct fill){oldest, run->number};
    warm_next_victim(run, &run->frames[frame->newer]);
    return true;
}

static ALWAYS_INLINE bool bring_in(struct run *run)
{
    struct page state = *engine_page(run->engine, run->page);

    if (state.status == PAGE_RESIDENT && state.tier == TIER_STORE)
        return replace_oldest(run, false);
    if ((state.status == PAGE_EVICTED || state.status == PAGE_UNKNOWN) && !state.reserved)
        return replace_oldest(run, true);

    frame_id frame = run->pages[run->page].frame;
    if (frame == FRAME_NONE)
        return false;
    run->frames[frame].window = run->window;
    return true;
}

static ALWAYS_INLINE void advance(struct run *run)
{
    run->number++;
    run->page = page_table_next(&run->engine->pages, run->page);
    if (++run->set_index == run->cache->frames.set_count)
        run->set_index = 0;
}

uint64_t short_cut(struct engine *engine, page_id first, uint64_t count, uint16_t window)
{
    struct page_cache *cache = engine_state(engine);
    fill_list *fills = cache->fills;

    if (first == PAGE_NONE || !applies(engine) || vector_reserve(fills, fills->count + count))
        return 0;

    uint64_t number = page_table_number(&engine->pages, first);
    struct run run = {
        .number = number,
        .page = first,
        .set_index = number % cache->frames.set_count,
        .engine = engine,
        .cache = cache,
        .frames = cache->frames.all.items,
        .pages = cached_page(engine, PAGE_NONE),
        .next_fill = fills->items + fills->count,
        .window = window,
    };
    uint64_t end = number + MIN(count, UINT64_MAX - number); /* past it the sets start over */

    while (run.number < end && run.page != PAGE_NONE && bring_in(&run))
        advance(&run);
    fills->count = (size_t)(run.next_fill - fills->items);
    return run.number - number;
}
