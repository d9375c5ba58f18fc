//! What a fit needs to know of each cell of the ventricles.

use rayon::prelude::*;
use ssb_core::{Eikonal, Onset, Point};
use ssb_geometry::{Chamber, Surface};

use super::arrivals::Arrivals;
use crate::Error;
use crate::assemble::Context;
use crate::assemble::context::anatomy::Coordinate;
use crate::assemble::models::potentials::Potential;
use crate::assemble::regions::roots::{Roots, lining};
use crate::assemble::space::landmarks::anatomy_of;
use crate::text::Place;

/// Those of a wave in one cell.
#[derive(Clone, Copy)]
pub struct Speeds {
    /// A unit vector, or zero.
    pub fiber: Point,
    pub along: f64,
    pub across: f64,
}

/// A list with one entry for each active cell is named in the plural.
pub struct Survey {
    pub speeds: Vec<Speeds>,
    /// The fields `Depth`, `Apicobasal` and `Transventricular`.
    pub coordinates: Vec<[f64; 3]>,
    /// For each ventricle, the cells that line it.
    pub linings: Vec<Vec<usize>>,
    pub epicardium: Vec<usize>,
    /// The cells of the usual roots with their delays, for each ventricle.
    pub roots: Vec<Vec<(usize, f64)>>,
    /// Waves from single cells that lie far apart: each cell, and the times from it.
    pub waves: Vec<(usize, Vec<f64>)>,
    /// Those of a box round the ventricles.
    pub corners: [Point; 2],
    /// From the apex to the base.
    pub length: f64,
    /// The parameter that `apd` scales, and the beats that this gives, from the shortest.
    pub parameter: String,
    pub potentials: Vec<Potential>,
}

impl Survey {
    /// `None` unless the case has leads and `apd`. `at` is blamed if it has no ventricles.
    pub fn new(
        context: &mut Context,
        arrivals: &Arrivals,
        at: Place,
    ) -> Result<Option<Self>, Error> {
        let anatomy = anatomy_of(context, &arrivals.space, at)?;
        let Some((voltage, heart)) = arrivals.voltage.as_ref().zip(anatomy.heart.as_ref()) else {
            return Ok(None);
        };
        let Some(durations) = &voltage.durations else { return Ok(None) };
        let speeds = |(cell, &fiber): (usize, &Point)| {
            let squares = arrivals.speeds.at(cell);
            let products =
                (0..9).map(|at| fiber[at / 3] * squares.entry(at / 3, at % 3) * fiber[at % 3]);
            let along = if fiber == [0.0; 3] { squares.trace(3) / 3.0 } else { products.sum() };
            Speeds {
                fiber,
                along: along.sqrt(),
                across: ((squares.trace(3) - along) / 2.0).max(0.0).sqrt(),
            }
        };
        let [depths, heights, sides] =
            [Coordinate::Depth, Coordinate::Apicobasal, Coordinate::Transventricular]
                .map(|it| heart.coordinate(it));
        let cells_of = |&chamber: &Chamber| {
            lining(chamber).iter().flat_map(|&surface| heart.ventricles.cells_on(surface)).collect()
        };
        let roots = Roots::new(context, &None, None, at)?.entries(heart)?.into_iter();
        let epicardium = heart.ventricles.cells_on(Surface::Epicardium);
        let conducting =
            || epicardium.iter().copied().filter(|&cell| arrivals.times[cell].is_finite());
        let height = |cell: &usize| heights[*cell] + sides[*cell];
        let sites = [
            conducting().min_by(|a, b| height(a).total_cmp(&height(b))),
            conducting().max_by(|a, b| heights[*a].total_cmp(&heights[*b])),
        ];
        let eikonal =
            Eikonal::new(&arrivals.space.medium, &arrivals.speeds, None, &context.threads)?;
        let wave = |cell: usize| {
            Ok::<_, Error>((cell, eikonal.solve(&[vec![Onset { cell, share: 1.0, time: 0.0 }]])?))
        };
        let waves = sites.into_par_iter().flatten().map(wave).collect::<Result<_, _>>()?;
        Ok(Some(Self {
            waves,
            speeds: voltage.fibers.iter().enumerate().map(speeds).collect(),
            coordinates: (0..depths.len())
                .map(|cell| [depths[cell], heights[cell], sides[cell]])
                .collect(),
            linings: [Chamber::Left, Chamber::Right][..heart.ventricles.cavities()]
                .iter()
                .map(cells_of)
                .collect(),
            epicardium,
            roots: roots
                .map(|(_, roots)| roots.iter().map(|root| (root.cell, root.start)).collect())
                .collect(),
            corners: arrivals.space.shape.corners(),
            length: heart.ventricles.landmarks().length(),
            parameter: durations.parameter.clone(),
            potentials: durations.potentials.clone(),
        }))
    }
}
