//! Finds the activation and the recovery of a heart that give a recorded beat.
//!
//! The search runs on a coarse graph. The caller then runs its estimate on the real grid, and the difference is
//! added to the graph's leads for another search nearby, which is defect correction.

mod activation;
mod calibration;
pub(crate) mod estimate;
pub(crate) mod graph;
mod least_squares;
mod recovery;
mod starts;
pub(crate) mod target;
mod wave;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use ssb_geometry::uniform;

use self::activation::{Activation, NAMES};
use self::estimate::{Estimate, Source};
use self::graph::{FEATURES, Heart, NONE};
use self::recovery::Recovery;
use self::starts::Trial;
use self::target::{STEP, Target, resampled};
use self::wave::{ACROSS, ALONG, FIRST_ROOT, LAYER, NEVER, PACED, SCALE, Wave};
use crate::leads::{Leads, minus};
use crate::potentials::Potentials;
use crate::recording::Beat;

/// Of the starts, so many have all their roots set free. The best is then fitted so many more times at random.
const FREED: usize = 6;
const REDRAWN: u64 = 4;
/// Another fit is as good as the best if its misfit is within this factor of that, plus this much.
const AS_GOOD: [f64; 2] = [1.5, 0.02];
const CORRECTING_ROUNDS: usize = 8;
/// The T wave is fitted from so many starts, with gradients of up to so many ms.
const RECOVERY_STARTS: u64 = 8;
const FIRST_GRADIENT: f64 = 60.0;

/// The action potentials of one kind of cell, from the shortest to the longest.
pub struct Family {
    /// Each with times from its upstroke, and voltages from rest.
    pub traces: Vec<Vec<[f64; 2]>>,
    pub durations: Vec<f64>,
    /// The duration that holds where the beat has no T wave to tell it.
    pub usual: f64,
}

pub struct Fit {
    activation: Activation,
    recovery: Recovery,
    best: Trial,
    durations: Vec<f64>,
    /// For each root, what its time is to be later by on the case's grid, so that it keeps its lead there.
    delays: Vec<f64>,
    /// On the graph, the times of the best fit and of the others that are as good.
    first: Vec<f32>,
    rivals: Vec<Vec<f32>>,
    /// The number of all that were made.
    pub tried: usize,
}

impl Fit {
    /// `watch` hears the share of the search that is done, and may break it off.
    pub fn new(
        heart: &Heart,
        family: &Family,
        beat: &Beat,
        watch: &(dyn Fn(f64) -> ControlFlow<()> + Sync),
    ) -> Option<Self> {
        let _span = tracing::info_span!("search").entered();
        let typical = family
            .durations
            .partition_point(|&duration| duration < family.usual)
            .min(family.traces.len() - 1);
        let [potentials, potential] = [&family.traces[..], &family.traces[typical..=typical]]
            .map(|it| Potentials::new(it, STEP).smoothed());
        let activation = Activation::new(heart, Target::new(beat), potential);
        let starts = activation.starts();
        let (done, all) = (AtomicUsize::new(0), starts.len() + FREED + REDRAWN as usize);
        let watched = |work: &dyn Fn() -> Trial| {
            watch(done.fetch_add(1, Relaxed) as f64 / all as f64).is_continue().then(work)
        };
        let in_order = |mut trials: Vec<Trial>| {
            trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            tracing::debug!(costs = ?Vec::from_iter(trials.iter().map(|it| (it.pattern, it.cost as f32))));
            trials
        };
        let settled = in_order(
            starts
                .par_iter()
                .with_max_len(1)
                .map(|start| watched(&|| activation.settle(start.clone())))
                .collect::<Option<_>>()?,
        );
        let freed = settled
            .par_iter()
            .take(FREED)
            .with_max_len(1)
            .map(|trial| watched(&|| activation.set_free(trial, None)));
        let mut trials =
            in_order([freed.collect::<Option<Vec<_>>>()?, settled[..1].to_vec()].concat());
        let redrawn = (0..REDRAWN)
            .into_par_iter()
            .map(|seed| watched(&|| activation.set_free(&trials[0], Some(seed))));
        trials.extend(redrawn.collect::<Option<Vec<_>>>()?);

        let waves: Vec<Wave> = trials
            .iter()
            .map(|it| activation.conduction.follow(&it.guess.values, it.guess.paced))
            .collect();
        let misfit = |(trial, wave): (&Trial, &Wave)| {
            let residuals = activation.target.residuals(
                &activation.target.qrs,
                &activation.leads(wave),
                trial.guess.values[SCALE].exp(),
            );
            residuals.iter().map(|residual| residual * residual).sum::<f64>()
        };
        let misfits: Vec<f64> = trials.iter().zip(&waves).map(misfit).collect();
        let first = waves[0].times.clone();
        let rivals = waves
            .into_iter()
            .zip(&misfits)
            .skip(1)
            .filter(|it| *it.1 <= AS_GOOD[0] * misfits[0] + AS_GOOD[1]);
        let mut fit = Self {
            rivals: rivals.map(|(wave, _)| wave.times).collect(),
            first,
            recovery: Recovery { potentials, durations: family.durations.clone() },
            delays: vec![0.0; activation.conduction.roots.len()],
            best: trials.swap_remove(0),
            durations: Vec::from_iter(
                (0..FEATURES).map(|feature| if feature == 0 { family.usual } else { 0.0 }),
            ),
            tried: starts.len() + REDRAWN as usize,
            activation,
        };
        fit.begin_recovery(beat);
        Some(fit)
    }

    fn wave(&self) -> Wave {
        self.activation.conduction.follow(&self.best.guess.values, self.best.guess.paced)
    }

    /// Returns the cost.
    fn fit_recovery(&self, wave: &Wave, defect: &[Leads], durations: &mut Vec<f64>) -> f64 {
        let (Activation { conduction, target, .. }, scale) =
            (&self.activation, self.best.guess.values[SCALE].exp());
        let improve = |window| {
            self.recovery.improve(
                &conduction.graph.nodes,
                &wave.times,
                (target, window),
                scale,
                defect,
                durations,
            )
        };
        target.t_wave.as_ref().map_or(0.0, improve)
    }

    /// From mean durations that end the T wave at about the right time. A gradient that only widens it has no
    /// derivative at zero, so most starts have random ones.
    fn begin_recovery(&mut self, beat: &Beat) {
        let (Some(end), wave) = (beat.end_of_t, self.wave()) else { return };
        let from = |seed: u64| {
            let draw = |feature: usize| 2.0 * uniform(seed, [feature as i64]) - 1.0;
            let mut durations = Vec::from_iter(
                (0..FEATURES).map(|at| FIRST_GRADIENT * draw(at) * f64::from(seed > 1)),
            );
            durations[0] = (end - beat.qrs.start) as f64
                - 0.5 * beat.qrs.len() as f64
                - [40.0, 80.0][seed as usize % 2];
            (self.fit_recovery(&wave, &[], &mut durations), durations)
        };
        let tried: Vec<_> = (0..RECOVERY_STARTS).into_par_iter().map(from).collect();
        tracing::debug!(costs = ?Vec::from_iter(tried.iter().map(|it| it.0)), "the T wave");
        self.durations = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
    }

    /// The ms from zero that the fit looks at.
    pub fn span(&self) -> usize {
        STEP as usize * (self.activation.target.rows.len() + 3)
    }

    /// The relative sum of squares by which `leads` at every ms miss the complex, plus a part of that for the T wave.
    pub fn misfit(&self, leads: &[Leads]) -> f64 {
        let target = &self.activation.target;
        let rows = resampled(leads, 0, target.rows.len());
        let of =
            |window| target.residuals(window, &rows, 1.0).iter().map(|it| it * it).sum::<f64>();
        of(&target.qrs) + 0.1 * target.t_wave.as_ref().map_or(0.0, of)
    }

    /// Searches again nearby, knowing what the estimate really gives: the `leads` at every ms, and each cell's time.
    pub fn correct(&mut self, leads: &[Leads], times: &[f64]) {
        let _span = tracing::info_span!("correct").entered();
        let (before, conduction) = (self.wave(), &self.activation.conduction);
        let lag = |node: usize, real: f64| {
            Some(real - conduction.passing(&before, node))
                .filter(|lag| lag.is_finite())
                .unwrap_or(0.0)
        };
        self.delays = conduction
            .roots
            .iter()
            .map(|root| lag(root.node, times[conduction.graph.nodes[root.node].cell]))
            .collect();
        let lags = conduction
            .graph
            .on_nodes(times)
            .into_iter()
            .enumerate()
            .map(|(node, real)| lag(node, real) as f32);
        self.activation.conduction.lags = lags.collect();
        let (count, wave) = (self.activation.target.rows.len(), self.wave());
        let scale = self.best.guess.values[SCALE].exp();
        let real: Vec<Leads> =
            resampled(leads, 0, count).iter().map(|row| row.map(|value| value / scale)).collect();
        let beyond = |ours: Vec<Leads>| {
            Vec::from_iter(real.iter().zip(&ours).map(|(real, ours)| minus(real, ours)))
        };
        self.activation.defect.clear();
        self.activation.defect = beyond(self.activation.leads(&wave));
        let defect = beyond(self.recovery.leads(
            &self.activation.conduction.graph.nodes,
            &wave.times,
            &self.durations,
            count,
        ));
        self.activation.improve(&mut self.best.guess, &self.best.expected, CORRECTING_ROUNDS);
        let mut durations = self.durations.clone();
        self.fit_recovery(&self.wave(), &defect, &mut durations);
        self.durations = durations;
    }

    pub fn estimate(&self) -> Estimate {
        let (Activation { conduction, bounds, .. }, values) =
            (&self.activation, &self.best.guess.values);
        let source = |node: usize, time: f64| Source {
            point: conduction.graph.nodes[node].site,
            time: time.max(0.0),
        };
        let roots = |side: usize| {
            let firing = (FIRST_ROOT..)
                .zip(&conduction.roots)
                .filter(|(at, root)| root.side == side && values[*at] < NEVER);
            firing
                .map(|(at, root)| source(root.node, values[at] + self.delays[at - FIRST_ROOT]))
                .collect()
        };
        let named =
            NAMES.into_iter().enumerate().take(if conduction.has_two_speeds { 3 } else { 2 });
        Estimate {
            pattern: self.best.pattern,
            roots: [0, 1].map(roots),
            layer_speeds: [0, 1].map(|side| values[LAYER + side].exp()),
            paced: self.best.guess.paced.map(|node| source(node, values[PACED])),
            factors: [ALONG, if conduction.has_two_speeds { ACROSS } else { ALONG }]
                .map(|at| values[at].exp()),
            scale: values[SCALE].exp(),
            durations: std::array::from_fn(|feature| self.durations[feature]),
            at_bounds: named
                .filter(|(at, _)| bounds[*at].contains(&values[*at]))
                .map(|(_, name)| name)
                .collect(),
        }
    }

    /// The case's own median speeds, along the fibers and across them.
    pub fn speeds(&self) -> [f64; 2] {
        self.activation.speeds
    }

    /// The number of other fits that are as good as the best.
    pub fn rivals(&self) -> usize {
        self.rivals.len()
    }

    /// For each cell, the root mean square by which their times differ from the best one's, or NaN.
    pub fn spread(&self) -> Vec<f64> {
        let (graph, best) = (&self.activation.conduction.graph, &self.first);
        let square = |node: usize| {
            self.rivals.iter().map(|times| f64::from(times[node] - best[node]).powi(2)).sum::<f64>()
        };
        let squares: Vec<f64> =
            (0..best.len()).map(|node| square(node) / self.rivals.len() as f64).collect();
        // A mean over its neighbours hides the blocks.
        let around = |node: usize| {
            let near = graph.edges[node].iter().map(|edge| squares[edge.to as usize]);
            (near.fold(squares[node], |sum, square| sum + square)
                / (graph.edges[node].len() + 1) as f64)
                .sqrt()
        };
        let spreads: Vec<f64> = (0..best.len()).map(around).collect();
        graph
            .owners
            .iter()
            .map(|&node| if node == NONE { f64::NAN } else { spreads[node as usize] })
            .collect()
    }
}
