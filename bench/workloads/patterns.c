/*
 * Access patterns of real programs. Each keeps a sample of the addresses that it really used, and
 * is graded by asking the kernel where those are.
 */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "base/map.h"
#include "base/random.h"
#include "base/units.h"
#include "workloads/common/census.h"
#include "workloads/common/popularity.h"
#include "workloads/common/workload.h"

#define HOT_FRACTION 0.1
#define HOT_SHARE    0.9

/* Coprime with the accesses of any step, so that each of them is graded. */
#define GRADED_ONE_IN 1021
#define GRADED        2048

#define BURST 1024

/* A hash table's entry, a vertex, or a link. */
struct object {
    uint64_t key;
    struct object *next[7];
};

static struct {
    uint64_t bytes, seed;
    double seconds, interval_s;
    bool zipf, chase, hash, graph, scan;
} settings;

static const struct flag flags[] = {
    {"zipf", FLAG_SWITCH, &settings.zipf, NULL, "update objects by Zipf's law"},
    {"chase", FLAG_SWITCH, &settings.chase, NULL,
     "follow a short list often, and a long one seldom"},
    {"hash", FLAG_SWITCH, &settings.hash, NULL,
     "look up keys by Zipf's law in a chained hash table"},
    {"graph", FLAG_SWITCH, &settings.graph, NULL,
     "walk a graph whose in-degrees follow Zipf's law"},
    {"scan", FLAG_SWITCH, &settings.scan, NULL, "use a hot set while scanning everything"},
    {"size", FLAG_BYTES, &settings.bytes, "1G", "the objects"},
    {"seed", FLAG_COUNT, &settings.seed, "1", "picks the layout and the accesses"},
    {"seconds", FLAG_NUMBER, &settings.seconds, "10", "how long to run once they are made"},
    {"interval", FLAG_NUMBER, &settings.interval_s, "1", "seconds between grades"},
    {0},
};

#define RUN_OBJECTS (POPULAR_RUN_BYTES / sizeof(struct object))

static struct object *objects;
static uint64_t count, hot_count;
static struct object **buckets;
static struct object *cursors[2];
static struct popularity popularity;

static struct {
    uint64_t accesses;
    void *addresses[GRADED];
} used;

static void *use(void *address)
{
    if (used.accesses++ % GRADED_ONE_IN == 0)
        used.addresses[used.accesses / GRADED_ONE_IN % GRADED] = address;
    return address;
}

static struct object *ranked(uint64_t rank)
{
    return &objects[popularity.run_of_rank[rank / RUN_OBJECTS] * RUN_OBJECTS + rank % RUN_OBJECTS];
}

/* Runs are drawn, not objects, which keeps Zipf's law from fitting the hot set in a cache. */
static struct object *popular(void)
{
    return &objects[popularity_draw(&popularity, &settings.seed) * RUN_OBJECTS +
                    random_below(&settings.seed, RUN_OBJECTS)];
}

static void make_objects(void)
{
    popularity_start(&popularity, settings.bytes, &settings.seed);
    count = popularity.runs * RUN_OBJECTS;
    hot_count = (uint64_t)(HOT_FRACTION * (double)count);
    objects = workload_allocate(count, sizeof(*objects));
    for (uint64_t i = 0; i < count; i++)
        objects[i].key = i;
}

static struct object *make_cycle(uint64_t first_rank, uint64_t end_rank)
{
    ranked(first_rank)->next[0] = ranked(first_rank);
    for (uint64_t rank = first_rank + 1; rank < end_rank; rank++) {
        struct object *earlier =
            ranked(first_rank + random_below(&settings.seed, rank - first_rank));

        ranked(rank)->next[0] = earlier->next[0];
        earlier->next[0] = ranked(rank);
    }
    return ranked(first_rank);
}

static void link_objects(void)
{
    cursors[0] = cursors[1] = objects;
    if (settings.chase) {
        cursors[0] = make_cycle(0, hot_count);
        cursors[1] = make_cycle(hot_count, count);
    }
    if (settings.hash)
        buckets = workload_allocate(count, sizeof(struct object *));
    for (uint64_t i = 0; settings.hash && i < count; i++) {
        objects[i].next[0] = buckets[hash64(i) % count];
        buckets[hash64(i) % count] = &objects[i];
    }
    /* Two edges, so that a walk does not end in a short cycle. */
    for (uint64_t i = 0; settings.graph && i < 2 * count; i++)
        objects[i / 2].next[i % 2] = popular();
}

static void look_up(uint64_t key)
{
    const volatile struct object *entry = *(struct object **)use(&buckets[hash64(key) % count]);

    while (((const volatile struct object *)use((void *)entry))->key != key)
        entry = entry->next[0];
}

static void follow(struct object **cursor, uint64_t edge)
{
    *cursor = ((struct object *)use(*cursor))->next[edge];
}

static void update(struct object *object)
{
    ((struct object *)use(object))->key++;
}

static void step(void)
{
    if (settings.zipf) {
        update(popular());
    } else if (settings.chase) {
        follow(&cursors[random_fraction(&settings.seed) >= HOT_SHARE], 0);
    } else if (settings.hash) {
        look_up((uint64_t)(popular() - objects));
    } else if (settings.graph) {
        follow(&cursors[0], random_below(&settings.seed, 2));
    } else {
        update(ranked(random_below(&settings.seed, hot_count)));
        update(cursors[0]);
        cursors[0] = cursors[0] + 1 < objects + count ? cursors[0] + 1 : objects;
    }
}

static void step_a_while(void)
{
    for (int i = 0; i < BURST; i++)
        step();
}

static double grade(void)
{
    return census_share_on_node_0(0, used.addresses, MIN(used.accesses / GRADED_ONE_IN, GRADED));
}

int main(int argc, char **argv)
{
    workload_parse_flags(argc, argv, "One pattern of accesses; prints JSON lines.", flags);
    if (settings.zipf + settings.chase + settings.hash + settings.graph + settings.scan != 1)
        errx(WORKLOAD_EXIT_USAGE, "choose one pattern; see --help");
    make_objects();
    link_objects();
    workload_run_graded(step_a_while, grade, settings.seconds, settings.interval_s);
    return EXIT_SUCCESS;
}
