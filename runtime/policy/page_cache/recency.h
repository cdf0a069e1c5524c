/*
 * The order in which the first tier's pages were used, across the sets. It matters only when the
 * capacity changes, so a use leaves just a stamp, and the pages are ranked when someone asks.
 */
#pragma once

#include "policy/page_cache.h"

static inline void recency_stamp(struct page_cache *cache, struct cached_page *state)
{
    state->used_at = ++cache->clock;
}

/* Puts every page of the first tier on the cache's heap `least_recent`. */
void recency_rank(struct engine *engine);

/* Or PAGE_NONE. One ranking serves until all of its pages have left or been used again. */
page_id recency_least(struct engine *engine);
