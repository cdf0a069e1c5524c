/*
 * Accounts kept for each page, for judging a policy: whether its promotions paid, and the wear
 * on the slow tiers. No policy reads them.
 *
 * A promotion saves the difference in access time for as long as the page stays. It costs the
 * move up, and the move down if that is how the stay ends. It is invalid if it cost more.
 */
#pragma once

#include "engine/policy.h"

/* Includes the stays that have not ended. */
uint64_t ledger_invalid_migrations(const struct engine *engine);

/* The rest is for the engine. What every move does is inline. */

struct account {
    double balance_ns;
    uint64_t promoted_from; /* a slow tier, or 0 when no promotion is open */
    uint64_t writes[];      /* in each slow tier */
};

size_t ledger_page_bytes(const struct machine *machine);
void ledger_serve(struct engine *engine, page_id page, const struct reference *reference);

static inline struct account *ledger_account(const struct engine *engine, page_id page)
{
    return page_table_cell(&engine->pages, COLUMN_LEDGER, page);
}

static inline bool ledger_in_debt(const struct account *account)
{
    return account->promoted_from && account->balance_ns < 0;
}

static inline void ledger_wear(struct engine *engine, page_id page, int tier, uint64_t writes)
{
    if (tier == TIER_FAST)
        return;

    uint64_t total = ledger_account(engine, page)->writes[tier - 1] += writes;
    if (unlikely(total > engine->ledger.most_written[tier].writes)) {
        engine->ledger.most_written[tier].writes = total;
        engine->ledger.most_written[tier].number = page_table_number(&engine->pages, page);
    }
}

static inline void ledger_settle(struct engine *engine, struct account *account)
{
    engine->ledger.invalid_migrations += ledger_in_debt(account);
    account->promoted_from = 0;
}

/* `from` is TIER_NONE for a page that is loaded. */
static ALWAYS_INLINE void ledger_arrive(struct engine *engine, page_id page, int from, int to)
{
    struct account *account = ledger_account(engine, page);

    ledger_wear(engine, page, to, 1);
    if (from == TIER_NONE)
        return;

    double move_ns = machine_move_ns(&engine->settings.machine, from, to);
    if (to > from)
        account->balance_ns -= move_ns;
    ledger_settle(engine, account);
    if (to < from) {
        account->promoted_from = (uint64_t)from;
        account->balance_ns = -move_ns;
    }
}
