//! `prepace`: brings each kind of cell towards its limit cycle, before the run.
//!
//! Where parameters vary, some cells are paced that span them, and the states of the others are interpolated.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use ssb_io::text::roughly;
use ssb_models::{Description, Instance, Paced, Pacer, Pacing, Specimen};

use super::kinds::{Blend, Kinds};
use crate::Error;
use crate::assemble::wording::UNDEFINED;
use crate::assemble::{Context, Space};
use crate::schema::Prepace;
use crate::text::Place;

/// A cell's parameters differ from its kind's by at most this share in all, unless that takes too many kinds.
const ALIKE: f64 = 0.03;
/// Of one region, and of all together.
const MOST_KINDS: [usize; 2] = [64, 256];
/// A last beat that changes a state by more than this share is far from steady.
const UNSTEADY: f64 = 1e-3;
/// So many of the last pulses must each set off a beat.
const RECENT: u32 = 4;

/// The cells of one region, or of none.
pub(super) struct Group<'a> {
    pub instance: &'a Instance,
    /// With the states that they start from.
    pub description: &'a Description,
    /// For each active cell, whether it is one of them.
    pub has_cell: Vec<bool>,
}

/// A few kinds of cell that span a group.
pub(super) struct Sorted {
    /// Those of each kind.
    pub inputs: Vec<Vec<f64>>,
    /// Each of its cells, and where it lies among them.
    pub blends: Vec<(usize, Blend)>,
}

impl Group<'_> {
    /// As [`Kinds::by_inputs`] does.
    pub fn sort(&self, space: &Space, alike: f64, most: usize, at: Place) -> Result<Sorted, Error> {
        let mut inputs = Vec::new();
        for field in Pacer::new(self.instance).inputs() {
            let values = space.sample(field, 0.0).into_iter().zip(&self.has_cell);
            inputs.push(Vec::from_iter(values.map(|(value, &has)| if has { value } else { 0.0 })));
            space.require_all(&inputs[inputs.len() - 1], f64::is_finite, at, UNDEFINED)?;
        }
        let kinds = Kinds::by_inputs(&inputs, &self.has_cell, &space.domain, alike, most);
        let cells = (0..self.has_cell.len()).into_par_iter().filter(|&cell| self.has_cell[cell]);
        let blend = |cell: usize| (cell, kinds.blend(cell, &inputs, |_| true));
        let blends = space.threads.run(|| cells.map(blend).collect());
        Ok(Sorted { inputs: kinds.inputs, blends })
    }
}

/// The states after pacing.
pub(super) struct Cycles {
    /// For each group, those of each of its kinds.
    pub states: Vec<Vec<Vec<f64>>>,
    /// For each active cell, where it lies among the kinds of its group.
    pub blends: Vec<Blend>,
}

/// What the case asks for, checked.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub pacing: Pacing,
    at: Place<'a>,
}

impl<'a> Request<'a> {
    pub fn new(
        context: &Context,
        written: &Prepace,
        instance: &Instance,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let (period, beats) = (
            context.positive(&written.period, at.time("period"))?,
            context.number(&written.beats, at.key("beats"))?,
        );
        let (shortest, longest) = (Pacer::new(instance).duration, Pacer::LONGEST_PERIOD);
        if !(shortest..=longest).contains(&period) {
            let help = format!("give the time between beats, from {shortest} to {longest:e}");
            return Err(at.key("period").error(format!("`period` is {period}"), help));
        } else if beats.fract() != 0.0 || !(1.0..=Pacer::MOST_BEATS.into()).contains(&beats) {
            let help = format!("give a whole number from 1 to {}", Pacer::MOST_BEATS);
            return Err(at.key("beats").error(format!("`beats` is {beats}"), help));
        }
        Ok(Self {
            pacing: Pacing { period, beats: beats as u32, is_prelude: true, ..Pacing::default() },
            at,
        })
    }

    pub fn carry_out(
        self,
        context: &mut Context,
        space: &Space,
        groups: &[Group],
    ) -> Result<Cycles, Error> {
        let _span = tracing::info_span!("prepace").entered();
        let most = MOST_KINDS[0].min(MOST_KINDS[1] / groups.len()).max(Pacer::CELLS);
        let sort = |group: &Group| group.sort(space, ALIKE, most, self.at);
        let sorted: Vec<Sorted> = groups.iter().map(sort).collect::<Result<_, _>>()?;
        let paced = self.pace(context, groups, sorted.iter().map(|group| &group.inputs[..]))?;
        self.report(context, groups, &paced);

        let mut blends = vec![Blend::default(); space.domain.active_cells()];
        for (group, paced) in sorted.into_iter().zip(&paced) {
            // A cell that fires and one that does not have nothing between them.
            for (cell, blend) in group.blends {
                let [fires, other_fires] = blend.kinds.map(|kind| paced[kind].last.is_some());
                blends[cell] =
                    Blend { share: if fires == other_fires { blend.share } else { 0.0 }, ..blend };
            }
        }
        let states = paced.into_iter().map(|kinds| kinds.into_iter().map(|it| it.states).collect());
        Ok(Cycles { states: states.collect(), blends })
    }

    /// Paces each group's `kinds`, which are given by their inputs.
    fn pace<'k>(
        self,
        context: &Context,
        groups: &[Group],
        kinds: impl Iterator<Item = &'k [Vec<f64>]>,
    ) -> Result<Vec<Vec<Paced>>, Error> {
        let chunks = |(group, kinds): (usize, &'k [Vec<f64>])| {
            kinds.chunks(Pacer::CELLS).map(move |it| (group, it))
        };
        let jobs: Vec<(usize, &[Vec<f64>])> = kinds.enumerate().flat_map(chunks).collect();
        let (observer, beats_done, pacing) = (context.observer, AtomicUsize::new(0), self.pacing);
        let after_beat = || {
            let done = (beats_done.fetch_add(1, Relaxed) + 1) as f64;
            observer.setting_up(
                "prepacing",
                0.3 + 0.4 * done / (jobs.len() as f64 * f64::from(pacing.beats)),
            );
            ControlFlow::Continue(())
        };
        let pace = |&(group, kinds): &(usize, &[Vec<f64>])| {
            let states: Vec<f64> =
                groups[group].description.states.iter().map(|it| it.initial).collect();
            let specimen =
                |inputs: &Vec<f64>| Specimen { inputs: inputs.clone(), states: states.clone() };
            let cells: Vec<Specimen> = kinds.iter().map(specimen).collect();
            let each = Pacer::new(groups[group].instance).pace(&cells, &pacing, &after_beat)?;
            each.into_iter().collect::<Result<Vec<Paced>, _>>()
        };
        let outcomes: Vec<_> =
            context.threads.run(|| jobs.par_iter().with_max_len(1).map(pace).collect());
        let mut paced = vec![Vec::new(); groups.len()];
        for (&(group, _), outcome) in jobs.iter().zip(outcomes) {
            let help = "check the model's parameters with `ssb cell`, as they are up to three cells outside the domain";
            paced[group].extend(
                outcome.map_err(|error| {
                    self.at.name_error(format!("{}{error}", place(group)), help)
                })?,
            );
        }
        Ok(paced)
    }

    fn report(self, context: &mut Context, groups: &[Group], paced: &[Vec<Paced>]) {
        for (number, (group, kinds)) in groups.iter().zip(paced).enumerate() {
            let Some(Paced { drift, .. }) =
                kinds.iter().max_by(|a, b| a.drift.change.total_cmp(&b.drift.change))
            else {
                continue;
            };
            let (place, name) = (place(number), &group.description.states[drift.state].name);
            let beats = kinds.iter().map(|it| it.beats).max().unwrap_or(0);
            let cells = if kinds.len() > 1 {
                format!("{} kinds of cell, up to ", kinds.len())
            } else {
                String::new()
            };
            let ahead = |share: f64| format!(", with about {}% to come", roughly(100.0 * share));
            let change = format!(
                "`{name}` changes by {}% in a beat{}",
                roughly(100.0 * drift.change),
                drift.remaining.map_or(String::new(), ahead)
            );
            context.observer.note("prepace", &format!("{place}{cells}{beats} beats; {change}"));
            let is_missed = |it: &Paced| it.rate != 0.0 && it.captured < it.beats.min(RECENT);
            let doubt = if kinds.iter().any(is_missed) {
                "cells do not fire and recover within each period of `prepace`; lengthen it"
                    .to_owned()
            } else if kinds.iter().any(|it| it.drift.alternates) {
                "the beats of `prepace` alternate, so the run starts after a long one or a short one; `beats` decides which".to_owned()
            } else if drift.change > UNSTEADY {
                format!("`prepace` ends far from steady: {change}; give more `beats`")
            } else {
                continue;
            };
            context.warn(format!("{place}{doubt}"));
        }
        if paced.iter().flatten().all(|it| it.rate == 0.0) {
            context.warn(
                "no pulse of `prepace` sets off a beat, so the cells were only left to themselves"
                    .to_owned(),
            );
        }
    }
}

/// What a sentence about a group begins with.
fn place(group: usize) -> String {
    if group == 0 { String::new() } else { format!("in region {group}, ") }
}
