/* A voxel's bound: no less than the rate of all that happens to its pools and pairs, for as
 * long as its tracked records stay within the room that is granted here. */
#include <math.h>

#include "state.h"

/* More room than there can be records. */
enum { UNLIMITED_CELL = 1 << 30, MOST_ROOM = 1 << 26 };

/* Spare room saves updates and causes rejections. It is granted if it adds at most this many
 * proposals for each tick in the voxel. */
#define PROPOSALS_PER_TICK 0.125

void evaluate_customs(rdme_state *state, const List *channels, int32_t voxel)
{
    const rdme_model *model = state->model;
    const Site *sites = sites_of(state, voxel);
    /* Where a program runs, all that it reads is pooled. */
    for (int32_t s = 0; s < model->num_species; s++)
        state->counts[s] = (double)sites[s].pooled;
    for (int32_t i = 0; i < channels->count; i++) {
        const Channel *channel = model->channels + channels->items[i];
        double rate = field_at(channel->rates, voxel);
        if (rate == 0)
            continue;
        rate *= expression_value(channel->program, channel->program_length, state->counts,
                                 model->fields, voxel, state->stack);
        state->report.paths.evaluations++;
        if (!(rate >= 0 && rate < LARGEST_BOUND)) {
            state->report.propensity = rate;
            fail(state, RDME_BAD_PROPENSITY, voxel, channels->items[i], -1);
        }
        custom_rates_of(state, voxel)[channel->custom_index] = rate;
    }
}

static double owner_rate(const rdme_model *model, int32_t owner, int32_t voxel,
                         const double *counts)
{
    const List *pairs = &model->species[owner].pairs;
    double rate = 0;
    for (int32_t i = 0; i < pairs->count; i++) {
        const Channel *pair = model->channels + pairs->items[i];
        rate += rate_per_owner(pair, voxel, counts[pair->partner]);
    }
    return rate;
}

/* The part of the pairs' rate that records do not carry. It rises with every count. */
static double pair_total(const rdme_state *state, int32_t voxel, const double *counts)
{
    const rdme_model *model = state->model;
    const Site *sites = sites_of(state, voxel);
    double total = 0;
    for (int32_t i = 0; i < model->owners.count; i++) {
        int32_t s = model->owners.items[i];
        double rate = owner_rate(model, s, voxel, counts), pooled = (double)sites[s].pooled;
        double beyond = rate - state->populations[s].carried_pairs;
        if (counts[s] > 0)
            total += pooled * rate + (counts[s] - pooled) * (beyond > 0 ? beyond : 0);
    }
    return total;
}

/* How many more of every partner may come while records still carry all pairs. */
static double carried_room(const rdme_state *state, int32_t voxel)
{
    const rdme_model *model = state->model;
    double room = MOST_ROOM;
    for (int32_t i = 0; i < model->owners.count && room >= 1; i++) {
        int32_t s = model->owners.items[i];
        double slope = total_rate(model, &model->species[s].pairs, voxel);
        if (slope == 0 || (model->species[s].role == POOLED && state->counts[s] == 0))
            continue;
        double spare =
            state->populations[s].carried_pairs - owner_rate(model, s, voxel, state->counts);
        room = sites_of(state, voxel)[s].pooled ? 0 : spare < room * slope ? spare / slope : room;
    }
    return room;
}

static void grant_room(Site *site, int32_t *cell, int32_t room)
{
    if (*cell & CELL_CLOSED)
        return;
    site->extra_room = records_in(site, *cell) + room - 1;
    *cell = room * CELL_UNIT | (*cell & CELL_HAUNTED);
}

/* Lets each count rise by a fluctuation, wide or narrow, and bounds the pairs' rate. */
static double raise_ceilings(rdme_state *state, int32_t voxel, bool wide)
{
    const rdme_model *model = state->model;
    const int32_t *cells = cells_of(state, voxel);
    for (int32_t i = 0; i < model->tracked.count; i++) {
        int32_t s = model->tracked.items[i];
        double count = state->counts[s];
        double room = cells[i + 1] & CELL_CLOSED  ? 0
                      : !model->species[s].paired ? count + 1024
                      : wide                      ? 2 + 2 * sqrt(count)
                                                  : count / 4;
        state->rooms[i] = (int32_t)(room < MOST_ROOM ? room : MOST_ROOM);
        state->ceilings[s] = count + state->rooms[i];
    }
    return pair_total(state, voxel, state->ceilings);
}

/* `counts` and `ceilings` come with the pools in them. */
static double bound_pairs(rdme_state *state, int32_t voxel, bool pooled_partner)
{
    const rdme_model *model = state->model;
    Site *sites = sites_of(state, voxel);
    int32_t *cells = cells_of(state, voxel), all_records = 0;
    double tick_rate = 0;
    for (int32_t i = 0; i < model->tracked.count; i++) {
        int32_t s = model->tracked.items[i], records = records_in(sites + s, cells[i + 1]);
        state->counts[s] += records - (int32_t)sites[s].ghosts;
        all_records += records;
        tick_rate += records * model->species[s].tick_rate;
    }
    double room = carried_room(state, voxel);
    bool was_sparse = cells[0] <= CELL_UNIT;
    state->review.strain += !pooled_partner && !(was_sparse && room >= 1);
    if (room >= 1) {
        for (int32_t i = 0; i < model->tracked.count; i++) {
            int32_t s = model->tracked.items[i];
            grant_room(sites + s, cells + i + 1,
                       model->species[s].partner ? (int32_t)room : MOST_ROOM);
        }
        cells[0] = UNLIMITED_CELL;
        return 0;
    }
    if (all_records <= 1 && !pooled_partner) {
        /* Any one molecule may pass through: it takes two to react. */
        for (int32_t i = 0; i < model->tracked.count; i++) {
            Site *site = sites + model->tracked.items[i];
            grant_room(site, cells + i + 1,
                       1 - records_in(site, cells[i + 1]) + (int32_t)site->ghosts);
        }
        cells[0] = (1 - all_records) * CELL_UNIT;
        return 0;
    }
    double exact = pair_total(state, voxel, state->counts), bound = exact;
    double affordable = PROPOSALS_PER_TICK * tick_rate;
    if (exact >= affordable ||
        (bound = raise_ceilings(state, voxel, true)) > affordable + 2 * exact)
        bound = raise_ceilings(state, voxel, false);
    for (int32_t i = 0; i < model->tracked.count; i++) {
        Site *site = sites + model->tracked.items[i];
        grant_room(site, cells + i + 1, state->rooms[i]);
    }
    cells[0] = UNLIMITED_CELL;
    return bound;
}

_Noreturn static void blame_largest(rdme_state *state, int32_t voxel, double bound)
{
    const rdme_model *model = state->model;
    int32_t culprit = -1;
    double largest = 0;
    for (int32_t c = 0; c < model->num_channels; c++) {
        const Channel *channel = model->channels + c;
        double rate = channel->program ? custom_rates_of(state, voxel)[channel->custom_index]
                                       : field_at(channel->rates, voxel);
        for (int32_t p = 0; p < channel->num_participants && !channel->program; p++) {
            Participant one = channel->participants[p];
            rate *= pow((double)count_in(state, one.species, voxel), one.needed);
        }
        if (rate > largest) {
            largest = rate;
            culprit = c;
        }
    }
    state->report.propensity = bound;
    fail(state, RDME_BAD_PROPENSITY, voxel, largest > 1e-9 * LARGEST_BOUND ? culprit : -1, -1);
}

void update_bound(rdme_state *state, int32_t voxel)
{
    const rdme_model *model = state->model;
    const Site *sites = sites_of(state, voxel);
    double bound = 0;
    bool pooled_partner = false;
    touch(state, voxel);
    for (int32_t s = 0; s < model->num_species; s++) {
        double pooled = state->counts[s] = state->ceilings[s] = (double)sites[s].pooled;
        if (sites[s].pooled) {
            const Species *species = model->species + s;
            bound += pooled * (pooled_jump_rate(state, s, voxel) +
                               total_rate(model, &species->decays, voxel));
            pooled_partner |= species->paired;
        }
    }
    for (int32_t i = 0; i < model->sources.count; i++)
        bound += field_at(model->channels[model->sources.items[i]].rates, voxel);
    for (int32_t i = 0; i < model->customs.count; i++)
        bound += custom_rates_of(state, voxel)[i];
    bound += bound_pairs(state, voxel, pooled_partner);
    if (!(bound < LARGEST_BOUND))
        blame_largest(state, voxel, bound);
    require_memory(state, bins_set(&state->bins, state->voxels, voxel, bound), voxel, -1);
    state->report.paths.bound_updates++;
}
