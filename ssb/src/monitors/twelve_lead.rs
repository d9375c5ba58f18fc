//! The twelve standard leads, in mV.

use ssb_case::assemble::{Context, ELECTRODES, Place, in_order, millivolts};
use ssb_case::schema::{Named, Number};
use ssb_core::{Archive, Real};
use ssb_io::picture::{LEADS, LeadSample, twelve_leads};
use ssb_models::Excitability;

use super::ecg::Ecg;
use super::intervals::{Intervals, Sample};
use super::monitor::Measure;
use super::pickup::{OfElectrodes, Pickup, Pickups};
use crate::field::with_values;
use crate::{Error, Findings, Layout, Monitor, Row, Solution};

/// The samples that are kept to be measured and drawn, at least.
const KEPT: usize = 1 << 15;
/// In ms: what is drawn before a complex, and at most.
const BEFORE: f64 = 60.0;
const DRAWN: f64 = 1000.0;
/// Samples further apart than this many ms blur the ends of a complex.
const COARSEST: f64 = 5.0;
const ROW: &str = "twelve leads";

pub(crate) struct TwelveLead {
    ecg: Ecg,
    /// From what `ecg` reads to mV.
    gain: f64,
    beat: Option<Excitability>,
    voltage: usize,
    /// Whether the tissue is an atrium, whose beat is a P wave.
    is_atrial: bool,
    samples: Vec<Sample>,
}

/// Einthoven's, Goldberger's, and those of the chest against Wilson's terminal.
fn leads(potentials: &[f64]) -> [f64; 12] {
    let [right, left, foot] = [0, 1, 2].map(|limb| potentials[limb]);
    let wilson = (right + left + foot) / 3.0;
    std::array::from_fn(|lead| match lead {
        0 => left - right,
        1 => foot - right,
        2 => foot - left,
        3..6 => 1.5 * (potentials[lead - 3] - wilson),
        _ => potentials[lead - 3] - wilson,
    })
}

impl TwelveLead {
    /// The usual interval, in ms.
    pub const EVERY: f64 = 1.0;

    pub fn new(
        context: &mut Context,
        pickups: &mut Pickups,
        electrodes: &Named<Vec<Number>>,
        conductivity: &Option<Number>,
        at: Place,
    ) -> Result<Self, Error> {
        let electrodes = in_order(electrodes, at)?;
        if pickups.space.domain.grid().dimensions() < 3 {
            return Err(at.error(
                "leads in mV need three dimensions",
                "use `Ecg`, which is for a unit of thickness",
            ));
        }
        let beat = pickups.beat;
        let millivolts = millivolts(pickups.model, beat).ok_or_else(|| {
            at.error(
                "the model's voltage is not in mV, and has no action potential to scale it by",
                "use `Ecg`",
            )
        })?;
        let ecg = Ecg::new(context, pickups, &electrodes, None, false, at)?;
        let gain = millivolts * ecg.pickup.gain(context, conductivity, at)?;
        let is_atrial = pickups.model.summary.contains("atrial")
            || (context.found.landmarks.is_none()
                && matches!(pickups.space.geometry.landmarks(), Err(ssb_geometry::Error::Atrium)));
        Ok(Self { ecg, gain, beat, is_atrial, voltage: pickups.model.voltage, samples: Vec::new() })
    }

    /// The mV in each lead for a unit of an active cell's voltage, at a scale of one.
    pub fn weights(&self, cell: usize) -> [f64; 12] {
        let potentials: [f64; ELECTRODES.len()] =
            std::array::from_fn(|site| self.ecg.pickup.leads()[site].weights()[cell]);
        leads(&potentials).map(|weight| self.gain * weight)
    }

    fn share_excited<T: Real>(&self, voltages: &[T], solution: &Solution) -> f64 {
        let (domain, Some(beat)) = (solution.domain(), self.beat) else { return 0.0 };
        let (mut excited, mut all) = (0usize, 0usize);
        for (voltage, &phi) in voltages.iter().zip(domain.phi()) {
            let is_inside = phi >= domain.inside_level();
            excited += usize::from(is_inside & beat.has_fired(voltage.widen()));
            all += usize::from(is_inside);
        }
        let [excited, all] = domain.ranks().sums([excited as f64, all as f64]);
        excited / all
    }

    fn measure(&self, findings: &mut Findings) -> Option<Intervals> {
        let every = self.samples.get(1)?.leads.time - self.samples[0].leads.time;
        if every > COARSEST {
            findings.warn(format!("the leads are sampled too seldom to measure QRS and QT; give `every` of {COARSEST} or less"));
            return None;
        }
        let Some(beat) = Intervals::of_last_beat(&self.samples) else {
            let wave = if self.is_atrial { "P wave" } else { "QRS complex" };
            findings.warn(format!(
                "the leads hold no whole {wave} that starts from rest, so none is measured"
            ));
            return None;
        };
        let wave = if self.is_atrial { "P wave" } else { "QRS" };
        findings.measure(&format!("{wave} duration"), beat.qrs.end - beat.qrs.start);
        findings.measure(&format!("{wave} axis"), beat.axis);
        beat.end_of_t
            .iter()
            .filter(|_| !self.is_atrial)
            .for_each(|end| findings.measure("QT interval", end - beat.qrs.start));
        Some(beat)
    }
}

impl Monitor for TwelveLead {
    fn layout(&self) -> Layout {
        Layout {
            is_drawn: true,
            ..Layout::new("leads", LEADS)
                .reading(&[self.voltage])
                .measuring([Measure::Potential; 12])
        }
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        let voltage = solution.state(self.voltage).values;
        let excited = with_values!(&voltage, |values| self.share_excited(values, solution));
        let potentials = self.ecg.read(solution)?;
        Ok(self.reading(potentials, excited))
    }

    fn record(&mut self, time: f64, reading: Vec<f64>) -> Vec<Row> {
        let millivolts = leads(&reading).map(|own| self.gain * own);
        if self.samples.len() == 2 * KEPT {
            self.samples.drain(..KEPT);
        }
        self.samples.push(Sample {
            leads: LeadSample { time, millivolts },
            excited: reading[ELECTRODES.len()],
        });
        vec![Row::new(time, millivolts)]
    }

    fn conclude(&mut self, solution: &Solution, findings: &mut Findings) {
        self.finish(solution.time(), findings);
    }

    fn save(&self, archive: &mut Archive) {
        let numbers =
            |own: &Sample| [own.leads.time, own.excited].into_iter().chain(own.leads.millivolts);
        archive.put(ROW, self.samples.iter().flat_map(numbers));
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        let sample = |&[time, excited, millivolts @ ..]: &[f64; 14]| Sample {
            leads: LeadSample { time, millivolts },
            excited,
        };
        self.samples = archive.row(ROW)?.as_chunks().0.iter().map(sample).collect();
        Ok(())
    }
}

impl OfElectrodes for TwelveLead {
    fn pickup(&self) -> &Pickup {
        &self.ecg.pickup
    }

    fn reading(&self, mut potentials: Vec<f64>, excited: f64) -> Vec<f64> {
        potentials.push(excited);
        potentials
    }

    fn finish(&mut self, time: f64, findings: &mut Findings) {
        let (start, caption) = match self.measure(findings) {
            Some(Intervals { qrs, axis, end_of_t }) => {
                let qt = end_of_t
                    .map_or("not ended".to_owned(), |end| format!("{:.0} ms", end - qrs.start));
                let text = match qrs.end - qrs.start {
                    length if self.is_atrial => format!("P wave {length:.0} ms, axis {axis:.0}°"),
                    length => format!("QRS {length:.0} ms, QT {qt}, axis {axis:.0}°"),
                };
                findings.notes.push(("ecg", text.clone()));
                (qrs.start - BEFORE, format!("{text}. Each column shows the same beat."))
            }
            None => (time - DRAWN, "Each column shows the same last part of the run.".to_owned()),
        };
        let drawn = self.samples.iter().map(|own| own.leads);
        let drawn: Vec<LeadSample> =
            drawn.filter(|own| (start..=start + DRAWN).contains(&own.time)).collect();
        findings.drawing = Some(twelve_leads(&drawn, &caption));
    }
}
