//! The grids on which a monodomain's lead fields are found.

use ssb_core::{Diffusivity, Grid, LeadFields, Point};
use ssb_geometry::{Layer, Shape};
use ssb_io::text::short;

use super::bath::{Bath, on_grid, sample_of};
use crate::Error;
use crate::assemble::{Context, Space};

/// A grid may have this many times the tissue's cells, within these bounds.
const ROOM: f64 = 8.0;
const CELLS: [f64; 2] = [2.5e5, 2e6];
/// Past them it may have as many as the tissue, up to this.
const MOST_CELLS: f64 = 16e6;
const BYTES_PER_CELL: f64 = 200.0;
/// The finer grid reaches this many coarse cells past the tissue.
const MARGIN: f64 = 2.0;
/// A layer is thin where something that conducts so many times better lies within so many cells on both sides.
const CONTRAST: f64 = 2.5;
const THIN: f64 = 1.5;

/// Every so many cells of the tissue's grid, round a box.
struct Lattice {
    stride: f64,
    shape: Vec<f64>,
    origin: Vec<f64>,
}

impl Lattice {
    /// The finest with up to `most` cells.
    fn round([low, high]: [Point; 2], fine: &Grid, most: f64) -> Self {
        let at = |stride: f64| {
            let axes = fine.origin().iter().zip(fine.spacing()).enumerate();
            let (origin, shape) = axes
                .map(|(axis, (origin, spacing))| {
                    let [first, last] =
                        [low, high].map(|corner| (corner[axis] - origin) / (stride * spacing));
                    (
                        origin + (first.floor() - 1.0) * stride * spacing,
                        last.ceil() - first.floor() + 3.0,
                    )
                })
                .unzip();
            Self { stride, shape, origin }
        };
        let mut lattice = at(1.0);
        while lattice.cells() > most {
            lattice = at((1.05 * lattice.stride).ceil());
        }
        lattice
    }

    fn cells(&self) -> f64 {
        self.shape.iter().product()
    }

    fn grid(&self, fine: &Grid) -> Result<Grid, ssb_core::Error> {
        let shape: Vec<usize> = self.shape.iter().map(|&cells| cells as usize).collect();
        let spacing: Vec<f64> =
            fine.spacing().iter().map(|spacing| spacing * self.stride).collect();
        Grid::new(&shape, &spacing, &self.origin)
    }
}

fn hull(boxes: impl Iterator<Item = [Point; 2]>) -> [Point; 2] {
    boxes.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], [min, max]| {
        [
            [0, 1, 2].map(|axis| low[axis].min(min[axis])),
            [0, 1, 2].map(|axis| high[axis].max(max[axis])),
        ]
    })
}

impl Bath {
    /// Its layers, and then the tissue. That conducts as the case says, or as `least`, or like the largest layer.
    fn with_tissue(&self, space: &Space, least: Option<f64>) -> Vec<Layer> {
        let size = |layer: &Layer| {
            layer.shape.extent()[..layer.shape.dimensions()].iter().product::<f64>()
        };
        let largest = self.layers.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        let conductivity =
            self.tissue.or(least).or(largest.map(|layer| layer.conductivity)).unwrap_or(1.0);
        [&self.layers[..], &[Layer { shape: space.shape.clone(), conductivity }]].concat()
    }

    /// The number of an entry that mostly forms a resistive layer too thin for cells of this `spacing`.
    fn thin_entry(&self, layers: &[Layer], spacing: impl Fn(Point) -> f64) -> Option<(usize, f64)> {
        let owner = |point: Point| layers.iter().rposition(|layer| layer.shape.contains(point));
        self.numbers.iter().zip(layers).enumerate().find_map(|(index, (&number, layer))| {
            let is_better = |other: &Layer| other.conductivity > CONTRAST * layer.conductivity;
            layers.iter().any(is_better).then_some(())?;
            let shown: Vec<Point> =
                sample_of(&layer.shape).filter(|&at| owner(at) == Some(index)).collect();
            let meets_better = |mut point: Point, axis: usize, sign: f64| {
                point[axis] += sign * THIN * spacing(point);
                owner(point).is_some_and(|other| is_better(&layers[other]))
            };
            let is_thin = |point: &&Point| {
                (0..layer.shape.dimensions())
                    .any(|axis| [-1.0, 1.0].iter().all(|&sign| meets_better(**point, axis, sign)))
            };
            let thin: Vec<&Point> = shown.iter().filter(is_thin).collect();
            (2 * thin.len() > shown.len()).then(|| (number, spacing(*thin[0])))
        })
    }

    /// Round a tissue that conducts as `bulk` does, if that is known. Every rank solves for all of them.
    pub fn lead_fields(
        &self,
        context: &mut Context,
        space: &Space,
        bulk: Option<&Diffusivity>,
    ) -> Result<LeadFields, Error> {
        let (_span, fine) =
            (tracing::info_span!("lead fields").entered(), space.domain.grid().whole());
        let bulk = bulk.filter(|_| self.tissue.is_none());
        let least = bulk.map(|bulk| {
            let each =
                (0..space.domain.active_cells()).map(|cell| bulk.at(cell).least(fine.dimensions()));
            space.domain.ranks().min(each.filter(|&least| least > 0.0).fold(f64::MAX, f64::min))
        });
        let (layers, tissue) = (self.with_tissue(space, least), space.domain.total_cells() as f64);
        let most = (ROOM * tissue).clamp(CELLS[0], CELLS[1]).max(tissue.min(MOST_CELLS));
        let whole = Lattice::round(
            hull(layers.iter().map(|layer| Shape::corners(&layer.shape))),
            &fine,
            most,
        );
        let margin = MARGIN * whole.stride * fine.largest_spacing();
        let ends =
            [[0; 3], fine.array_shape().map(|cells| cells - 1)].map(|index| fine.center(index));
        let near = Lattice::round(
            [ends[0].map(|low| low - margin), ends[1].map(|high| high + margin)],
            &fine,
            most,
        );
        let near = Some(near).filter(|lattice| lattice.stride < whole.stride);
        let cells = whole.cells() + near.as_ref().map_or(0.0, Lattice::cells);
        context.memory.reserve(
            BYTES_PER_CELL * cells,
            context.file.root().key("bath"),
            "leave the bath out",
        )?;

        let spacing = |lattice: &Lattice| short(lattice.stride * fine.largest_spacing());
        let finer = near.as_ref().map_or(String::new(), |lattice| {
            format!(", and of {} round the tissue", spacing(lattice))
        });
        let like = match (self.tissue, bulk) {
            (None, None) => ", which conducts like its largest entry",
            (None, Some(_)) => ", which conducts as its two spaces do together",
            _ => "",
        };
        let text = format!(
            "lead fields on cells of {}{finer}; it holds the tissue{like}",
            spacing(&whole)
        );
        context.observer.note("bath", &text);
        let sample = |lattice: &Lattice| {
            let bath = on_grid(context, space, &layers, &lattice.grid(&fine)?, false)?;
            Ok::<_, Error>(
                bulk.zip(least)
                    .into_iter()
                    .fold(bath, |bath, (bulk, least)| bath.with_bulk(&space.domain, bulk, least)),
            )
        };
        let fields = LeadFields::new(
            sample(&whole)?,
            near.as_ref().map(sample).transpose()?,
            &space.threads,
        )?;
        let spacing_at = |point: Point| fields.domain_at(point).grid().largest_spacing();
        if let Some((number, spacing)) = self.thin_entry(&layers, spacing_at) {
            context.warn(format!(
                "entry {number} of `bath` is a resistive layer that is too thin for the lead fields, whose cells are {} wide there, so the leads show only part of its effect; a `Bidomain` has the bath on the tissue's own grid",
                short(spacing)
            ));
        }
        Ok(fields)
    }
}
