/* Takes a baseline's output. Each frame is copied to memory, and none is written to disk. */
#include "driver.h"

#include <stdint.h>
#include <string.h>

struct urdme_output_writer {
    int *frames;          /* [rows][size] */
    const int64_t *rows;  /* for each output time, the row that it is copied to */
    int64_t size;
    int64_t written;
};

long reported_events;

int write_state(urdme_output_writer *writer, int *counts)
{
    int *row = writer->frames + writer->rows[writer->written++] * writer->size;
    memcpy(row, counts, (size_t)writer->size * sizeof *row);
    return 0;
}

int flush_buffer(urdme_output_writer *writer)
{
    (void)writer;
    return 0;
}

void reportFun1(double time, double start, double end, long jumps, long reactions, int error,
                int level)
{
    (void)time, (void)start, (void)end, (void)level;
    reported_events = error ? -1 : jumps + reactions;
}

void FREE_propensities(Propensity *propensities) { (void)propensities; }
