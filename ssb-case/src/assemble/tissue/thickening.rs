//! The key `fronts: Thickened`.

use rayon::prelude::*;
use ssb_core::{Front, Method, Problem, Real, Thickening};
use ssb_io::text::{roughly, short};

use super::excitable::Excitable;
use super::gains;
use crate::Error;
use crate::assemble::Context;
use crate::assemble::models::cable::Cable;
use crate::assemble::models::kinds::Kinds;

/// A thickened upstroke is slower, so fewer steps follow it.
const STEPS_PER_UPSTROKE: f64 = 5.0;
/// Cells are of one kind if their fronts are this close.
const ALIKE: f64 = 0.08;
/// An error in a plane wave's speed that is worth a warning.
const TOO_MUCH: f64 = 0.03;

pub(crate) fn refusal(context: &Context, cause: &str, help: &str) -> Error {
    context.file.root().key("fronts").error(format!("there is no front to thicken: {cause}"), help)
}

/// The fronts of a case, before their gains are known.
pub(crate) struct Measured<'a> {
    /// For each kind of cell, unless it carries no wave.
    cables: Vec<Option<Cable<'a>>>,
    thickening: Thickening,
}

impl<'a> Measured<'a> {
    /// Measures each kind of cell on a resolved one like `cable`, and has `problem` thicken its fronts.
    pub fn new<T: Real>(
        context: &Context,
        cable: Cable<'a>,
        tissue: &Excitable,
        problem: &mut Problem<T>,
    ) -> Result<Self, Error> {
        let (_span, voltage) =
            (tracing::info_span!("measure fronts").entered(), tissue.model.voltage);
        let Some(coarseness) = problem.coarseness(voltage) else {
            let cause =
                format!("the voltage `{}` does not diffuse", tissue.model.states[voltage].name);
            return Err(refusal(context, &cause, "name it in `diffusion`"));
        };
        let inputs = tissue.inputs();
        let typical =
            Cable { method: Method::Automatic, ..cable.with_inputs(tissue.medians(&inputs)) };
        let Kinds { inputs, of_cell, .. } =
            Kinds::new(&typical, &inputs, &tissue.space.domain, ALIKE);
        let cables = inputs.into_iter().map(|inputs| typical.with_inputs(inputs));
        let found: Vec<(Option<Front>, Cable)> =
            cables.map(|cable| (cable.front(), cable)).collect();
        let Some(first) = found.iter().find_map(|(front, _)| *front) else {
            let cause = "with these parameters the model carries no wave, even on a fine cable";
            return Err(refusal(
                context,
                cause,
                "check them with `ssb cell`, or leave `fronts` out",
            ));
        };
        let fronts: Vec<Front> = found.iter().map(|(front, _)| front.unwrap_or(first)).collect();
        let mut thickening = Thickening::new(voltage, first, gains::table(coarseness, &fronts));
        (thickening.fronts, thickening.kinds) = (fronts, of_cell.into());
        problem.thicken(thickening.clone())?;
        Ok(Self {
            cables: found.into_iter().map(|(front, cable)| front.map(|_| cable)).collect(),
            thickening,
        })
    }

    /// The longest step that follows a thickened upstroke.
    pub fn step(&self) -> f64 {
        self.thickening.upstroke() / STEPS_PER_UPSTROKE
    }

    /// For each active cell, the least width of a resolved front there. It is NaN where none runs.
    pub fn widths(&self, tissue: &Excitable) -> Vec<f32> {
        let (domain, Thickening { fronts, kinds, state, .. }) =
            (&tissue.space.domain, &self.thickening);
        let Excitable { insulators, diffusivities, .. } = *tissue;
        let has_wave: Vec<bool> = self.cables.iter().map(Option::is_some).collect();
        let width = |cell: usize| {
            let kind = kinds.get(cell).map_or(0, |&kind| usize::from(kind));
            let carries = has_wave[kind]
                && domain.phi()[cell] >= domain.inside_level()
                && insulators.binary_search(&cell).is_err();
            let tensor = diffusivities[*state].as_ref().filter(|_| carries)?.at(cell);
            Some(fronts[kind].width() * tensor.least(domain.grid().dimensions()).sqrt())
        };
        let cells = (0..domain.active_cells()).into_par_iter();
        cells.map(|cell| width(cell).map_or(f32::NAN, |width| width as f32)).collect()
    }

    /// Corrects the speed of each front for the grid, and for short steps of this length.
    pub fn calibrate<T: Real>(
        self,
        context: &mut Context,
        problem: &mut Problem<T>,
        step: f64,
    ) -> Result<Front, Error> {
        let (_span, Self { cables, mut thickening }) =
            (tracing::info_span!("correct speeds").entered(), self);
        let mut worst = 0.0f64;
        for (cable, front) in cables.iter().zip(&mut thickening.fronts) {
            let Some(cable) = cable else { continue };
            let calibrated = gains::calibrate(cable, *front, thickening.coarseness, step);
            (*front, worst) = (calibrated.front, worst.max(calibrated.error));
        }
        tracing::debug!(?thickening.coarseness, ?thickening.fronts, worst, "corrected speeds");
        let (front, kinds) = (thickening.fronts[0], thickening.fronts.len());
        let others = if kinds > 1 {
            format!(", in the commonest of {kinds} kinds of cell")
        } else {
            String::new()
        };
        let text = format!(
            "thickened; a resolved one rises by {} in {}, and runs at {} times the root of D{others}",
            roughly(front.amplitude),
            roughly(front.upstroke),
            short(front.speed)
        );
        context.observer.note("fronts", &text);
        if worst > TOO_MUCH {
            context.warn(format!(
                "thickening cannot put this model's speed right: on a cable, a plane wave is still {:.0}% off; use a finer spacing and a shorter step",
                100.0 * worst
            ));
        }
        problem.thicken(thickening).map(|()| front).map_err(Error::from)
    }
}
