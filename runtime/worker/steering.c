/*
 * Where new pages are born. While a budget is used up they would only have to be demoted, so the
 * kernel is told to prefer the next tier that has room.
 */
#include "engine/policy.h"
#include "worker/run.h"

/* A change touches every mapping, so going back up waits this long, and for this much room. */
#define LEAST_STAY_NS    NS_PER_S
#define LEAST_ROOM_SHARE 16

/*
 * A share grows with the program. A tier sized `auto` has a reserve, in which a few new pages can
 * show whether they are hot; but to demote a page for each one of a bulk load would be a treadmill.
 */
static bool is_used_up(const struct run *run, int tier, bool was_used_up)
{
    const struct engine *engine = &run->engine;
    enum size_kind kind = engine_tier(engine, tier)->size.kind;
    uint64_t capacity = engine->capacity[tier];
    uint64_t wanted = was_used_up ? MAX(capacity / LEAST_ROOM_SHARE, 2 * BLOCK_PAGES) : BLOCK_PAGES;

    return (kind == SIZE_PAGES || (kind == SIZE_AUTO && run->growth.is_fast)) &&
           run->placement.present_pages > capacity && engine->used[tier] + wanted > capacity;
}

void steering_update(struct run *run, uint64_t now_ns)
{
    const uint64_t *tier_nodes = run->setup.topology.tier_nodes;
    int tier = TIER_FAST;

    if (!run->backend.ops->steer)
        return;
    while (tier + 1 < MAX_TIERS && tier_nodes[tier + 1] &&
           is_used_up(run, tier, tier < run->steering.tier))
        tier++;
    if (tier <= run->steering.tier && now_ns < run->steering.since_ns + LEAST_STAY_NS)
        return;
    if (run->backend.ops->steer(&run->backend, tier) && tier != run->steering.tier)
        run->steering = (struct steering){tier, now_ns};
}
