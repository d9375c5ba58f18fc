//! Fits the QRS complex.
//!
//! The derivative of a lead by a source's time is the histogram of the nodes that it reaches first, convolved with
//! the slope of the action potential. So all derivatives together cost about as much as the lead does.

use ssb_core::distance;

use super::calibration::calibrate;
use super::graph::{Heart, Zone};
use super::least_squares::{Linearized, Penalty, Unknown, minimize};
use super::target::{ONSET, Target};
use super::wave::{
    ACROSS, ALONG, Conduction, FIRST_ROOT, Guess, LAYER, NEVER, PACED, Path, SCALE, Wave,
};
use crate::leads::Leads;
use crate::potentials::{Firing, Potentials};

/// The bounds on the scale, and on the speeds along the fibers, across them and in a layer.
const SCALES: [f64; 2] = [0.08, 4.0];
const SPEEDS: [[f64; 2]; 3] = [[0.35, 1.2], [0.15, 0.8], [0.3, 4.0]];
pub(super) const NAMES: [&str; 3] =
    ["the scale", "the speed along the fibers", "the speed across the fibers"];
/// What it costs, against a misfit of one, for the scale or a speed to be off by a factor of e. A large scale
/// costs more than a small one, since fronts that nearly cancel could then give any ECG.
const SCALE_COSTS: [f64; 2] = [0.004, 0.03];
const SPEED_COST: f64 = 0.02;
/// The same for the roots to be off by 10 ms: each from the mean of all, and each from its neighbours.
const TIME_COST: f64 = 0.006;
const ROUGHNESS_COST: f64 = 0.016;
/// A wave from one site runs through the wall at its usual speeds, and seldom gets ahead in the lining. So those
/// cost so many times as much, or they would take up the errors in the electrodes' places.
const PACED_FIRMNESS: [f64; 2] = [4.0, 12.0];
/// What it costs for all of the wall to fire 10 ms after the complex has ended.
const LATE_COST: f64 = 0.2;
/// A root that another's wave outruns is put this far ahead of that, or it would stop mattering.
pub(super) const AHEAD: f64 = 0.5;

pub(super) struct Activation {
    pub conduction: Conduction,
    pub target: Target,
    /// What is added to the graph's leads at a scale of one, to give those of the case.
    pub defect: Vec<Leads>,
    /// One typical action potential, and its derivative.
    potential: Potentials,
    slope: Potentials,
    /// Those of the unknowns that are no times.
    pub bounds: [[f64; 2]; PACED],
    /// The case's own, along the fibers and across them.
    pub speeds: [f64; 2],
    neighbours: Vec<[usize; 2]>,
}

impl Activation {
    pub fn new(heart: &Heart, target: Target, potential: Potentials) -> Self {
        let mut conduction = Conduction::new(heart);
        calibrate(&mut conduction, heart);
        let speeds = [0, 1].map(|direction| {
            let inside =
                heart.cells.iter().filter(|cell| cell.zone != Zone::Fringe && cell.speeds[1] > 0.0);
            let mut speeds: Vec<f64> = inside.map(|cell| cell.speeds[direction]).collect();
            let middle = speeds.len() / 2;
            *speeds.select_nth_unstable_by(middle, f64::total_cmp).1
        });
        let along = if heart.has_two_speeds { SPEEDS[0] } else { [SPEEDS[1][0], SPEEDS[0][1]] };
        let bounds = [
            SCALES,
            along.map(|it| it / speeds[0]),
            SPEEDS[1].map(|it| it / speeds[1]),
            SPEEDS[2],
            SPEEDS[2],
        ];
        let (roots, nodes) = (&conduction.roots, &conduction.graph.nodes);
        let are_near = |&[a, b]: &[usize; 2]| {
            roots[a].side == roots[b].side
                && distance(nodes[roots[a].node].point, nodes[roots[b].node].point)
                    < 2.0 * conduction.pitch
        };
        let pairs = (0..roots.len()).flat_map(|a| (0..a).map(move |b| [a, b])).filter(are_near);
        Self {
            neighbours: pairs.map(|pair| pair.map(|root| FIRST_ROOT + root)).collect(),
            defect: vec![[0.0; 8]; target.rows.len()],
            slope: potential.delayed(),
            bounds: bounds.map(|both| both.map(f64::ln)),
            conduction,
            target,
            potential,
            speeds,
        }
    }

    /// Of the `nodes`, with each one's weights times its `factor`.
    fn signal(
        &self,
        by: &Potentials,
        wave: &Wave,
        nodes: impl Iterator<Item = usize>,
        factor: impl Fn(&Path) -> f32,
    ) -> Vec<Leads> {
        let firing = |node: usize| {
            let factor = f64::from(factor(&wave.paths[node]));
            let weights = self.conduction.graph.nodes[node].weights.map(|weight| factor * weight);
            Firing { time: wave.times[node].into(), kinds: [0; 2], share: 0.0, weights }
        };
        by.signal(nodes.map(firing), self.target.qrs.rows.end)
    }

    /// At a scale of one.
    pub fn leads(&self, wave: &Wave) -> Vec<Leads> {
        let mut signal = self.signal(&self.potential, wave, 0..wave.times.len(), |_| 1.0);
        signal
            .as_flattened_mut()
            .iter_mut()
            .zip(self.defect.as_flattened())
            .for_each(|(value, defect)| *value += defect);
        signal
    }

    /// The best scale for a `wave`, and the misfit at that.
    pub fn scaled_misfit(&self, wave: &Wave) -> (f64, f64) {
        let (window, signal) = (&self.target.qrs, self.leads(wave));
        let [ours, theirs] = [&signal, &self.target.rows].map(|rows| window.weighted(rows, 1.0));
        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let scale = (product(&ours, &theirs) / product(&ours, &ours).max(f64::MIN_POSITIVE))
            .clamp(SCALES[0], 1.5);
        let residuals = self.target.residuals(window, &signal, scale);
        (scale, product(&residuals, &residuals))
    }

    fn penalties(&self, values: &[f64], expected: &[f64], wave: &Wave) -> Vec<Penalty> {
        let [on_speeds, on_times] = if values[PACED] < NEVER { PACED_FIRMNESS } else { [1.0; 2] };
        let cost = |unknown: usize| {
            if unknown == SCALE {
                SCALE_COSTS[usize::from(values[SCALE] > 0.0)]
            } else {
                on_speeds * SPEED_COST
            }
        };
        let mut penalties: Vec<Penalty> =
            (0..PACED).map(|at| Penalty::of(values, at, expected[at], cost(at).sqrt())).collect();
        let change = |unknown: usize| values[unknown] - expected[unknown];
        let firing: Vec<usize> = (PACED..values.len()).filter(|&at| values[at] < NEVER).collect();
        let (count, shift) = (
            firing.len() as f64,
            firing.iter().map(|&at| change(at)).sum::<f64>() / firing.len() as f64,
        );
        let weight = (on_times * TIME_COST / count).sqrt() / 10.0;
        penalties
            .extend(firing.iter().map(|&at| Penalty::of(values, at, expected[at] + shift, weight)));
        let weight = (ROUGHNESS_COST / self.neighbours.len() as f64).sqrt() / 10.0 * 2.0;
        let pairs = self.neighbours.iter().filter(|pair| pair.iter().all(|&at| values[at] < NEVER));
        penalties.extend(pairs.map(|&[a, b]| Penalty {
            residual: weight * (change(a) - change(b)),
            slopes: vec![(a, weight), (b, -weight)],
        }));

        let (mut square, mut slopes) = (1e-12, vec![0.0; values.len()]);
        for ((&time, path), node) in
            wave.times.iter().zip(&wave.paths).zip(&self.conduction.graph.nodes)
        {
            let late = f64::from(time) - ONSET - self.target.duration;
            if late > 0.0 && late.is_finite() {
                let pull = LATE_COST / 100.0 * node.volume * late;
                square += pull * late;
                slopes[path.source as usize] += pull;
                slopes[ALONG] -= pull * f64::from(path.along);
                slopes[if self.conduction.has_two_speeds { ACROSS } else { ALONG }] -=
                    pull * f64::from(path.across);
            }
        }
        let slopes = slopes
            .into_iter()
            .map(|slope| slope / square.sqrt())
            .enumerate()
            .filter(|it| it.1 != 0.0);
        penalties.push(Penalty { residual: square.sqrt(), slopes: slopes.collect() });
        penalties
    }

    fn linearize(&self, values: &mut [f64], paced: Option<usize>, expected: &[f64]) -> Linearized {
        let (Self { conduction, target, .. }, scale) = (self, values[SCALE].exp());
        let wave = conduction.follow(values, paced);
        let mut won = vec![Vec::new(); values.len()];
        wave.paths.iter().enumerate().for_each(|(node, path)| won[path.source as usize].push(node));
        let (signal, all) = (self.leads(&wave), || 0..wave.times.len());
        let column = |nodes: &mut dyn Iterator<Item = usize>, factor: &dyn Fn(&Path) -> f32| {
            target.qrs.weighted(&self.signal(&self.slope, &wave, nodes, factor), scale)
        };
        let of_side = |side: usize| {
            let sources =
                (FIRST_ROOT..).zip(&conduction.roots).filter(move |(_, root)| root.side == side);
            sources.flat_map(|(source, _)| won[source].iter().copied())
        };
        let column = |unknown: usize| match unknown {
            SCALE => target.qrs.weighted(&signal, scale),
            ALONG if conduction.has_two_speeds => column(&mut all(), &|path| -path.along),
            ALONG => column(&mut all(), &|path| -path.along - path.across),
            ACROSS if conduction.has_two_speeds => column(&mut all(), &|path| -path.across),
            LAYER..PACED => column(&mut of_side(unknown - LAYER), &|path| -path.in_layer),
            _ if won[unknown].is_empty() => Vec::new(),
            _ => column(&mut won[unknown].iter().copied(), &|_| 1.0),
        };
        let columns = (0..values.len()).map(column).collect();
        for (source, root) in (FIRST_ROOT..).zip(&conduction.roots) {
            if values[source] < NEVER && won[source].is_empty() {
                values[source] = (conduction.passing(&wave, root.node) - AHEAD).max(0.0);
            }
        }
        Linearized {
            residuals: target.residuals(&target.qrs, &signal, scale),
            columns,
            penalties: self.penalties(values, expected, &wave),
        }
    }

    /// Improves a `guess` in up to so many `rounds`, at a cost for lying off what is `expected`. Returns the whole cost.
    pub fn improve(&self, guess: &mut Guess, expected: &[f64], rounds: usize) -> f64 {
        let unknown = |(index, &value): (usize, &f64)| match self.bounds.get(index) {
            Some(&bounds) => Unknown { bounds, scale: 0.2 },
            None if value >= NEVER => Unknown { bounds: [NEVER; 2], scale: 1.0 },
            None => Unknown { bounds: [0.0, NEVER / 10.0], scale: 8.0 },
        };
        let (unknowns, paced): (Vec<Unknown>, _) =
            (guess.values.iter().enumerate().map(unknown).collect(), guess.paced);
        minimize(&mut guess.values, &unknowns, rounds, |values| {
            self.linearize(values, paced, expected)
        })
    }
}
