//! The guinea-pig ventricular cell of Luo and Rudy 1991. Units: mV, ms, mM, µA/cm².

use ssb_plugin::{Block, Model, Outcome, Output, Parameter, Rows, State, export};

/// R T / F at 310 K, in mV.
const THERMAL_VOLTAGE: f64 = 8314.0 * 310.0 / 96_484.6;
/// The potassium channel's permeability to sodium, against that to potassium.
const SODIUM_SHARE: f64 = 0.01833;

struct LuoRudy;

impl Model for LuoRudy {
    const NAME: &'static str = "luo-rudy-1991";
    const SUMMARY: &'static str = "Guinea-pig ventricular cell, in mV and ms";
    const CITATION: &'static str = "Luo and Rudy 1991, Circulation Research";
    const STATES: &'static [State] = &[
        State::new("V", "mV", -83.853),
        State::new("Cai", "mM", 0.0002),
        State::gate("m", 0.001_870_18),
        State::gate("h", 0.980_471_3),
        State::gate("j", 0.987_671_24),
        State::gate("d", 0.003_163_54),
        State::gate("f", 0.994_278_59),
        State::gate("X", 0.166_477_03),
    ];
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::new("g_Na", "mS/cm^2", 23.0, "fast sodium conductance"),
        Parameter::new("g_si", "mS/cm^2", 0.09, "slow inward conductance"),
        Parameter::new("g_K", "mS/cm^2", 0.282, "delayed rectifier's conductance at Ko = 5.4"),
        Parameter::new("g_K1", "mS/cm^2", 0.6047, "inward rectifier's conductance at Ko = 5.4"),
        Parameter::new("g_Kp", "mS/cm^2", 0.0183, "plateau potassium conductance"),
        Parameter::new("g_b", "mS/cm^2", 0.03921, "background conductance"),
        Parameter::new("Nao", "mM", 140.0, "sodium outside"),
        Parameter::new("Nai", "mM", 18.0, "sodium inside"),
        Parameter::new("Ko", "mM", 5.4, "potassium outside"),
        Parameter::new("Ki", "mM", 145.0, "potassium inside"),
        Parameter::new("C", "uF/cm^2", 1.0, "membrane capacitance"),
    ];
    const SUGGESTED_STEP: Option<f64> = Some(0.0125);
    const OUTPUTS: &'static [Output] = &[
        Output::new("I_Na", "uA/cm^2"),
        Output::new("I_si", "uA/cm^2"),
        Output::new("I_K", "uA/cm^2"),
        Output::new("I_K1", "uA/cm^2"),
        Output::new("I_Kp", "uA/cm^2"),
        Output::new("I_b", "uA/cm^2"),
    ];

    fn rates(block: &Block, rates: &mut Rows) -> Outcome {
        for_each_cell(block, |cell, states, membrane| {
            rates.set(cell, membrane.change(states).rates)
        })
    }

    fn gated_rates(block: &Block, rates: &mut Rows, decays: &mut Rows) -> Outcome {
        for_each_cell(block, |cell, states, membrane| {
            let change = membrane.change(states);
            rates.set(cell, change.rates);
            decays.set(cell, change.decays);
        })
    }

    fn outputs(block: &Block, values: &mut Rows) -> Outcome {
        for_each_cell(block, |cell, states, membrane| values.set(cell, membrane.currents(states)))
    }
}

export!(LuoRudy);

fn for_each_cell(block: &Block, mut visit: impl FnMut(usize, [f64; 8], &Membrane)) -> Outcome {
    let mut membrane = Membrane::new(block.parameters_of(0))?;
    for cell in 0..block.cells() {
        if !block.is_uniform() {
            membrane = Membrane::new(block.parameters_of(cell))?;
        }
        visit(cell, block.states_of(cell), &membrane);
    }
    Ok(())
}

/// What follows from the parameters alone.
struct Membrane {
    /// In the order of the currents.
    conductances: [f64; 6],
    sodium_reversal: f64,
    delayed_reversal: f64,
    potassium_reversal: f64,
    capacitance: f64,
}

struct Change {
    rates: [f64; 8],
    decays: [f64; 8],
}

struct Gate {
    opening: f64,
    closing: f64,
}

impl Membrane {
    fn new(
        [g_na, g_si, g_k, g_k1, g_kp, g_b, na_out, na_in, k_out, k_in, capacitance]: [f64; 11],
    ) -> Result<Self, String> {
        if [na_out, na_in, k_out, k_in, capacitance].iter().any(|&value| value <= 0.0) {
            return Err("the concentrations and the capacitance must be above zero".to_owned());
        }
        let nernst = |outside: f64, inside: f64| THERMAL_VOLTAGE * (outside / inside).ln();
        let potassium_factor = (k_out / 5.4).sqrt();
        Ok(Self {
            conductances: [g_na, g_si, g_k * potassium_factor, g_k1 * potassium_factor, g_kp, g_b],
            sodium_reversal: nernst(na_out, na_in),
            delayed_reversal: nernst(k_out + SODIUM_SHARE * na_out, k_in + SODIUM_SHARE * na_in),
            potassium_reversal: nernst(k_out, k_in),
            capacitance,
        })
    }

    fn currents(&self, [v, calcium, m, h, j, d, f, x]: [f64; 8]) -> [f64; 6] {
        let [g_na, g_si, g_k, g_k1, g_kp, g_b] = self.conductances;
        let rectification = if v > -100.0 {
            2.837 / (rectified(v + 77.0, -0.04).abs() * (0.04 * (v + 35.0)).exp())
        } else {
            1.0
        };
        let drive = v - self.potassium_reversal;
        let opening = 1.02 * logistic(-0.2385 * (drive - 59.215));
        let closing = (0.49124 * (0.08032 * (drive + 5.476)).exp()
            + (0.06175 * (drive - 594.31)).exp())
            * logistic(0.5143 * (drive + 4.753));
        [
            g_na * m.powi(3) * h * j * (v - self.sodium_reversal),
            g_si * d * f * (v - 7.7 + 13.0287 * calcium.ln()),
            g_k * x * rectification * (v - self.delayed_reversal),
            g_k1 * opening / (opening + closing) * drive,
            g_kp * logistic((v - 7.488) / 5.98) * drive,
            g_b * (v + 59.87),
        ]
    }

    fn change(&self, states @ [v, calcium, ..]: [f64; 8]) -> Change {
        let currents = self.currents(states);
        let mut change = Change { rates: [0.0; 8], decays: [0.0; 8] };
        change.rates[0] = -currents.iter().sum::<f64>() / self.capacitance;
        change.rates[1] = -1e-4 * currents[1] + 0.07 * (1e-4 - calcium);
        for (state, Gate { opening, closing }) in (2..).zip(gates(v)) {
            change.decays[state] = opening + closing;
            change.rates[state] = opening - change.decays[state] * states[state];
        }
        change
    }
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// x / (1 − exp(−k x)), which is 0/0 at x = 0.
fn rectified(x: f64, k: f64) -> f64 {
    if x == 0.0 { 1.0 / k } else { -x / (-k * x).exp_m1() }
}

/// m, h, j, d, f and X.
fn gates(v: f64) -> [Gate; 6] {
    let gate = |opening, closing| Gate { opening, closing };
    let growth = |rate: f64| (rate * v).exp();
    let sigmoidal = |x: f64, scale: f64, above: f64, below: f64| {
        scale * (above * x).exp() * logistic(-below * x)
    };
    let [h, j] = if v < -40.0 {
        [
            gate(0.135 * (-(v + 80.0) / 6.8).exp(), 3.56 * growth(0.079) + 3.1e5 * growth(0.35)),
            gate(
                -(127_140.0 * growth(0.2444) + 3.474e-5 * growth(-0.04391))
                    * (v + 37.78)
                    * logistic(-0.311 * (v + 79.23)),
                0.1212 * growth(-0.01052) * logistic(0.1378 * (v + 40.14)),
            ),
        ]
    } else {
        [
            gate(0.0, logistic((v + 10.66) / 11.1) / 0.13),
            gate(0.0, 0.3 * growth(-2.535e-7) * logistic(0.1 * (v + 32.0))),
        ]
    };
    [
        gate(0.32 * rectified(v + 47.13, 0.1), 0.08 * (-v / 11.0).exp()),
        h,
        j,
        gate(sigmoidal(v - 5.0, 0.095, -0.01, -0.072), sigmoidal(v + 44.0, 0.07, -0.017, 0.05)),
        gate(sigmoidal(v + 28.0, 0.012, -0.008, 0.15), sigmoidal(v + 30.0, 0.0065, -0.02, -0.2)),
        gate(sigmoidal(v + 50.0, 0.0005, 0.083, 0.057), sigmoidal(v + 20.0, 0.0013, -0.06, -0.04)),
    ]
}
