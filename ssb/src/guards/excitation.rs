//! How much of an excitable tissue has fired, and why a wave never started or stalled.

use ssb_case::assemble::{Conduction, Tissue, Verdict};
use ssb_core::{Archive, Domain, Error, Links, Real, Simulation};
use ssb_io::text::{roughly, short};

use crate::stepping::protocol::Protocol;

const LOOKS_PER_BEAT: f64 = 8.0;
const MOST_STEPS_BETWEEN_LOOKS: f64 = 64.0;
/// A cell with less φ lies all but outside the wall.
const FRINGE: f64 = 0.15;
/// A wave that leaves less than this share of the tissue out has gone round a scar, and not stalled.
const LEFT_OUT: f64 = 0.1;
/// A wave has stalled once it has reached no new cell for this many times as long as that should take.
const STALL_FACTOR: f64 = 10.0;
/// In tissue, a pulse that moves the voltage by less than this share of its amplitude seldom excites.
const WEAK: f64 = 0.4;

/// Whether the cable has left nothing to find out about the front's resolution.
pub(super) fn is_judged(tissue: &Tissue) -> bool {
    tissue.conduction.as_ref().is_some_and(|conduction| match conduction.verdict {
        Verdict::TooCoarse { .. } | Verdict::Thickened | Verdict::Driven => true,
        Verdict::Resolved => conduction.is_uniform,
        Verdict::Untried | Verdict::NoWave => false,
    })
}

/// The time in which a healthy wave reaches the next cell.
pub(super) fn crossing_time(tissue: &Tissue) -> f64 {
    let cells = match &tissue.conduction {
        Some(Conduction { verdict: Verdict::TooCoarse { error: None, .. }, .. }) | None => 1.0,
        Some(conduction) => conduction.spacing / conduction.width,
    };
    tissue.beat.upstroke * cells.max(1.0)
}

fn why_it_never_started(tissue: &Tissue, protocol: &Protocol, time: f64) -> Option<String> {
    let (name, amplitude) = (&tissue.name, tissue.beat.amplitude());
    let doses = || protocol.doses_by(time - STALL_FACTOR * tissue.beat.upstroke);
    if doses().any(|dose| dose.is_extracellular) {
        return Some("the electrodes are too weak, or too far from the tissue; a cathode, whose `current` is negative, excites most easily".to_owned());
    }
    let changes = doses().filter(|dose| dose.state == tissue.voltage).map(|dose| dose.change);
    let slip = tissue.conduction.as_ref().and_then(|conduction| conduction.unit_slip.clone());
    let Some(change) = changes.max_by(|a, b| (a / amplitude).total_cmp(&(b / amplitude))) else {
        // A run may end before any stimulus has had time to act.
        let is_due = doses().next().is_some()
            || (protocol.trains.is_empty() && time > STALL_FACTOR * tissue.beat.upstroke);
        return is_due.then(|| format!("no stimulus acts on `{name}`; add one to `stimuli`"));
    };
    let enough = format!("let `rate` times `duration` be about {}", roughly(0.6 * amplitude));
    Some(match change / amplitude {
        ..0.0 => format!(
            "the stimulus has the wrong sign: `rate` is added to `{name}`, unlike a membrane current, so a negative one lowers it; {enough}"
        ),
        _ if slip.is_some() => slip?,
        ..WEAK => format!("the stimulus is too weak: it changes `{name}` by {} at most; {enough}", short(change)),
        _ => "the stimulus is too weak for so small a region, from which its charge diffuses away; widen or strengthen it, and check the units of the lengths and the diffusivity".to_owned(),
    })
}

fn why_it_stalled(tissue: &Tissue) -> String {
    let Some(conduction) = &tissue.conduction else {
        return format!("the voltage `{}` does not diffuse; name it in `diffusion`", tissue.name);
    };
    let cause = match conduction.verdict {
        Verdict::TooCoarse { error, .. } if error.is_none_or(|error| error < -0.3) => {
            "its front is too thin for the grid; use a finer spacing"
        }
        Verdict::Thickened => {
            "thickened fronts block at an isthmus under a cell wide, so try a finer spacing; or else the stimulus is too weak or too small, or the rest is cut off, inexcitable or refractory"
        }
        Verdict::NoWave => "with these parameters the model carries no wave, even on a fine cable",
        _ => {
            "either the stimulus is too weak or its region too small to launch it, or the rest is cut off, inexcitable or refractory"
        }
    };
    conduction.unit_slip.clone().unwrap_or_else(|| cause.to_owned())
}

/// Follows which cells have fired.
pub(crate) struct Firing {
    tissue: Tissue,
    has_fired: Vec<bool>,
    /// The cells that were excited at t = 0.
    first_excited: Vec<usize>,
    /// When a cell was last seen to fire for the first time.
    last_spread: f64,
    steps_between_looks: u64,
    time_between_looks: f64,
}

/// What became of the wave.
pub(crate) struct Outcome {
    /// Of the tissue, that fired.
    pub share: f64,
    pub warning: Option<String>,
}

impl Firing {
    pub fn new<T: Real>(tissue: Tissue, simulation: &Simulation<T>, step: f64) -> Self {
        let steps =
            (tissue.beat.duration / LOOKS_PER_BEAT / step).clamp(1.0, MOST_STEPS_BETWEEN_LOOKS);
        let mut firing = Self {
            tissue,
            has_fired: vec![false; simulation.domain().active_cells()],
            first_excited: Vec::new(),
            last_spread: 0.0,
            steps_between_looks: steps as u64,
            time_between_looks: steps * step,
        };
        firing.look(simulation);
        firing.first_excited =
            (0..firing.has_fired.len()).filter(|&cell| firing.has_fired[cell]).collect();
        firing
    }

    /// The cells that a stimulus or the initial values activated at their `times`, directly or
    /// through the diffusion of their charge.
    pub fn stimulus_site(
        &self,
        protocol: &Protocol,
        domain: &Domain,
        links: &Links,
        times: &[f64],
    ) -> Vec<bool> {
        let Tissue { beat, conduction, .. } = &self.tissue;
        let latency = beat.duration / 4.0;
        let mut site = protocol.stimulated_at(times, latency);
        for &cell in &self.first_excited {
            site[cell] |= times[cell].is_nan() || times[cell] <= latency;
        }
        // How far the fringe reaches is no property of the tissue.
        site.iter_mut().zip(domain.phi()).for_each(|(is_in, &phi)| *is_in &= phi >= FRINGE);
        let reach = conduction
            .as_ref()
            .map_or(0.0, |conduction| 2.0 * conduction.width / conduction.spacing);
        (0..reach.clamp(2.0, 20.0).ceil() as usize).fold(site, |site, _| links.dilate(&site))
    }

    /// Call in every step.
    pub fn watch<T: Real>(&mut self, simulation: &Simulation<T>) {
        if simulation.has_passed(
            self.steps_between_looks,
            self.time_between_looks / self.steps_between_looks as f64,
        ) {
            self.look(simulation);
        }
    }

    /// Returns whether any cell is excited now.
    fn look<T: Real>(&mut self, simulation: &Simulation<T>) -> bool {
        let (beat, mut is_excited, mut has_spread) = (self.tissue.beat, false, false);
        let level = simulation.domain().inside_level();
        let cells = simulation.state(self.tissue.voltage).iter().zip(simulation.phi());
        for ((voltage, &phi), has_fired) in cells.zip(&mut self.has_fired) {
            let fires = beat.has_fired(voltage.widen()) & (phi >= level);
            (is_excited, has_spread) = (is_excited | fires, has_spread | (fires & !*has_fired));
            *has_fired |= fires;
        }
        if has_spread {
            self.last_spread = simulation.time();
        }
        is_excited
    }

    /// At the end of a run. No wave is expected in the `insulators` of the `medium`, nor in what they wall off.
    pub fn conclude<T: Real>(
        &mut self,
        simulation: &Simulation<T>,
        protocol: &Protocol,
        medium: &Domain,
        insulators: &[usize],
    ) -> Outcome {
        let (ranks, time) = (simulation.domain().ranks(), simulation.time());
        let is_excited = ranks.any(self.look(simulation));
        let is_inside =
            |cell: &usize| simulation.phi()[*cell] >= simulation.domain().inside_level();
        let inside = || (0..self.has_fired.len()).filter(is_inside);
        let is_reached =
            ranks.any(!insulators.is_empty()).then(|| Links::new(medium).flood(&self.has_fired));
        let is_apart = |cell: &usize| {
            is_reached
                .as_ref()
                .is_some_and(|all| !all[*cell] || insulators.binary_search(cell).is_ok())
        };
        let counts = [
            inside().count(),
            inside().filter(|&cell| self.has_fired[cell]).count(),
            inside().filter(|cell| is_apart(cell) && !self.has_fired[*cell]).count(),
        ];
        let [all, fired, insulated] = ranks.sums(counts.map(|count| count as f64));
        let idle = time - ranks.max(self.last_spread);
        let has_stopped = !is_excited
            || idle > STALL_FACTOR * crossing_time(&self.tissue) + 2.0 * self.time_between_looks;
        // A stimulus with a time for each cell may still be on its way.
        let has_stopped = has_stopped && !protocol.is_spreading(time);
        let share = fired / all.max(1.0);
        let warning = if fired == 0.0 {
            let cause = why_it_never_started(&self.tissue, protocol, time);
            cause.map(|cause| {
                format!("the wave never started, and none of the tissue fired: {cause}")
            })
        } else {
            (has_stopped && all - fired - insulated > LEFT_OUT * all).then(|| {
                let cause = why_it_stalled(&self.tissue);
                format!("the wave stalled when {} of the tissue had fired: {cause}", percent(share))
            })
        };
        Outcome { share, warning: warning.filter(|_| self.tissue.expects_wave) }
    }

    pub fn save<T: Real>(&self, simulation: &Simulation<T>, archive: &mut Archive) {
        archive.put("cells fired", self.has_fired.iter().map(|&has_fired| f64::from(has_fired)));
        archive.put("last spread", [simulation.domain().ranks().max(self.last_spread)]);
    }

    /// `None` if the checkpoint is from a release that did not follow this.
    pub fn restore(self, archive: &Archive) -> Result<Option<Self>, Error> {
        let Ok([last_spread]) = archive.numbers("last spread") else { return Ok(None) };
        let has_fired = archive.exactly("cells fired", self.has_fired.len())?;
        Ok(Some(Self {
            has_fired: has_fired.iter().map(|&flag| flag > 0.0).collect(),
            last_spread,
            ..self
        }))
    }
}

/// Only all is 100%, and only none is 0%.
pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0%".to_owned(),
        100.0 => "100%".to_owned(),
        ..0.1 => "under 0.1%".to_owned(),
        percent => format!("{:.1}%", percent.min(99.9)),
    }
}
