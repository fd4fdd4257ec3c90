/* What a baseline's core needs from its surroundings. It stands in for PyURDME's headers that
 * would bring in HDF5 and MATLAB. */
#ifndef DRIVER_H
#define DRIVER_H

#include <stddef.h>

typedef struct urdme_model urdme_model;
typedef struct urdme_output_writer urdme_output_writer;
typedef double (*Propensity)(const int *counts, double time, double, const double *data, int);

int write_state(urdme_output_writer *writer, int *counts);
int flush_buffer(urdme_output_writer *writer);

#endif
