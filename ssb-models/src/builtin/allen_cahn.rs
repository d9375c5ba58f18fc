use super::{equations, formula};
use crate::model::Formulas;
use crate::{Description, Model, Parameter, State};

pub(super) fn model() -> Model {
    let rate = Parameter {
        name: "rate".to_owned(),
        unit: "1/time".to_owned(),
        default: 1.0,
        summary: "how fast u leaves 0 for one of the phases".to_owned(),
        is_positive: true,
    };
    let description = Description {
        name: "allen-cahn".to_owned(),
        summary: "Two phases, u = -1 and u = 1: du/dt = rate (u - u^3)".to_owned(),
        source: "Allen and Cahn 1979".to_owned(),
        states: vec![State::dimensionless("u", 0.0)],
        parameters: vec![rate],
        ..Description::default()
    };
    let formulas = Formulas::Builtin {
        equations: equations("u' = rate * (u - u^3)"),
        step: formula("0.05 / rate"),
        tuned: None,
    };
    Model { description, formulas }
}
