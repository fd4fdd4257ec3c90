/* The baseline where PyURDME cannot be had: a plain next-subvolume method on a binary heap,
 * called the same way. Sparse matrices are in compressed columns. */
#define _DEFAULT_SOURCE
#include <math.h>
#include <stdlib.h>

#include "driver.h"

Propensity *ALLOC_propensities(void);
extern long reported_events;

typedef struct {
    double time;
    size_t voxel;
} Entry;

typedef struct {
    Entry *entries;
    size_t *places;
    size_t size;
} Heap;

static void put(Heap *heap, size_t place, Entry entry)
{
    heap->entries[place] = entry;
    heap->places[entry.voxel] = place;
}

static void schedule(Heap *heap, size_t voxel, double now, double rate)
{
    Entry entry = {rate > 0 ? now - log(1 - drand48()) / rate : INFINITY, voxel};
    size_t place = heap->places[voxel];
    for (; place > 0 && heap->entries[(place - 1) / 2].time > entry.time; place = (place - 1) / 2)
        put(heap, place, heap->entries[(place - 1) / 2]);
    for (size_t child; (child = 2 * place + 1) < heap->size; place = child) {
        child += child + 1 < heap->size && heap->entries[child + 1].time < heap->entries[child].time;
        if (heap->entries[child].time >= entry.time)
            break;
        put(heap, place, heap->entries[child]);
    }
    put(heap, place, entry);
}

/* An index in proportion to its weight; negative weights are passed over. */
static size_t choose(const double *weights, size_t count, double total)
{
    size_t chosen = 0;
    double level = drand48() * total;
    for (size_t i = 0; i < count && level >= 0; i++)
        if (weights[i] > 0)
            level -= weights[chosen = i];
    return chosen;
}

void nsm_core(const size_t *jump_rows, const size_t *jump_starts, const double *jump_rates,
              const int *initial, const size_t *change_rows, const size_t *change_starts,
              const int *changes, const size_t *unused_rows, const size_t *unused_starts,
              const double *times, size_t num_times, const double *sizes, const double *data,
              const int *labels, size_t voxels, size_t species, size_t reactions, size_t data_width,
              int report_level, const size_t *unused_a, const size_t *unused_b,
              const double *unused_c, urdme_output_writer *writer)
{
    (void)unused_rows, (void)unused_starts, (void)report_level;
    (void)unused_a, (void)unused_b, (void)unused_c;
    const size_t width = species + reactions;
    Propensity *propensities = ALLOC_propensities();
    int *counts = calloc(voxels * species, sizeof *counts);
    double *exits = calloc(voxels * species, sizeof *exits);
    double *rates = calloc(voxels * width, sizeof *rates), *totals = calloc(voxels, sizeof *totals);
    Heap heap = {calloc(voxels, sizeof(Entry)), calloc(voxels, sizeof(size_t)), voxels};
    if (!counts || !exits || !rates || !totals || !heap.entries || !heap.places)
        abort();
    for (size_t i = 0; i < voxels * species; i++) {
        counts[i] = initial[i];
        for (size_t k = jump_starts[i]; k < jump_starts[i + 1]; k++)
            exits[i] += fmax(jump_rates[k], 0);
    }
    for (size_t v = 0; v < voxels; v++)
        put(&heap, v, (Entry){INFINITY, v});

    double now = times[0];
    reported_events = 0;
    for (size_t frame = 0, started = 0; frame < num_times;) {
        size_t changed[2] = {started, started};
        if (started < voxels) {
            started++;
        } else if (times[frame] < (now = heap.entries[0].time)) {
            write_state(writer, counts);
            frame++;
            continue;
        } else {
            size_t v = changed[0] = changed[1] = heap.entries[0].voxel;
            size_t event = choose(rates + v * width, width, totals[v]);
            if (event < species) {
                size_t from = v * species + event, first = jump_starts[from];
                size_t ways = jump_starts[from + 1] - first;
                size_t to = jump_rows[first + choose(jump_rates + first, ways, exits[from])];
                counts[from]--;
                counts[to]++;
                changed[1] = to / species;
            } else {
                const size_t *starts = change_starts + event - species;
                for (size_t k = starts[0]; k < starts[1]; k++)
                    counts[v * species + change_rows[k]] += changes[k];
            }
            reported_events++;
        }
        for (int i = 0; i < 1 + (changed[0] != changed[1]); i++) {
            size_t v = changed[i];
            const int *here = counts + v * species;
            double total = 0, *own = rates + v * width;
            for (size_t s = 0; s < species; s++)
                total += own[s] = here[s] * exits[v * species + s];
            for (size_t r = 0; r < reactions; r++)
                total += own[species + r] =
                    propensities[r](here, now, sizes[v], data + v * data_width, labels[v]);
            schedule(&heap, v, now, totals[v] = total);
        }
    }
    void *arrays[] = {counts, exits, rates, totals, heap.entries, heap.places};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
}
