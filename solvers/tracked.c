/* The common clock of tracked molecules. It ticks equally often for all records of a species,
 * so picking one takes no search, and a tick that is no jump takes no branch. */
#include "state.h"

/* A tick that meets ghosts, a closed site or the end of a range. */
static void finish_tick(rdme_state *state, const Tick *tick)
{
    int32_t *record = tick->record, index = (int32_t)(record - tick->track->records);
    int32_t column = (int32_t)tick->track->column, target = tick->to;
    int32_t s = state->model->tracked.items[column - 1];
    prefetch_voxel(state, target);
    if (remove_if_ghost(state, s, index, tick->from == target))
        return;
    state->report.paths.tracked_jumps++;
    int32_t *from = cells_of(state, tick->from), *to = cells_of(state, target);
    bool closed = to[column] & CELL_CLOSED;
    if (closed) {
        remove_record(state, s, index);
        pool_molecules(state, s, target, 1);
    } else {
        occupy(from, column, -1);
        occupy(to, column, 1);
        *record = target;
    }
    if (from[column] > from[(size_t)column + state->model->floor_offset])
        update_bound(state, tick->from);
    if (closed || (to[0] | to[column]) < 0)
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
    /* A new layout discards prepared ticks, and with few records that happens often. */
    const int grown = 2 * clock->num_ticks + 8;
    const int count = clock->num_ticks = clock->lookahead || grown > MAX_TICKS ? MAX_TICKS : grown;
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
ALWAYS_INLINE int apply_ticks(rdme_state *state, double *spent, double budget, Lookahead lookahead,
                              size_t floor_offset)
{
    Clock *clock = &state->clock;
    const int32_t nowhere = state->model->num_voxels;
    int32_t *const cells = state->cells, *const cells_of_nowhere = cells_of(state, nowhere);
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
        int32_t *from = cells + (size_t)voxel * width, *to = cells + (size_t)target * width;
        if (lookahead == LOOK_AT_LIVE) {
            /* A step of 0 may as well be taken nowhere, which is in the cache. */
            ptrdiff_t stride = (ptrdiff_t)width & -(ptrdiff_t)(step != 0);
            from = cells_of_nowhere + (voxel - nowhere) * stride;
            to = cells_of_nowhere + (target - nowhere) * stride;
        }
        int32_t left = from[column] + step, left_all = from[0] + step;
        int32_t entered = to[column] - step, entered_all = to[0] - step;
        int32_t above_floor = floor_offset ? from[column + floor_offset] - left : 0;
        if (__builtin_expect((entered | entered_all | above_floor | -(left & CELL_HAUNTED)) < 0,
                             0)) {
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

/* Each constant argument gives a loop with less to do. */
static int apply_specialized(rdme_state *state, double *spent, double budget)
{
    Lookahead lookahead = state->clock.lookahead;
    if (state->model->floor_offset)
        return apply_ticks(state, spent, budget, lookahead, state->model->floor_offset);
    return lookahead == LOOK_AT_ALL    ? apply_ticks(state, spent, budget, LOOK_AT_ALL, 0)
           : lookahead == LOOK_AT_LIVE ? apply_ticks(state, spent, budget, LOOK_AT_LIVE, 0)
                                       : apply_ticks(state, spent, budget, LOOK_AT_NONE, 0);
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
        k = apply_specialized(state, &spent, budget);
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
