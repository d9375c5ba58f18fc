//! A bidomain's two spaces.

use ssb_core::{Bidomain, Conductor, Diffusivity};
use ssb_geometry::Shape;
use ssb_models::Description;

use super::bath::{Bath, on_grid};
use crate::Error;
use crate::assemble::diffusion::formula::Formula;
use crate::assemble::diffusion::sizes::Meaning;
use crate::assemble::space::obstacles::Films;
use crate::assemble::{Context, Space};
use crate::schema::{Diffusion, Number};
use crate::text::Place;

pub(crate) const KEYS: [&str; 2] = ["intracellular", "extracellular"];

/// What a bidomain has besides the intracellular formula, which stands as the voltage's.
pub(crate) struct Extracellular<'a> {
    pub formula: Formula<'a>,
    /// Whether each space is given by the speeds of the wave, and so stands for the two in series.
    are_speeds: [bool; 2],
    at: Place<'a>,
}

/// Whether each of the spaces under `at` is given by speeds.
pub(crate) fn are_speeds(both: [&Diffusion; 2], at: Place) -> Result<[bool; 2], Error> {
    for (written, key) in both.into_iter().zip(KEYS) {
        let is_plain = |size: &&Number| !size.is_speed() && **size != Number::Literal(0.0);
        if written.has_speed() && written.sizes().iter().any(is_plain) {
            let help = "give this space speeds alone, or conductivities alone";
            return Err(at.key(key).error("this has both speeds and conductivities", help));
        }
    }
    let are_speeds = both.map(Diffusion::has_speed);
    if are_speeds == [true; 2] && both[0] != both[1] {
        let help = "give both the same speeds, or give one its conductivities, as in \"0.62 S/m\"";
        return Err(at
            .key(KEYS[1])
            .error("the two spaces have different speeds, and carry one wave", help));
    }
    Ok(are_speeds)
}

/// Those of the intracellular and the extracellular space, under `at`.
pub(crate) fn formulas<'a>(
    context: &mut Context,
    both: [&Diffusion; 2],
    shape: &Shape,
    model: &Description,
    at: Place<'a>,
) -> Result<(Formula<'a>, Extracellular<'a>), Error> {
    let are_speeds = are_speeds(both, at)?;
    let mut read = |space: usize| {
        Formula::new(
            context,
            both[space],
            shape,
            Some(model),
            Meaning::Diffusivity,
            at.key(KEYS[space]),
        )
    };
    Ok((read(0)?, Extracellular { formula: read(1)?, are_speeds, at }))
}

impl Extracellular<'_> {
    /// The conductivities of both spaces, from what the intracellular formula gives.
    pub fn spaces(
        &self,
        context: &mut Context,
        space: &Space,
        inner: Diffusivity,
    ) -> Result<[Diffusivity; 2], Error> {
        let directions = self.formula.directions(context, space)?;
        let mut both = [inner, self.formula.sample(context, space, &directions)?];
        let (domain, found) = (&space.domain, usize::from(self.are_speeds[1]));
        match self.are_speeds {
            [false, false] => {}
            [true, true] => both = both.map(|it| it.scaled(domain.active_cells(), |_| 2.0)),
            _ => {
                let too_poor = |cell: usize| {
                    let point = domain.points().nth(cell).unwrap_or_default();
                    self.at.key(KEYS[1 - found]).error(
                        format!(
                            "this conducts too little for the speeds of the other space, as at {}",
                            space.position(point)
                        ),
                        "raise it, or lower those speeds",
                    )
                };
                let partner = both[1 - found].partner_for(&both[found], domain.grid().dimensions());
                both[found] = partner.map_err(too_poor)?;
            }
        }
        Ok(both)
    }
}

/// With no electrodes yet. `inner` is what the intracellular formula gives.
pub(crate) fn build(
    context: &mut Context,
    space: &Space,
    inner: Diffusivity,
    outer: &Extracellular,
    films: [Option<Films>; 2],
    bath: &Bath,
) -> Result<Bidomain, Error> {
    let [intracellular, extracellular] = outer.spaces(context, space, inner)?;
    let (_span, tissue) = (tracing::info_span!("conductor").entered(), &space.domain);
    let sampled = (!bath.is_empty())
        .then(|| on_grid(context, space, &bath.layers, &Conductor::bath_grid(tissue), true));
    let sampled = sampled.transpose()?;
    let conductor = space.threads.run(|| Conductor::new(tissue, sampled))?;
    match conductor.domain().total_cells() - tissue.total_cells() {
        _ if bath.is_empty() => {}
        0 => context.warn(
            "the bath adds no cell to the tissue; let it reach a few cells beyond that".to_owned(),
        ),
        cells => context.observer.note("bath", &format!("{cells} cells beyond the tissue's")),
    }
    let mut bidomain =
        Bidomain::new(tissue, intracellular, extracellular, conductor).map_err(|_| {
            outer.at.error(
                "one of the two spaces conducts nothing",
                "give both a conductivity above zero",
            )
        })?;
    bidomain.set_films(tissue, films)?;
    Ok(bidomain)
}
