/*
 * A trace makes the cache read many pages for each reference, and nearly every read comes to the
 * same: the page takes the oldest frame of a full set, and no move can be refused. The short cut
 * does that much for a run of pages, without a call to the engine and back for each.
 */
#pragma once

#include "engine/policy.h"

/*
 * Brings in those of `count` pages from `first` that the cache lacks, and sets the window of each.
 * Stops before a page that has no id or needs more. Returns how many it dealt with.
 */
uint64_t short_cut(struct engine *engine, page_id first, uint64_t count, uint16_t window);
