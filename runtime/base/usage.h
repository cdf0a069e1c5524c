/* What the process has used, less the calling thread's part: to the worker, the program's. */
#pragma once

#include "base/syscall.h"
#include "base/units.h"

#include <sys/resource.h>

struct usage {
    double user_ns, system_ns;
    double major_faults;
};

static inline double timeval_ns(struct timeval time)
{
    return (double)time.tv_sec * NS_PER_S + (double)time.tv_usec * NS_PER_US;
}

/* Returns false, and leaves `usage` alone, if the kernel will not say. */
static inline bool usage_of_other_threads(struct usage *usage)
{
    struct rusage own = {0};
    struct rusage all = {0};

    if (sys_call(SYS_getrusage, RUSAGE_THREAD, &own) || sys_call(SYS_getrusage, RUSAGE_SELF, &all))
        return false;
    *usage = (struct usage){.user_ns = timeval_ns(all.ru_utime) - timeval_ns(own.ru_utime),
                            .system_ns = timeval_ns(all.ru_stime) - timeval_ns(own.ru_stime),
                            .major_faults = (double)(all.ru_majflt - own.ru_majflt)};
    return true;
}
