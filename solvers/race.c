/* A few tracked records, each with its own time to jump. Finding the earliest is then cheaper
 * than the idle ticks of a common clock. A lane may be restarted at any time, since waits have
 * no memory. */
#include <math.h>

#include "bits.h"
#include "state.h"

/* The race starts again after this many ticks' time, so that times stay small beside waits. */
#define HORIZON_TICKS 0x1p14

static int64_t as_key(double time) { return (int64_t)as_bits(time); }

static double as_time(int64_t key) { return as_double((uint64_t)key); }

/* Returns the winner. Times are not negative, so their bits are in the same order. */
ALWAYS_INLINE int64_t enter_time(Race *race, size_t lane, double time)
{
    const size_t size = (size_t)race->size;
    int64_t key = (as_key(time) & -(int64_t)size) | (int64_t)lane;
    size_t node = size + lane;
    for (; node > 1; node /= 2) {
        int64_t rival = race->keys[node ^ 1];
        race->keys[node] = key;
        key = rival < key ? rival : key;
    }
    return race->keys[1] = key;
}

ALWAYS_INLINE double draw_stay(Random *random, const Species *species, int32_t voxel)
{
    return species->graph->rows[voxel].mean_wait * (random_wait(random) / species->diffusion);
}

ALWAYS_INLINE void draw_slot(Random *random, Lane *lane, int32_t voxel)
{
    const Graph *graph = lane->species->graph;
    lane->word = random_word(random);
    __builtin_prefetch(lane->slot = jump_slot(graph->slots, graph->rows + voxel, lane->word));
}

/* The slot was fetched a jump ago, so the race need not wait for memory. A dead end has no
 * slots, but is closed: its record leaves the race before the slot is read. */
ALWAYS_INLINE void plan_jump(rdme_state *state, Lane *lane)
{
    int32_t target = lane->target = slot_target(lane->slot, lane->word);
    __builtin_prefetch(cells_of(state, target));
    lane->stay = draw_stay(&state->clock.random, lane->species, target);
    draw_slot(&state->clock.random, lane, target);
}

void restart_lane(rdme_state *state, int32_t s, int32_t index)
{
    if (state->clock.pace != RACE || state->clock.stale)
        return;
    Race *race = &state->race;
    const Population *population = state->populations + s;
    const Species *species = state->model->species + s;
    size_t number = (size_t)(population->first_lane + index);
    double time = INFINITY;
    if (index < population->records.count) {
        Lane *lane = race->lanes + number;
        *lane = (Lane){.record = population->records.items + index,
                       .species = species,
                       .column = species->column};
        time =
            (state->now - race->origin) + draw_stay(&state->clock.random, species, *lane->record);
        draw_slot(&state->clock.random, lane, *lane->record);
        plan_jump(state, lane);
        if (race->horizon * species->tick_rate > HORIZON_TICKS)
            race->horizon = HORIZON_TICKS / species->tick_rate;
    }
    enter_time(race, number, time);
}

void start_race(rdme_state *state)
{
    const List *tracked = &state->model->tracked;
    Race *race = &state->race;
    int32_t wanted = 0, used = 0;
    for (int32_t i = 0; i < tracked->count; i++) {
        Population *population = state->populations + tracked->items[i];
        int32_t count = population->records.count;
        population->fewest = count / 2 - 4;
        wanted += population->most = count + count / 8 + 2;
    }
    for (race->size = 1; race->size < wanted;)
        race->size *= 2;
    for (int32_t node = 1; node < 2 * race->size; node++)
        race->keys[node] = as_key(INFINITY);
    race->origin = state->now;
    race->horizon = INFINITY;
    for (int32_t i = 0; i < tracked->count; i++) {
        int32_t s = tracked->items[i];
        Population *population = state->populations + s;
        population->first_lane = used;
        used += population->most += (race->size - wanted) / tracked->count;
        require_memory(state, list_reserve(&population->records, population->most), -1, s);
        for (int32_t index = 0; index < population->records.count; index++)
            restart_lane(state, s, index);
    }
}

bool run_race(rdme_state *state, double span)
{
    Race *race = &state->race;
    const size_t floor_offset = state->model->floor_offset;
    const double elapsed = state->now - race->origin;
    const bool cut_short = elapsed + span > race->horizon;
    const int64_t end = as_key(cut_short ? race->horizon : elapsed + span), lanes = race->size - 1;
    int64_t winner = race->keys[1], jumps = 0;
    Lane *lane = NULL;
    for (; winner < end; jumps++) {
        poll_stop(state);
        lane = race->lanes + (winner & lanes);
        int32_t target = lane->target;
        if (!try_step(cells_of(state, *lane->record), cells_of(state, target), (size_t)lane->column,
                      CELL_UNIT, floor_offset))
            break;
        *lane->record = target;
        winner = enter_time(race, (size_t)(winner & lanes), as_time(winner) + lane->stay);
        plan_jump(state, lane);
    }
    state->report.paths.tracked_jumps += jumps;
    state->report.paths.raced_jumps += jumps + (winner < end);
    if (winner >= end && !cut_short)
        return false;
    double time = as_time(winner < end ? winner : end);
    state->now += time > elapsed ? time - elapsed : 0;
    if (winner >= end) {
        state->clock.stale = true;
        return true;
    }
    int32_t s = (int32_t)(lane->species - state->model->species);
    int32_t index = (int32_t)(lane->record - state->populations[s].records.items);
    finish_jump(state, s, index, lane->target);
    restart_lane(state, s, index);
    return true;
}
