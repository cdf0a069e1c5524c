#include "engine/ledger.h"

size_t ledger_page_bytes(const struct machine *machine)
{
    return sizeof(struct account) + (size_t)(machine->tier_count - 1) * sizeof(uint64_t);
}

void ledger_serve(struct engine *engine, page_id page, const struct reference *reference)
{
    struct account *account = ledger_account(engine, page);
    int tier = engine_page(engine, page)->tier;

    if (reference->write)
        ledger_wear(engine, page, tier, reference->weight);
    if (account->promoted_from) {
        const struct tier *before = engine_tier(engine, (int)account->promoted_from);
        double saved_ns = tier_access_ns(before, reference->write) -
                          tier_access_ns(engine_tier(engine, tier), reference->write);

        account->balance_ns += reference->weight * saved_ns;
    }
}

uint64_t ledger_invalid_migrations(const struct engine *engine)
{
    uint64_t invalid = engine->ledger.invalid_migrations;

    for (page_id page = GROUP_PAGES; page < page_table_end(&engine->pages); page++)
        invalid += ledger_in_debt(ledger_account(engine, page));
    return invalid;
}
