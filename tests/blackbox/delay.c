/* HMTIER_DELAY. How long things take is for bench/suites/delay to measure. */
#include "support/support.h"

#include <stdlib.h>
#include <string.h>

#define SLOW_CONFIG "[tier dram]\nread_ns = 100\n[tier slow]\nkind = emulated\nread_ns = 800\n"

/* A sample that falls in the delay's spin is taken, but yields no address. */
static double share_of_samples_at_work(const char *fast)
{
    const char *log = textf("%s.hmlog", fast);
    struct outcome outcome =
        HMTIER("run", "--config", scratch_write("slow.ini", SLOW_CONFIG), "--delay", "--fast", fast,
               "--policy", "first-touch", "--sampler", "clock", "--log", log, "--", "skew",
               "--size", "32M", "--operations", "8000000", "--interval", "0");
    json_t *report = report_of(log);

    assert_success(outcome);
    if (strcmp(string_at(report, "sampler"), "clock") != 0)
        cr_skip_test("perf events are denied here, and only they can look into a signal handler");

    /* The samples of one interrupt have the same time. */
    struct outcome times =
        RUN(.shell = textf("hmtier export --rows samples %s | sed 1d | cut -d, -f4 | uniq | wc -l",
                           log));
    return strtod(times.out, NULL) / number_at(report, "overhead.raw_samples");
}

Test(delay, only_threads_on_the_slow_tier_are_held_up)
{
    cr_assert_gt(share_of_samples_at_work("1G"), 0.6);
    cr_assert_lt(share_of_samples_at_work("0"), 0.4);
}

Test(delay, moves_take_their_modelled_time)
{
    assert_success(HMTIER("run", "--config", scratch_write("slow.ini", SLOW_CONFIG), "--delay",
                          "--log", "app.hmlog", "--policy", "double-lru", "--", "skew", "--size",
                          "32M", "--operations", "8000000", "--interval", "0"));

    json_t *report = report_of("app.hmlog");
    cr_assert_gt(number_at(report, "demotions"), 0);
    cr_assert_gt(number_at(report, "overhead.move_ns"), 0);
    cr_assert_leq(number_at(report, "overhead.move_ns"),
                  1.1 * number_at(report, "model.move_time_ns"));
}
