/* Allocation that treats an empty array like any other, and growing lists of voxels. */
#ifndef RDME_MEMORY_H
#define RDME_MEMORY_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* Zeroed. NULL only if memory runs out. */
#define ALLOCATE(pointer, count) ((pointer) = calloc((size_t)(count) + 1, sizeof *(pointer)))

typedef struct {
    int32_t *items;
    int32_t count;
    int32_t capacity;
} List;

static inline bool list_reserve(List *list, int64_t needed)
{
    if (needed <= list->capacity)
        return true;
    int64_t capacity = needed + needed / 2 + 16;
    if (capacity > INT32_MAX)
        capacity = INT32_MAX;
    int32_t *items = realloc(list->items, (size_t)capacity * sizeof *items);
    if (!items)
        return false;
    list->items = items;
    list->capacity = (int32_t)capacity;
    return true;
}

static inline bool list_append(List *list, int32_t item)
{
    if (!list_reserve(list, (int64_t)list->count + 1))
        return false;
    list->items[list->count++] = item;
    return true;
}

#endif
