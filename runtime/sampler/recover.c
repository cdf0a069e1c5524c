/*
 * The evidence, best first:
 *
 * 1. the operand of the instruction that the thread was waiting for;
 * 2. an operand nearby whose registers are intact;
 * 3. any register that points into tracked memory. This needs no decoder, and also works under
 *    emulators, which interrupt only between blocks of instructions.
 *
 * A register may only be holding a base pointer, sample after sample. So 3 counts only a cache
 * line that has not been seen lately, and such a line also goes before a familiar or doubtful one
 * from 2.
 */
#include "sampler/recover.h"

#include "base/map.h"
#include "sampler/spin.h"

/* A JIT compiler or dlopen may put other code at the same address, so sites are decoded anew. */
#define SITE_LIFETIME_CALLS 8192

static const struct site *site_at(struct recovery *recovery, uint64_t ip)
{
    struct cached_site *cached = &recovery->sites[hash64(ip) % RECOVERY_SITES];

    if (cached->ip != ip || cached->expires <= recovery->calls) {
        struct code code;

        code_fetch(&code, ip);
        site_decode(&cached->site, &code);
        cached->ip = ip;
        cached->expires = recovery->calls + SITE_LIFETIME_CALLS;
    }
    return &cached->site;
}

static bool is_tracked(const struct recovery *recovery, struct access access)
{
    return recovery->is_tracked(recovery->context, access.address);
}

/* Whether its cache line is new. It is not, afterwards. */
static bool is_fresh(struct recovery *recovery, struct access access)
{
    uint64_t hash = hash64(access.address / CACHE_LINE_BYTES);
    uint32_t *slot = &recovery->recent_lines[hash % RECOVERY_LINES];
    uint32_t before = *slot;

    *slot = hash >> 32;
    return *slot != before;
}

static struct access evaluate(const struct operand *operand, const struct registers *registers)
{
    return (struct access){.address = operand_address(operand, registers), .write = operand->write};
}

/* Where the registers cannot tell which path was taken, an address out of bounds may. */
static bool find_joined(const struct recovery *recovery, const struct site *site,
                        const struct registers *registers, struct access *access)
{
    bool took_detour = condition_holds(&site->takes_detour, registers);

    *access = evaluate(took_detour ? &site->detour : site->operands, registers);
    if (!site->takes_detour.bits && !is_tracked(recovery, *access))
        *access = evaluate(&site->detour, registers);
    return is_tracked(recovery, *access);
}

/* A copy has two operands, which take turns. */
static bool find_stalled(const struct recovery *recovery, const struct site *site,
                         const struct registers *registers, struct access *access)
{
    if (site->has_detour)
        return find_joined(recovery, site, registers, access);
    for (unsigned i = 0; i < site->stalled_count; i++) {
        *access = evaluate(&site->operands[(recovery->calls + i) % site->stalled_count], registers);
        if (is_tracked(recovery, *access))
            return true;
    }
    return false;
}

static bool find_nearby(struct recovery *recovery, const struct site *site,
                        const struct registers *registers, bool only_good, struct access *access)
{
    for (unsigned i = site->stalled_count; i < site->count; i++) {
        *access = evaluate(&site->operands[i], registers);
        if (is_tracked(recovery, *access) &&
            (!only_good || (!(site->doubtful >> i & 1) && is_fresh(recovery, *access))))
            return true;
    }
    return false;
}

/* The search starts at another register each time, so that each of several streams is seen. */
static bool find_in_registers(struct recovery *recovery, const struct site *site,
                              const struct registers *registers, struct access *access)
{
    for (unsigned i = 0; i < REGISTER_COUNT; i++) {
        unsigned number = (recovery->calls + i) % REGISTER_COUNT;

        *access = (struct access){.address = registers->general[number],
                                  .write = site->store_bases >> number & 1};
        if (is_tracked(recovery, *access) && is_fresh(recovery, *access))
            return true;
    }
    return false;
}

bool recover_access(struct recovery *recovery, const struct registers *registers,
                    struct access *access)
{
    if (spin_contains(registers->ip))
        return false;

    const struct site *site = site_at(recovery, registers->ip);
    recovery->calls++;
    return find_stalled(recovery, site, registers, access) ||
           find_nearby(recovery, site, registers, true, access) ||
           find_in_registers(recovery, site, registers, access) ||
           find_nearby(recovery, site, registers, false, access);
}
