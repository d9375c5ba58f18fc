//! The currents that leads pick up: σᵢ∇V, in a bulk that conducts as σᵢ + σₑ.

use ssb_core::{Diffusivity, Point, Tensor};
use ssb_io::text::short;

use super::bath::conductivity;
use crate::Error;
use crate::assemble::diffusion::formula::Formula;
use crate::assemble::diffusion::tensor::Directions;
use crate::assemble::{Context, Space};
use crate::plan::feature::Feature;
use crate::schema::Anisotropic;

/// In S/m along the fibers and across them, as Roberts and Scher measured them in 1982.
const INTRACELLULAR: [f64; 2] = [0.34, 0.06];
const EXTRACELLULAR: [f64; 2] = [0.12, 0.08];

/// As diffusivities, for each active cell.
pub struct Sources {
    pub intracellular: Diffusivity,
    pub bulk: Diffusivity,
    /// The factor on the currents.
    pub scale: f64,
}

/// With no fiber, it has the mean over all directions.
fn tensor([along, across]: [f64; 2], fiber: Point) -> Tensor {
    let part = |i: usize, j: usize| {
        if fiber == [0.0; 3] { f64::from(i == j) / 3.0 } else { fiber[i] * fiber[j] }
    };
    let entry = |i: usize, j: usize| across * f64::from(i == j) + (along - across) * part(i, j);
    Tensor::new([0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)))).unwrap_or(Tensor::ZERO)
}

impl Sources {
    /// From the `formula` of its voltage, and the `diffusivity` that this gave. `None` if no output reads them, or
    /// if the case gives conductivities there and nowhere else, which then are the source.
    pub(crate) fn of_monodomain(
        context: &mut Context,
        space: &Space,
        formula: &Formula,
        directions: &Directions,
        diffusivity: &Diffusivity,
    ) -> Result<Option<Self>, Error> {
        let (written, at) =
            (context.plan.case.conductivities.clone(), context.file.root().key("conductivities"));
        if !context.plan.has(Feature::Leads) {
            if written.is_some() {
                context.warn(
                    "no output reads `conductivities`; add `TwelveLead` or `Electrograms`"
                        .to_owned(),
                );
            }
            return Ok(None);
        }
        let Some(written) = written.or(formula.has_speed.then(Default::default)) else {
            return Ok(None);
        };
        let read = |given: &Option<Anisotropic>, key: &str, usual: [f64; 2]| match given {
            Some(Anisotropic { along, across }) => Ok::<_, Error>([
                conductivity(context, along, at.key(key).key("along"))?,
                conductivity(context, across, at.key(key).key("across"))?,
            ]),
            None => Ok(usual.map(|size| size / context.membrane.capacitance_per_volume())),
        };
        let inner = read(&written.intracellular, "intracellular", INTRACELLULAR)?;
        let outer = read(&written.extracellular, "extracellular", EXTRACELLULAR)?;
        let scale = context.optional(&written.scale, at.key("scale"))?.unwrap_or(1.0);

        let [of_cells, between] = [inner, outer].map(|both| {
            both.map(|it| short(it * context.membrane.capacitance_per_volume())).join(" and ")
        });
        let text = format!(
            "leads take {of_cells} S/m along and across the cells, and {between} between them"
        );
        context.observer.note("sources", &text);

        let cells = space.domain.active_cells();
        let bytes = 2 * size_of::<Tensor>() * cells;
        context.memory.reserve(
            bytes as f64,
            context.file.root().key("outputs"),
            "leave the leads out",
        )?;
        let (fibers, dimensions) =
            (formula.fibers(space, directions), space.domain.grid().dimensions());
        let size = |cell: usize| diffusivity.at(cell).trace(dimensions);
        let largest = space.domain.ranks().max((0..cells).map(size).fold(0.0, f64::max));
        // A scar has no cells to be a source, and keeps the space between them.
        let scar = if formula.has_speed { 0.0 } else { Diffusivity::SCAR * largest };
        let field = |muscle: [f64; 2], in_scar: [f64; 2]| {
            let of_cell =
                |cell| tensor(if size(cell) > scar { muscle } else { in_scar }, fibers[cell]);
            Diffusivity::Varying((0..cells).map(of_cell).collect())
        };
        let bulk = field([inner[0] + outer[0], inner[1] + outer[1]], outer);
        Ok(Some(Self { intracellular: field(inner, [0.0; 2]), bulk, scale }))
    }
}
