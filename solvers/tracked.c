/* The common clock of tracked molecules. It ticks equally often for all records of a species,
 * so picking one takes no search, and a tick that is no jump takes no branch. */
#include <math.h>
#include <string.h>

#include "state.h"

enum { PAGES_PER_SPECIES = 32 };

/* From how many records on to look ahead, and for which meshes at live ticks only. In dense
 * ones, idle ticks must see their voxels, to clear ghosts away. */
enum { LOOKAHEAD_RECORDS = 1024, LARGE_MESH = 4096, DENSE_RECORDS = 16 };

/* A little faster than needed, so that a few more records do not call for a new layout. */
static double wanted_rate(const rdme_state *state, int32_t species)
{
    int32_t count = state->populations[species].records.count;
    return count ? (count + count / 64 + 1) * state->model->species[species].tick_rate : 0;
}

static void pad_records(rdme_state *state, int32_t species)
{
    Population *population = state->populations + species;
    List *records = &population->records;
    require_memory(state, list_reserve(records, population->most + 1), -1, species);
    if (population->padded < records->count)
        population->padded = records->count;
    while (population->padded <= population->most)
        records->items[population->padded++] = state->model->num_voxels;
}

static Track make_track(const Species *species, const Population *population, double share)
{
    share = fmin(share, 0x1p62);
    int shift = 62 - ilogb(fmax(share, 1));
    double last_word = (population->most + 0.5) / share * 0x1p64;
    return (Track){.records = population->records.items,
                   .slots = species->graph->tick_slots,
                   .live_slots = species->graph->live_slots,
                   .last_word = last_word < 0x1p64 ? (uint64_t)last_word : UINT64_MAX,
                   .share = (uint64_t)ldexp(share, shift),
                   .shift = (uint32_t)shift,
                   .width = species->graph->tick_width,
                   .column = (size_t)species->column};
}

static void lay_out_pages(rdme_state *state)
{
    const rdme_model *model = state->model;
    Clock *clock = &state->clock;
    int present = 0, pages = PAGES_PER_SPECIES, used = 0, records = 0;
    double wanted = 0;
    for (int32_t i = 0; i < model->tracked.count; i++) {
        wanted += wanted_rate(state, model->tracked.items[i]);
        present += state->populations[model->tracked.items[i]].records.count > 0;
    }
    while (pages < PAGES_PER_SPECIES * present && pages < MAX_PAGES)
        pages *= 2;
    /* Each species rounds up to whole pages, and the last takes what is left. */
    double page_rate = wanted / (pages - present + 0.99);
    for (int32_t i = 0; i < model->tracked.count; i++) {
        int32_t s = model->tracked.items[i];
        const Species *species = model->species + s;
        Population *population = state->populations + s;
        int32_t count = population->records.count;
        int own = !count      ? 0
                  : --present ? (int)(wanted_rate(state, s) / page_rate) + 1
                              : pages - used;
        memset(clock->owners + used, i, (size_t)own);
        used += own;
        records += count;
        double share = own * page_rate / species->tick_rate; /* in records */
        population->most = (int32_t)fmin(share, count + count / 8 + 16);
        population->fewest = count > 2 ? count - count / 16 - 2 : count > 0;
        pad_records(state, s);
        clock->tracks[i] = make_track(species, population, share);
    }
    clock->rate = pages * page_rate;
    clock->page_mask = (uint64_t)pages - 1;
    clock->stale = false;
    bool large = model->num_voxels >= LARGE_MESH && records / DENSE_RECORDS < model->num_voxels;
    clock->lookahead = records < LOOKAHEAD_RECORDS ? LOOK_AT_NONE
                       : large                     ? LOOK_AT_LIVE
                                                   : LOOK_AT_ALL;
    clock->num_ticks = clock->next_tick = clock->lookahead ? MAX_TICKS : 64;
}

/* A tick that meets ghosts, a closed site or a voxel without room. */
static void finish_tick(rdme_state *state, const Tick *tick)
{
    int32_t *record = tick->record, index = (int32_t)(record - tick->track->records);
    int32_t column = (int32_t)tick->track->column, target = tick->to;
    int32_t s = state->model->tracked.items[column - 1];
    prefetch_voxel(state, target);
    if (remove_if_ghost(state, s, index, tick->from == target))
        return;
    state->report.paths.tracked_jumps++;
    int32_t *cells = cells_of(state, target);
    if (cells[column] & CELL_CLOSED) {
        remove_record(state, s, index);
        pool_molecules(state, s, target, 1);
        if (state->model->species[s].readers.count)
            evaluate_customs(state, &state->model->species[s].readers, target);
    } else {
        occupy(cells_of(state, *record), column, -1);
        occupy(cells, column, 1);
        *record = target;
        if ((cells[0] | cells[column]) >= 0)
            return;
    }
    update_bound(state, target);
}

static void look_at_all(rdme_state *state, const uint64_t *words)
{
    Tick *ticks = state->clock.ticks;
    const Slot *drawn[MAX_TICKS];
    for (int k = 0; k < MAX_TICKS; k++) {
        ticks[k].from = *ticks[k].record;
        drawn[k] = tick_slot(ticks[k].track->slots, ticks[k].track->width, ticks[k].from, words[k]);
        __builtin_prefetch(drawn[k]);
    }
    for (int k = 0; k < MAX_TICKS; k++) {
        ticks[k].to = slot_target(drawn[k], words[k]);
        if (state->model->num_voxels >= LARGE_MESH) {
            prefetch_far(cells_of(state, ticks[k].from));
            prefetch_far(cells_of(state, ticks[k].to));
        }
    }
}

static void look_at_live(rdme_state *state, const uint64_t *words)
{
    Tick *ticks = state->clock.ticks;
    const Slot *drawn[MAX_TICKS];
    int live[MAX_TICKS];
    size_t count = 0;
    for (int k = 0; k < MAX_TICKS; k++) {
        const Track *track = ticks[k].track;
        int32_t voxel = ticks[k].from = ticks[k].to = *ticks[k].record;
        live[count] = k;
        count += slot_below(track->width, words[k]) < track->live_slots[voxel];
    }
    for (size_t i = 0; i < count; i++) {
        const Tick *tick = ticks + live[i];
        drawn[i] = tick_slot(tick->track->slots, tick->track->width, tick->from, words[live[i]]);
        prefetch_far(drawn[i]);
        prefetch_far(cells_of(state, tick->from));
    }
    for (size_t i = 0; i < count; i++)
        prefetch_far(cells_of(state, ticks[live[i]].to = slot_target(drawn[i], words[live[i]])));
}

/* In short passes, each of which asks memory for what the next one reads. */
static void prepare_ticks(rdme_state *state)
{
    Clock *clock = &state->clock;
    const int count = clock->num_ticks;
    const uint64_t *words = clock->words = random_words(&clock->random, 2 * count);
    const uint64_t page_mask = clock->page_mask;
    const Track *tracks = clock->tracks;
    Tick *ticks = clock->ticks;
    clock->waits = random_waits(&clock->random, count);
    clock->next_tick = 0;
    for (int k = 0; k < count; k++) {
        const Track *track = ticks[k].track = tracks + clock->owners[words[k] & page_mask];
        uint64_t word = words[k] < track->last_word ? words[k] : track->last_word;
        ticks[k].record = track->records + (scale_word(word, track->share) >> track->shift);
        __builtin_prefetch(ticks[k].record);
    }
    if (clock->lookahead == LOOK_AT_ALL)
        look_at_all(state, words + count);
    else if (clock->lookahead == LOOK_AT_LIVE)
        look_at_live(state, words + count);
}

/* Four cache lines hold the slots of a voxel on a usual tetrahedral mesh. */
ALWAYS_INLINE void prefetch_row(const Track *track, int32_t voxel)
{
    uintptr_t row = (uintptr_t)tick_slot(track->slots, track->width, voxel, 0);
    for (uintptr_t line = 0; line < 4; line++)
        __builtin_prefetch((const void *)(row + 64 * line));
}

/* Carries out prepared ticks, up to one that overspends the budget or needs `finish_tick`. */
ALWAYS_INLINE int apply_ticks(rdme_state *state, double *spent, double budget, Lookahead lookahead)
{
    Clock *clock = &state->clock;
    int32_t *const cells = state->cells;
    const size_t width = state->model->cells_per_voxel;
    const double *waits = clock->waits;
    const int first = clock->next_tick, count = clock->num_ticks;
    const uint64_t *words = clock->words + count;
    double sum = *spent;
    int32_t moved = 0;
    int k = first;
    for (; k < count && (sum += waits[k]) < budget; k++) {
        Tick *tick = clock->ticks + k;
        int32_t voxel = *tick->record, target = tick->to;
        if (!lookahead || __builtin_expect(voxel != tick->from, 0)) {
            const Track *track = tick->track;
            target = slot_target(tick_slot(track->slots, track->width, voxel, words[k]), words[k]);
            state->report.paths.ticks_redone += lookahead != LOOK_AT_NONE;
        }
        if (!lookahead)
            prefetch_row(tick->track, target);
        const int32_t step = (target != voxel) * CELL_UNIT;
        const size_t column = tick->track->column;
        /* A step of 0 may be taken in any voxel, and the first is in the cache. */
        const size_t stride = lookahead == LOOK_AT_LIVE ? width & -(size_t)(step != 0) : width;
        int32_t *from = cells + (size_t)voxel * stride, *to = cells + (size_t)target * stride;
        int32_t left = from[column] + step, left_all = from[0] + step;
        int32_t entered = to[column] - step, entered_all = to[0] - step;
        if (__builtin_expect((entered | entered_all | -(left & CELL_HAUNTED)) < 0, 0)) {
            tick->from = voxel;
            tick->to = target;
            break;
        }
        from[column] = left;
        from[0] = left_all;
        to[column] = entered;
        to[0] = entered_all;
        *tick->record = target;
        moved += step;
    }
    *spent = sum;
    clock->next_tick = k + (k < count);
    state->report.paths.tracked_jumps += moved / CELL_UNIT;
    state->report.paths.ticks += clock->next_tick - first;
    return k;
}

bool run_clock(rdme_state *state, double span)
{
    Clock *clock = &state->clock;
    if (clock->stale)
        lay_out_pages(state);
    if (clock->rate == 0)
        return false;
    double budget = span * clock->rate, spent = 0;
    int k;
    for (;;) {
        k = clock->lookahead == LOOK_AT_ALL    ? apply_ticks(state, &spent, budget, LOOK_AT_ALL)
            : clock->lookahead == LOOK_AT_LIVE ? apply_ticks(state, &spent, budget, LOOK_AT_LIVE)
                                               : apply_ticks(state, &spent, budget, LOOK_AT_NONE);
        if (k < clock->num_ticks)
            break;
        poll_stop(state);
        prepare_ticks(state);
    }
    if (!(spent < budget))
        return false;
    state->now += spent / clock->rate;
    finish_tick(state, clock->ticks + k);
    return true;
}
