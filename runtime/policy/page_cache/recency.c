#include "policy/page_cache/recency.h"

void recency_rank(struct engine *engine)
{
    struct page_cache *cache = engine_state(engine);

    cache->least_recent.entries.count = 0;
    vector_for_each(frame, &cache->frames.all) {
        if (frame->page == PAGE_NONE || frame->ahead)
            continue;

        double used_at = (double)cached_page(engine, frame->page)->used_at;
        heap_add(engine, &cache->least_recent,
                 (struct heap_entry){.key = used_at, .page = frame->page});
    }
}

page_id recency_least(struct engine *engine)
{
    struct page_cache *cache = engine_state(engine);
    struct page_heap *heap = &cache->least_recent;

    for (page_id page; (page = heap_first(heap)); heap_take_first(engine, heap))
        if (engine_tier_of(engine, page) == TIER_FAST &&
            (double)cached_page(engine, page)->used_at == heap->entries.items[0].key)
            return page;
    recency_rank(engine);
    return heap_first(heap);
}
