//! The key `refine`: the case again, on finer cells over a region.

use std::sync::Arc;

use ssb_core::{Crossover, Nesting, Real};
use ssb_io::text::short;

use super::context::memory;
use super::diffusion::medium::Media;
use super::models::cells::Cells;
use super::problem::{Built, Recipe};
use super::regions::region::Region;
use super::setup::Patch;
use super::space::discrete::Nest;
use super::space::fields::bind_fields;
use super::space::obstacles::Obstacles;
use super::{Bath, Context, Outputs, Space};
use crate::text::Place;
use crate::{Case, Error, Silent};

const MAX_PATCHES: usize = 16;
/// A front takes longer to form again beyond a seam, the more the spacings differ.
const LARGEST_RATIO: f64 = 32.0;

/// An entry, checked as far as it can be without a grid.
pub(super) struct Refinement<'a> {
    region: Region<'a>,
    spacing: Vec<f64>,
    /// Its spacing over the grid's, along the axis where that is largest.
    share: f64,
    at: Place<'a>,
}

/// What a patch is assembled from.
pub(super) struct Outer<'a, 'b> {
    pub case: &'b Case,
    pub recipe: &'b Recipe<'a>,
    pub media: &'b Media<'a, 'b>,
    pub outputs: &'b Outputs,
    pub space: &'b Arc<Space>,
    /// One for each state.
    pub obstacles: &'b [Obstacles],
    pub bytes_per_cell: f64,
}

/// A patch with its problem, before its fronts are measured.
pub(super) struct Laid<T: Real> {
    pub patch: Patch,
    pub built: Built<T>,
    pub crossovers: Vec<Crossover>,
}

/// Runs `job`, which repeats for a patch what has been said of the outer grid.
pub(super) fn quietly<'a, R>(
    context: &mut Context<'a>,
    job: impl FnOnce(&mut Context<'a>) -> R,
) -> R {
    let (observer, warnings) =
        (std::mem::replace(&mut context.observer, &Silent), context.warnings.len());
    let outcome = job(context);
    context.observer = observer;
    context.warnings.truncate(warnings);
    outcome
}

impl<'a> Refinement<'a> {
    pub fn all(
        context: &mut Context<'a>,
        case: &Case,
        dimensions: usize,
    ) -> Result<Vec<Self>, Error> {
        let (grid, mut all) = (context.file.root().key("grid"), Vec::new());
        if case.grid.refine.len() > MAX_PATCHES {
            let message = format!("there are more than {MAX_PATCHES} patches");
            return Err(grid.key("refine").name_error(message, "join their regions in a `Union`"));
        }
        let outer = context.lengths(&case.grid.spacing, dimensions, grid.key("spacing"))?;
        for (index, written) in case.grid.refine.iter().enumerate() {
            let at = grid.key("refine").index(index);
            let spacing = context.lengths(&written.spacing, dimensions, at.key("spacing"))?;
            let shares = || spacing.iter().zip(&outer).map(|(inner, outer)| inner / outer);
            if let Some(share) = shares().find(|share| !(1.0 / LARGEST_RATIO..=1.0).contains(share))
            {
                let message = format!("the patch's spacing is {} times the grid's", short(share));
                return Err(at
                    .key("spacing")
                    .error(message, format!("give from 1/{LARGEST_RATIO} of it to all of it")));
            }
            let (region, share) = (
                Region::new(context, &written.region, at.key("region"))?,
                shares().fold(0.0, f64::max),
            );
            all.push(Self { region, spacing, share, at });
        }
        Ok(all)
    }

    /// Lays this one beside those that are `laid` already.
    pub fn lay<T: Real>(
        self,
        context: &mut Context<'a>,
        outer: &Outer<'a, '_>,
        cells: &mut Cells,
        laid: &[Laid<T>],
    ) -> Result<Laid<T>, Error> {
        let _span = tracing::info_span!("lay a patch").entered();
        let shares = self.region.cover(context, outer.space)?.shares;
        let covered: Vec<bool> = shares.into_iter().map(|share| share > 0.0).collect();
        let nesting = Nesting::new(&outer.space.medium, &covered, self.share);
        for (number, other) in (1..).zip(laid.iter().filter_map(|it| it.patch.space.nest.as_ref()))
        {
            if let Some(point) = nesting.meeting(&other.nesting).or(other.nesting.meeting(&nesting))
            {
                let message = format!(
                    "this patch meets patch {number}, as at {}",
                    outer.space.position(point)
                );
                return Err(self
                    .at
                    .error(message, "join their regions in a `Union`, with one spacing"));
            }
        }
        let (domain, at_spacing) = (&outer.space.domain, self.at.key("spacing"));
        let each = domain.grid().cell_volume() / self.spacing.iter().product::<f64>();
        let reached = domain.points().filter(|&point| nesting.holds(point)).count() as f64;
        // The seam takes some terms for each cell.
        context.memory.reserve(
            reached * each * (outer.bytes_per_cell + 48.0),
            at_spacing,
            memory::COARSEN,
        )?;
        let mut space =
            Space::patch(Nest { outer: outer.space.clone(), nesting }, self.spacing, at_spacing)?;

        let lifted = cells.lift();
        let deferred = context.fields.deferred.iter().map(|it| it.field.clone());
        let fields: Vec<_> =
            deferred.chain(lifted.clone()).map(|slot| (slot.bound(), slot)).collect();
        lifted.iter().for_each(|slot| drop(slot.replace(None)));
        let built = quietly(context, |context| {
            bind_fields(context, &space)?;
            cells.changes.place(context, &space)?;
            let surveys = outer.media.survey(context, outer.case, &space);
            let films = outer.media.films(context, outer.case, &mut space, surveys)?;
            cells.place(context, &space)?;
            cells.prepace(context, &space)?;
            outer.recipe.build::<T>(
                context,
                cells,
                &mut space,
                films,
                outer.outputs,
                &Bath::default(),
            )
        })?;
        let fields =
            fields.into_iter().map(|(before, slot)| (slot.clone(), slot.replace(before))).collect();

        let voltage = cells.description.voltage;
        let mut states: Vec<usize> =
            (0..outer.obstacles.len()).filter(|&state| built.problem.diffuses(state)).collect();
        // Maps go by the first.
        states.sort_by_key(|&state| state != voltage);
        let crossover = |state: usize| {
            let insulators =
                [outer.obstacles, &built.obstacles].map(|all| &all[state].insulators[..]);
            Some(Crossover {
                state,
                seam: space.nest.as_ref()?.nesting.seam(&space.domain, insulators),
                front: None,
            })
        };
        let crossovers = states.into_iter().filter_map(crossover).collect();
        let spacing: Vec<String> =
            space.domain.grid().spacing().iter().copied().map(short).collect();
        context.observer.note(
            "patch",
            &format!("{} cells of {}", space.domain.total_cells(), spacing.join(" x ")),
        );
        Ok(Laid { patch: Patch { space, widths: Vec::new(), fields }, built, crossovers })
    }
}
