//! The twelve standard leads, in mV.

use ssb_case::assemble::{Context, ELECTRODES, Place, Setup, millivolts};
use ssb_case::schema::{Named, Number};
use ssb_core::{Archive, Real};
use ssb_io::picture::{LEADS, LeadSample, twelve_leads};
use ssb_models::Excitability;

use super::ecg::Ecg;
use super::intervals::{Intervals, Sample};
use super::monitor::Measure;
use crate::field::with_values;
use crate::{Error, Findings, Layout, Monitor, Row, Solution};

/// The right leg is the ground, and takes no part in a lead.
const GROUND: &str = "RL";
/// The samples that are kept to be measured and drawn, at least.
const KEPT: usize = 1 << 15;
/// In ms: what is drawn before a complex, and at most.
const BEFORE: f64 = 60.0;
const DRAWN: f64 = 1000.0;
/// Samples further apart than this many ms blur the ends of a complex.
const COARSEST: f64 = 5.0;
const ROW: &str = "twelve leads";

pub(super) struct TwelveLead {
    ecg: Ecg,
    /// From what `ecg` reads to mV.
    gain: f64,
    beat: Option<Excitability>,
    voltage: usize,
    samples: Vec<Sample>,
}

/// The nine `electrodes` that count, in the order of [`ELECTRODES`]. The IEC's names serve too.
pub(super) fn in_order(
    electrodes: &Named<Vec<Number>>,
    at: Place,
) -> Result<Named<Vec<Number>>, Error> {
    let (at, mut slots) = (at.key("electrodes"), [None; ELECTRODES.len() + 1]);
    let names = || ELECTRODES.into_iter().chain([GROUND]);
    let others = ["R", "L", "F", "C1", "C2", "C3", "C4", "C5", "C6", "N"];
    for entry @ (name, _) in electrodes {
        let is_it = |(own, other): (&str, &str)| {
            [own, other].iter().any(|own| own.eq_ignore_ascii_case(name))
        };
        let slot = names().zip(others).position(is_it).ok_or_else(|| {
            at.key(name).name_error(
                format!("unknown electrode `{name}`"),
                "the names are RA, LA, LL, RL and V1 to V6; `Ecg` takes any",
            )
        })?;
        if let Some((other, _)) = slots[slot].replace(entry) {
            return Err(at.key(name).name_error(
                format!("`{name}` and `{other}` are one electrode"),
                "keep one of them",
            ));
        }
    }
    let entry = |(name, slot): (&str, Option<(&String, &Vec<Number>)>)| {
        let help = "give RA, LA, LL and V1 to V6, or none for typical ones";
        let (name, point) =
            slot.ok_or_else(|| at.error(format!("the electrode `{name}` is missing"), help))?;
        Ok((name.clone(), point.clone()))
    };
    ELECTRODES.into_iter().zip(slots).map(entry).collect()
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

    /// `ecg` has the electrodes in order.
    pub fn new(
        context: &Context,
        setup: &Setup,
        ecg: Ecg,
        conductivity: &Option<Number>,
        at: Place,
    ) -> Result<Self, Error> {
        if setup.space.domain.grid().dimensions() < 3 {
            return Err(at.error(
                "leads in mV need three dimensions",
                "use `Ecg`, which is for a unit of thickness",
            ));
        }
        let beat = setup.tissue.as_ref().map(|own| own.beat);
        let millivolts = millivolts(&setup.model, beat).ok_or_else(|| {
            at.error(
                "the model's voltage is not in mV, and has no action potential to scale it by",
                "use `Ecg`",
            )
        })?;
        let gain = millivolts * ecg.pickup.gain(context, conductivity, at)?;
        Ok(Self { ecg, gain, beat, voltage: setup.model.voltage, samples: Vec::new() })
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
            findings.warn(
                "the leads hold no whole QRS complex that starts from rest, so none is measured",
            );
            return None;
        };
        findings.measure("QRS duration", beat.qrs.end - beat.qrs.start);
        findings.measure("QRS axis", beat.axis);
        beat.end_of_t.iter().for_each(|end| findings.measure("QT interval", end - beat.qrs.start));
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
        let mut reading = self.ecg.read(solution)?;
        let voltage = solution.state(self.voltage).values;
        reading.push(with_values!(&voltage, |values| self.share_excited(values, solution)));
        Ok(reading)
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
        let (start, caption) = match self.measure(findings) {
            Some(Intervals { qrs, axis, end_of_t }) => {
                let qt = end_of_t
                    .map_or("not ended".to_owned(), |end| format!("{:.0} ms", end - qrs.start));
                let text = format!("QRS {:.0} ms, QT {qt}, axis {axis:.0}°", qrs.end - qrs.start);
                findings.notes.push(("ecg", text.clone()));
                (qrs.start - BEFORE, format!("{text}. Each column shows the same beat."))
            }
            None => (
                solution.time() - DRAWN,
                "Each column shows the same last part of the run.".to_owned(),
            ),
        };
        let drawn = self.samples.iter().map(|own| own.leads);
        let drawn: Vec<LeadSample> =
            drawn.filter(|own| (start..=start + DRAWN).contains(&own.time)).collect();
        findings.drawing = Some(twelve_leads(&drawn, &caption));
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
