//! Slips in a case of excitable tissue that can be seen before it runs.

use ssb_core::{Diffusivity, Domain, Method, Tensor, Threads};
use ssb_io::text::{roughly, short};
use ssb_models::{Description, Excitability, Instance};

use crate::Error;
use crate::assemble::models::cable::{Cable, Verdict};
use crate::assemble::outputs::Threshold;
use crate::assemble::protocol::train::{Action, PulseTrain};
use crate::assemble::{Context, Space};
use crate::plan::feature::Feature;

/// A stimulus that would carry the voltage this many amplitudes away is suspect.
const OVERDOSE: f64 = 20.0;
/// Currents in µA/cm³ are tens of thousands. No rate in mV/ms comes near this.
const LEAST_CURRENT: f64 = 5000.0;
/// The usual surface-to-volume ratio times capacitance, in µF/cm³.
const CAPACITANCE: f64 = 1400.0;
/// A level of quiet above this share of the amplitude lies on the plateau.
const PLATEAU: f64 = 0.5;
/// No wave runs along an axis with fewer cells inside the wall.
const FEWEST_CELLS: f64 = 8.0;
/// Medians are taken over about this many cells.
const SAMPLE: usize = 4096;

/// What set-up has learnt of an excitable tissue.
#[derive(Clone)]
pub struct Tissue {
    pub beat: Excitability,
    pub voltage: usize,
    pub name: String,
    /// Whether the run is about a wave. Chemistry may be excitable too, and is left alone unless it is stimulated.
    pub expects_wave: bool,
    /// If the voltage diffuses.
    pub conduction: Option<Conduction>,
}

/// A front along the axis that resolves it worst.
#[derive(Clone)]
pub struct Conduction {
    pub width: f64,
    pub spacing: f64,
    pub verdict: Verdict,
    /// Whether all of the tissue is like the cable.
    pub is_uniform: bool,
    /// The wrong unit that would explain a grid that is too coarse, with its remedy.
    pub unit_slip: Option<String>,
}

/// A case whose model has an action potential.
pub(crate) struct Excitable<'a> {
    pub instance: &'a Instance,
    pub model: &'a Description,
    pub beat: Excitability,
    pub space: &'a Space,
    /// One for each state.
    pub diffusivities: &'a [Option<Diffusivity>],
    /// The cells in which the voltage does not diffuse, in rising order.
    pub insulators: &'a [usize],
    pub trains: &'a [PulseTrain],
    pub quiet: Option<Threshold>,
    pub reaction_step: Option<f64>,
    pub method: Method,
    pub is_thickened: bool,
}

impl<'a> Excitable<'a> {
    /// Each of the reaction's inputs, on the active cells.
    pub fn inputs(&self) -> Vec<Vec<f64>> {
        self.instance.inputs().iter().map(|input| self.space.sample(input, 0.0)).collect()
    }

    /// Of each of those `inputs`.
    pub fn medians(&self, inputs: &[Vec<f64>]) -> Vec<f64> {
        let typical = |values: &Vec<f64>| {
            median(&self.space.domain, |cell| Some(values[cell])).unwrap_or(f64::NAN)
        };
        inputs.iter().map(typical).collect()
    }

    /// It has no inputs yet.
    pub fn bare_cable(&self, threads: &'a Threads) -> Cable<'a> {
        Cable {
            instance: self.instance,
            model: self.model,
            beat: self.beat,
            inputs: Vec::new(),
            method: self.method,
            longest_step: self.reaction_step,
            threads,
        }
    }

    fn typical_cable(&self, threads: &'a Threads) -> Cable<'a> {
        self.bare_cable(threads).with_inputs(self.medians(&self.inputs()))
    }

    /// Of several models, it takes the beat of the typical one.
    pub fn typical(mut self, threads: &'a Threads) -> Self {
        if self.instance.member_at(&[0.0]).is_some() {
            self.beat = self.typical_cable(threads).beat;
        }
        self
    }

    /// Refuses or warns, and gives what the run needs to judge its wave. A medium for patterns is no
    /// such tissue, even if its kinetics can be excited.
    pub fn examine(&self, context: &mut Context) -> Result<Option<Tissue>, Error> {
        let _span = tracing::info_span!("try a cable").entered();
        let diffusing = self.diffusivities.iter().flatten().count();
        if !self.is_thickened && !self.model.is_in_milliseconds() && self.forms_patterns() {
            return Ok(None);
        }
        self.check_doses(context)?;
        self.check_quiet(context);
        let of_voltage = self.diffusivities[self.model.voltage].as_ref();
        if of_voltage.is_none() && diffusing > 0 {
            context.warn(format!(
                "the voltage `{}` does not diffuse, so no wave can propagate; name it in `diffusion`",
                self.name()
            ));
        }
        Ok(Some(Tissue {
            beat: self.beat,
            voltage: self.model.voltage,
            name: self.name().to_owned(),
            expects_wave: self.model.is_in_milliseconds()
                || self.trains.iter().any(|train| train.dose.state == self.model.voltage),
            conduction: of_voltage
                .and_then(|diffusivity| self.conduction(context, diffusivity, diffusing == 1)),
        }))
    }

    fn name(&self) -> &str {
        &self.model.states[self.model.voltage].name
    }

    /// Turing patterns and spots take an inhibitor that outruns the activator.
    fn forms_patterns(&self) -> bool {
        let (domain, dimensions) = (&self.space.domain, self.space.domain.grid().dimensions());
        let typical = |diffusivity: &Diffusivity| {
            median(domain, |cell| least_along(diffusivity, cell, 0, dimensions))
        };
        let of_voltage = self.diffusivities[self.model.voltage].as_ref().and_then(typical);
        of_voltage.is_some_and(|size| {
            self.diffusivities.iter().flatten().filter_map(typical).any(|other| other > size)
        })
    }

    fn check_doses(&self, context: &mut Context) -> Result<(), Error> {
        let amplitude = self.beat.amplitude().abs();
        let is_overdose = |(_, train): &(usize, &PulseTrain)| {
            train.dose.state == self.model.voltage && train.dose.change.abs() > OVERDOSE * amplitude
        };
        let Some((index, train)) = self.trains.iter().enumerate().find(is_overdose) else {
            return Ok(());
        };
        let harm = format!(
            "would change `{}` by {}, where a whole action potential is {}",
            self.name(),
            short(train.dose.change),
            roughly(amplitude)
        );
        let rate = match &train.action {
            Action::Pulse(pulse) => train.dose.change.abs() / pulse.duration,
            Action::Set { .. } => 0.0,
        };
        if rate < LEAST_CURRENT || !self.model.is_in_milliseconds() {
            context.warn(format!("stimulus {} {harm}; check its unit", index + 1));
            return Ok(());
        }
        // A scaled voltage has about 100 mV to its amplitude.
        let converted =
            rate / CAPACITANCE * if self.beat.is_scaled() { amplitude / 100.0 } else { 1.0 };
        let help = format!(
            "a plain `rate` is what is added to `{}` per ms: write \"{} uA/cm^3\", or divide the current by χ Cm, which at {CAPACITANCE} µF/cm³ gives {}",
            self.name(),
            short(rate),
            roughly(converted)
        );
        let at = context.file.root().key("stimuli").index(index).key("rate");
        Err(at.error(format!("this looks like a current in µA/cm³: it {harm}"), help))
    }

    fn check_quiet(&self, context: &mut Context) {
        let is_voltage = |level: &Threshold| level.state == self.model.voltage;
        let Some(level) = self.quiet.filter(is_voltage).filter(|_| self.beat.amplitude() > 0.0)
        else {
            return;
        };
        let outcome = match self.beat.share(level.value) {
            PLATEAU.. => "stops the run in mid-plateau",
            ..=0.0 => "may never stop the run",
            _ => return,
        };
        context.warn(format!(
            "`Quiet(below: {})` {outcome}: `{}` rests at {} and peaks near {}; give about {}",
            short(level.value),
            self.name(),
            short(self.beat.rest),
            roughly(self.beat.peak),
            roughly(self.beat.rest + 0.1 * self.beat.amplitude())
        ));
    }

    /// `None` if the voltage diffuses along no axis that has room for a wave.
    fn conduction(
        &self,
        context: &mut Context,
        diffusivity: &Diffusivity,
        is_alone: bool,
    ) -> Option<Conduction> {
        let (domain, spacing) = (&self.space.domain, self.space.domain.grid().spacing());
        let extent = &self.space.diagnosis.extent;
        let longest =
            (0..spacing.len()).map(|axis| extent[axis] / spacing[axis]).fold(0.0, f64::max);
        // The width of a front that runs along each axis, in whichever direction that is least.
        let width = |axis: usize| {
            let conducts = |cell: &usize| self.insulators.binary_search(cell).is_err();
            let least = median(domain, |cell| {
                least_along(diffusivity, Some(cell).filter(conducts)?, axis, spacing.len())
            })?;
            (extent[axis] / spacing[axis] >= FEWEST_CELLS.min(longest))
                .then(|| (least * self.beat.upstroke).sqrt())
        };
        let widths: Vec<Option<f64>> = (0..spacing.len()).map(width).collect();
        let each =
            widths.iter().zip(spacing).filter_map(|(width, &spacing)| Some(((*width)?, spacing)));
        let (width, coarsest) = each.max_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0)))?;

        let verdict = match () {
            _ if self.is_thickened => Verdict::Thickened,
            _ if self.trains.iter().any(|train| train.is_driving) => Verdict::Driven,
            _ if is_alone => self.typical_cable(&context.threads).judge(coarsest / width),
            _ => Verdict::Untried,
        };
        let is_uniform =
            self.instance.inputs().is_empty() && !matches!(diffusivity, Diffusivity::Varying(_));
        let mut conduction =
            Conduction { width, spacing: coarsest, verdict, is_uniform, unit_slip: None };
        if let Verdict::TooCoarse { error, enough } = verdict {
            conduction.unit_slip = self.unit_slip(width.powi(2) / self.beat.upstroke, coarsest);
            let effect = match error {
                Some(error) if error < 0.0 => format!("is {:.0}% too slow", -100.0 * error),
                Some(error) => format!("is {:.0}% too fast", 100.0 * error),
                None => "does not propagate".to_owned(),
            };
            let is_isotropic = widths.iter().all(|&other| other == Some(width))
                && spacing.iter().all(|&other| other == coarsest);
            let direction = if is_isotropic { "" } else { " in the worst direction" };
            let remedy = format!(
                "use a spacing of {} or less{}",
                enough_spacing(&widths, spacing, enough),
                context.plan.or_remedy(Feature::Thickened)
            );
            context.warn(format!(
                "a front in `{}` is too thin for the grid: on a cable, a plane wave{direction} {effect}; {}{remedy}",
                self.name(),
                conduction.unit_slip.as_ref().map_or(String::new(), |slip| format!("{slip}; otherwise "))
            ));
        }
        Some(conduction)
    }

    /// Heart muscle has a diffusivity of 0.01 to 0.3 mm²/ms, and is never solved on cells of 5 mm.
    fn unit_slip(&self, diffusivity: f64, spacing: f64) -> Option<String> {
        match () {
            _ if !self.model.is_in_milliseconds() => None,
            _ if spacing >= 5.0 => Some(format!(
                "a spacing of {} looks like lengths in µm, so give them in mm, with `scale: 0.001` on a file",
                short(spacing)
            )),
            _ if diffusivity < 0.004 && spacing > 0.06 => Some(format!(
                "a diffusivity of {} looks like cm²/ms, so multiply it by 100 for mm²/ms",
                roughly(diffusivity)
            )),
            _ => None,
        }
    }
}

/// As a case would give it.
fn enough_spacing(widths: &[Option<f64>], spacing: &[f64], coarseness: f64) -> String {
    let enough = widths
        .iter()
        .zip(spacing)
        .map(|(width, &spacing)| width.map_or(spacing, |width| (coarseness * width).min(spacing)));
    if spacing.iter().all(|&other| other == spacing[0]) {
        return roughly(enough.fold(f64::INFINITY, f64::min));
    }
    format!("[{}]", enough.map(roughly).collect::<Vec<_>>().join(", "))
}

/// Over a sample of the cells inside the wall that have a value. It does not depend on the ranks.
fn median(domain: &Domain, value: impl Fn(usize) -> Option<f64>) -> Option<f64> {
    // An odd stride does not fall in step with the rows of the grid as often.
    let stride = (domain.total_cells() / SAMPLE) | 1;
    let cells = domain.own_cells().enumerate().filter(|(_, number)| number % stride == 0);
    let mut values: Vec<f64> = cells
        .filter(|&(cell, _)| domain.phi()[cell] >= domain.inside_level())
        .filter_map(|(cell, _)| value(cell))
        .collect();
    values.sort_unstable_by(f64::total_cmp);
    domain.ranks().nth(&values, domain.ranks().sum(values.len() as f64) as usize / 2)
}

/// 1/(D⁻¹)ₐₐ: the least diffusivity that a front has, as seen along `axis`. `None` if that is zero.
fn least_along(
    diffusivity: &Diffusivity,
    cell: usize,
    axis: usize,
    dimensions: usize,
) -> Option<f64> {
    let tensor: &Tensor = match diffusivity {
        Diffusivity::Constant(value) => return Some(*value).filter(|&value| value > 0.0),
        Diffusivity::Uniform(tensor) => tensor,
        Diffusivity::Varying(tensors) => &tensors[cell],
        _ => return None,
    };
    let mut matrix = [0, 1, 2].map(|row| [0, 1, 2].map(|column| tensor.entry(row, column)));
    let negligible = 1e-9 * tensor.trace(dimensions);
    // Eliminating the other axes leaves it on the diagonal.
    for other in (0..dimensions).filter(|&other| other != axis) {
        let pivot = matrix[other];
        for row in matrix.iter_mut().filter(|_| pivot[other] > negligible) {
            let factor = row[other] / pivot[other];
            row.iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    Some(matrix[axis][axis]).filter(|&value| value > negligible)
}
