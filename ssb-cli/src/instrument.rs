//! Measurements that sample a run at even intervals.

use std::borrow::Cow;
use std::io::Write;
use std::sync::Arc;

use ssb_core::{Archive, Domain, Error, Lead, Links, Point, Probe, Real, Simulation, Spectra};

use crate::assemble::outputs::{Cadence, Level};

/// A tip that moves further between two samples, in cells, is another tip.
const LONGEST_MOVE: f64 = 12.0;

pub(crate) struct Instrument {
    pub gauge: Gauge,
    /// Of the columns after the time.
    pub titles: Vec<String>,
    pub cadence: Cadence,
    pub taken: usize,
}

/// Quantities are the states, and then the model's outputs.
pub(crate) enum Gauge {
    Probes { probes: Vec<Probe>, quantities: Vec<usize> },
    Totals { quantities: Vec<usize> },
    WallFlux,
    Ecg { leads: Vec<Lead>, state: usize },
    Rotors(Rotors),
    Frequency { spectra: Spectra, state: usize },
}

pub(crate) struct Rotors {
    links: Arc<Links>,
    level: Level,
    is_solid: bool,
    /// The state at the last sample, and its time.
    before: Vec<f64>,
    then: f64,
    tracks: Vec<Track>,
    next_number: f64,
}

#[derive(Clone, Copy)]
struct Track {
    number: f64,
    /// 1 for anticlockwise, and −1 for clockwise.
    turn: f64,
    point: Point,
}

/// A state, or an output of the model, on the active cells. It is NaN in those that are not covered now.
///
/// `dips` gives for each state how far below zero it is shown as zero. The solver is not affected.
pub(crate) fn quantity<'a, T: Real>(
    simulation: &'a Simulation<T>,
    dips: &[f64],
    quantity: usize,
) -> Result<Cow<'a, [T]>, Error> {
    let mut values: Cow<[T]> = match quantity.checked_sub(simulation.states()) {
        Some(output) => simulation.output(output)?.into(),
        None => simulation.state(quantity).into(),
    };
    if let Some(&dip) = dips.get(quantity).filter(|&&dip| dip > 0.0) {
        let is_dip = |value: &T| (-dip..0.0).contains(&value.widen());
        if values.iter().any(is_dip) {
            values
                .to_mut()
                .iter_mut()
                .filter(|value| is_dip(value))
                .for_each(|value| *value = T::ZERO);
        }
    }
    if simulation.is_moving() {
        let uncovered =
            values.to_mut().iter_mut().zip(simulation.phi()).filter(|(_, phi)| **phi == 0.0);
        uncovered.for_each(|(value, _)| *value = T::of(f64::NAN));
    }
    Ok(values)
}

/// The integral, the mean, and the least and greatest value inside the wall.
fn totals<T: Real>(values: &[T], phi: &[f64], domain: &Domain) -> [f64; 4] {
    let (mut sum, mut size, mut least, mut most) = (0.0, 0.0, f64::NAN, f64::NAN);
    for (value, &phi) in values.iter().zip(phi).filter(|(_, phi)| **phi > 0.0) {
        (sum, size) = (sum + phi * value.widen(), size + phi);
        if phi >= 0.5 {
            (least, most) = (least.min(value.widen()), most.max(value.widen()));
        }
    }
    let ([sum, size], [least, most]) =
        (domain.ranks().sums([sum, size]), domain.ranks().largest([-least, most]));
    [sum * domain.grid().cell_volume(), sum / size, -least, most]
}

/// Appends a line of CSV, with numbers that read back exactly.
pub(crate) fn write_row(out: &mut Vec<u8>, numbers: impl IntoIterator<Item = f64>) {
    for (index, number) in numbers.into_iter().enumerate() {
        let comma = if index == 0 { "" } else { "," };
        let is_plain = number == 0.0 || (1e-4..1e15).contains(&number.abs());
        // Writing to memory cannot fail.
        let _ = if is_plain {
            write!(out, "{comma}{number}")
        } else {
            write!(out, "{comma}{number:e}")
        };
    }
    out.push(b'\n');
}

impl Instrument {
    /// The table that it fills.
    pub fn file(&self) -> Option<&'static str> {
        match &self.gauge {
            Gauge::Probes { .. } => Some("probes.csv"),
            Gauge::Totals { .. } => Some("totals.csv"),
            Gauge::WallFlux => Some("wall-flux.csv"),
            Gauge::Ecg { .. } => Some("ecg.csv"),
            Gauge::Rotors(rotors) => {
                Some(if rotors.is_solid { "filaments.csv" } else { "tips.csv" })
            }
            Gauge::Frequency { .. } => None,
        }
    }

    /// Whether it reads a value in every cell.
    pub fn reads_field(&self) -> bool {
        matches!(self.gauge, Gauge::Rotors(_) | Gauge::Frequency { .. })
    }

    /// The states and outputs that it reads.
    pub fn quantities(&self) -> &[usize] {
        match &self.gauge {
            Gauge::Probes { quantities, .. } | Gauge::Totals { quantities } => quantities,
            Gauge::WallFlux => &[],
            Gauge::Ecg { state, .. } | Gauge::Frequency { state, .. } => {
                std::slice::from_ref(state)
            }
            Gauge::Rotors(rotors) => std::slice::from_ref(&rotors.level.state),
        }
    }

    /// What a sample is made from, at the time reached.
    pub fn read<T: Real>(
        &self,
        simulation: &Simulation<T>,
        dips: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let mut row = Vec::new();
        match &self.gauge {
            Gauge::Probes { probes, quantities } => {
                for &index in quantities {
                    let values = quantity(simulation, dips, index)?;
                    let is_inside = |probe: &Probe| {
                        !simulation.is_moving() || probe.is_within(simulation.phi())
                    };
                    row.extend(probes.iter().map(|probe| {
                        if is_inside(probe) { probe.read(&values) } else { f64::NAN }
                    }));
                }
            }
            Gauge::Totals { quantities } => {
                for &index in quantities {
                    let values = quantity(simulation, dips, index)?;
                    row.extend(totals(&values, simulation.phi(), simulation.domain()));
                }
            }
            // The walls were added from the last entry to the first.
            Gauge::WallFlux => {
                row.extend(simulation.flows().iter().rev().flat_map(|flow| [flow.rate, flow.total]))
            }
            Gauge::Ecg { leads, state } => {
                row.extend(leads.iter().map(|lead| lead.read(simulation.state(*state))))
            }
            Gauge::Rotors(Rotors { level: Level { state, .. }, .. })
            | Gauge::Frequency { state, .. } => {
                row.extend(simulation.state(*state).iter().map(|value| value.widen()))
            }
        }
        Ok(row)
    }

    /// Takes what was [read](Self::read) for `time` as the next sample, and appends its rows to `out`.
    pub fn sample(&mut self, values: Vec<f64>, time: f64, domain: &Domain, out: &mut Vec<u8>) {
        self.taken += 1;
        match &mut self.gauge {
            Gauge::Rotors(rotors) => rotors.sample(values, time, domain, out),
            Gauge::Frequency { spectra, .. } => spectra.sample(&values),
            _ => write_row(out, std::iter::once(time).chain(values)),
        }
    }

    pub fn save(&self, archive: &mut Archive) {
        match &self.gauge {
            Gauge::Rotors(rotors) => {
                archive.put("rotors", [rotors.then, rotors.next_number]);
                archive.put("rotors before", rotors.before.iter().copied());
                archive.put(
                    "rotors tracks",
                    rotors.tracks.iter().flat_map(|track| {
                        [track.number, track.turn, track.point[0], track.point[1]]
                    }),
                );
            }
            Gauge::Frequency { spectra, .. } => spectra.save(archive),
            _ => {}
        }
    }

    pub fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        match &mut self.gauge {
            Gauge::Rotors(rotors) => {
                [rotors.then, rotors.next_number] = archive.numbers("rotors")?;
                rotors.before = archive.row("rotors before")?.to_vec();
                let tracks = archive.row("rotors tracks")?.as_chunks().0.iter();
                rotors.tracks = tracks
                    .map(|&[number, turn, x, y]| Track { number, turn, point: [x, y, 0.0] })
                    .collect();
                Ok(())
            }
            Gauge::Frequency { spectra, .. } => spectra.restore(archive),
            _ => Ok(()),
        }
    }
}

impl Rotors {
    pub fn new(links: Arc<Links>, level: Level, is_solid: bool) -> Self {
        Self {
            links,
            level,
            is_solid,
            before: Vec::new(),
            then: 0.0,
            tracks: Vec::new(),
            next_number: 1.0,
        }
    }

    /// What is found belongs midway between the two samples.
    fn sample(&mut self, now: Vec<f64>, time: f64, domain: &Domain, out: &mut Vec<u8>) {
        let middle = std::mem::replace(&mut self.then, time).midpoint(time);
        if self.before.len() == now.len() && self.is_solid {
            for (filament, number) in
                self.links.filaments(&now, &self.before, self.level.threshold).into_iter().zip(1..)
            {
                filament.points.iter().for_each(|&[x, y, z]| {
                    write_row(out, [middle, f64::from(number), filament.length, x, y, z])
                });
            }
        } else if self.before.len() == now.len() {
            self.follow(&now, domain.grid().spacing());
            self.tracks.iter().for_each(|&Track { number, turn, point: [x, y, _] }| {
                write_row(out, [middle, number, turn, x, y])
            });
        }
        self.before = now;
    }

    /// Each tip takes over the number of the nearest that turned the same way, nearest pairs first.
    fn follow(&mut self, now: &[f64], spacing: &[f64]) {
        let tips = self.links.tips(now, &self.before, self.level.threshold).into_iter();
        let mut found: Vec<Track> = tips
            .map(|tip| Track {
                number: 0.0,
                turn: if tip.is_anticlockwise { 1.0 } else { -1.0 },
                point: tip.point,
            })
            .collect();
        let mut pairs = Vec::new();
        for (new, tip) in found.iter().enumerate() {
            for (old, track) in
                self.tracks.iter().enumerate().filter(|(_, track)| track.turn == tip.turn)
            {
                let [across, up] =
                    [0, 1].map(|axis| (tip.point[axis] - track.point[axis]) / spacing[axis]);
                pairs.extend(
                    Some((across.hypot(up), new, old)).filter(|&(cells, ..)| cells <= LONGEST_MOVE),
                );
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, new, old) in pairs {
            if found[new].number == 0.0 {
                found[new].number = std::mem::take(&mut self.tracks[old].number);
            }
        }
        for tip in found.iter_mut().filter(|tip| tip.number == 0.0) {
            tip.number = self.next_number;
            self.next_number += 1.0;
        }
        self.tracks = found;
    }
}
