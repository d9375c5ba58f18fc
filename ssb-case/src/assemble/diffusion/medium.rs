//! The grid that a case's diffusivities need: cut cells where they jump, and what lies between those.

use std::sync::Arc;

use ssb_core::{Point, ScalarField};
use ssb_models::Description;

use super::formula::{Formula, Size};
use super::jumps::{Jump, Mean, Search, Survey};
use super::sizes::Meaning;
use crate::Error;
use crate::assemble::context::late::EVENT_FIELD;
use crate::assemble::space::fields::{bind_fields, require_fields_in_order};
use crate::assemble::space::motion::Body;
use crate::assemble::space::obstacles::Films;
use crate::assemble::{Context, Space};
use crate::plan::feature::Feature;
use crate::schema::{Case, FieldFile};

/// Where diffusion crosses less of a cell than this in the whole run, it counts as none.
const STILL: f64 = 0.01;

/// What diffuses in a case.
pub(crate) struct Media<'a, 'b> {
    /// One for each state, then a bidomain's extracellular one if there is any, and then those of the `Eikonal` fields.
    pub formulas: Vec<Option<&'b Formula<'a>>>,
    pub model: Option<&'b Description>,
    pub is_excitable: bool,
    /// It is zero for a steady problem.
    pub end: f64,
    pub needs_wall: bool,
}

/// Negative where every diffusivity is at most its own limit.
struct Insulators(Vec<(Arc<Size>, f64)>);

impl ScalarField for Insulators {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        for (index, (size, limit)) in self.0.iter().enumerate() {
            let before = if index > 0 { values.to_vec() } else { Vec::new() };
            size.evaluate(time, points, values);
            for (place, value) in values.iter_mut().enumerate() {
                *value =
                    if *value <= *limit { before.get(place).copied().unwrap_or(-1.0) } else { 1.0 };
            }
        }
    }
}

fn is_wave(formula: &Formula) -> bool {
    formula.meaning == Meaning::SquaredSpeed
}

/// Whether `formula` has one value for each cell, unless it has one value everywhere.
fn is_cellwise(formula: &Formula, context: &Context, case: &Case, space: &Space) -> Option<bool> {
    let is_coordinate = |name: &str| ["x", "y", "z"].contains(&name);
    let grid = space.domain.grid().whole();
    let each = formula.names().filter_map(|name| match case.fields.get(name) {
        Some(FieldFile::Noise { .. } | FieldFile::Fibrosis { .. }) => Some(true),
        Some(_) => Some(
            context
                .fields
                .readings
                .get(name)
                .is_some_and(|readings| readings.has_one_label_per_cell(&grid)),
        ),
        None => (is_coordinate(name) || name.starts_with(EVENT_FIELD)).then_some(false),
    });
    each.reduce(|all, is_cellwise| all && is_cellwise)
}

/// Whether so much of φ lies outside the wall that what passes the wall would gather there.
fn is_mostly_wall(domain: &ssb_core::Domain) -> bool {
    const MOST_OUTSIDE: f64 = 0.04;
    let sum_under =
        |level: f64| domain.ranks().sum(domain.phi().iter().filter(|&&phi| phi < level).sum());
    !domain.is_sharp() && sum_under(0.5) > MOST_OUTSIDE * sum_under(f64::INFINITY)
}

impl<'a> Media<'a, '_> {
    /// Builds the space, and has it cut sharply if a diffusivity jumps. Returns the films of each state too.
    pub fn space(
        &self,
        context: &mut Context<'a>,
        case: &Case,
        body: &Body,
        cut: f64,
    ) -> Result<(Space, Vec<Option<Films>>), Error> {
        self.space_with(context, case, body, cut, &|_, _| Ok(()))
    }

    /// The same for formulas that use fields besides the case's, which `place` gives their values.
    pub fn space_with(
        &self,
        context: &mut Context<'a>,
        case: &Case,
        body: &Body,
        cut: f64,
        place: &dyn Fn(&mut Context, &Space) -> Result<(), Error>,
    ) -> Result<(Space, Vec<Option<Films>>), Error> {
        let may_sharpen = context.plan.may_sharpen();
        let mut space = Space::build(context, case, body, cut, self.needs_wall)?;
        if may_sharpen && context.plan.has(Feature::OpenWalls) && is_mostly_wall(&space.domain) {
            context.sharpen("a wall is open, and the shape is only a few cells thick");
            drop(space);
            return self.space_with(context, case, body, cut, place);
        }
        bind_fields(context, &space)?;
        place(context, &space)?;
        let surveys = self.survey(context, case, &space);
        require_fields_in_order(context)?;
        if !space.domain.is_sharp() {
            // The flux form closes the faces of cells that do not conduct at all.
            let counts = |jump: &Jump| may_sharpen || jump.low > 0.0 || jump.is_hidden;
            let matter = self.among(&surveys, |formula| may_sharpen || !is_wave(formula));
            if let Some(point) = first_jump(matter, &space, counts) {
                let position = space.position(point);
                if may_sharpen {
                    context.sharpen(&format!("a diffusivity jumps, as at {position}"));
                    drop((space, surveys));
                    return self.space_with(context, case, body, cut, place);
                }
                let or_sharp = context
                    .plan
                    .remedy(Feature::Sharp)
                    .map_or(String::new(), |sharp| format!(", or use {sharp}"));
                context.warn(format!("a diffusivity jumps, as at {position}, where a smoothed boundary's scheme may let far too much through; spread it over several cells{or_sharp}"));
            }
        }
        let films = self.films(context, case, &mut space, surveys)?;
        space.settle(context, case);
        Ok((space, films))
    }

    /// Cuts a sharp space at its insulators, and finds the films of each state.
    pub fn films(
        &self,
        context: &mut Context,
        case: &Case,
        space: &mut Space,
        mut surveys: Vec<Option<Survey>>,
    ) -> Result<Vec<Option<Films>>, Error> {
        // A drift passes an insulator, and a surface needs the walls as they are.
        let may_cut = space.domain.is_sharp() && !context.plan.is_coupled();
        if may_cut && self.cut_at_insulators(context, space, &surveys)? {
            surveys = self.survey(context, case, space);
        }
        if let Some(point) = first_jump(self.among(&surveys, is_wave), space, |jump| jump.is_peak) {
            context.warn(format!(
                "a fast bundle passes between the centres of cells, as at {}, so a wave along it may come late; use a finer spacing, with a cell and a half across it",
                space.position(point)
            ));
        }
        let each = surveys.into_iter().enumerate();
        each.map(|(state, survey)| self.lasting_films(context, case, space, state, survey))
            .collect()
    }

    /// Those of `surveys` for whose formula `holds`.
    fn among<'s>(
        &'s self,
        surveys: &'s [Option<Survey>],
        holds: impl Fn(&Formula) -> bool,
    ) -> impl Iterator<Item = &'s Survey> {
        let each = self.formulas.iter().zip(surveys);
        each.filter_map(move |(formula, survey)| {
            survey.as_ref().filter(|_| formula.is_some_and(&holds))
        })
    }

    fn search<'c>(
        &self,
        state: usize,
        size: &'c Size,
        context: &Context,
        case: &Case,
        space: &'c Space,
    ) -> Option<Search<'c>> {
        let formula = self.formulas[state].as_ref()?;
        let search = Search {
            size,
            space,
            is_cellwise: is_cellwise(formula, context, case, space)?,
            mean: match () {
                _ if is_wave(formula) => Mean::OfTimes { scar: formula.scar },
                _ if formula.reads(state) => Mean::Arithmetic,
                _ => Mean::Harmonic,
            },
        };
        // Cut cells take the harmonic mean of their own accord.
        Some(search).filter(|search| {
            !(space.domain.is_sharp() && search.is_cellwise && search.mean != Mean::Arithmetic)
        })
    }

    pub fn survey(&self, context: &Context, case: &Case, space: &Space) -> Vec<Option<Survey>> {
        let survey = |state: usize| {
            Some(
                self.search(state, &self.formulas[state].as_ref()?.size(), context, case, space)?
                    .survey(),
            )
        };
        (0..self.formulas.len()).map(survey).collect()
    }

    /// Of a diffusivity that changes, only the films count that are the same at another time and state.
    fn lasting_films(
        &self,
        context: &Context,
        case: &Case,
        space: &Space,
        state: usize,
        survey: Option<Survey>,
    ) -> Result<Option<Films>, Error> {
        let takes_films = space.domain.is_sharp() || self.formulas[state].is_some_and(is_wave);
        let Some(Survey { mut films, .. }) =
            survey.filter(|it| takes_films && !it.films.is_empty())
        else {
            return Ok(None);
        };
        if let Some((formula, model)) =
            self.formulas[state].as_ref().filter(|formula| formula.changes()).zip(self.model)
        {
            let size = formula.later_size(&context.scope, model, self.end)?;
            let later = self
                .search(state, &size, context, case, space)
                .map_or(Vec::new(), |search| search.survey().films);
            for (place, factor) in films.as_flattened_mut().iter_mut().enumerate() {
                let other = later.as_flattened().get(place).copied().unwrap_or(1.0);
                *factor = if (*factor - other).abs() <= 0.01 * other { *factor } else { 1.0 };
            }
        }
        Ok(Some(films.into()))
    }

    /// Returns whether any insulator has an edge at an angle to the grid, which cells alone would make a staircase.
    fn cut_at_insulators(
        &self,
        context: &Context,
        space: &mut Space,
        surveys: &[Option<Survey>],
    ) -> Result<bool, Error> {
        let finest = space.domain.grid().spacing().iter().copied().fold(f64::INFINITY, f64::min);
        let still = if self.end > 0.0 { STILL * finest * finest / self.end } else { 0.0 };
        let (mut insulators, mut extremes) = (Vec::new(), [f64::NEG_INFINITY; 6]);
        for (formula, survey) in self.formulas.iter().zip(surveys) {
            let Some(formula) = formula else { continue };
            let Some(survey) = survey.as_ref().filter(|_| !formula.changes()) else {
                return Ok(false);
            };
            let limit = (formula.scar * survey.largest).min(if self.is_excitable {
                f64::INFINITY
            } else {
                still
            });
            for Jump { point: [x, y, z], .. } in
                survey.jumps.iter().filter(|jump| jump.is_oblique && jump.low <= limit)
            {
                extremes
                    .iter_mut()
                    .zip([-x, -y, -z, *x, *y, *z])
                    .for_each(|(most, coordinate)| *most = most.max(coordinate));
            }
            insulators.push((formula.size(), limit));
        }
        let [a, b, c, x, y, z] = context.ranks.largest(extremes);
        if !x.is_finite() {
            return Ok(false);
        }
        let at = context.file.root().key("diffusion");
        let outcome =
            space.cut_at_insulators(Arc::new(Insulators(insulators)), [[-a, -b, -c], [x, y, z]]);
        outcome.map(|()| true).map_err(|error| {
            at.error(
                format!("the edges of its insulators cannot be followed: {error}"),
                "use a coarser spacing",
            )
        })
    }
}

/// On any rank.
fn first_jump<'s>(
    surveys: impl Iterator<Item = &'s Survey>,
    space: &Space,
    counts: impl Fn(&Jump) -> bool,
) -> Option<Point> {
    let (ranks, jump) =
        (space.domain.ranks(), surveys.flat_map(|survey| &survey.jumps).find(|jump| counts(jump)));
    let first = ranks.min(jump.map_or(f64::NAN, |_| ranks.rank() as f64));
    let point = ranks
        .sums(jump.filter(|_| first == ranks.rank() as f64).map_or([0.0; 3], |jump| jump.point));
    first.is_finite().then_some(point)
}
