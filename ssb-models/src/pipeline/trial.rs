//! One beat of one cell, to learn what a model needs from the solver.

use super::Voltage;
use crate::cell::solver::{Ode, Solver};

/// In mV and ms.
const KICK: f64 = 50.0;
const LENGTH: f64 = 500.0;
/// Steps per time that the upstroke would take at its steepest.
const STEPS_PER_UPSTROKE: f64 = 12.0;
const LONGEST_STEP: f64 = 0.025;
/// Explicit steps follow a relaxation well up to this rate × step, and an exchange up to the second.
const FAST_DECAY: f64 = 0.5;
const FAST_EXCHANGE: f64 = 0.05;

#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    pub step: Option<f64>,
    /// States that are too fast for explicit steps, with whether each is one of a fast exchange.
    pub fast: Vec<Fast>,
    /// States that move too little in a step for single precision to see it.
    pub creeping: Vec<usize>,
    /// How far each state ranges.
    pub ranges: Vec<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Fast {
    pub state: usize,
    pub is_coupled: bool,
}

struct Record {
    steepest: f64,
    /// How far the voltage went on beyond the kick.
    overshoot: f64,
    /// The largest of √|Jᵢⱼ Jⱼᵢ|, which is the rate of an exchange, or of a decay if i = j.
    exchange: Vec<Vec<f64>>,
    /// For each state, its path as pairs of a relative speed and the relative distance gone at it.
    paths: Vec<Vec<[f64; 2]>>,
    /// The least and the greatest value of each state.
    extremes: Vec<[f64; 2]>,
}

fn beat(ode: &mut dyn Ode, initial: &[f64], voltage: usize, kick: f64) -> Option<Record> {
    let count = initial.len();
    let mut start = initial.to_vec();
    start[voltage] += kick;
    let mut solver = Solver::new(&start, 1e-3);
    let mut record = Record {
        steepest: 0.0,
        overshoot: 0.0,
        exchange: vec![vec![0.0; count]; count],
        paths: vec![Vec::new(); count],
        extremes: initial.iter().map(|&value| [value; 2]).collect(),
    };
    let solved = solver.advance(ode, LENGTH, |step| {
        record.steepest = record.steepest.max(step.rates[voltage] * kick.signum());
        record.overshoot =
            record.overshoot.max((step.states[voltage] - start[voltage]) * kick.signum());
        for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            record.exchange[i][j] =
                record.exchange[i][j].max((step.jacobian[i][j] * step.jacobian[j][i]).abs().sqrt());
        }
        for ([least, most], &state) in record.extremes.iter_mut().zip(step.states) {
            (*least, *most) = (least.min(state), most.max(state));
        }
        for ((path, rate), state) in record.paths.iter_mut().zip(step.rates).zip(step.states) {
            path.push([1.0, step.duration].map(|time| time * (rate / state).abs()));
        }
    });
    solved.ok().map(|()| record)
}

/// `None` if the model cannot be solved from a kick, in which case the run itself will say why.
pub(crate) fn run(
    ode: &mut dyn Ode,
    initial: &[f64],
    voltage: Voltage,
    given_step: Option<f64>,
) -> Option<Findings> {
    let upward = beat(ode, initial, voltage.state, KICK);
    // In the convention of Hodgkin and Huxley, the voltage rests near 0 and falls in a spike.
    let is_inverted = initial[voltage.state].abs() < 20.0
        && upward.as_ref().is_none_or(|record| record.overshoot < 10.0);
    let record = if is_inverted {
        beat(ode, initial, voltage.state, -KICK / 2.0).or(upward)?
    } else {
        upward?
    };
    let upstroke = (KICK + record.overshoot) / record.steepest;
    let step = given_step.unwrap_or((upstroke / STEPS_PER_UPSTROKE).min(LONGEST_STEP));

    // A case may well choose a step of twice the suggestion.
    let exchange = |i: usize, j: usize| 2.0 * step * record.exchange[i.max(j)][i.min(j)];
    let classify = |state: usize| {
        let mut partners =
            (0..initial.len()).filter(|other| ![state, voltage.state].contains(other));
        let is_coupled =
            state != voltage.state && partners.any(|other| exchange(state, other) > FAST_EXCHANGE);
        let limit = if state == voltage.state { 3.0 * FAST_DECAY } else { FAST_DECAY };
        (is_coupled || exchange(state, state) > limit).then_some(Fast { state, is_coupled })
    };
    let is_creeping = |state: &usize| {
        let distance = |limit: f64| {
            record.paths[*state]
                .iter()
                .filter(|[speed, _]| *speed < limit)
                .map(|[_, gone]| gone)
                .sum::<f64>()
        };
        distance(f64::from(f32::EPSILON) / step) > 0.1 * distance(f64::INFINITY)
    };
    Some(Findings {
        step: Some(step),
        fast: (0..initial.len()).filter_map(classify).collect(),
        creeping: (0..initial.len()).filter(is_creeping).collect(),
        // A concentration that barely moves is measured against its size.
        ranges: record
            .extremes
            .iter()
            .map(|[least, most]| (most - least).max(0.01 * most.abs()))
            .collect(),
    })
}
