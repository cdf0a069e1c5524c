#include "sampler/kernel_share.h"

#include "base/syscall.h"
#include "base/units.h"

#include <sys/resource.h>

/* The kernel tells the two apart only at its ticks, so one reading is rough. */
#define FADING 0.7

static double difference_ns(struct timeval whole, struct timeval part)
{
    return (double)(whole.tv_sec - part.tv_sec) * NS_PER_S +
           (double)(whole.tv_usec - part.tv_usec) * NS_PER_US;
}

double kernel_share_now(struct kernel_share *share)
{
    struct rusage all = {0};
    struct rusage own = {0};

    if (sys_call(SYS_getrusage, RUSAGE_THREAD, &own) || sys_call(SYS_getrusage, RUSAGE_SELF, &all))
        return 1;

    double user_ns = difference_ns(all.ru_utime, own.ru_utime) - share->user_ns;
    double system_ns = difference_ns(all.ru_stime, own.ru_stime) - share->system_ns;

    share->user_ns += user_ns;
    share->system_ns += system_ns;
    share->recent_ns = share->recent_ns * FADING + user_ns + system_ns;
    share->recent_system_ns = share->recent_system_ns * FADING + system_ns;
    return MIN(MAX(ratio(share->recent_system_ns, share->recent_ns), 0), 1);
}
