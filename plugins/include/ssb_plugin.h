/* The interface between ssb and a cell model in a shared library. C99 or C++11.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * A library exports one function, ssb_plugin_entry, which returns a description of its models.
 *
 * Versions. ssb loads every library of its own major version, whatever the minor. Within a major
 * version no field moves or changes its meaning. A struct that has a struct_size may gain fields at
 * its end, and the others never change. New abilities come as optional tables, fetched by name.
 *
 * Lifetimes. All that the library hands out, and all that it points to, must stay valid and
 * unchanged until the process ends; ssb never unloads a library. All that ssb passes in is valid for
 * that call only. Neither side frees the other's memory.
 *
 * Strings are UTF-8, end in a zero byte, and hold at most 4,096 bytes. The name of a state, a
 * parameter or an output is up to 100 ASCII letters, digits and underscores, with no digit first.
 *
 * No exception, panic or longjmp may leave a function of the library.
 */
#ifndef SSB_PLUGIN_H
#define SSB_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#define SSB_ABI_MAJOR 1
#define SSB_ABI_MINOR 0

#if defined(_WIN32)
#define SSB_EXPORT __declspec(dllexport)
#elif defined(__GNUC__)
#define SSB_EXPORT __attribute__((visibility("default")))
#else
#define SSB_EXPORT
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* SSB_OK, or anything else to stop the run. */
typedef int32_t ssb_status;
#define SSB_OK 0
#define SSB_FAILED 1

/* Some cells, with one row of `cells` numbers for each quantity: states[s][i] is state s of cell i.
 *
 * Every function that takes a block is called from many threads at once, each time with a block of
 * its own. It must keep nothing between calls, and a cell's results must depend on that cell and on
 * the time alone. A cell may be passed more than once in a step, and times may go back.
 *
 * The rows that it writes are as long as these. They overlap nothing, and hold junk until written.
 */
typedef struct ssb_block {
    size_t struct_size;
    size_t cells; /* At least 1. */
    double time;
    const double *const *states;
    const double *const *parameters;
    uint32_t uniform; /* Not 0 if each parameter is the same in all these cells. */
    char *message;    /* Room for a string that explains a status other than SSB_OK. */
    size_t message_size;
} ssb_block;

typedef struct ssb_state {
    const char *name;
    const char *unit; /* May be NULL. */
    double initial;
} ssb_state;

typedef struct ssb_parameter {
    const char *name;
    const char *unit;    /* May be NULL. */
    double value;        /* The default. */
    const char *summary; /* May be NULL. */
} ssb_parameter;

typedef struct ssb_preset {
    const char *name;
    const double *values; /* One for each parameter. */
} ssb_preset;

/* Each list has at most 1,000 entries, and may be NULL if it has none. */
typedef struct ssb_model {
    size_t struct_size; /* sizeof(ssb_model) */
    const char *name;
    const char *summary;  /* May be NULL. */
    const char *citation; /* May be NULL. */
    size_t state_count;   /* At least 1. */
    const ssb_state *states;
    size_t voltage; /* The index of the state that stimuli drive and pictures show. */
    size_t parameter_count;
    const ssb_parameter *parameters;
    size_t preset_count;
    const ssb_preset *presets;
    double suggested_step; /* The longest accurate time step, or 0 to have ssb find it by trial. */

    /* Writes the time derivative of each state, without diffusion or stimuli, to rates[s][i].
     * Threads and lifetimes: see ssb_block. */
    ssb_status (*rates)(const ssb_block *block, double *const *rates);

    /* Returns the optional table of that name, or NULL. The function itself may be NULL.
     * Threads: one call at a time, before any block. `name` is valid for the call only. */
    const void *(*table)(const char *name);
} ssb_model;

typedef struct ssb_plugin {
    uint32_t abi_major; /* SSB_ABI_MAJOR */
    uint32_t abi_minor; /* SSB_ABI_MINOR */
    size_t struct_size; /* sizeof(ssb_plugin) */
    size_t model_count; /* From 1 to 1,000. */
    const ssb_model *const *models;
} ssb_plugin;

/* Returns the library's description, or NULL if it cannot work.
 * Threads: one call at a time. It may be called again, and must then return the same. */
SSB_EXPORT const ssb_plugin *ssb_plugin_entry(void);

/* ---- Optional tables. For threads and lifetimes of their functions, see ssb_block. ---- */

/* Gates are states with dy/dt = a - b y, where a and b do not depend on y. ssb steps them
 * exponentially, so they are stable however fast they are. */
#define SSB_GATES "ssb.gates/1"
typedef struct ssb_gates {
    size_t struct_size;
    const uint8_t *is_gate; /* One for each state: not 0 for a gate. */
    /* Does what the model's `rates` does, and writes each gate's b to decays[s][i]. With opening
     * and closing rates, b is alpha + beta. Other states' rows of `decays` are not read. */
    ssb_status (*rates)(const ssb_block *block, double *const *rates, double *const *decays);
} ssb_gates;

/* An ssb_block in single precision. */
typedef struct ssb_block_f32 {
    size_t struct_size;
    size_t cells;
    double time;
    const float *const *states;
    const float *const *parameters;
    uint32_t uniform;
    char *message;
    size_t message_size;
} ssb_block_f32;

/* For cases in single precision. Without it, ssb converts each block to double and back. */
#define SSB_SINGLE "ssb.single/1"
typedef struct ssb_single {
    size_t struct_size;
    /* Writes the rates, and the decays of any gates. Both lists have a row for each state. */
    ssb_status (*rates)(const ssb_block_f32 *block, float *const *rates, float *const *decays);
} ssb_single;

/* The model's own integrator, which then replaces ssb's. It should be of second order. */
#define SSB_STEP "ssb.step/1"
typedef struct ssb_step {
    size_t struct_size;
    /* Writes each state at block->time + duration to next[s][i]. The duration is above 0. */
    ssb_status (*step)(const ssb_block *block, double duration, double *const *next);
} ssb_step;

typedef struct ssb_output {
    const char *name; /* Unlike any state's. */
    const char *unit; /* May be NULL. */
} ssb_output;

/* Quantities such as currents, which a case can record like states. */
#define SSB_OUTPUTS "ssb.outputs/1"
typedef struct ssb_outputs {
    size_t struct_size;
    size_t output_count;
    const ssb_output *outputs;
    /* Writes each output to values[o][i]. */
    ssb_status (*evaluate)(const ssb_block *block, double *const *values);
} ssb_outputs;

#ifdef __cplusplus
}
#endif

#endif
