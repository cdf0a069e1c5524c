#include "workloads/common/census.h"

#include <err.h>
#include <fcntl.h>
#include <numa.h>
#include <numaif.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/common.h"
#include "workloads/common/workload.h"

#define BATCH_PAGES 512

/* Documentation/admin-guide/mm/pagemap.rst */
#define PAGEMAP_PRESENT (1ULL << 63)
#define PAGEMAP_SWAPPED (1ULL << 62)
#define PAGEMAP_TYPE    0x1f
/* A page in mid-migration shows as swapped too, with one of the highest types. */
#define FIRST_SPECIAL_SWAP_TYPE 20

struct batch {
    struct census *census;
    size_t page_bytes;
    size_t counted_bytes; /* what a page stands for */
    int pagemap;
    size_t count;
    void *pages[BATCH_PAGES];
};

int census_node_count(void)
{
    int count = numa_available() < 0 ? 1 : numa_max_node() + 1;

    return count < CENSUS_NODES ? count : CENSUS_NODES;
}

/* For a page that move_pages gave no node. Containers often deny that call altogether. */
static void add_from_pagemap(const struct batch *batch, const void *page, bool only_node_0)
{
    uint64_t entry;
    off_t offset = (off_t)((uintptr_t)page / batch->page_bytes * sizeof(entry));

    if (pread(batch->pagemap, &entry, sizeof(entry), offset) != sizeof(entry))
        return;
    if ((entry & PAGEMAP_SWAPPED) && (entry & PAGEMAP_TYPE) < FIRST_SPECIAL_SWAP_TYPE) {
        batch->census->swapped_bytes += batch->counted_bytes;
    } else if (entry & (PAGEMAP_PRESENT | PAGEMAP_SWAPPED)) {
        batch->census->resident_bytes += batch->counted_bytes;
        batch->census->node_bytes[0] += only_node_0 ? batch->counted_bytes : 0;
    }
}

static void flush(struct batch *batch)
{
    int nodes[BATCH_PAGES];
    bool answered = move_pages(0, batch->count, batch->pages, NULL, nodes, 0) == 0;
    bool only_node_0 = census_node_count() == 1;

    for (size_t i = 0; i < batch->count; i++) {
        if (answered && nodes[i] >= 0 && nodes[i] < CENSUS_NODES) {
            batch->census->node_bytes[nodes[i]] += batch->counted_bytes;
            batch->census->resident_bytes += batch->counted_bytes;
        } else {
            add_from_pagemap(batch, batch->pages[i], only_node_0);
        }
    }
    batch->count = 0;
}

void census_add(struct census *census, void *const *ranges, size_t count, size_t range_bytes)
{
    size_t one_in = census->one_in ? census->one_in : 1;
    size_t passed = 0;
    struct batch batch = {
        .census = census,
        .page_bytes = (size_t)getpagesize(),
        .counted_bytes = (size_t)getpagesize() * one_in,
        .pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC),
    };

    for (size_t i = 0; i < count; i++) {
        for (size_t offset = 0; offset < range_bytes; offset += batch.page_bytes) {
            if (passed++ % one_in == 0)
                batch.pages[batch.count++] = (char *)ranges[i] + offset;
            if (batch.count == BATCH_PAGES)
                flush(&batch);
        }
    }
    flush(&batch);
    if (batch.pagemap >= 0)
        close(batch.pagemap);
}

double census_share_on_node_0(int pid, void **addresses, size_t count)
{
    int *nodes = workload_allocate(count + 1, sizeof(*nodes));
    double resident = 0;
    double on_node_0 = 0;

    if (move_pages(pid, count, addresses, NULL, nodes, 0))
        err(EXIT_FAILURE, "move_pages");
    for (size_t i = 0; i < count; i++) {
        resident += nodes[i] >= 0;
        on_node_0 += nodes[i] == 0;
    }
    free(nodes);
    return ratio(on_node_0, resident);
}
