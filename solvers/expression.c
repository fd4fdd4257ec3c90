#define _DEFAULT_SOURCE /* lgamma_r: lgamma writes a global */
#define _DARWIN_C_SOURCE
#ifndef _REENTRANT
#define _REENTRANT
#endif
#include "expression.h"

#include <math.h>
#include <string.h>

static double log_gamma(double x)
{
    int sign;
    return lgamma_r(x, &sign);
}

/* Name, number of arguments, and the result in terms of the arguments x[0], x[1], x[2]. */
/* clang-format off */
#define CALL1(X, name) X(name, 1, name(x[0]))
#define CALL2(X, name) X(name, 2, name(x[0], x[1]))
#define OPERATIONS(X)                                                                          \
    X(constant, 0, step->value)                                                                \
    X(field, 0, field_at(fields[step->index], voxel))                                          \
    X(count, 0, counts[step->index])                                                           \
    X(negate, 1, -x[0]) X(not, 1, x[0] == 0) X(lgamma, 1, log_gamma(x[0]))                     \
    X(add, 2, x[0] + x[1]) X(subtract, 2, x[0] - x[1])                                         \
    X(multiply, 2, x[0] * x[1]) X(divide, 2, x[0] / x[1])                                      \
    X(less, 2, x[0] < x[1]) X(less_equal, 2, x[0] <= x[1])                                     \
    X(greater, 2, x[0] > x[1]) X(greater_equal, 2, x[0] >= x[1])                               \
    X(equal, 2, x[0] == x[1]) X(not_equal, 2, x[0] != x[1])                                    \
    X(and, 2, x[0] != 0 && x[1] != 0) X(or, 2, x[0] != 0 || x[1] != 0)                         \
    X(select, 3, x[0] != 0 ? x[1] : x[2])                                                      \
    CALL1(X, fabs) CALL1(X, sqrt) CALL1(X, cbrt) CALL1(X, exp) CALL1(X, exp2) CALL1(X, expm1)  \
    CALL1(X, log) CALL1(X, log2) CALL1(X, log10) CALL1(X, log1p)                               \
    CALL1(X, sin) CALL1(X, cos) CALL1(X, tan) CALL1(X, asin) CALL1(X, acos) CALL1(X, atan)     \
    CALL1(X, sinh) CALL1(X, cosh) CALL1(X, tanh)                                               \
    CALL1(X, asinh) CALL1(X, acosh) CALL1(X, atanh) CALL1(X, erf) CALL1(X, erfc)               \
    CALL1(X, tgamma) CALL1(X, floor) CALL1(X, ceil) CALL1(X, round) CALL1(X, trunc)            \
    CALL2(X, pow) CALL2(X, fmod) CALL2(X, fmin) CALL2(X, fmax) CALL2(X, atan2) CALL2(X, hypot)
/* clang-format on */

#define AS_CODE(name, arity, result) OPERATION_##name,
enum { OPERATIONS(AS_CODE) NUM_OPERATIONS };

#define AS_ENTRY(name, arity, result) {#name, arity},
static const struct {
    char name[16];
    int32_t arity;
} operations[] = {OPERATIONS(AS_ENTRY)};

int32_t rdme_operation(const char *name)
{
    for (int32_t code = 0; code < NUM_OPERATIONS; code++)
        if (strcmp(operations[code].name, name) == 0)
            return code;
    return -1;
}

int32_t instruction_species(const rdme_instruction *instruction)
{
    return instruction->operation == OPERATION_count ? instruction->index : -1;
}

int32_t expression_depth(const rdme_instruction *program, int32_t length, int32_t num_species,
                         int32_t num_fields)
{
    int32_t depth = 0, deepest = 0;
    for (const rdme_instruction *step = program; step < program + length; step++) {
        int32_t code = step->operation;
        if (code < 0 || code >= NUM_OPERATIONS || depth < operations[code].arity)
            return -1;
        if (code == OPERATION_count || code == OPERATION_field)
            if (step->index < 0 ||
                step->index >= (code == OPERATION_count ? num_species : num_fields))
                return -1;
        depth += 1 - operations[code].arity;
        deepest = depth > deepest ? depth : deepest;
    }
    return depth == 1 ? deepest : -1;
}

#define AS_CASE(name, arity, result) \
    case OPERATION_##name:           \
        x -= arity;                  \
        x[0] = (result);             \
        break;

double expression_value(const rdme_instruction *program, int32_t length, const double *counts,
                        const Field *fields, int32_t voxel, double *stack)
{
    double *x = stack;
    for (const rdme_instruction *step = program; step < program + length; step++, x++)
        switch (step->operation) {
            OPERATIONS(AS_CASE)
        }
    return stack[0];
}
