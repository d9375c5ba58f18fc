//! One wave: its speeds, and where and when it starts.

use std::sync::Arc;

use ssb_core::{Diffusivity, Eikonal, Onset, Point, ScalarField, Speck};
use ssb_geometry::Shape;
use ssb_io::text::short;
use ssb_models::{Description, Field};

use crate::Error;
use crate::assemble::bidomain::spaces;
use crate::assemble::context::memory;
use crate::assemble::diffusion::formula::Formula;
use crate::assemble::diffusion::sizes::Meaning;
use crate::assemble::diffusion::tensor::Directions;
use crate::assemble::models::cells::Cells;
use crate::assemble::protocol::schedule::{onsets_of, times_of};
use crate::assemble::regions::region::Region;
use crate::assemble::space::fields::require_fields_in_order;
use crate::assemble::space::obstacles::{Films, Obstacles};
use crate::assemble::{Context, Space};
use crate::plan::feature::Feature;
use crate::schema::{Case, Diffusion, FieldFile, Number, Stimulus};
use crate::text::Place;

/// A wave, checked as far as it can be without a grid.
pub(crate) struct Wave<'a> {
    /// Of the squared speeds.
    pub formula: Formula<'a>,
    /// A bidomain's other space, which is in series with that.
    partner: Option<Formula<'a>>,
    /// Whether its speeds are its own, whatever the model's parameters.
    is_prescribed: bool,
    sources: Vec<Source<'a>>,
}

struct Source<'a> {
    region: Region<'a>,
    start: f64,
    onsets: Option<Field>,
    at: Place<'a>,
}

pub(crate) struct Followed {
    /// For each active cell, or NaN.
    pub times: Vec<f64>,
    pub fibers: Option<Vec<Point>>,
    pub obstacles: Obstacles,
    /// Their squares.
    pub speeds: Diffusivity,
}

/// The size of a wave's squared speeds, with what the cells do to them.
struct Paced {
    size: Arc<dyn ScalarField>,
    paces: Option<Arc<dyn ScalarField>>,
}

impl ScalarField for Paced {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        self.size.evaluate(time, points, values);
        let Some(field) = &self.paces else { return };
        let mut paces = vec![0.0; points.len()];
        field.evaluate(time, points, &mut paces);
        values.iter_mut().zip(paces).for_each(|(value, pace)| *value *= pace * pace);
    }
}

/// The entry of the case's `diffusion` that a wave goes by: the voltage's, or else the only one.
pub(crate) fn own_speeds<'c, 'a>(
    case: &'c Case,
    model: Option<&Description>,
    root: Place<'a>,
) -> Result<(&'c Diffusion, Place<'a>), Error> {
    let voltage = model.map(|model| &model.states[model.voltage].name);
    let entries = || case.diffusion.iter().flatten();
    let found = entries()
        .find(|(name, _)| voltage.map_or(entries().count() == 1, |wanted| wanted == *name));
    found.map(|(name, speeds)| (speeds, root.key("diffusion").key(name))).ok_or_else(|| {
        root.key("diffusion").error(
            "the wave has no speeds",
            format!(
                "give them once, as in diffusion: {{{:?}: Isotropic(Speed(0.6))}}",
                voltage.map_or("V", |name| name)
            ),
        )
    })
}

/// Whether a wave needs the model to tell its speed.
pub(crate) fn has_diffusivity(written: &Diffusion) -> bool {
    written.sizes().into_iter().any(|size| !size.is_speed() && *size != Number::Literal(0.0))
}

/// Whether any `Eikonal` field does.
pub(crate) fn fields_need_model(case: &Case) -> bool {
    case.fields.values().any(|field| match field {
        FieldFile::Eikonal { diffusion: Some(given), .. } => has_diffusivity(given),
        FieldFile::Eikonal { .. } => {
            case.diffusion.iter().flatten().any(|entry| has_diffusivity(entry.1))
        }
        _ => false,
    })
}

impl<'a> Source<'a> {
    fn new(context: &mut Context, written: &Stimulus, at: Place<'a>) -> Result<Self, Error> {
        if written.is_electrode() {
            return Err(at.error(
                "arrival times have no potential for an electrode to act on",
                "give its `region` and a `start` alone",
            ));
        } else if written.trigger.is_some() {
            return Err(at
                .key("trigger")
                .name_error("arrival times have no states to trigger on", "give a `start`"));
        }
        let times = times_of(context, written, 0.0, at)?;
        if times.len() > 1 || written.period.is_some() {
            context.warn(
                "arrival times are those of one wave, so only the first pulse of a stimulus counts"
                    .to_owned(),
            );
        }
        Ok(Self {
            region: Region::new(context, &written.region, at.key("region"))?,
            start: times[0],
            onsets: onsets_of(context, written, at)?,
            at,
        })
    }

    /// Its cells, and its parts that are too small for those to place.
    fn onsets(
        &self,
        context: &mut Context,
        space: &Space,
    ) -> Result<(Vec<Onset>, Vec<Speck>), Error> {
        let mut specks = self.region.specks(space);
        let mut cover = match specks.is_empty() {
            true => self.region.cover(context, space)?,
            false => self.region.any_cover(context, space)?,
        };
        let near = specks.iter().flat_map(|speck| space.domain.corners_at(speck.center));
        near.filter_map(|corner| corner.cell).for_each(|cell| cover.shares[cell] = 0.0);
        if let Some(onsets) = &self.onsets {
            if !cover.is_empty(space) {
                cover = cover.starting_at(onsets, space, self.at.key("start"))?;
            }
            for Speck { center, time, .. } in &mut specks {
                onsets.evaluate(0.0, &[*center], std::slice::from_mut(time));
            }
            specks.retain(|speck| speck.time.is_finite());
            let (points, times): (Vec<Point>, Vec<f64>) =
                specks.iter().map(|it| (it.center, it.time)).unzip();
            let help = |_| "a run begins at 0; keep it at zero or more";
            space.require_at(
                points.into_iter(),
                &times,
                |it| it >= 0.0,
                help,
                self.at.key("start"),
            )?;
        }
        specks.iter_mut().for_each(|speck| speck.time += self.start);
        let covered = cover.shares.iter().enumerate().filter(|(_, share)| **share > 0.0);
        let onset = |(cell, &share)| Onset { cell, share, time: self.start + cover.delay(cell) };
        Ok((covered.map(onset).collect(), specks))
    }
}

impl<'a> Wave<'a> {
    /// `at` holds the `stimuli`.
    pub fn new(
        context: &mut Context,
        stimuli: &[Stimulus],
        (speeds, at_speeds): (&Diffusion, Place<'a>),
        shape: &Shape,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let mut read =
            |written, at| Formula::new(context, written, shape, None, Meaning::SquaredSpeed, at);
        let (formula, partner) = match speeds {
            Diffusion::Bidomain { intracellular, extracellular } => {
                let both = [&**intracellular, &**extracellular];
                let mut space =
                    |index: usize| read(both[index], at_speeds.key(spaces::KEYS[index]));
                match spaces::are_speeds(both, at_speeds)?.iter().position(|&is_given| is_given) {
                    Some(index) => (space(index)?, None),
                    None => (space(0)?, Some(space(1)?)),
                }
            }
            _ => (read(speeds, at_speeds)?, None),
        };
        if let Some(formula) = partner.iter().chain([&formula]).find(|formula| formula.changes()) {
            if context.plan.has(Feature::Eikonal) {
                context.plan.include(&[(Feature::Changing, formula.at)], context.file.root())?;
            }
            return Err(formula.at.error(
                "the speeds of arrival times cannot depend on `t`",
                "take `t` out of them",
            ));
        }
        if stimuli.is_empty() {
            let help = "add stimuli: [(region: Ball(center: [0, 0, 0], radius: 1), start: 0)]";
            return Err(at.key("stimuli").error("the wave starts nowhere", help));
        }
        let source =
            |(index, stimulus)| Source::new(context, stimulus, at.key("stimuli").index(index));
        Ok(Self {
            formula,
            partner,
            is_prescribed: false,
            sources: stimuli.iter().enumerate().map(source).collect::<Result<_, _>>()?,
        })
    }

    pub fn memory(space: &Space) -> f64 {
        let per_cell =
            (Eikonal::BYTES_PER_CELL + size_of::<ssb_core::Tensor>()) * space.domain.active_cells();
        memory::for_grid(space.domain.grid().cells() as f64) + per_cell as f64
    }

    /// Its squared speeds, which are zero in a scar.
    fn speeds(
        &self,
        context: &mut Context,
        space: &Space,
        directions: &Directions,
        paces: Option<&[f64]>,
    ) -> Result<Diffusivity, Error> {
        let (cells, dimensions) = (space.domain.active_cells(), space.domain.grid().dimensions());
        let mut speeds = self.formula.sample(context, space, directions)?;
        if let Some(partner) = &self.partner {
            let directions = partner.directions(context, space)?;
            speeds = speeds.in_series(&partner.sample(context, space, &directions)?, dimensions);
        }
        let size = |cell: usize| speeds.at(cell).trace(dimensions);
        let scar = self.formula.scar * (0..cells).map(size).fold(0.0, f64::max);
        let factor = |cell: usize| match paces.map_or(1.0, |paces| paces[cell]) {
            _ if size(cell) <= scar && size(cell) > 0.0 => 0.0,
            pace if self.is_prescribed => f64::from(pace > 0.0),
            pace => pace * pace,
        };
        let differs = (0..cells).any(|cell| factor(cell) != 1.0);
        Ok(if differs { speeds.scaled(cells, factor) } else { speeds })
    }

    /// `paces` are the [cells'](Cells::paces).
    pub fn follow(
        &self,
        context: &mut Context,
        space: &Space,
        films: Option<Films>,
        paces: Option<&[f64]>,
    ) -> Result<Followed, Error> {
        context.memory.require(
            Self::memory(space),
            context.file.root().key("grid").key("spacing"),
            memory::COARSEN,
        )?;
        let directions = self.formula.directions(context, space)?;
        let speeds = self.speeds(context, space, &directions, paces)?;
        let each = self.sources.iter().map(|source| source.onsets(context, space));
        let (sources, specks): (Vec<Vec<Onset>>, Vec<Vec<Speck>>) =
            each.collect::<Result<_, _>>()?;
        require_fields_in_order(context)?;

        let (_span, clock) = (tracing::info_span!("eikonal").entered(), std::time::Instant::now());
        let mut eikonal =
            Eikonal::with_films(&space.domain, &speeds, films.clone(), &space.threads)?;
        let size: Arc<dyn ScalarField> = self.formula.size();
        let paced = paces.filter(|_| !self.is_prescribed).map(|paces| space.field_of(paces));
        eikonal.follow_bundles(&Paced { size: size.clone(), paces: paced }, &space.threads);
        let times = eikonal.solve_with(&sources, &specks.concat())?;
        context.found.marching += clock.elapsed();
        if times.iter().all(|time| time.is_nan()) {
            return Err(self.sources[0].at.key("region").error(
                "the wave starts nowhere: its regions lie outside the domain, or where the speed is zero",
                space.help_to_aim(),
            ));
        }
        if eikonal.limited_cells() > 0 {
            context.warn(format!(
                "in {} cells, the slowest speed was raised to about 1/{} of the fastest, which is the most anisotropy that arrival times allow",
                eikonal.limited_cells(),
                short(Eikonal::LARGEST_RATIO)
            ));
        }
        let [fibers, _] = directions;
        let is_still = |cell: &usize| speeds.at(*cell) == ssb_core::Tensor::ZERO;
        let insulators = (0..times.len()).filter(is_still).collect();
        drop(eikonal);
        Ok(Followed {
            times,
            fibers,
            speeds,
            obstacles: Obstacles { insulators, films, size: Some(size) },
        })
    }
}

/// The `Eikonal` fields of a case, in its order.
pub(crate) struct Fields<'a>(Vec<(String, Wave<'a>)>);

impl<'a> Fields<'a> {
    pub fn new(
        context: &mut Context<'a>,
        case: &Case,
        model: Option<&Description>,
        shape: &Shape,
    ) -> Result<Self, Error> {
        let (root, mut waves) = (context.file.root(), Vec::new());
        for (name, field) in &case.fields {
            let FieldFile::Eikonal { stimuli, diffusion } = field else { continue };
            let at = root.key("fields").key(name);
            let speeds = match diffusion {
                Some(given) => (&**given, at.key("diffusion")),
                None => own_speeds(case, model, root)?,
            };
            let is_prescribed = diffusion.as_deref().is_some_and(|given| !has_diffusivity(given));
            let wave = Wave { is_prescribed, ..Wave::new(context, stimuli, speeds, shape, at)? };
            waves.push((name.clone(), wave));
        }
        Ok(Self(waves))
    }

    pub fn formulas(&self) -> impl Iterator<Item = Option<&Formula<'a>>> {
        self.0.iter().map(|(_, wave)| Some(&wave.formula))
    }

    /// Gives them and the regions of `cells` their values. Each takes its own off the end of `films`.
    /// Returns the cells' [paces](Cells::paces), if any wave needs them.
    pub fn bind(
        &self,
        context: &mut Context,
        mut cells: Option<&mut Cells>,
        space: &Space,
        films: &mut Vec<Option<Films>>,
    ) -> Result<Option<Vec<f64>>, Error> {
        let is_solved_for = context.plan.has(Feature::Eikonal);
        let by_parameters = is_solved_for || self.0.iter().any(|(_, wave)| !wave.is_prescribed);
        let paces = match &mut cells {
            Some(cells) if is_solved_for || !self.0.is_empty() => {
                cells.paces(context, space, by_parameters)?
            }
            _ => None,
        };
        for ((name, wave), films) in self.0.iter().zip(films.split_off(films.len() - self.0.len()))
        {
            let field =
                space.field_of(&wave.follow(context, space, films, paces.as_deref())?.times);
            let slots = context.fields.deferred.iter().filter(|slot| slot.name == *name);
            slots.for_each(|slot| slot.field.bind(field.clone()));
        }
        cells.map_or(Ok(()), |cells| cells.place(context, space)).map(|()| paces)
    }
}
