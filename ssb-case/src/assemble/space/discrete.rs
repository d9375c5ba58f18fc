use std::ops::Range;
use std::sync::Arc;

use ssb_core::{Domain, Nesting, Point, ScalarField, Scheme, Sweep, Threads};
use ssb_geometry::{Bridge, Geometry, Readings, Sampling, Shape, Smoothing};
use ssb_io::text::short;

use super::diagnosis;
use super::diagnosis::Diagnosis;
use super::motion::Body;
use super::obstacles::Obstacles;
use super::sampled::Sampled;
use super::separation::separation;
use crate::Error;
use crate::assemble::Context;
use crate::assemble::context::dependencies::{Dependencies, Fingerprint};
use crate::assemble::context::memory;
use crate::assemble::context::reuse::reuse;
use crate::assemble::wording::position;
use crate::cache::Key;
use crate::plan::choices::Plan;
use crate::plan::feature::Feature;
use crate::schema::{Case, Gaps, Output, Smoothing as Written};
use crate::text::Place;

/// The geometry on its grid, and its active cells.
pub struct Space {
    /// At t = 0.
    pub geometry: Geometry,
    /// If it moves, all cells that it comes near.
    pub domain: Domain,
    /// The same cells, with a seal wherever nothing diffuses between two. Every output reads this.
    pub medium: Domain,
    pub sweep: Option<Sweep>,
    /// If it is shared, where the own cells lie among the active ones of this rank's geometry.
    pub(super) own: Option<Range<usize>>,
    /// The φ above which a cell is active.
    pub cut: f64,
    pub diagnosis: Diagnosis,
    /// What the geometry was built from.
    pub(crate) shape: Shape,
    /// If that is only a part of the case's geometry, all of it.
    pub(super) whole: Option<Shape>,
    /// Whether its cells are a shell round a surface.
    pub is_surface: bool,
    pub(crate) sampling: Sampling,
    pub(crate) threads: Threads,
    /// The offsets of the cells that an insulator cuts, in rising order, each with a point that conducts. On a
    /// surface, all cells with their points of it.
    pub(super) sites: Vec<(usize, Point)>,
    /// The same for any space with the same cells, if what is built on them may be reused.
    pub(super) key: Option<CellsKey>,
    /// If it is a patch.
    pub nest: Option<Nest>,
}

/// Where a patch lies.
pub struct Nest {
    pub(crate) outer: Arc<Space>,
    pub nesting: Nesting,
}

#[derive(Clone, PartialEq)]
pub(super) struct CellsKey {
    outline: Fingerprint,
    sampling: Sampling,
    cut: f64,
    gaps: Option<Gaps>,
}

impl Space {
    /// Cells with φ above `cut` are active, or all cells in the paper's scheme. [`settle`](Self::settle) it next.
    pub(crate) fn build(
        context: &mut Context,
        case: &Case,
        body: &Body,
        cut: f64,
        needs_wall: bool,
    ) -> Result<Self, Error> {
        // What leaks across a gap in a bidomain changes its potential everywhere.
        let seals =
            case.gaps.map_or(context.plan.has(Feature::Bidomain), |gaps| gaps == Gaps::Sealed);
        let may_sharpen = seals && context.plan.may_sharpen();
        let space = Self::with(context.plan.smoothing(), context, case, body, cut, needs_wall)?;
        let Some(bridge) = may_sharpen.then(|| space.bridge()).flatten() else { return Ok(space) };
        let place = space.position(bridge.point);
        context.sharpen(&format!("the gap at {place} is too narrow to seal otherwise"));
        drop(space);
        Self::build(context, case, body, cut, needs_wall)
    }

    /// As [`reuse`], for what also depends on its cells.
    pub(crate) fn reuse<'a, T: Clone + Send + Sync + 'static>(
        &self,
        context: &mut Context<'a>,
        what: &'static str,
        key: impl Key,
        make: impl FnOnce(&mut Context<'a>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match &self.key {
            Some(cells) => {
                // These tell which ventricle is which.
                let case = &context.plan.case;
                let leads =
                    case.outputs.iter().filter(|it| matches!(it, Output::TwelveLead { .. }));
                let clues = Dependencies::of((&case.ventricles, Vec::from_iter(leads)), case);
                reuse(context, what, (key, cells.clone(), clues), make)
            }
            None => make(context),
        }
    }

    /// A gap that the smoothing reaches across.
    pub(crate) fn bridge(&self) -> Option<Bridge> {
        diagnosis::bridge(&self.geometry)
    }

    fn with(
        written: Option<Written>,
        context: &mut Context,
        case: &Case,
        body: &Body,
        cut: f64,
        needs_wall: bool,
    ) -> Result<Self, Error> {
        let _span = tracing::info_span!("build phi").entered();
        // Every file that is named twice has been read by now.
        context.files.forget_parsed();
        let (root, shape) = (context.file.root(), &body.start);
        let at_spacing = root.key("grid").key("spacing");

        let mut sampling =
            Sampling::new(&context.lengths(&case.grid.spacing, shape.dimensions(), at_spacing)?);
        (sampling.needs_wall, sampling.surroundings) = (needs_wall, body.surroundings.clone());
        sampling.smoothing = written
            .as_ref()
            .map(|written| smoothing(context, written, root.key("smoothing")))
            .transpose()?;
        sampling.rounds_voxels = context.plan.rounds_voxels() && shape.has_mask();
        sampling.is_whole_box = case.method.is_some_and(Scheme::needs_whole_box);
        sampling.smoothing = sampling
            .smoothing
            .or(sampling.is_whole_box.then_some(Smoothing::Gaussian { cells: 3.0 }))
            .or(has_elements(&context.plan).then_some(Smoothing::Elements));
        for (index, &axis) in case.grid.periodic.iter().enumerate() {
            if axis as usize >= shape.dimensions() {
                return Err(root
                    .key("grid")
                    .key("periodic")
                    .index(index)
                    .error(format!("the geometry has no axis {axis:?}"), "leave it out"));
            }
            sampling.periodic[axis as usize] = true;
        }
        let size = diagnosis::describe_size(context, shape, &sampling.spacing);
        let coarsen = format!("{}: {size}", memory::COARSEN);
        let explain = |error: ssb_geometry::Error| {
            match error {
            ssb_geometry::Error::UnevenPeriod { period, cells, .. } => {
                let period: f64 = format!("{period:.11e}").parse().unwrap_or(period);
                at_spacing.error(
                    error.to_string(),
                    format!("write the spacing on that axis as \"{period} / {cells}\""),
                )
            }
            ssb_geometry::Error::TooManyRanks { .. } => at_spacing.error(error.to_string(), "use fewer ranks, or turn the geometry so that x is its longest axis"),
 ssb_geometry::Error::Empty => root
                .key("geometry")
                .error(error.to_string(), format!("check its coordinates and its unit: {size}")),
            ssb_geometry::Error::Motion { time, cause } => root.key("geometry").error(
                format!("the geometry cannot be followed to t = {}: {cause}", short(time)),
                "keep it valid and wider than a cell up to the end, with each frame of a sequence overlapping the next",
            ),
            _ => at_spacing.error(error.to_string(), &coarsen),
        }
        };
        let cells = match &body.motion {
            Some(motion) => motion.most_cells(&sampling, body.end),
            None => sampling.most_cells(shape),
        };
        context.memory.require(
            memory::for_grid(cells.map_err(explain)? / context.ranks.count() as f64),
            at_spacing,
            &coarsen,
        )?;
        let outline = context.shapes.outline.clone().filter(|_| body.motion.is_none());
        let key = outline.clone().map(|outline| (outline, sampling.clone()));
        let Sampled { geometry, diagnosis, sweep, own } =
            Sampled::reused(context, key, |context| {
                Sampled::new(context, case, body, &sampling, cut, explain)
            })?;
        let is_mesh_by_default = sampling.smoothing.is_none()
            && sweep.is_none()
            && !context.shapes.read.is_empty()
            && matches!(geometry.smoothing(), Smoothing::Distance { .. });
        let swelling = diagnosis.swelling(&geometry);
        if is_mesh_by_default && swelling.abs() > diagnosis::MOST_SWELLING {
            let why = format!(
                "Gaussian, because Distance changes this shape's size by {:+.1}%",
                100.0 * swelling
            );
            context.observer.note("smoothing", &why);
            drop(geometry);
            return Self::with(
                Some(Written::Gaussian { cells: None }),
                context,
                case,
                body,
                cut,
                needs_wall,
            );
        }
        let (grid, phi) = (*geometry.grid(), geometry.phi());
        let domain = match &sweep {
            Some(sweep) => Ok(sweep.domain().clone()),
            None if sampling.is_whole_box => Domain::whole(grid, phi),
            None => geometry.domain(cut),
        };
        let mut domain = domain.map_err(|_| explain(ssb_geometry::Error::Empty))?;
        if case.gaps == Some(Gaps::Sealed) && !domain.is_sharp() {
            domain = geometry.seal_gaps(domain);
        }
        if let Some(own) = own.clone() {
            domain = domain.share(own, &context.ranks)?;
        }
        if sampling.is_whole_box && grid.shape()[grid.dimensions() - 1] % 2 == 1 {
            return Err(at_spacing.error(
                "the paper's scheme needs an even number of cells on the last axis",
                "choose a spacing that gives one",
            ));
        }

        if sampling.is_whole_box && geometry.smoothing().cells() < 2.0 {
            context.warn("with under two cells across the boundary, the paper's scheme can be off by 10% and more".to_owned());
        }

        let (shape, threads) = (shape.clone(), context.threads.clone());
        let domain = domain.with_separation(separation(&shape, Vec::new()));
        Ok(Self {
            geometry,
            medium: domain.clone(),
            domain,
            sweep,
            own,
            cut,
            diagnosis,
            shape,
            whole: None,
            is_surface: false,
            key: outline.map(|outline| CellsKey {
                outline,
                sampling: sampling.clone(),
                cut,
                gaps: case.gaps,
            }),
            sampling,
            threads,
            sites: Vec::new(),
            nest: None,
        })
    }

    /// Records the smoothing, and says what was found.
    pub(crate) fn settle(&self, context: &mut Context, case: &Case) {
        let cells = Some(self.geometry.smoothing().cells().into());
        context.plan.resolved.smoothing = match self.geometry.smoothing() {
            Smoothing::Elements => None,
            Smoothing::Sharp if self.sampling.rounds_voxels => None,
            Smoothing::Sharp => Some(Written::Sharp),
            Smoothing::Gaussian { .. } => Some(Written::Gaussian { cells }),
            Smoothing::Relaxed { .. } => Some(Written::Relaxed { cells }),
            _ => Some(Written::Distance { cells }),
        };
        self.announce(context);
        diagnosis::report(
            context,
            case,
            &self.shape,
            &self.geometry,
            &self.domain,
            &self.diagnosis,
        );
    }

    /// As [`Geometry::cut_at_insulators`] does. The active cells stay the same.
    pub(crate) fn cut_at_insulators(
        &mut self,
        field: Arc<dyn ScalarField>,
        corners: [Point; 2],
    ) -> Result<(), ssb_geometry::Error> {
        self.key = None;
        let whole = self.geometry.volume();
        self.sites = self.geometry.cut_at_insulators(field, corners)?;
        self.diagnosis.insulating_volume += whole - self.geometry.volume();
        let share = |all: Domain| {
            self.own.clone().map_or(Ok(all.clone()), |own| all.share(own, self.domain.ranks()))
        };
        self.domain = self
            .geometry
            .domain(self.cut)
            .and_then(share)
            .map_err(|_| ssb_geometry::Error::Empty)?
            .with_separation(separation(&self.shape, Vec::new()));
        self.medium = self.domain.clone();
        Ok(())
    }

    /// Tells the [`medium`](Self::medium) what stands in the way of each thing that spreads in it.
    pub(crate) fn part(&mut self, each: &[&Obstacles]) {
        let in_all = |cell: &usize| each.iter().all(|it| it.insulators.binary_search(cell).is_ok());
        let first = each.first().map_or(&[][..], |first| &first.insulators);
        let insulators: Vec<usize> = first.iter().copied().filter(in_all).collect();
        let films: Option<Vec<_>> = each.iter().map(|it| it.films.as_deref()).collect();
        let sizes = each.iter().filter(|_| films.is_some()).filter_map(|it| it.size.clone());
        let separation = separation(&self.shape, sizes.collect());
        self.medium =
            self.domain.parted(&insulators, &films.unwrap_or_default()).with_separation(separation);
    }

    /// Where the cell at `offset` takes its diffusivity from.
    pub(crate) fn site(&self, offset: usize) -> Point {
        let (grid, place) =
            (self.domain.grid(), self.sites.binary_search_by_key(&offset, |site| site.0));
        place.map_or_else(|_| grid.center(grid.index(offset)), |place| self.sites[place].1)
    }

    /// The direction of `vectors` in each active cell.
    pub(crate) fn fibers(&self, vectors: &Readings) -> Result<Vec<Point>, Error> {
        let Some(own) = self.own.clone() else {
            return Ok(self.geometry.fibers(vectors, &self.domain));
        };
        // The fringe takes its directions from neighbours, which may be another rank's.
        let surroundings = Domain::with_cut(*self.geometry.grid(), self.geometry.phi(), self.cut)?;
        Ok(self.geometry.fibers(vectors, &surroundings)[own].to_vec())
    }

    fn announce(&self, context: &Context) {
        let grid = self.geometry.grid().whole();
        let join = |parts: Vec<String>| parts.join(" x ");
        let shape = join(grid.shape().iter().map(usize::to_string).collect());
        let spacing = join(grid.spacing().iter().copied().map(short).collect());
        let first = self.position(grid.center([0; 3]));
        let period = |axis: usize| {
            format!(
                ", period {} in {}",
                short(grid.spacing()[axis] * grid.shape()[axis] as f64),
                ["x", "y", "z"][axis]
            )
        };
        let periods: String =
            (0..grid.dimensions()).filter(|&axis| grid.periodic_axes()[axis]).map(period).collect();
        context
            .observer
            .note("grid", &format!("{shape} cells of {spacing}, the first at {first}{periods}"));
    }

    /// A point, for people to read.
    pub fn position(&self, point: Point) -> String {
        position(&point[..self.domain.grid().dimensions()])
    }

    /// For something that misses the domain.
    pub(crate) fn help_to_aim(&self) -> String {
        let grid = self.domain.grid().whole();
        let [low, high] = [[0; 3], grid.array_shape().map(|cells| cells - 1)]
            .map(|index| self.position(grid.center(index)));
        format!(
            "move it into the geometry, which lies between {low} and {high}; `ssb geometry` draws it"
        )
    }
}

/// Conditions on an open wall need a smooth φ.
fn has_elements(plan: &Plan) -> bool {
    let is_compact = plan.method() == Some(Scheme::Compact) || plan.has(Feature::Thickened);
    is_compact && !plan.has(Feature::OpenWalls)
}

fn smoothing(context: &Context, written: &Written, at: Place) -> Result<Smoothing, Error> {
    let (Written::Distance { cells } | Written::Gaussian { cells } | Written::Relaxed { cells }) =
        written
    else {
        return Ok(Smoothing::Sharp);
    };
    let cells = cells.as_ref().map_or(Ok(1.0), |cells| context.number(cells, at.key("cells")))?;
    let smoothing = match written {
        Written::Distance { .. } => Smoothing::Distance { cells },
        Written::Gaussian { .. } => Smoothing::Gaussian { cells },
        _ => Smoothing::Relaxed { cells },
    };
    if !smoothing.widths().contains(&cells) {
        let help = format!(
            "give from {} to {} cells",
            smoothing.widths().start(),
            smoothing.widths().end()
        );
        return Err(at
            .key("cells")
            .error(format!("the boundary cannot be {cells} cells wide"), help));
    }
    Ok(smoothing)
}
