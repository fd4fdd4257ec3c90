#define _DEFAULT_SOURCE /* madvise */
#include "memory.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

void *allocate(size_t count, size_t size)
{
    char *memory = calloc(count + 1, size);
#ifdef MADV_HUGEPAGE
    /* Tables are read at random, and with small pages most reads would also miss the TLB. */
    const uintptr_t page = 2 << 20;
    uintptr_t skipped = -(uintptr_t)memory % page;
    if (memory && count * size >= skipped + page)
        madvise(memory + skipped, (count * size - skipped) / page * page, MADV_HUGEPAGE);
#endif
    return memory;
}
