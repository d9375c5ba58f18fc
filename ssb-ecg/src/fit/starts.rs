//! Where the search starts: from a few roots on one side or both, or from one site anywhere. Then every root is set free.

use ssb_core::distance;

use rayon::prelude::*;
use ssb_geometry::uniform;

use super::activation::Activation;
use super::estimate::Pattern;
use super::graph::Zone;
use super::target::ONSET;
use super::wave::{
    ACROSS, ALONG, FIRST_ROOT, Guess, LAYER, LAYER_SPEED, NEVER, PACED, SCALE, Wave,
};

/// For each pattern, the starts from random roots that follow the one from the usual roots.
const RANDOM: [(Pattern, u64); 3] =
    [(Pattern::BothSides, 3), (Pattern::RightFirst, 1), (Pattern::LeftFirst, 1)];
/// The best few of sites all over the surfaces are starts too, if they lie so many pitches of the roots apart.
const SITES: usize = 7;
const APART: f64 = 1.0;
/// Those that are tried lie this share of that pitch apart.
const SITE_PITCH: f64 = 0.9;
/// A complex ends when this share of the wall has fired.
const FIRED: f64 = 0.985;
/// Roots that are set free begin so many ms ahead of the wave, and the logarithms of the speeds this much lower.
const LEAD: f64 = 2.0;
const SLACK: [f64; 4] = [0.15, 0.1, 0.3, 0.3];
const FEW_ROUNDS: usize = 14;
const ROUNDS: usize = 40;
/// Setting every root free must lower the cost by this much. Errors in the electrodes' places leave more unexplained.
const WORTH: f64 = 0.004;

#[derive(Clone)]
pub(super) struct Trial {
    pub pattern: Pattern,
    pub guess: Guess,
    /// What its unknowns are drawn towards.
    pub expected: Vec<f64>,
    pub cost: f64,
}

impl Activation {
    /// The time from the first source until nearly all has fired.
    fn span(&self, wave: &Wave) -> f64 {
        let volumes = self.conduction.graph.nodes.iter().map(|node| node.volume);
        let mut fired: Vec<(f32, f64)> =
            wave.times.iter().copied().zip(volumes).filter(|it| it.0.is_finite()).collect();
        fired.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = FIRED * fired.iter().map(|it| it.1).sum::<f64>();
        let last = fired.iter().find(|(_, volume)| {
            left -= volume;
            left <= 0.0
        });
        last.map_or(1.0, |last| f64::from(last.0 - fired[0].0).max(1.0))
    }

    /// With the speeds that make it last as long as the complex, and its misfit as the cost.
    fn trial(&self, pattern: Pattern, delays: &[(usize, f64)], paced: Option<usize>) -> Trial {
        let mut values = vec![NEVER; FIRST_ROOT + self.conduction.roots.len()];
        values[..PACED].copy_from_slice(&[0.0, 0.0, 0.0, LAYER_SPEED.ln(), LAYER_SPEED.ln()]);
        let first = delays.iter().map(|it| it.1).fold(f64::MAX, f64::min);
        delays.iter().for_each(|&(unknown, delay)| values[unknown] = ONSET + delay - first);
        let (mut expected, mut wave) = (values.clone(), self.conduction.follow(&values, paced));
        let stretch = self.target.duration / self.span(&wave);
        wave.times
            .iter_mut()
            .for_each(|time| *time = (ONSET + (f64::from(*time) - ONSET) * stretch) as f32);
        values[ALONG..PACED].iter_mut().for_each(|speed| *speed -= stretch.ln());
        // The case's speeds are a guess, and the length of the complex is a measurement.
        (ALONG..PACED).for_each(|speed| expected[speed] = expected[speed].midpoint(values[speed]));
        let (scale, cost) = self.scaled_misfit(&wave);
        values[SCALE] = scale.ln();
        Trial { pattern, guess: Guess { values, paced }, expected, cost }
    }

    fn paced_at(&self, node: usize) -> Trial {
        self.trial(Pattern::OneSite, &[(PACED, 0.0)], Some(node))
    }

    fn surfaces(&self) -> Vec<usize> {
        let nodes = &self.conduction.graph.nodes;
        (0..nodes.len()).filter(|&node| nodes[node].zone != Zone::Wall).collect()
    }

    fn gap(&self, a: usize, b: usize) -> f64 {
        distance(self.conduction.graph.nodes[a].point, self.conduction.graph.nodes[b].point)
    }

    pub fn starts(&self) -> Vec<Trial> {
        let (conduction, mut starts) = (&self.conduction, Vec::new());
        for (pattern, random) in
            RANDOM.into_iter().take(if conduction.usual.len() > 1 { 3 } else { 1 })
        {
            let silent = [Pattern::RightFirst, Pattern::LeftFirst]
                .iter()
                .position(|&other| other == pattern);
            for seed in 0..=random {
                let mut delays = Vec::new();
                for (side, usual) in
                    conduction.usual.iter().enumerate().filter(|(side, _)| Some(*side) != silent)
                {
                    let own: Vec<usize> = (0..conduction.roots.len())
                        .filter(|&root| conduction.roots[root].side == side)
                        .collect();
                    let drawn = |root: usize| {
                        own[(uniform(seed, [root as i64, pattern as i64]) * own.len() as f64)
                            as usize]
                    };
                    delays.extend(usual.iter().map(|&(root, delay)| {
                        (FIRST_ROOT + if seed == 0 { root } else { drawn(root) }, delay)
                    }));
                }
                starts.extend((!delays.is_empty()).then(|| self.trial(pattern, &delays, None)));
            }
        }
        let sites =
            conduction.graph.spread(&self.surfaces(), Vec::new(), SITE_PITCH * conduction.pitch);
        let mut tried: Vec<(usize, Trial)> =
            sites.into_par_iter().map(|node| (node, self.paced_at(node))).collect();
        for _ in 0..SITES {
            let Some((best, trial)) =
                tried.iter().min_by(|a, b| a.1.cost.total_cmp(&b.1.cost)).cloned()
            else {
                break;
            };
            tried.retain(|(node, _)| self.gap(*node, best) > APART * conduction.pitch);
            starts.push(trial);
        }
        starts
    }

    /// Moves a paced site over the surfaces, in ever shorter steps.
    fn move_site(&self, trial: &mut Trial) {
        for reach in [1.0, 0.6, 0.35].map(|share| share * self.conduction.pitch) {
            let Some(site) = trial.guess.paced else { return };
            let near: Vec<usize> =
                self.surfaces().into_iter().filter(|&node| self.gap(node, site) < reach).collect();
            for node in
                self.conduction.graph.spread(&near, vec![site], 0.7 * reach).into_iter().skip(1)
            {
                let mut guess = Guess { paced: Some(node), ..trial.guess.clone() };
                let cost = self.improve(&mut guess, &trial.expected, 2);
                if cost < trial.cost {
                    (trial.guess, trial.cost) = (guess, cost);
                }
            }
        }
        trial.cost = self.improve(&mut trial.guess, &trial.expected, FEW_ROUNDS);
    }

    /// Fits the few unknowns of a start.
    pub fn settle(&self, mut trial: Trial) -> Trial {
        trial.cost = self.improve(&mut trial.guess, &trial.expected, FEW_ROUNDS);
        self.move_site(&mut trial);
        trial
    }

    /// Gives every root the time at which the wave passes it, and fits them all. With a `seed`, they are drawn towards
    /// other times and speeds, which differ from those by a smooth random field.
    pub fn set_free(&self, settled: &Trial, seed: Option<u64>) -> Trial {
        let (conduction, mut trial) = (&self.conduction, settled.clone());
        let (Guess { values, paced }, expected) = (&mut trial.guess, &mut trial.expected);
        let wave = conduction.follow(values, *paced);
        for side in 0..2 {
            // A layer with no root yet must not outrun the wall.
            if (FIRST_ROOT..)
                .zip(&conduction.roots)
                .all(|(at, root)| root.side != side || values[at] >= NEVER)
            {
                values[LAYER + side] = self.speeds[1].ln()
                    + values[if conduction.has_two_speeds { ACROSS } else { ALONG }];
                expected[LAYER + side] = values[LAYER + side].max(self.bounds[LAYER][0]);
            }
        }
        let draw = |number: i64| seed.map_or(0.0, |seed| 2.0 * uniform(seed, [number]) - 1.0);
        (ALONG..PACED).for_each(|at| expected[at] += 0.3 * draw(at as i64));
        let mut drawn = expected.clone();
        expected[PACED] = values[PACED];
        drawn[PACED] = values[PACED];
        for (at, root) in (FIRST_ROOT..)
            .zip(&conduction.roots)
            .filter(|(_, root)| wave.times[root.node].is_finite())
        {
            let point =
                conduction.graph.nodes[root.node].point.map(|x| x / (3.0 * conduction.pitch));
            let ripple = |number: i64| {
                let phase: f64 =
                    (0..3).map(|axis| 2.0 * draw(10 * number + axis as i64) * point[axis]).sum();
                7.0 * draw(10 * number + 3).signum() * (phase + 9.0 * draw(10 * number + 4)).sin()
            };
            values[at] = (conduction.passing(&wave, root.node) - LEAD).max(0.0);
            expected[at] = values[at];
            drawn[at] = values[at] + (1..4).map(ripple).sum::<f64>();
        }
        // Delaying a root changes nothing while its neighbours' waves are as quick as it is.
        values[ALONG..PACED].iter_mut().zip(SLACK).for_each(|(speed, slack)| *speed -= slack);
        if seed.is_some() {
            values[FIRST_ROOT..].copy_from_slice(&drawn[FIRST_ROOT..]);
        }
        trial.cost = self.improve(&mut trial.guess, &drawn, ROUNDS) + WORTH;
        trial
    }
}
