#include "workloads/common/popularity.h"

#include <err.h>

#include "base/random.h"
#include "gen/zipf.h"
#include "workloads/common/workload.h"

#define ZIPF_EXPONENT 0.99
#define DRAWS_PER_RUN 32

void popularity_start(struct popularity *popularity, uint64_t bytes, uint64_t *random)
{
    uint64_t runs = bytes / POPULAR_RUN_BYTES;
    struct zipf zipf;

    if (runs < 2)
        errx(WORKLOAD_EXIT_USAGE, "--size must be at least 512K");

    uint32_t *run_of_rank = workload_allocate(runs, sizeof(*run_of_rank));
    for (uint32_t run = 0; run < runs; run++) {
        uint64_t other = random_below(random, run + 1);

        run_of_rank[run] = run_of_rank[other];
        run_of_rank[other] = run;
    }

    uint32_t *draws = workload_allocate(runs * DRAWS_PER_RUN, sizeof(*draws));
    zipf_start(&zipf, runs, ZIPF_EXPONENT);
    for (uint64_t i = 0; i < runs * DRAWS_PER_RUN; i++)
        draws[i] = run_of_rank[zipf_draw(&zipf, random)];
    *popularity = (struct popularity){runs, run_of_rank, draws};
}

uint64_t popularity_draw(const struct popularity *popularity, uint64_t *random)
{
    return popularity->draws[random_below(random, popularity->runs * DRAWS_PER_RUN)];
}
