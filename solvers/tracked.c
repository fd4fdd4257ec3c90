/* The common clock of tracked molecules. It ticks equally often for all records of a species,
 * so picking one takes no search, and a tick that is no jump takes no branch. */
#include <string.h>

#include "state.h"

enum { PAGES_PER_SPECIES = 32 };

/* A little faster than needed, so that a few more records do not call for a new layout. */
static double wanted_rate(const rdme_state *state, int32_t species)
{
    int32_t count = state->populations[species].records.count;
    return count ? (count + count / 64 + 1) * state->model->species[species].tick_rate : 0;
}

static void lay_out_pages(rdme_state *state)
{
    const rdme_model *model = state->model;
    Clock *clock = &state->clock;
    int present = 0, pages = PAGES_PER_SPECIES, used = 0;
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
        int own = !count ? 0 : --present ? (int)(wanted_rate(state, s) / page_rate) + 1 : pages - used;
        memset(clock->owners + used, i, (size_t)own);
        used += own;
        population->share = own * page_rate / species->tick_rate;
        population->fewest = count > 2 ? count - count / 8 - 2 : count > 0;
        clock->tracks[i] = (Track){population->records.items,   species->graph->tick_rows,
                                   species->graph->slots,       population->share * 0x1p-53,
                                   count,                       (size_t)species->column};
    }
    clock->rate = pages * page_rate;
    clock->page_mask = (uint64_t)pages - 1;
    clock->stale = false;
}

/* A tick that meets ghosts, a closed site or a voxel without room. */
static void finish_tick(rdme_state *state, int32_t column, int32_t index, int32_t target)
{
    int32_t s = state->model->tracked.items[column - 1];
    int32_t *record = state->populations[s].records.items + index;
    if (remove_if_ghost(state, s, index) || *record == target)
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

static inline const Track *track_of(const Clock *clock, uint64_t word)
{
    return clock->tracks + clock->owners[word & clock->page_mask];
}

/* Ticks beyond the last record fall on the one that is nowhere. */
static inline int32_t *record_of(const Track *track, uint64_t word)
{
    double place = (double)(int64_t)(word >> 11) * track->scale;
    return track->records + (int64_t)(place < track->count ? place : track->count);
}

bool run_clock(rdme_state *state, double span)
{
    const Clock *clock = &state->clock;
    Random *random = &state->random;
    if (clock->stale)
        lay_out_pages(state);
    if (clock->rate == 0)
        return false;
    int32_t *const cells = state->cells;
    const size_t width = state->model->cells_per_voxel;
    const double budget = span * clock->rate;
    double spent = 0;
    for (;; poll_stop(state)) {
        if (random->words_used > RANDOM_WORDS - 2)
            random->refill_words(random);
        if (random->waits_used == RANDOM_WAITS)
            random->refill_waits(random);
        const uint64_t *words = random->words + random->words_used;
        const double *waits = random->waits + random->waits_used;
        int available = (RANDOM_WORDS - random->words_used) / 2;
        if (available > RANDOM_WAITS - random->waits_used)
            available = RANDOM_WAITS - random->waits_used;

        const Track *track = NULL;
        int32_t *record = NULL, target = 0;
        int64_t room_moved = 0;
        int k = 0;
        for (; k < available && (spent += waits[k]) < budget; k++) {
            track = track_of(clock, words[2 * k]);
            record = record_of(track, words[2 * k]);
            int32_t voxel = *record;
            const TickRow *row = track->rows + voxel;
            uint64_t position = scale_word(words[2 * k + 1], row->reach);
            target = slot_target(tick_slot(track->slots, row, position), position);

            int32_t step = (target != voxel) * CELL_UNIT;
            int32_t *from = cells + (size_t)voxel * width, *to = cells + (size_t)target * width;
            size_t column = track->column;
            int32_t left = from[column] + step, left_all = from[0] + step;
            int32_t entered = to[column] - step, entered_all = to[0] - step;
            if (__builtin_expect(((entered | entered_all) | -(left & CELL_HAUNTED)) < 0, 0))
                break;
            from[column] = left;
            from[0] = left_all;
            to[column] = entered;
            to[0] = entered_all;
            *record = target;
            room_moved += step;
        }
        int drawn = k + (k < available);
        random->words_used += 2 * drawn;
        random->waits_used += drawn;
        state->report.paths.tracked_jumps += room_moved / CELL_UNIT;
        state->report.paths.ticks += k;
        if (k == available)
            continue;
        if (!(spent < budget))
            return false;
        state->now += spent / clock->rate;
        state->report.paths.ticks++;
        finish_tick(state, (int32_t)track->column, (int32_t)(record - track->records), target);
        return true;
    }
}
