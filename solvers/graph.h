/* Alias tables: where a molecule jumps to, in constant time. */
#ifndef RDME_GRAPH_H
#define RDME_GRAPH_H

#include <stdbool.h>

#include "random.h"
#include "rdme.h"

/* What an event in a voxel's pool costs, in ticks of a tracked molecule. */
#define POOLED_EVENT_COST 24.0

typedef struct {
    uint32_t threshold;
    int32_t targets[2]; /* below the threshold, and from it on */
} Slot;

/* A voxel has `degree` slots from `first` on, and after them one that leads back to it. */
typedef struct {
    double mean_wait; /* at D = 1; infinite with no way out */
    uint32_t first;
    uint32_t degree;
} Row;

/* The same slots, for a clock that ticks faster than the molecule jumps. */
typedef struct {
    uint64_t reach; /* 2^32 degree tick_rate / rate; 0 where the clock does not suit */
    uint32_t first;
    uint32_t degree;
} TickRow;

typedef struct {
    Row *rows;          /* [voxels + 1]; the last is a voxel with no way in or out */
    TickRow *tick_rows; /* [voxels + 1] */
    Slot *slots;
    double *rates;    /* [voxels], of leaving, at D = 1 */
    bool *reached;    /* [voxels], whether a jump starts or ends here */
    double tick_rate; /* at D = 1 */
} Graph;

/* `outer` gives the caller's number of each of our voxels, and `inner` is its inverse. */
rdme_status graph_build(Graph *graph, const rdme_graph *source, int32_t num_voxels,
                        const int32_t *outer, const int32_t *inner);
void graph_free(Graph *graph);

static inline int32_t slot_target(const Slot *slot, uint64_t position)
{
    return slot->targets[(uint32_t)position >= slot->threshold];
}

static inline int32_t jump_target(const Slot *slots, const Row *row, uint64_t word)
{
    uint64_t position = (word >> 32) * row->degree + ((word & UINT32_MAX) * row->degree >> 32);
    return slot_target(slots + row->first + (position >> 32), position);
}

/* The slot of a tick. With probability 1 - rate / tick_rate it is the one that leads back. */
static inline const Slot *tick_slot(const Slot *slots, const TickRow *row, uint64_t position)
{
    uint64_t slot = position >> 32;
    return slots + row->first + (slot < row->degree ? slot : row->degree);
}

#endif
