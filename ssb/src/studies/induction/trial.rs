//! One train of pulses at one site, and what follows it. Trials that begin alike branch from one saved state.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};
use ssb_case::assemble::{Programme, Setup};
use ssb_core::Archive;

use super::tally::{Census, Tally};
use crate::engine::job::Job;
use crate::field::Precise;
use crate::guards::block::BlockWatch;
use crate::stepping::stepper::explain;
use crate::{Error, ErrorKind, Findings, Solution, Verdict};

/// A trial is over once no cell has fired for this share of a beat's duration.
const SILENCE: f64 = 0.3;

/// A line of the log.
#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Trial {
    /// From 0.
    pub site: usize,
    /// Those of the premature beats.
    pub intervals: Vec<f64>,
    /// Whether every pulse gave a beat.
    pub captures: bool,
    pub verdict: Verdict,
    /// Those that no pulse gave.
    pub extra_beats: u32,
    pub cycle_length: Option<f64>,
    pub exit: Option<Vec<f64>>,
    /// Why a block in it may be the grid's.
    pub doubt: Option<String>,
}

/// A trial, just before the earliest time for its next pulse.
struct Branch {
    site: usize,
    intervals: Vec<f64>,
    /// Those of the simulation and of the watch for blocks.
    rows: Archive,
    tally: Tally,
}

/// Runs trials, one after the other.
pub(super) struct Bench<T: Precise> {
    pub job: Job<T>,
    programme: Programme,
    census: Census,
    blocks: Option<BlockWatch>,
    /// At t = 0.
    start: Archive,
    branch: Option<Branch>,
    tally: Tally,
    silence: f64,
    /// The time that all its trials have covered.
    pub simulated: f64,
}

/// Is told what a bench has [`simulated`](Bench::simulated), and says whether to go on.
pub(super) type Consent<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

impl<T: Precise> Bench<T> {
    /// `job` has a programme, and so a beat.
    pub fn new(job: Job<T>) -> Option<Self> {
        let Setup { programme, beat, .. } = &job.setup;
        let (census, blocks) =
            (Census::new(&job.setup, (*beat)?.duration), BlockWatch::new(&job.setup));
        let mut bench = Self {
            programme: programme.clone()?,
            silence: SILENCE * (*beat)?.duration,
            tally: census.tally(),
            start: Archive::default(),
            branch: None,
            simulated: 0.0,
            census,
            blocks,
            job,
        };
        bench.start = bench.save();
        Some(bench)
    }

    /// About the time that the trials at one site cover.
    pub fn budget(&self) -> f64 {
        let Programme { period, count, premature, intervals, .. } = &self.programme;
        period * *count as f64 + (premature * intervals.len()) as f64 * intervals[0]
    }

    fn save(&self) -> Archive {
        let mut rows = Archive::default();
        self.job.simulation.save(&mut rows);
        self.blocks.iter().for_each(|blocks| blocks.save(&mut rows));
        rows
    }

    /// The times of the drive train's pulses, and of those at these `intervals` after it.
    fn pulses(&self, intervals: &[f64]) -> Vec<f64> {
        let Programme { period, count, .. } = self.programme;
        let mut times: Vec<f64> = (0..count).map(|pulse| period * pulse as f64).collect();
        intervals.iter().for_each(|interval| times.push(times[times.len() - 1] + interval));
        times
    }

    /// Takes up the last branch if this trial lies on it, and otherwise t = 0.
    fn take_up(&mut self, site: usize, intervals: &[f64]) -> Result<(), ssb_core::Error> {
        let branch = self
            .branch
            .as_ref()
            .filter(|it| it.site == site && intervals.starts_with(&it.intervals));
        let (pulses, simulation) = (self.pulses(intervals), &mut self.job.simulation);
        let rows = branch.map_or(&self.start, |branch| &branch.rows);
        simulation.keep_stimuli(0);
        simulation.restore(rows)?;
        self.blocks.iter_mut().try_for_each(|blocks| blocks.restore(rows))?;
        self.tally = branch.map_or_else(|| self.census.tally(), |branch| branch.tally.clone());
        pulses.into_iter().try_for_each(|time| self.job.trains[site].begin(time, simulation))
    }

    /// It stops early at a silence after the last of the `pulses`, if it `may_stop`.
    fn advance(
        &mut self,
        until: f64,
        pulses: &[f64],
        may_stop: bool,
        consent: Consent,
    ) -> Result<(), Error> {
        let Self { job: Job { simulation, setup, .. }, census, tally, blocks, silence, .. } = self;
        let (last, mut is_interrupted) = (pulses[pulses.len() - 1], false);
        let earlier = self.simulated - simulation.time();
        let outcome = simulation.advance_watched(until, |simulation| {
            census.count(tally, simulation, pulses.len() as u32);
            blocks.iter_mut().for_each(|blocks| blocks.watch(simulation));
            is_interrupted = consent(earlier + simulation.time()).is_break();
            let is_over = may_stop && simulation.time() > tally.latest.max(last) + *silence;
            if is_over || is_interrupted {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        self.simulated = earlier + simulation.time();
        outcome.map(drop).map_err(|error| explain(setup, error))?;
        census.count(tally, simulation, pulses.len() as u32);
        if is_interrupted {
            Err(Error::new(ErrorKind::Interrupted, "interrupted", ""))
        } else {
            Ok(())
        }
    }

    pub fn run(
        &mut self,
        site: usize,
        intervals: &[f64],
        consent: Consent,
    ) -> Result<Trial, Error> {
        let pulses = self.pulses(intervals);
        let shortest = self.programme.intervals[self.programme.intervals.len() - 1];
        self.take_up(site, intervals)?;
        // Steps land on every branch on the way, so a trial is the same whichever it started from.
        let shared = intervals.len().saturating_sub(1);
        for (depth, pulse) in pulses[self.programme.count - 1..].iter().enumerate().take(shared + 1)
        {
            let time = pulse + 0.999 * shortest.min(self.programme.period);
            if self.job.simulation.time() < time {
                self.advance(time, &pulses, false, consent)?;
                let (rows, tally) = (self.save(), self.tally.clone());
                self.branch =
                    Some(Branch { site, intervals: intervals[..depth].to_vec(), rows, tally });
                self.take_up(site, intervals)?;
            }
        }
        let end = pulses[pulses.len() - 1] + self.job.setup.end;
        self.advance(end, &pulses, true, consent)?;

        let (setup, count) = (&self.job.setup, pulses.len() as u32);
        let phi = setup.space.domain.phi();
        let paced: f64 = self.job.trains[site].site.iter().map(|&cell| phi[cell as usize]).sum();
        let beats = self.census.beats(&self.tally, paced / phi.iter().sum::<f64>());
        let extra_beats = beats.saturating_sub(count);
        let verdict = match extra_beats {
            0 => Verdict::None,
            _ if self.tally.latest + self.silence < end => Verdict::NonSustained,
            _ => Verdict::Sustained,
        };
        let (is_induced, dimensions) = (extra_beats > 0, setup.space.domain.grid().dimensions());
        let mut findings = Findings::default();
        if let Some(blocks) = self.blocks.as_ref().filter(|_| is_induced) {
            blocks.conclude(setup, &mut findings);
        }
        Ok(Trial {
            site,
            intervals: intervals.to_vec(),
            captures: beats >= count,
            verdict,
            extra_beats,
            cycle_length: self.census.cycle_length(&self.tally, count).filter(|_| is_induced),
            exit: self
                .tally
                .exit(setup)
                .filter(|_| is_induced)
                .map(|point| point[..dimensions].to_vec()),
            doubt: findings.warnings.into_iter().next(),
        })
    }

    /// For each level, the map of the last cycle of the last trial.
    pub fn cycle(&self, length: f64) -> Vec<Vec<f64>> {
        let mut maps = self.tally.cycle(length);
        Solution::new(&self.job.setup, &self.job.simulation).overlay(&mut maps);
        maps
    }
}
