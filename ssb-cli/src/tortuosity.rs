//! The effective diffusivity and the tortuosity of a porous sample, along each axis.
//!
//! The value is held at 1 on one face of the sample and at 0 on the opposite one, and the rest is sealed.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use ssb_core::{Condition, Diffusivity, Domain, Face, Point, Problem, Steady, Wall, WallLayer};
use ssb_geometry::{Shape, Smoothing};
use ssb_io::text::short;
use ssb_models::{Definition, Equations, Expression, Model, Settings};

use crate::assemble::space::Space;
use crate::assemble::{Context, memory};
use crate::case::schema::Case;
use crate::output::fields::{FieldWriter, Named, three_files};
use crate::output::folder::Folder;
use crate::output::layout::FINAL_IMAGE;
use crate::output::{report, summary};
use crate::{Destination, Error, Status, Summary};

const AXES: [&str; 3] = ["x", "y", "z"];
/// A sample that conducts less than this, against an open box, has no path through it.
const BLOCKED: f64 = 1e-7;

/// A porous sample on its grid.
pub(crate) struct Sample {
    space: Space,
    corners: [Point; 2],
    /// An estimate of the peak, in bytes.
    pub memory: f64,
}

struct Conduction {
    /// Against that of a box with no solid in it.
    diffusivity: f64,
    values: Vec<f64>,
    iterations: usize,
}

fn refuse_other_keys(context: &Context, case: &Case) -> Result<(), Error> {
    let root = context.file.root();
    let stray = [
        ("model", case.model.is_some()),
        ("diffusion", case.diffusion.is_some()),
        ("walls", !case.walls.is_empty()),
        ("initial", !case.initial.is_empty()),
        ("prepaced", case.prepaced.is_some()),
        ("earlier", case.earlier.is_some()),
        ("outputs", !case.outputs.is_empty()),
    ];
    if let Some((key, _)) = stray.into_iter().find(|&(_, is_given)| is_given) {
        let help = "leave it out; for a problem of your own, use `solve: Steady` with `walls`";
        return Err(root
            .key(key)
            .name_error(format!("`solve: Tortuosity` takes no `{key}`"), help));
    }
    if !case.grid.periodic.is_empty() {
        let help = "leave it out: the sample is held on two faces, and sealed on the others";
        return Err(root
            .key("grid")
            .key("periodic")
            .name_error("`solve: Tortuosity` has no periodic axes", help));
    }
    Ok(())
}

impl Sample {
    pub fn new(context: &mut Context, case: &mut Case) -> Result<Self, Error> {
        refuse_other_keys(context, case)?;
        let shape: Shape = context.geometry(case)?.still(context, "`solve: Tortuosity`")?;
        crate::assemble::steady::require_timeless(context, case)?;
        let space = Space::new(context, case, &shape.clone().into(), Domain::CUT)?;
        let memory = memory::for_steady(&space, 1 + space.domain.grid().dimensions());
        context.require_memory(
            memory,
            context.file.root().key("grid").key("spacing"),
            memory::COARSEN,
        )?;
        if space.diagnosis.gaps.is_some() {
            context.warn("some solids are too thin for the grid, so the tortuosity comes out low; see how much a finer spacing raises it".to_owned());
        }
        if space.geometry.smoothing().cells() < 1.0 {
            context.warn("a wall narrower than a cell lets flux jump across solids, so the tortuosity comes out low; leave `smoothing` out".to_owned());
        }
        Ok(Self { space, corners: shape.sample_box(), memory })
    }

    fn length(&self, axis: usize) -> f64 {
        self.corners[1][axis] - self.corners[0][axis]
    }

    fn volume(&self) -> f64 {
        (0..self.space.domain.grid().dimensions()).map(|axis| self.length(axis)).product()
    }

    fn conduct(&self, context: &Context, axis: usize) -> Result<Conduction, Error> {
        let domain = &self.space.domain;
        let mut inert = Equations::default();
        inert.rates.push(Definition { name: "u".to_owned(), value: Expression::number(0.0) });
        let inert =
            Model::from_equations(inert)?.instantiate(&Settings::default(), &Default::default())?;
        let mut problem = Problem::<f64>::new(domain.clone(), inert.reaction());
        problem.set_diffusivity(0, Diffusivity::Constant(1.0))?;
        let cells = match self.space.geometry.smoothing() {
            // Averaging over a cell widens the profile.
            Smoothing::Gaussian { cells } => (cells * cells + 1.0 / 6.0).sqrt(),
            other => other.cells(),
        };
        for (corner, value) in self.corners.iter().zip([1.0, 0.0]) {
            let face = Face { axis, position: corner[axis], is_upper: value == 0.0 };
            let layer = WallLayer::on_face(domain, face, cells * domain.grid().spacing()[axis])?;
            let held = Condition::Value(Arc::new(move |_: Point| value));
            problem
                .add_wall(Wall::new(0, held, &layer, &vec![1.0; layer.points().len()])?.steady())?;
        }
        let Steady { simulation, iterations, .. } = Steady::new(problem, &context.threads)?;
        let diffusivity = -simulation.flows()[1].rate * self.length(axis).powi(2) / self.volume();
        Ok(Conduction { diffusivity, values: simulation.state(0).to_vec(), iterations })
    }

    /// Solves along each axis, and writes the output folder.
    pub fn run(
        &self,
        context: &mut Context,
        case: &Case,
        destination: &Destination,
        started: Instant,
    ) -> Result<Summary, Error> {
        let mut summary = Summary::new(context, case, &self.space, started.elapsed());
        let axes = &AXES[..self.space.domain.grid().dimensions()];
        summary.states = axes.iter().map(|&axis| axis.to_owned()).collect();
        let files = |axis: &str| [format!("final/{axis}.npy"), format!("final-{axis}.png")];
        let fixed =
            summary::FILES.into_iter().chain([FINAL_IMAGE, report::FILE]).map(str::to_owned);
        let planned: Vec<String> = fixed
            .chain(three_files("phi"))
            .chain(axes.iter().flat_map(|axis| files(axis)))
            .collect();
        let folder = Folder::create(destination, &planned)?;

        let porosity =
            (self.space.geometry.volume() + self.space.diagnosis.dropped_volume) / self.volume();
        summary.measurements.insert("porosity".to_owned(), porosity);
        context.observer.note("porosity", &short(porosity));
        let (clock, mut fields) = (Instant::now(), Vec::new());
        for (axis, &name) in axes.iter().enumerate() {
            let Conduction { diffusivity, values, iterations } = self.conduct(context, axis)?;
            let mut measure = |what: &str, value: f64| {
                summary.measurements.insert(format!("{what} along {name}"), value)
            };
            if diffusivity < BLOCKED {
                measure("effective diffusivity", 0.0);
                context.warn(format!(
                    "no path leads through the sample along {name}, so it has no tortuosity there"
                ));
            } else {
                measure("effective diffusivity", diffusivity);
                measure("tortuosity", porosity / diffusivity);
                let [relative, factor] = [diffusivity, porosity / diffusivity].map(short);
                let text = format!(
                    "effective diffusivity {relative}, tortuosity {factor}, in {iterations} iterations"
                );
                context.observer.note(&format!("along {name}"), &text);
            }
            fields.push(Named { name, values: Cow::Owned(values) });
        }
        summary.seconds.solve = clock.elapsed().as_secs_f64();

        let mut writer = FieldWriter::new(folder, &self.space, &summary.states)?;
        for Named { name, values } in &fields {
            let [array, picture] = files(name);
            writer.write_array(&array, values)?;
            writer.write_picture(
                &picture,
                &format!("held at 1 and 0 on the faces across {name}"),
                values,
            )?;
        }
        writer.write_image(FINAL_IMAGE, &fields)?;
        (summary.status, summary.warnings) = (Status::Done, context.warnings.clone());
        summary.seconds.output =
            started.elapsed().as_secs_f64() - summary.seconds.setup - summary.seconds.solve;
        report::write(&mut writer, &summary, &[], &[])?;
        summary.write(&mut writer.folder).map(|()| summary)
    }
}
