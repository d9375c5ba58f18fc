//! Fits the T wave, by an APD that is linear in a few smooth features of the place.

use super::graph::{FEATURES, Node};
use super::least_squares::{Linearized, Penalty, Unknown, minimize};
use super::target::{Target, Window};
use crate::leads::Leads;
use crate::potentials::{Firing, Potentials};

/// What it costs, against a misfit of one, for a gradient to be 50 ms.
const GRADIENT_COST: f64 = 0.003;
/// The most that it may be.
const STEEPEST: f64 = 160.0;
/// The same cost for all of the wall to lie 10 ms outside what the model can give.
const OUTSIDE_COST: f64 = 0.3;
const ROUNDS: usize = 30;

pub(super) struct Recovery {
    pub potentials: Potentials,
    /// One for each, in rising order.
    pub durations: Vec<f64>,
}

fn duration(node: &Node, factors: &[f64]) -> f64 {
    node.features.iter().zip(factors).map(|(feature, factor)| feature * factor).sum()
}

impl Recovery {
    fn firing(&self, node: &Node, time: f32, factors: &[f64]) -> Firing<8> {
        let duration = duration(node, factors);
        let longer = self
            .durations
            .partition_point(|&known| known < duration)
            .clamp(1, self.durations.len() - 1);
        let share = (duration - self.durations[longer - 1])
            / (self.durations[longer] - self.durations[longer - 1]);
        Firing {
            time: time.into(),
            kinds: [longer - 1, longer],
            share: share.clamp(0.0, 1.0),
            weights: node.weights,
        }
    }

    /// At a scale of one.
    pub fn leads(
        &self,
        nodes: &[Node],
        times: &[f32],
        factors: &[f64],
        count: usize,
    ) -> Vec<Leads> {
        self.potentials.signal(
            nodes.iter().zip(times).map(|(node, &time)| self.firing(node, time, factors)),
            count,
        )
    }

    /// Their derivative by the factor of one `feature`.
    fn slope(
        &self,
        nodes: &[Node],
        firings: &[Firing<8>],
        feature: usize,
        count: usize,
    ) -> Vec<Leads> {
        let both = |(node, firing): (&Node, &Firing<8>)| {
            let [shorter, longer] = firing.kinds;
            let is_within = firing.share > 0.0 && firing.share < 1.0;
            let factor = f64::from(is_within) * node.features[feature]
                / (self.durations[longer] - self.durations[shorter]);
            [(0.0, -factor), (1.0, factor)].map(|(share, factor)| Firing {
                share,
                weights: firing.weights.map(|it| factor * it),
                ..*firing
            })
        };
        self.potentials.signal(nodes.iter().zip(firings).flat_map(both), count)
    }

    fn penalties(&self, nodes: &[Node], factors: &[f64]) -> Vec<Penalty> {
        let (mut square, mut slopes) = (1e-12, [0.0; FEATURES]);
        for node in nodes {
            let duration = duration(node, factors);
            let beyond = duration
                - duration.clamp(self.durations[0], self.durations[self.durations.len() - 1]);
            let pull = OUTSIDE_COST / 100.0 * node.volume * beyond;
            square += pull * beyond;
            slopes
                .iter_mut()
                .zip(node.features)
                .for_each(|(slope, feature)| *slope += pull * feature);
        }
        let outside = Penalty {
            residual: square.sqrt(),
            slopes: slopes.iter().map(|slope| slope / square.sqrt()).enumerate().collect(),
        };
        (1..FEATURES)
            .map(|feature| Penalty::of(factors, feature, 0.0, GRADIENT_COST.sqrt() / 50.0))
            .chain([outside])
            .collect()
    }

    /// Improves the `factors` of a wave with these `times`, and returns the cost. The `defect` is added to its leads.
    pub fn improve(
        &self,
        nodes: &[Node],
        times: &[f32],
        (target, window): (&Target, &Window),
        scale: f64,
        defect: &[Leads],
        factors: &mut Vec<f64>,
    ) -> f64 {
        let mut unknowns = [Unknown { bounds: [-STEEPEST, STEEPEST], scale: 30.0 }; FEATURES];
        unknowns[0].bounds = [self.durations[0], self.durations[self.durations.len() - 1]];
        minimize(factors, &unknowns, ROUNDS, |factors| {
            let firings: Vec<_> = nodes
                .iter()
                .zip(times)
                .map(|(node, &time)| self.firing(node, time, factors))
                .collect();
            let mut signal = self.potentials.signal(firings.iter().copied(), window.rows.end);
            signal
                .as_flattened_mut()
                .iter_mut()
                .zip(defect.as_flattened())
                .for_each(|(value, defect)| *value += defect);
            let column = |feature| {
                window.weighted(&self.slope(nodes, &firings, feature, window.rows.end), scale)
            };
            Linearized {
                residuals: target.residuals(window, &signal, scale),
                columns: (0..FEATURES).map(column).collect(),
                penalties: self.penalties(nodes, factors),
            }
        })
    }
}
