/* The default policy against its rivals, on the public traces that are quick to simulate. */
#include "support/support.h"

#include <stdlib.h>
#include <string.h>

#define MOST_BEHIND 1.025

static double figure_after(const char *text, const char *label)
{
    const char *found = strstr(text, label);

    cr_assert_not_null(found, "%s", text);
    return strtod(found + strlen(label), NULL);
}

/* `most_of_rival` limits the geometric mean of its time over that of the best single rival. */
static void expect_lead(const char *const *argv, double most_of_rival)
{
    struct outcome outcome = RUN(.argv = argv, .env = ARGS("HMTIER=hmtier"));

    assert_success(outcome);

    double worst = figure_after(outcome.out, "The worst is ");
    double mean = figure_after(outcome.out, "adaptive takes ");
    double bound = figure_after(outcome.out, "the bound is ");
    cr_expect(worst > 0 && worst <= MOST_BEHIND, "%s", outcome.out);
    cr_expect(bound > 0 && bound <= mean && mean <= most_of_rival, "%s", outcome.out);
}

Test(adaptive, leads_on_memory_traces)
{
    expect_lead(ARGS(source_path("bench/suites/simulator"),
                     trace_path_or_skip("dramsim2_mase_art.trc.gz"),
                     trace_path_or_skip("ramulator_435.gromacs.gz"),
                     trace_path_or_skip("ramulator_444.namd.gz")),
                0.94);
}

Test(adaptive, is_level_with_the_best_policy_on_block_traces)
{
    expect_lead(ARGS(source_path("bench/suites/simulator"),
                     trace_path_or_skip("disksim_Financial1_10k.ascii"),
                     trace_path_or_skip("msr_rsrch_1.csv")),
                1.005);
}
