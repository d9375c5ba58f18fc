//! The result of `solve: Eikonal`.

use ssb_core::{Diffusivity, Domain, Point, Probe};
use ssb_models::{Description, Excitability};

use super::wave::{Fields, Followed, Wave, fields_need_model, has_diffusivity, own_speeds};
use crate::assemble::bidomain::sources::Sources;
use crate::assemble::bidomain::spaces;
use crate::assemble::diffusion::formula::Formula;
use crate::assemble::diffusion::medium::Media;
use crate::assemble::diffusion::sizes::Meaning;
use crate::assemble::models::apd::Durations;
use crate::assemble::models::cells::Cells;
use crate::assemble::models::kinds::Blend;
use crate::assemble::models::potentials::Potential;
use crate::assemble::space::fields::read_geometry;
use crate::assemble::space::motion::Body;
use crate::assemble::space::obstacles::{Films, Obstacles};
use crate::assemble::{Bath, Context, Space, chest};
use crate::plan::feature::Feature;
use crate::schema::{Diffusion, Named, Output};
use crate::text::Place;
use crate::{Case, Error};

/// The voltage that follows from arrival times, and what carries its currents to electrodes.
pub struct Voltage {
    pub model: Description,
    pub beat: Excitability,
    /// Each cell goes through a blend of two of these, from its arrival time on.
    pub potentials: Vec<Potential>,
    pub blends: Vec<Blend>,
    pub diffusivity: Diffusivity,
    pub sources: Option<Sources>,
    pub films: Option<Films>,
    pub bath: Bath,
    /// That of `time`, if the case has it.
    pub end: Option<f64>,
    pub(super) durations: Option<Durations>,
    /// A unit vector for each active cell, or zero.
    pub(super) fibers: Vec<Point>,
}

/// When a wave reaches each cell.
pub struct Arrivals {
    pub space: Space,
    /// For each active cell, or NaN.
    pub times: Vec<f64>,
    pub fibers: Option<Vec<Point>>,
    pub probes: Named<Probe>,
    /// If any output reads it.
    pub voltage: Option<Voltage>,
    /// The squared speeds.
    pub(super) speeds: Diffusivity,
    /// An estimate of the peak, in bytes.
    pub memory: f64,
}

fn warn_of_unmade_outputs(context: &mut Context, case: &Case) {
    let is_made = |output: &&Output| {
        output.is_lead()
            || matches!(
                output,
                Output::Activation { .. } | Output::Velocity | Output::Probes { .. }
            )
    };
    if case.outputs.iter().any(|output| !is_made(&output)) {
        context.warn("`solve: Eikonal` takes no steps, so of the outputs only `Activation`, `Velocity`, `Probes`, leads and electrograms are made".to_owned());
    }
}

impl Voltage {
    /// `speeds` is the voltage's entry of `diffusion`.
    fn new(
        context: &mut Context,
        cells: &mut Cells,
        space: &Space,
        (speeds, at): (&Diffusion, Place),
        obstacles: &Obstacles,
        bath: Bath,
    ) -> Result<Self, Error> {
        let (model, root) = (cells.description.clone(), context.file.root());
        let beat = cells.instance.excitability().ok_or_else(|| {
            root.key("model").name_error(
                "this model has no action potential to make leads from",
                "leave the leads out",
            )
        })?;
        let (formula, outer) = match speeds {
            Diffusion::Bidomain { intracellular, extracellular } => {
                let (inner, outer) = spaces::formulas(
                    context,
                    [intracellular, extracellular],
                    &space.shape,
                    &model,
                    at,
                )?;
                (inner, Some(outer))
            }
            _ => {
                (Formula::new(context, speeds, &space.shape, None, Meaning::Diffusivity, at)?, None)
            }
        };
        let directions = formula.directions(context, space)?;
        // Cells that cannot fire follow their neighbours in a way that arrival times do not tell.
        let is_silent = |cell: usize| obstacles.insulators.binary_search(&cell).is_ok();
        let firing = |all: &Diffusivity| {
            all.scaled(space.domain.active_cells(), |cell| f64::from(!is_silent(cell)))
        };
        let sampled = formula.sample(context, space, &directions)?;
        let diffusivity = firing(&sampled);
        let sources = match outer {
            Some(outer) => {
                let [inner, outer] = outer.spaces(context, space, sampled)?;
                Some(Sources {
                    intracellular: firing(&inner),
                    bulk: inner.in_parallel(&outer),
                    scale: 1.0,
                })
            }
            None => Sources::of_monodomain(context, space, &formula, &directions, &diffusivity)?,
        };
        let (potentials, blends) = cells.potentials(context, space)?;
        let end = context
            .plan
            .case
            .time
            .as_ref()
            .map(|time| context.positive(&time.end, root.key("time").time("end")));
        Ok(Self {
            model,
            beat,
            potentials,
            blends,
            diffusivity,
            sources,
            films: obstacles.films.clone(),
            bath,
            end: end.transpose()?,
            durations: cells.apd.take().map(|(_, durations)| durations),
            fibers: formula.fibers(space, &directions),
        })
    }
}

impl Arrivals {
    pub fn new(context: &mut Context, case: &Case) -> Result<Self, Error> {
        let root = context.file.root();
        let shape = read_geometry(context, case)?.start;
        warn_of_unmade_outputs(context, case);
        let mut cells = case
            .model
            .is_some()
            .then(|| Cells::new(context, case, context.file.root()))
            .transpose()?;
        let model = cells.as_ref().map(|cells| cells.description.clone());
        let speeds = own_speeds(case, model.as_ref(), root)?;
        let has_leads = context.plan.has(Feature::Leads) && cells.is_some();
        if context.plan.has(Feature::Leads) && !has_leads {
            context.warn(
                "leads need an action potential, so with no `model` none are made".to_owned(),
            );
        }
        let bath = if has_leads { chest::bath(context, case, &shape, None)? } else { None };
        if let Some(cells) = cells
            .as_mut()
            .filter(|_| has_leads || has_diffusivity(speeds.0) || fields_need_model(case))
        {
            cells.measure_speed(context)?;
        }
        let wave = Wave::new(context, &case.stimuli, speeds, &shape, root)?;
        let fields = Fields::new(context, case, model.as_ref(), &shape)?;
        let media = Media {
            formulas: [Some(&wave.formula)].into_iter().chain(fields.formulas()).collect(),
            model: None,
            is_excitable: true,
            end: 0.0,
            needs_wall: true,
        };
        let (mut space, mut films) = media.space(context, case, &Body::from(shape), Domain::CUT)?;
        let paces = fields.bind(context, cells.as_mut(), &space, &mut films)?;
        let Followed { times, fibers, obstacles, speeds: squares } =
            wave.follow(context, &space, films.remove(0), paces.as_deref())?;
        space.part(&[&obstacles]);
        let mut probes = Named::new();
        for (index, output) in case.outputs.iter().enumerate() {
            let Output::Probes { points, .. } = output else { continue };
            for (name, point) in points {
                let at = root.key("outputs").index(index).key("points").length(name);
                probes.insert(name.clone(), space.probe(&context.numbers(point, at)?, at)?);
            }
        }
        let mut voltage = None;
        if let Some(cells) = cells.as_mut().filter(|_| has_leads) {
            let bath = chest::complete(bath, context, case, &space)?;
            context.plan.resolved.outputs = chest::place(context, &case.outputs, &space, &bath)?;
            voltage = Some(Voltage::new(context, cells, &space, speeds, &obstacles, bath)?);
        }
        // A cache holds them anyway.
        if context.cache.is_none() {
            context.found.ventricles.clear();
        }
        Ok(Self {
            memory: Wave::memory(&space),
            space,
            times,
            fibers,
            probes,
            voltage,
            speeds: squares,
        })
    }
}
