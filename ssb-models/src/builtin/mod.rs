//! The models that come with ssb.

mod allen_cahn;
pub(crate) mod fenton_karma;

use crate::{Definition, Equations, Expression, Model};

pub(crate) fn all() -> Vec<Model> {
    vec![allen_cahn::model(), fenton_karma::model()]
}

fn formula(text: &str) -> Expression {
    Expression::parse(text).expect("a built-in formula is valid")
}

/// Reads lines of the form `name = formula`, where a name with a prime is a state's rate.
fn equations(text: &str) -> Equations {
    let mut equations = Equations::default();
    for (name, value) in text.lines().filter_map(|line| line.trim().split_once(" = ")) {
        let list = if name.ends_with('\'') { &mut equations.rates } else { &mut equations.terms };
        list.push(Definition {
            name: name.trim_end_matches('\'').to_owned(),
            value: formula(value),
        });
    }
    equations
}
