//! Leads and electrograms from arrival times: each cell goes through its action potential from its time on.

use rayon::prelude::*;
use ssb_case::assemble::{Arrivals, Blend, Cadence, Context, Potential, Voltage};
use ssb_ecg::{Firing, Potentials};

use crate::monitors::parts::{MAX_SAMPLES, tidy};
use crate::monitors::pickup::{OfElectrodes, Pickups};
use crate::monitors::{Electrodes, of_electrodes};
use crate::{Error, Findings, Layout, Table};

/// Signals are found at about so many steps in the model's usual beat, and at no more than so many in all.
const STEPS_PER_BEAT: f64 = 512.0;
const MOST_STEPS: f64 = 2e4;
/// With no `time`, they go on until the last beat has had this many times its duration.
const LINGERING: f64 = 1.25;

/// The rows of one output.
pub(crate) struct Trace {
    pub layout: Layout,
    pub table: Table,
    pub drawing: Option<String>,
}

/// The voltage of all cells, from zero to the end.
pub(crate) struct Course<'a> {
    times: &'a [f64],
    voltage: &'a Voltage,
    potentials: Potentials,
    step: f64,
    pub end: f64,
}

pub(crate) fn traces(potentials: &[Potential], value: impl Fn(f64) -> f64) -> Vec<Vec<[f64; 2]>> {
    let trace = |potential: &Potential| {
        potential.trace.iter().map(|at| [at.time, value(at.voltage)]).collect()
    };
    potentials.iter().map(trace).collect()
}

impl<'a> Course<'a> {
    pub fn new(arrivals: &'a Arrivals, voltage: &'a Voltage) -> Self {
        let longest = voltage
            .potentials
            .iter()
            .filter_map(|it| it.duration)
            .fold(voltage.beat.duration, f64::max);
        let end = voltage.end.unwrap_or_else(|| {
            (arrivals.times.iter().copied().fold(0.0, f64::max) + LINGERING * longest).ceil()
        });
        let step =
            (voltage.beat.duration / STEPS_PER_BEAT).max(end / MOST_STEPS).log2().round().exp2();
        let potentials = Potentials::new(&traces(&voltage.potentials, |voltage| voltage), step);
        Self { times: &arrivals.times, voltage, potentials, step, end }
    }

    fn signal_by<const N: usize>(
        &self,
        potentials: &Potentials,
        weights: impl Fn(usize) -> [f64; N],
        times: &[f64],
    ) -> Vec<[f64; N]> {
        let firing = |(cell, (&time, &Blend { kinds, share }))| Firing {
            time,
            kinds,
            share,
            weights: weights(cell),
        };
        let firings = self.times.iter().zip(&self.voltage.blends).enumerate().map(firing);
        let rows =
            potentials.signal(firings, (times.last().unwrap_or(&0.0) / self.step) as usize + 2);
        let at = |time: &f64| {
            let (row, share) = ((time / self.step) as usize, (time / self.step).fract());
            std::array::from_fn(|lead| {
                rows[row][lead] + share * (rows[row + 1][lead] - rows[row][lead])
            })
        };
        times.iter().map(at).collect()
    }

    /// The sums of each cell's `weights` times its voltage from rest, at `times` in rising order.
    pub fn signal<const N: usize>(
        &self,
        weights: impl Fn(usize) -> [f64; N],
        times: &[f64],
    ) -> Vec<[f64; N]> {
        self.signal_by(&self.potentials, weights, times)
    }

    /// For each cell that fires, the time to 90% repolarization.
    pub fn durations(&self) -> Vec<f64> {
        let duration = |(time, blend): (&f64, &Blend)| {
            0.0 * time + blend.of(|kind| self.voltage.potentials[kind].duration.unwrap_or(f64::NAN))
        };
        self.times.iter().zip(&self.voltage.blends).map(duration).collect()
    }

    /// Has `monitor` sample it with this `cadence`. Its currents have this `scale`.
    pub fn record(
        &self,
        arrivals: &Arrivals,
        monitor: &mut dyn OfElectrodes,
        cadence: Cadence,
        scale: f64,
        all: &mut Findings,
    ) -> Trace {
        let (domain, beat) = (&arrivals.space.domain, self.voltage.beat);
        let times: Vec<f64> = (0..cadence.count).filter_map(|frame| cadence.time(frame)).collect();
        let of_site =
            |lead: &ssb_core::Lead| self.signal(|cell| [scale * lead.weights()[cell]], &times);
        let sites: Vec<_> = monitor.pickup().leads().par_iter().map(of_site).collect();
        let fired = traces(&self.voltage.potentials, |voltage| {
            f64::from(beat.has_fired(beat.rest + voltage))
        });
        let volume: f64 = domain.phi().iter().sum();
        let excited = self.signal_by(
            &Potentials::new(&fired, self.step),
            |cell| [domain.phi()[cell] / volume],
            &times,
        );

        let (layout, mut findings) = (monitor.layout(), Findings::default());
        let mut table = Table::new(layout.titles());
        for (row, &time) in times.iter().enumerate() {
            let reading =
                monitor.reading(sites.iter().map(|site| site[row][0]).collect(), excited[row][0]);
            monitor.record(time, reading).iter().for_each(|row| table.push(row.numbers()));
        }
        monitor.finish(self.end, &mut findings);
        all.measurements.extend(findings.measurements);
        all.warnings.extend(findings.warnings);
        all.notes.extend(findings.notes);
        Trace { layout, table, drawing: findings.drawing }
    }
}

/// Those of the case's outputs that have electrodes, but for one that is `known`: by its place, with the scale of its currents.
pub(crate) fn record_all(
    context: &mut Context,
    arrivals: &Arrivals,
    course: &Course,
    mut known: Option<(usize, &mut dyn OfElectrodes, f64)>,
    findings: &mut Findings,
) -> Result<Vec<Trace>, Error> {
    let (mut pickups, mut traces) = (Pickups::of_arrivals(arrivals, course.voltage), Vec::new());
    let mut outputs = context.plan.resolved.outputs.clone();
    for (index, output) in outputs.iter_mut().enumerate() {
        let at = context.file.root().key("outputs").index(index);
        let cadence = |context: &Context, every: &_| {
            Cadence::new(context, every, course.end, MAX_SAMPLES, at.key("every"))
        };
        if let Some((_, monitor, scale)) = known.take_if(|known| known.0 == index) {
            traces.push(course.record(
                arrivals,
                monitor,
                cadence(context, &1.into())?,
                scale,
                findings,
            ));
        } else if let Some(Electrodes { mut monitor, every }) =
            of_electrodes(context, &mut pickups, output, at)?
        {
            let (cadence, scale) = (
                cadence(context, every.get_or_insert(tidy(course.step).into()))?,
                monitor.pickup().scale,
            );
            traces.push(course.record(arrivals, &mut *monitor, cadence, scale, findings));
        }
    }
    context.plan.resolved.outputs = outputs;
    Ok(traces)
}
