/* The ventricular cell of Beeler and Reuter, with gates and named currents. Units: mV, ms, uA/cm^2. */
#include <math.h>
#include <string.h>

#include "ssb_plugin.h"

enum { V, CALCIUM, M, H, J, D, F, X1, STATES };
enum { G_NA, G_NA_LEAK, E_NA, G_S, I_K1_SCALE, I_X1_SCALE, CAPACITANCE, PARAMETERS };
enum { I_NA, I_S, I_K1, I_X1, CURRENTS };

static const ssb_state states[STATES] = {
    {"V", "mV", -84.622}, {"Cai", "mol/L", 2e-7}, {"m", "", 0.01}, {"h", "", 0.99},
    {"j", "", 0.98},      {"d", "", 0.003},       {"f", "", 0.99}, {"x1", "", 0.0004},
};
static const uint8_t is_gate[STATES] = {0, 0, 1, 1, 1, 1, 1, 1};

static const ssb_parameter parameters[PARAMETERS] = {
    {"g_Na", "mS/cm^2", 4, "fast sodium conductance"},
    {"g_NaC", "mS/cm^2", 0.003, "steady sodium conductance"},
    {"E_Na", "mV", 50, "sodium reversal potential"},
    {"g_s", "mS/cm^2", 0.09, "slow inward conductance"},
    {"A_K1", "uA/cm^2", 0.35, "size of the time-independent potassium current"},
    {"A_x1", "uA/cm^2", 0.8, "size of the time-dependent outward current"},
    {"C", "uF/cm^2", 1, "membrane capacitance"},
};

static const ssb_output currents[CURRENTS] = {
    {"I_Na", "uA/cm^2"}, {"I_s", "uA/cm^2"}, {"I_K1", "uA/cm^2"}, {"I_x1", "uA/cm^2"},
};

/* x / (1 - exp(-k x)), which is 0/0 at x = 0. */
static double rectified(double x, double k) { return x == 0 ? 1 / k : -x / expm1(-k * x); }

/* The form that most opening and closing rates share. */
static double sigmoidal(double x, double scale, double above, double below) {
    return scale * exp(above * x) / (exp(below * x) + 1);
}

static void find_currents(const ssb_block *block, size_t i, double current[CURRENTS]) {
    const double *const *y = block->states, *const *p = block->parameters;
    const double v = y[V][i], m = y[M][i];
    current[I_NA] = (p[G_NA][i] * m * m * m * y[H][i] * y[J][i] + p[G_NA_LEAK][i]) * (v - p[E_NA][i]);
    current[I_S] = p[G_S][i] * y[D][i] * y[F][i] * (v + 82.3 + 13.0287 * log(y[CALCIUM][i]));
    current[I_K1] = p[I_K1_SCALE][i] *
                    (4 * expm1(0.04 * (v + 85)) / (exp(0.08 * (v + 53)) + exp(0.04 * (v + 53))) +
                     0.2 * rectified(v + 23, 0.04));
    current[I_X1] = p[I_X1_SCALE][i] * y[X1][i] * expm1(0.04 * (v + 77)) / exp(0.04 * (v + 35));
}

/* `decays` may be NULL. */
static ssb_status gated_rates(const ssb_block *block, double *const *rates, double *const *decays) {
    for (size_t i = 0; i < block->cells; i++) {
        const double v = block->states[V][i];
        double current[CURRENTS], alpha[STATES], beta[STATES];
        find_currents(block, i, current);
        rates[V][i] = -(current[I_NA] + current[I_S] + current[I_K1] + current[I_X1]) /
                      block->parameters[CAPACITANCE][i];
        rates[CALCIUM][i] = -1e-7 * current[I_S] + 0.07 * (1e-7 - block->states[CALCIUM][i]);

        alpha[M] = rectified(v + 47, 0.1);
        beta[M] = 40 * exp(-0.056 * (v + 72));
        alpha[H] = 0.126 * exp(-0.25 * (v + 77));
        beta[H] = sigmoidal(v + 22.5, 1.7, 0, -0.082);
        alpha[J] = sigmoidal(v + 78, 0.055, -0.25, -0.2);
        beta[J] = sigmoidal(v + 32, 0.3, 0, -0.1);
        alpha[D] = sigmoidal(v - 5, 0.095, -0.01, -0.072);
        beta[D] = sigmoidal(v + 44, 0.07, -0.017, 0.05);
        alpha[F] = sigmoidal(v + 28, 0.012, -0.008, 0.15);
        beta[F] = sigmoidal(v + 30, 0.0065, -0.02, -0.2);
        alpha[X1] = sigmoidal(v + 50, 0.0005, 0.083, 0.057);
        beta[X1] = sigmoidal(v + 20, 0.0013, -0.06, -0.04);
        for (int gate = M; gate < STATES; gate++) {
            const double decay = alpha[gate] + beta[gate];
            rates[gate][i] = alpha[gate] - decay * block->states[gate][i];
            if (decays) decays[gate][i] = decay;
        }
    }
    return SSB_OK;
}

static ssb_status rates(const ssb_block *block, double *const *out) {
    return gated_rates(block, out, NULL);
}

static ssb_status evaluate(const ssb_block *block, double *const *values) {
    for (size_t i = 0; i < block->cells; i++) {
        double current[CURRENTS];
        find_currents(block, i, current);
        for (int row = 0; row < CURRENTS; row++) values[row][i] = current[row];
    }
    return SSB_OK;
}

static const void *table(const char *name) {
    static const ssb_gates gates = {sizeof(ssb_gates), is_gate, gated_rates};
    static const ssb_outputs outputs = {sizeof(ssb_outputs), CURRENTS, currents, evaluate};
    if (strcmp(name, SSB_GATES) == 0) return &gates;
    if (strcmp(name, SSB_OUTPUTS) == 0) return &outputs;
    return NULL;
}

static const ssb_model model = {
    .struct_size = sizeof(ssb_model),
    .name = "beeler-reuter",
    .summary = "Mammalian ventricular cell, in mV and ms",
    .citation = "Beeler and Reuter 1977, The Journal of Physiology",
    .state_count = STATES,
    .states = states,
    .voltage = V,
    .parameter_count = PARAMETERS,
    .parameters = parameters,
    .suggested_step = 0.025,
    .rates = rates,
    .table = table,
};

const ssb_plugin *ssb_plugin_entry(void) {
    static const ssb_model *const models[] = {&model};
    static const ssb_plugin plugin = {SSB_ABI_MAJOR, SSB_ABI_MINOR, sizeof(ssb_plugin), 1, models};
    return &plugin;
}
