//! The effective diffusivity and the tortuosity of a porous sample, along each axis.
//!
//! The value is held at 1 on one face of the sample and at 0 on the opposite one, and the rest is sealed.
//! Along a periodic axis it falls by 1 in each period.

use std::sync::Arc;
use std::time::Instant;

use ssb_case::assemble::{Context, Markers, PorousSample};
use ssb_core::{Condition, Diffusivity, Effective, Face, Point, Problem, Steady, Wall, WallLayer};
use ssb_geometry::Smoothing;
use ssb_io::picture::{Look, Palette};
use ssb_io::text::short;
use ssb_models::{Definition, Equations, Expression, Model, Settings};

use super::geometry::with_phi;
use crate::engine::running::Request;
use crate::field::{Values, with_values};
use crate::output::fields::{FieldWriter, Named};
use crate::output::folder::Folder;
use crate::output::{layout, report};
use crate::{Case, Error, Field, Results, Status, Summary};

const AXES: [&str; 3] = ["x", "y", "z"];
/// A smoothed wall that is further than this from cut cells has not resolved the sample.
const MOST_APART: f64 = 0.05;

struct Conduction {
    /// Against that of a box with no solid in it.
    diffusivity: f64,
    values: Vec<f64>,
    iterations: usize,
}

fn length(sample: &PorousSample, axis: usize) -> f64 {
    sample.corners[1][axis] - sample.corners[0][axis]
}

fn volume(sample: &PorousSample) -> f64 {
    (0..sample.space.domain.grid().dimensions()).map(|axis| length(sample, axis)).product()
}

/// Within a smoothed wall.
fn conduct(sample: &PorousSample, context: &Context, axis: usize) -> Result<Conduction, Error> {
    let domain = &sample.space.domain;
    let mut inert = Equations::default();
    inert.rates.push(Definition { name: "u".to_owned(), value: Expression::number(0.0) });
    let inert =
        Model::from_equations(inert)?.instantiate(&Settings::default(), &Default::default())?;
    let mut problem = Problem::<f64>::new(domain.clone(), inert.reaction());
    problem.set_diffusivity(0, Diffusivity::Constant(1.0))?;
    let cells = match sample.space.geometry.smoothing() {
        // Averaging over a cell widens the profile.
        Smoothing::Gaussian { cells } => (cells * cells + 1.0 / 6.0).sqrt(),
        other => other.cells(),
    };
    for (corner, value) in sample.corners.iter().zip([1.0, 0.0]) {
        let face = Face { axis, position: corner[axis], is_upper: value == 0.0 };
        let layer = WallLayer::on_face(domain, face, cells * domain.grid().spacing()[axis])?;
        let held = Condition::Value(Arc::new(move |_: Point| value));
        problem.add_wall(Wall::new(0, held, &layer, &vec![1.0; layer.points().len()])?.steady())?;
    }
    let Steady { simulation, iterations, .. } = Steady::new(problem, &context.threads)?;
    let diffusivity = -simulation.flows()[1].rate * length(sample, axis).powi(2) / volume(sample);
    Ok(Conduction { diffusivity, values: simulation.state(0).to_vec(), iterations })
}

/// Returns the field along each axis.
fn measure(
    sample: &PorousSample,
    context: &mut Context,
    porosity: f64,
    Summary { measurements, .. }: &mut Summary,
) -> Result<Vec<Named<'static>>, Error> {
    let Effective { tensor, bound, fields, iterations, .. } =
        sample.sharp.solve(&context.threads)?;
    // Pores that were dropped still count towards the porosity.
    let whole = 1.0 + sample.space.diagnosis.dropped_volume / sample.space.geometry.volume();
    let (dimensions, mut named) = (fields.len(), Vec::new());
    for (axis, (values, name)) in fields.into_iter().zip(AXES).enumerate() {
        let (sharp, mut values) = (tensor[axis][axis], Values::Single(values.into()));
        let (mut diffusivity, mut straight, mut iterations) =
            (sharp, whole * bound[axis], iterations);
        if !sample.space.domain.is_sharp() {
            let _span = tracing::info_span!("conduct", along = name).entered();
            let found = conduct(sample, context, axis)?;
            (values, straight, iterations) =
                (Values::Double(found.values.into()), porosity, found.iterations);
            diffusivity = if sharp > 0.0 { found.diffusivity.min(porosity) } else { 0.0 };
        }
        named.push(Named::new(name, values));
        measurements.insert(format!("effective diffusivity along {name}"), diffusivity);
        for other in axis + 1..dimensions {
            measurements.insert(
                format!("effective diffusivity {name}{}", AXES[other]),
                tensor[axis][other],
            );
        }
        if diffusivity <= 0.0 {
            context.warn(format!(
                "no path leads through the sample along {name}, so it has no tortuosity there"
            ));
            continue;
        }
        if diffusivity > (1.0 + MOST_APART) * sharp {
            context.warn(format!(
                "smoothing lets flux through thin solids, so along {name} the tortuosity comes out low, by {:.0}%; use `smoothing: Sharp`",
                100.0 * (1.0 - sharp / diffusivity)
            ));
        }
        measurements.insert(format!("tortuosity along {name}"), straight / diffusivity);
        let [effective, factor] = [diffusivity, straight / diffusivity].map(short);
        let text = format!(
            "effective diffusivity {effective}, tortuosity {factor}, in {iterations} iterations"
        );
        context.observer.note(&format!("along {name}"), &text);
    }
    Ok(named)
}

/// Solves along each axis.
pub(crate) fn solve(mut context: Context, case: Case, request: Request) -> Result<Results, Error> {
    if !request.monitors.is_empty() {
        return Err(context
            .file
            .root()
            .key("solve")
            .error("a tortuosity has nothing to monitor", "add no monitor"));
    }
    context.plan.resolved.settle_precision();
    let sample = PorousSample::new(&mut context, &case)?;
    let case = context.plan.to_resolved();
    let (space, started) = (&sample.space, request.started);
    let mut summary = Summary::new(&context, &case, space, started.elapsed());
    let axes = &AXES[..space.domain.grid().dimensions()];
    summary.states = axes.iter().map(|&axis| axis.to_owned()).collect();
    let files = |axis: &str| [layout::array_file(axis), format!("final-{axis}.png")];
    let mut planned = layout::common_files(&case);
    planned.push(layout::FINAL_IMAGE.to_owned());
    planned.extend(axes.iter().flat_map(|axis| files(axis)));
    let folder = request
        .destination
        .map(|destination| Folder::create(&destination, &planned))
        .transpose()?;

    let porosity = (space.geometry.volume() + space.diagnosis.dropped_volume) / volume(&sample);
    summary.measurements.insert("porosity".to_owned(), porosity);
    context.observer.note("porosity", &short(porosity));
    let clock = Instant::now();
    let fields = measure(&sample, &mut context, porosity, &mut summary)?;
    summary.seconds.solve = clock.elapsed().as_secs_f64();
    (summary.status, summary.warnings) = (Status::Done, context.warnings);

    if let Some(folder) = folder {
        let mut writer =
            FieldWriter::new(folder, space, &summary.states, &summary, Markers::default())?;
        for (axis, Named { name, values, .. }) in fields.iter().enumerate() {
            let title = match space.domain.grid().periodic_axes()[axis] {
                true => format!("falling by 1 in each period of {name}"),
                false => format!("held at 1 and 0 on the faces across {name}"),
            };
            let ([_, picture], array) = (files(name), format!("final/{name}"));
            let mut look = Look::titled(title, "");
            look.palette = Some(Palette::Viridis);
            with_values!(values, |values| writer.write_picture([&array, &picture], look, values))?;
        }
        writer.write_arrays_and_image(layout::FINAL_IMAGE, &fields)?;
        summary.seconds.output =
            started.elapsed().as_secs_f64() - summary.seconds.setup - summary.seconds.solve;
        report::conclude(&mut writer, &mut summary, &[])?;
    }
    let mut kept = with_phi(space);
    kept.fields.extend(fields.into_iter().map(|Named { name, values, .. }| {
        (format!("final/{name}"), Field::new(values, &space.domain, None))
    }));
    Ok(Results { summary, kept })
}
