/* Molecules that meet nothing. Each knows when it next jumps, and is brought up to the present
 * only when its place is needed. */
#include "state.h"

/* Walks that advance together, so that the processor can overlap their loads. */
enum { BATCH = RANDOM_WAITS / 2 };

static bool is_moved(const rdme_state *state, const Species *species)
{
    return species->role == FREE && (state->request.record_voxels || !species->spectator);
}

static Random *stream_of(rdme_state *state, const Species *species)
{
    return species->spectator ? &state->spectator_random : &state->random;
}

void schedule_free(rdme_state *state, int32_t s, int32_t voxel, int32_t from, int32_t to)
{
    const Species *species = state->model->species + s;
    Population *population = state->populations + s;
    if (population->jump_capacity < to) {
        int32_t capacity = population->records.capacity;
        double *times = realloc(population->jump_times, (size_t)capacity * sizeof *times);
        require_memory(state, times != NULL, voxel, s);
        population->jump_times = times;
        population->jump_capacity = capacity;
    }
    double mean_wait = species->graph->rows[voxel].mean_wait / species->diffusion;
    for (int32_t i = from; i < to; i++)
        population->jump_times[i] = state->now + mean_wait * random_wait(stream_of(state, species));
}

void catch_up_one(rdme_state *state, int32_t s, int32_t index)
{
    const Species *species = state->model->species + s;
    if (!is_moved(state, species))
        return;
    const Graph *graph = species->graph;
    Random *random = stream_of(state, species);
    Population *population = state->populations + s;
    int32_t voxel = population->records.items[index];
    double time = population->jump_times[index], slowness = 1 / species->diffusion;
    while (time < state->now) {
        poll_stop(state);
        voxel = jump_target(graph->slots, graph->rows + voxel, random_word(random));
        time += graph->rows[voxel].mean_wait * slowness * random_wait(random);
        state->report.paths.free_jumps++;
    }
    population->records.items[index] = voxel;
    population->jump_times[index] = time;
}

/* Jumps each of the listed records once, and keeps those that are still behind. */
static int step_batch(rdme_state *state, int32_t s, int32_t *behind, int count)
{
    const Species *species = state->model->species + s;
    const Row *rows = species->graph->rows;
    const Slot *slots = species->graph->slots;
    const uint64_t *words = random_words(stream_of(state, species), count);
    const double *waits = random_waits(stream_of(state, species), count);
    int32_t *voxels = state->populations[s].records.items;
    double *times = state->populations[s].jump_times;
    const double now = state->now, slowness = 1 / species->diffusion;
    for (int k = 0; k < count; k++) {
        int32_t i = behind[k], voxel = voxels[i] = jump_target(slots, rows + voxels[i], words[k]);
        times[i] += rows[voxel].mean_wait * slowness * waits[k];
    }
    int kept = 0;
    for (int k = 0; k < count; k++) {
        int32_t i = behind[kept] = behind[k];
        kept += times[i] < now;
    }
    state->report.paths.free_jumps += count;
    return kept;
}

static void catch_up_species(rdme_state *state, int32_t s)
{
    const double *times = state->populations[s].jump_times, now = state->now;
    const int32_t total = state->populations[s].records.count;
    int32_t behind[BATCH], next = 0;
    int count = 0;
    do {
        for (; next < total && count < BATCH; next++) {
            behind[count] = next;
            count += times[next] < now;
        }
        count = step_batch(state, s, behind, count);
        poll_stop(state);
    } while (count > 0 || next < total);
}

void catch_up_all(rdme_state *state)
{
    for (int32_t s = 0; s < state->model->num_species; s++)
        if (is_moved(state, state->model->species + s) && state->populations[s].records.count)
            catch_up_species(state, s);
}
