//! A cell model for ssb: that of Mitchell and Schaeffer. Replace it with your own.

use ssb_plugin::{export, Block, Model, Outcome, Parameter, Rows, State};

struct MyModel;

impl Model for MyModel {
    const NAME: &'static str = "my-model";
    const SUMMARY: &'static str = "A cardiac cell with two currents";
    const CITATION: &'static str = "Mitchell and Schaeffer 2003";
    const STATES: &'static [State] = &[State::new("v", "", 0.0), State::new("h", "", 1.0)];
    const PARAMETERS: &'static [Parameter] = &[
        Parameter::new("tau_in", "ms", 0.3, "the upstroke"),
        Parameter::new("tau_out", "ms", 6.0, "repolarization"),
        Parameter::new("tau_open", "ms", 120.0, "recovery of the gate"),
        Parameter::new("tau_close", "ms", 150.0, "closing of the gate"),
        Parameter::new("v_gate", "", 0.13, "where the gate starts to close"),
    ];

    fn rates(block: &Block, rates: &mut Rows) -> Outcome {
        for cell in 0..block.cells() {
            let [v, h] = block.states_of(cell);
            let [tau_in, tau_out, tau_open, tau_close, v_gate] = block.parameters_of(cell);
            let gating = if v < v_gate { (1.0 - h) / tau_open } else { -h / tau_close };
            rates.set(cell, [h * v * v * (1.0 - v) / tau_in - v / tau_out, gating]);
        }
        Ok(())
    }
}

export!(MyModel);
