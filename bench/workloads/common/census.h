/* Where the kernel says that pages are. It never touches them, and never asks hmtier. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Pages on a node with a higher number count as resident only. */
#define CENSUS_NODES 64

struct census {
    size_t one_in; /* if above 1, each page that is looked at stands for this many */
    uint64_t node_bytes[CENSUS_NODES];
    uint64_t resident_bytes;
    uint64_t swapped_bytes;
};

/* Adds the pages of `count` page-aligned ranges of `range_bytes` each. */
void census_add(struct census *census, void *const *ranges, size_t count, size_t range_bytes);

/* Of the resident ones among some addresses of a process, or with 0 of this one. */
double census_share_on_node_0(int pid, void **addresses, size_t count);

/* One more than the highest node that a census can name on this machine. */
int census_node_count(void);
