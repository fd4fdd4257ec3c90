/* An exact sampler of the reaction-diffusion master equation: arrays in, counts out.
 *
 * This header is the whole contract. An rdme_model is read-only and may be shared by
 * threads; each thread runs it in an rdme_state of its own. There is no global state.
 * A trajectory depends only on the problem and on the request. docs/engine.md has the method.
 */
#ifndef RDME_H
#define RDME_H

#include <stdint.h>

#define RDME_API __attribute__((visibility("default")))

/* Changes with any struct or function below, so that a stale build is noticed. */
#define RDME_INTERFACE_VERSION 6

typedef enum {
    RDME_OK = 0,
    RDME_BLOCK_FULL, /* take the block's frames, then call rdme_resume */
    RDME_STOPPED,    /* the request's stop flag was set */
    RDME_OUT_OF_MEMORY,
    RDME_INVALID_INPUT,    /* something breaks a rule stated in this header */
    RDME_BAD_PROPENSITY,   /* negative, NaN, or too large to sum */
    RDME_MISSING_REACTANT, /* a channel with a program fired without its reactants */
    RDME_COUNT_OVERFLOW    /* a species passed 2^63 - 1 molecules */
} rdme_status;

/* Jump rates at D = 1 in compressed sparse rows: finite, not negative, no diagonal. */
typedef struct {
    const int64_t *offsets; /* [voxels + 1] */
    const int32_t *targets;
    const double *rates;
} rdme_graph;

/* One step of a stack machine. `operation` comes from rdme_operation: "constant" pushes
 * `value`, "field" and "count" push this voxel's field or species number `index`, and the
 * others replace their arguments, pushed first to last, with their result. */
typedef struct {
    int32_t operation;
    int32_t index;
    double value;
} rdme_instruction;

/* The propensity in voxel v is rates[v] times 1, A, A B or A (A - 1) / 2, as the reactants
 * have it. With a program it is rates[v] times the program's result, the program is not run
 * where rates[v] is 0, and there may be any number of reactants. */
typedef struct {
    const int32_t *reactants; /* species, repeated by multiplicity */
    const int32_t *products;
    const double *rates; /* [voxels], finite and not negative */
    const rdme_instruction *program;
    int32_t num_reactants;
    int32_t num_products;
    int32_t program_length; /* 0 for mass action */
} rdme_channel;

typedef struct {
    const double *diffusion;         /* [species], finite and not negative */
    const int32_t *graph_of_species; /* [species], ignored where diffusion is 0 */
    const rdme_graph *graphs;
    const rdme_channel *channels;
    const double *const *fields; /* [fields][voxels] */
    const int32_t *memory_order; /* [voxels], a permutation that keeps neighbours close */
    int32_t num_voxels;
    int32_t num_species;
    int32_t num_graphs;
    int32_t num_channels;
    int32_t num_fields;
    int32_t record_limit; /* molecules of one species that may get a record of their own */
    int32_t
        vector_bits; /* the widest SIMD to use where the processor has it; no effect on results */
} rdme_problem;

/* `times`, `totals` and `stop` must stay valid until the run ends. */
typedef struct {
    const int64_t *initial_offsets; /* [species + 1] into the next two */
    const int32_t *initial_voxels;
    const int64_t *initial_counts;
    const double *times; /* finite and non-decreasing; the run starts at the first */
    int64_t *totals;     /* out: [times][species] */
    const int32_t *stop; /* may be NULL; another thread sets it to end the run */
    uint64_t seed[4];
    int64_t num_times;
    int32_t record_voxels; /* if 0, molecules whose place cannot matter are not moved */
} rdme_request;

/* Room for whole frames of non-zero counts. Species s of the block's frame f has the entries
 * offsets[k] to offsets[k + 1], k = f * species + s, in no set order. */
typedef struct {
    int64_t *offsets; /* [max_frames * species + 1] */
    int32_t *voxels;  /* [max_entries] */
    int64_t *counts;  /* [max_entries] */
    int64_t max_frames;
    int64_t max_entries;
    int64_t num_frames; /* out */
} rdme_block;

/* How often the run took each path. The first six are the events of the process. */
typedef struct {
    int64_t free_jumps;
    int64_t crowd_jumps;
    int64_t tracked_jumps;
    int64_t pooled_jumps;
    int64_t carried_reactions;
    int64_t voxel_reactions;
    int64_t carried_pairs;
    int64_t carried_rate_cuts;
    int64_t ticks;
    int64_t ticks_redone;
    int64_t raced_jumps;
    int64_t rejections;
    int64_t bound_updates;
    int64_t ghosts_removed;
    int64_t evaluations;
    int64_t windowed_bounds;
} rdme_paths;

typedef struct {
    rdme_paths paths;
    int64_t entries_needed; /* with RDME_BLOCK_FULL: room that the next frame asks for */
    double time;            /* the rest describes a failure; an index is -1 if unknown */
    double propensity;
    int32_t voxel;
    int32_t channel;
    int32_t species;
} rdme_report;

typedef struct rdme_model rdme_model;
typedef struct rdme_state rdme_state;

RDME_API int32_t rdme_interface_version(void);

/* The code of an operation, by its name in C or in expression.c; -1 if there is none. */
RDME_API int32_t rdme_operation(const char *name);

/* Copies what it needs: the problem's arrays may be freed afterwards. */
RDME_API rdme_status rdme_model_create(const rdme_problem *problem, rdme_model **model);
RDME_API void rdme_model_destroy(rdme_model *model);

/* NULL if memory runs out. A state serves any number of runs, even after a failed one. */
RDME_API rdme_state *rdme_state_create(const rdme_model *model);
RDME_API void rdme_state_destroy(rdme_state *state);

/* Runs one trajectory. With record_voxels it returns RDME_BLOCK_FULL before the first frame,
 * and rdme_resume fills one block after another until it returns something else. */
RDME_API rdme_status rdme_run(rdme_state *state, const rdme_request *request, rdme_report *report);
RDME_API rdme_status rdme_resume(rdme_state *state, rdme_block *block, rdme_report *report);

/* rdme_run for `count` requests in turn, without record_voxels. It stops at the first status
 * other than RDME_OK and returns that; `done` is the number of requests before it. */
RDME_API rdme_status rdme_run_each(rdme_state *state, const rdme_request *requests,
                                   rdme_report *reports, int64_t count, int64_t *done);

#endif
