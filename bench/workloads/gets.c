/*
 * GETs of popular keys from a Redis server that allows DEBUG. It is graded by asking the server
 * where the values of some keys lie, drawn as the GETs are, and the kernel where those pages are.
 */
#include <err.h>
#include <hiredis/hiredis.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include "base/random.h"
#include "base/units.h"
#include "workloads/common/census.h"
#include "workloads/common/popularity.h"
#include "workloads/common/workload.h"

/* With Redis's header, a value takes a page. */
#define VALUE_BYTES 4000
#define RUN_KEYS    (POPULAR_RUN_BYTES / PAGE_BYTES)

#define PIPELINE 64
#define GRADED   2048

static struct {
    const char *socket;
    uint64_t bytes, seed;
    double seconds, interval_s;
} settings;

static const struct flag flags[] = {
    {"socket", FLAG_TEXT, &settings.socket, "redis.socket", "the server's Unix socket"},
    {"size", FLAG_BYTES, &settings.bytes, "1G", "the values"},
    {"seed", FLAG_COUNT, &settings.seed, "1", "picks the popular keys and the GETs"},
    {"seconds", FLAG_NUMBER, &settings.seconds, "10", "how long to run once they are stored"},
    {"interval", FLAG_NUMBER, &settings.interval_s, "1", "seconds between grades"},
    {0},
};

static redisContext *server;
static struct ucred peer;
static struct popularity popularity;
static void *graded_values[GRADED];

static redisReply *next_reply(void)
{
    redisReply *reply = NULL;

    if (redisGetReply(server, (void **)&reply) != REDIS_OK || reply->type == REDIS_REPLY_ERROR)
        errx(EXIT_FAILURE, "%s: %s", settings.socket, reply ? reply->str : server->errstr);
    return reply;
}

static void connect_to_server(void)
{
    socklen_t size = sizeof(peer);

    server = redisConnectUnix(settings.socket);
    if (!server || server->err || getsockopt(server->fd, SOL_SOCKET, SO_PEERCRED, &peer, &size))
        err(EXIT_FAILURE, "cannot connect to %s", settings.socket);
}

static uint64_t popular_key(void)
{
    return popularity_draw(&popularity, &settings.seed) * RUN_KEYS +
           random_below(&settings.seed, RUN_KEYS);
}

/* DEBUG OBJECT gives the address of the key's object, whose second word points to the value. */
static void *find_value(uint64_t key)
{
    void *words[2];
    struct iovec here = {words, sizeof(words)};

    redisAppendCommand(server, "DEBUG OBJECT key:%" PRIu64, key);
    redisReply *reply = next_reply();
    const char *place = strstr(reply->str, "0x");
    struct iovec there = {place ? (void *)strtoull(place, NULL, 16) : NULL, sizeof(words)};

    if (process_vm_readv(peer.pid, &here, 1, &there, 1, 0) != sizeof(words))
        err(EXIT_FAILURE, "cannot read the object in '%s'", reply->str);
    freeReplyObject(reply);
    return (char *)words[1] + VALUE_BYTES / 2;
}

static void get_some(void)
{
    for (int i = 0; i < PIPELINE; i++)
        redisAppendCommand(server, "GET key:%" PRIu64, popular_key());
    for (int i = 0; i < PIPELINE; i++) {
        redisReply *reply = next_reply();

        if (reply->len != VALUE_BYTES)
            errx(EXIT_FAILURE, "a value came back with %zu bytes", reply->len);
        freeReplyObject(reply);
    }
}

static double grade(void)
{
    return census_share_on_node_0(peer.pid, graded_values, GRADED);
}

int main(int argc, char **argv)
{
    workload_parse_flags(argc, argv, "Skewed GETs from Redis; prints JSON lines.", flags);
    popularity_start(&popularity, settings.bytes, &settings.seed);
    connect_to_server();
    redisAppendCommand(server, "DEBUG POPULATE %" PRIu64 " key %d", popularity.runs * RUN_KEYS,
                       VALUE_BYTES);
    freeReplyObject(next_reply());
    for (size_t i = 0; i < GRADED; i++)
        graded_values[i] = find_value(popular_key());

    workload_run_graded(get_some, grade, settings.seconds, settings.interval_s);
    redisFree(server);
    return EXIT_SUCCESS;
}
