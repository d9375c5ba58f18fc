/* A cell model for ssb: that of Mitchell and Schaeffer. Replace it with your own. */
#include "ssb_plugin.h"

enum { V, H, STATES };
enum { TAU_IN, TAU_OUT, TAU_OPEN, TAU_CLOSE, V_GATE, PARAMETERS };

static const ssb_state states[STATES] = {{"v", "", 0}, {"h", "", 1}};
static const ssb_parameter parameters[PARAMETERS] = {
    {"tau_in", "ms", 0.3, "the upstroke"},
    {"tau_out", "ms", 6, "repolarization"},
    {"tau_open", "ms", 120, "recovery of the gate"},
    {"tau_close", "ms", 150, "closing of the gate"},
    {"v_gate", "", 0.13, "where the gate starts to close"},
};

/* Many threads call this at once, so write to nothing but `out`. */
static ssb_status rates(const ssb_block *block, double *const *out) {
    const double *const *p = block->parameters;
    for (size_t i = 0; i < block->cells; i++) {
        const double v = block->states[V][i], h = block->states[H][i];
        out[V][i] = h * v * v * (1 - v) / p[TAU_IN][i] - v / p[TAU_OUT][i];
        out[H][i] = v < p[V_GATE][i] ? (1 - h) / p[TAU_OPEN][i] : -h / p[TAU_CLOSE][i];
    }
    return SSB_OK;
}

static const ssb_model model = {
    .struct_size = sizeof(ssb_model),
    .name = "my-model",
    .summary = "A cardiac cell with two currents",
    .citation = "Mitchell and Schaeffer 2003",
    .state_count = STATES, .states = states, .voltage = V,
    .parameter_count = PARAMETERS, .parameters = parameters,
    .rates = rates,
};

const ssb_plugin *ssb_plugin_entry(void) {
    static const ssb_model *const models[] = {&model};
    static const ssb_plugin plugin = {SSB_ABI_MAJOR, SSB_ABI_MINOR, sizeof(ssb_plugin), 1, models};
    return &plugin;
}
