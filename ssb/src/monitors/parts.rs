//! What several monitors are built from.

use ssb_case::assemble::{Place, Setup};
use ssb_case::schema::{Named, Number};

use crate::Error;

pub(crate) const MAX_SAMPLES: usize = 1_000_000_000;
const MAX_POINTS: usize = 10_000;

/// Without the rounding that a product of decimals picks up.
pub(crate) fn tidy(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value)
}

pub(super) fn require_points(points: &Named<Vec<Number>>, at: Place) -> Result<(), Error> {
    require_count(points.len(), at)
}

pub(super) fn require_count(points: usize, at: Place) -> Result<(), Error> {
    if (1..=MAX_POINTS).contains(&points) {
        return Ok(());
    }
    Err(at.error(
        format!("there are {points} points"),
        format!("give from 1 to {MAX_POINTS}, as in {{\"apex\": [0, 0, -20]}}"),
    ))
}

/// Those that the key `states` under `at` names, or else the voltage.
pub(super) fn quantities(
    setup: &Setup,
    names: &Option<Vec<String>>,
    at: Place,
) -> Result<Vec<usize>, Error> {
    let Some(names) = names.as_ref().filter(|names| !names.is_empty()) else {
        return Ok(vec![setup.model.voltage]);
    };
    names
        .iter()
        .enumerate()
        .map(|(index, name)| setup.quantities.named(Some(name), at.key("states").index(index)))
        .collect()
}
