/// What a model says about itself.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The name by which a case picks it.
    pub name: String,
    /// One line on what it is.
    pub summary: String,
    /// Where it was published.
    pub source: String,
    /// Its states, in the order of the solver's rows.
    pub states: Vec<State>,
    /// The state that stimuli drive and that pictures show, unless told otherwise.
    pub voltage: usize,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// Named sets of values for the parameters.
    pub presets: Vec<Preset>,
    /// Further quantities that it can compute.
    pub outputs: Vec<Output>,
}

impl Description {
    /// The names of all that can be recorded: the states, and then the outputs.
    pub fn quantities(&self) -> impl Iterator<Item = &str> {
        self.states
            .iter()
            .map(|state| state.name.as_str())
            .chain(self.outputs.iter().map(|output| output.name.as_str()))
    }
}

/// A quantity such as a current, which follows from the states.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Its name.
    pub name: String,
    /// Its unit, which is empty if it has none.
    pub unit: String,
}

/// A quantity that a model advances.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Its name.
    pub name: String,
    /// Its unit, which is empty if it has none.
    pub unit: String,
    /// Its value unless a case gives another.
    pub initial: f64,
}

/// A number in a model that a case may change.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its unit, which is empty if it has none.
    pub unit: String,
    /// Its value without a preset.
    pub default: f64,
    /// What it does.
    pub summary: String,
    /// Whether the model only makes sense above zero.
    pub is_positive: bool,
}

/// A published set of parameter values.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Preset {
    /// Its name.
    pub name: String,
    /// One value per parameter.
    pub values: Vec<f64>,
}
