/* Reactions and pooled jumps. Each is proposed at a bound on its rate, and happens with the
 * ratio of its true rate to that bound. */
#include "state.h"

static void notify_readers(rdme_state *state, int32_t species, int32_t voxel)
{
    const List *readers = &state->model->species[species].readers;
    if (readers->count)
        evaluate_customs(state, readers, voxel);
}

/* `record` is the reactant of a carried reaction, or -1 if the voxel supplies the reactants. */
static void react(rdme_state *state, int32_t c, int32_t voxel, int32_t record)
{
    const Channel *channel = state->model->channels + c;
    const Participant *begin = channel->participants, *end = begin + channel->num_participants;
    bool outdated = record < 0;
    for (const Participant *one = begin; one < end && channel->program; one++)
        if (one->needed && count_in(state, one->species, voxel) < one->needed)
            fail(state, RDME_MISSING_REACTANT, voxel, c, one->species);
    for (const Participant *one = begin; one < end; one++) {
        raise_total(state, one->species, one->change, voxel, c);
        if (one->change > 0)
            outdated |= place_molecules(state, one->species, voxel, one->change);
        else if (one->change < 0 && record >= 0)
            remove_record(state, one->species, record);
        else if (one->change < 0)
            take_molecules(state, one->species, voxel, -(int64_t)one->change);
    }
    for (const Participant *one = begin; one < end && state->model->customs.count; one++)
        if (one->change)
            notify_readers(state, one->species, voxel);
    if (outdated)
        update_bound(state, voxel);
}

/* The channel whose stretch of `scale` times its rate holds `level`, or -1. Lowers `level` by
 * the stretches that it passes. */
static int32_t find_channel(const rdme_model *model, const List *channels, int32_t voxel,
                            double scale, double *level)
{
    for (int32_t i = 0; i < channels->count; i++)
        if ((*level -= scale * field_at(model->channels[channels->items[i]].rates, voxel)) < 0)
            return channels->items[i];
    return -1;
}

static int64_t carriers_of(const Population *population)
{
    return population->records.count + population->crowd.total;
}

static double carried_by(const rdme_state *state, int32_t species)
{
    return (double)carriers_of(state->populations + species) *
           state->model->species[species].carried_rate;
}

double carried_total(const rdme_state *state)
{
    double total = 0;
    for (int32_t i = 0; i < state->model->carriers.count; i++)
        total += carried_by(state, state->model->carriers.items[i]);
    return total;
}

static int32_t pick_record(rdme_state *state, int32_t s)
{
    const Population *population = state->populations + s;
    if (population->crowd.total && population->records.count >= state->model->record_limit)
        catch_up_free(state, s);
    uint64_t word = random_word(&state->random);
    int64_t index = (int64_t)scale_word(word, (uint64_t)carriers_of(population));
    int64_t past_records = index - population->records.count;
    return past_records < 0 ? (int32_t)index : take_from_crowd(state, s, past_records);
}

static bool try_record(rdme_state *state, int32_t s)
{
    const Species *species = state->model->species + s;
    const List *records = &state->populations[s].records;
    int32_t index = pick_record(state, s);
    if (species->role == FREE)
        catch_up_one(state, s, index);
    else if (remove_if_ghost(state, s, index, false))
        return false;
    double level = random_uniform(&state->random) * species->carried_rate;
    int32_t c = find_channel(state->model, &species->decays, records->items[index], 1, &level);
    if (c >= 0)
        react(state, c, records->items[index], index);
    return c >= 0;
}

void propose_carried(rdme_state *state, double position)
{
    const List *carriers = &state->model->carriers;
    int32_t i = 0;
    while (i < carriers->count && (position -= carried_by(state, carriers->items[i])) >= 0)
        i++;
    if (i < carriers->count && try_record(state, carriers->items[i]))
        state->report.paths.carried_reactions++;
    else
        state->report.paths.rejections++;
}

static void jump_from_pool(rdme_state *state, int32_t species, int32_t voxel)
{
    const Graph *graph = state->model->species[species].graph;
    int32_t target = jump_target(graph, voxel, random_word(&state->random));
    take_molecules(state, species, voxel, 1);
    notify_readers(state, species, voxel);
    update_bound(state, voxel);
    if (place_molecules(state, species, target, 1)) {
        notify_readers(state, species, target);
        update_bound(state, target);
    }
    state->report.paths.pooled_jumps++;
}

static int32_t find_reaction(rdme_state *state, int32_t voxel, double level)
{
    const rdme_model *model = state->model;
    int32_t c = find_channel(model, &model->sources, voxel, 1, &level);
    if (c >= 0)
        return c;
    for (int32_t i = 0; i < model->customs.count; i++)
        if ((level -= custom_rates_of(state, voxel)[i]) < 0)
            return model->customs.items[i];
    for (int32_t s = 0; s < model->num_species; s++)
        state->counts[s] = (double)count_in(state, s, voxel);
    for (int32_t i = 0; i < model->pairs.count; i++) {
        c = model->pairs.items[i];
        if ((level -= pair_propensity(model->channels + c, voxel, state->counts)) < 0)
            return c;
    }
    return -1;
}

void propose_in_voxel(rdme_state *state, double position)
{
    const rdme_model *model = state->model;
    double level;
    int32_t voxel = bins_pick(&state->bins, position, &state->random, &level), c = -1;
    if (level >= state->voxels[voxel].bound) {
        state->report.paths.rejections++;
        return;
    }
    const Site *sites = sites_of(state, voxel);
    for (int32_t s = 0; s < model->num_species && c < 0; s++) {
        if (!sites[s].pooled)
            continue;
        double pooled = (double)sites[s].pooled;
        if ((level -= pooled * pooled_jump_rate(state, s, voxel)) < 0) {
            jump_from_pool(state, s, voxel);
            return;
        }
        c = find_channel(model, &model->species[s].decays, voxel, pooled, &level);
    }
    if (c >= 0 || (c = find_reaction(state, voxel, level)) >= 0) {
        react(state, c, voxel, -1);
        state->report.paths.voxel_reactions++;
    } else {
        /* Departures leave a bound as it is; this is where it comes down again. */
        update_bound(state, voxel);
        state->report.paths.rejections++;
    }
}
