use crate::{Block, Rows};

/// Success, or a message that stops the run.
pub type Outcome = Result<(), String>;

/// A cell model. Its functions are called from many threads at once, and must keep nothing between
/// calls. Rows are in the order of the lists here.
pub trait Model: 'static {
    /// The name by which a case picks it from its library.
    const NAME: &'static str;
    /// One line on what it is.
    const SUMMARY: &'static str = "";
    /// Where it was published.
    const CITATION: &'static str = "";
    /// Its states.
    const STATES: &'static [State];
    /// The index of the state that stimuli drive and pictures show.
    const VOLTAGE: usize = 0;
    /// Its parameters, which may differ from cell to cell.
    const PARAMETERS: &'static [Parameter] = &[];
    /// Named sets of parameter values.
    const PRESETS: &'static [Preset] = &[];
    /// The longest accurate time step. `None` has ssb find it by trial.
    const SUGGESTED_STEP: Option<f64> = None;
    /// What [`outputs`](Model::outputs) computes.
    const OUTPUTS: &'static [Output] = &[];
    /// Whether it implements [`single_rates`](Model::single_rates).
    const HAS_SINGLE: bool = false;
    /// Whether it implements [`step`](Model::step), which then replaces ssb's integrator.
    const HAS_STEP: bool = false;

    /// Writes the time derivative of each state, without diffusion or stimuli.
    fn rates(block: &Block, rates: &mut Rows) -> Outcome;

    /// Needed if any state is a [gate](State::gate). Writes the rates, and each gate's b to `decays`.
    fn gated_rates(_block: &Block, _rates: &mut Rows, _decays: &mut Rows) -> Outcome {
        Err("the model has gates, so it must implement `gated_rates`".to_owned())
    }

    /// Writes the rates, and the decays of any gates, in single precision.
    fn single_rates(
        _block: &Block<f32>,
        _rates: &mut Rows<f32>,
        _decays: &mut Rows<f32>,
    ) -> Outcome {
        Err("the model sets HAS_SINGLE, so it must implement `single_rates`".to_owned())
    }

    /// Writes the states after `duration`.
    fn step(_block: &Block, _duration: f64, _next: &mut Rows) -> Outcome {
        Err("the model sets HAS_STEP, so it must implement `step`".to_owned())
    }

    /// Writes each of [`OUTPUTS`](Model::OUTPUTS).
    fn outputs(_block: &Block, _values: &mut Rows) -> Outcome {
        Err("the model lists OUTPUTS, so it must implement `outputs`".to_owned())
    }
}

/// A quantity that a model advances.
#[derive(Debug, Clone, Copy)]
pub struct State {
    pub(crate) name: &'static str,
    pub(crate) unit: &'static str,
    pub(crate) initial: f64,
    pub(crate) is_gate: bool,
}

impl State {
    /// An ordinary state.
    pub const fn new(name: &'static str, unit: &'static str, initial: f64) -> Self {
        Self { name, unit, initial, is_gate: false }
    }

    /// A state with dy/dt = a − b y, where a and b do not depend on y. It is stepped exponentially.
    pub const fn gate(name: &'static str, initial: f64) -> Self {
        Self { name, unit: "", initial, is_gate: true }
    }
}

/// A number that a case may change.
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    pub(crate) name: &'static str,
    pub(crate) unit: &'static str,
    pub(crate) default: f64,
    pub(crate) summary: &'static str,
}

impl Parameter {
    /// The unit and the summary may be empty.
    pub const fn new(
        name: &'static str,
        unit: &'static str,
        default: f64,
        summary: &'static str,
    ) -> Self {
        Self { name, unit, default, summary }
    }
}

/// A named set of parameter values.
#[derive(Debug, Clone, Copy)]
pub struct Preset {
    pub(crate) name: &'static str,
    pub(crate) values: &'static [f64],
}

impl Preset {
    /// Takes one value per parameter. Any other count fails to compile.
    pub const fn new(name: &'static str, values: &'static [f64]) -> Self {
        Self { name, values }
    }
}

/// A quantity such as a current, which a case can record like a state.
#[derive(Debug, Clone, Copy)]
pub struct Output {
    pub(crate) name: &'static str,
    pub(crate) unit: &'static str,
}

impl Output {
    /// The unit may be empty.
    pub const fn new(name: &'static str, unit: &'static str) -> Self {
        Self { name, unit }
    }
}
