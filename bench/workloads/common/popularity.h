/* Scattered runs of memory, whose popularity follows Zipf's law. */
#pragma once

#include "base/units.h"

/* Popular data lies together in runs of this size, as objects that were made together do. */
#define POPULAR_RUN_BYTES (256 * KIB)

struct popularity {
    uint64_t runs;
    uint32_t *run_of_rank;
    uint32_t *draws; /* made beforehand: under emulation one costs more than a hundred accesses */
};

/* Exits if `bytes` are too few. */
void popularity_start(struct popularity *popularity, uint64_t bytes, uint64_t *random);
/* Returns a run's place in memory. */
uint64_t popularity_draw(const struct popularity *popularity, uint64_t *random);
