//! What a user can tell of ventricles whose shape leaves doubt, and the cavities that follow from that.

use std::collections::BinaryHeap;

use ssb_core::Point;

use super::cavities::Plane;
use super::enclosure::{DEEP, MOUTH, blocked_rays};
use super::sketch::{AROUND, Sketch};
use crate::Shape;
use crate::chest::Electrodes;
use crate::error::{Error, require};
use crate::euclid::vector::Vector;
use crate::phase::neighbours::beside;

/// Other chambers tell where the base is if they hold this share of what the left ventricle does.
const ATRIA: f64 = 0.1;

/// The inside of one ventricle.
#[derive(Clone)]
pub enum Lumen {
    /// Any point in it.
    Round(Point),
    /// All of it.
    Shape(Shape),
}

/// Each may be missing.
#[derive(Clone, Default)]
pub struct Clues {
    /// A plane across the openings.
    pub base: Option<Plane>,
    /// None, the left, or the left and the right.
    pub lumens: Vec<Lumen>,
    /// Those of an ECG.
    pub electrodes: Option<Electrodes>,
}

impl Lumen {
    /// The cells outside the wall that it names.
    pub(super) fn cells(&self, sketch: &Sketch) -> Vec<usize> {
        let open = (0..sketch.marks.len()).filter(|&cell| sketch.marks[cell] != 0);
        match self {
            Self::Shape(shape) => {
                open.filter(|&cell| shape.contains(sketch.center(cell).0)).collect()
            }
            Self::Round(point) => {
                let gap = |cell: &usize| (sketch.center(*cell) - Vector(*point)).length();
                let nearest = open.min_by(|a, b| gap(a).total_cmp(&gap(b)));
                Vec::from_iter(
                    nearest.filter(|cell| gap(cell) < 1.5 * sketch.grid.largest_spacing()),
                )
            }
        }
    }
}

/// Marks the cavities of `lumens` in a `sketch` of the wall alone. Returns the way from the apex to the base.
///
/// A point's cavity is all that is enclosed round it. Two that a hole joins meet where that is narrowest.
pub(super) fn mark_lumens(sketch: &mut Sketch, lumens: &[Lumen]) -> Result<Vector, Error> {
    let (blocked, grid) = (blocked_rays(sketch), sketch.grid);
    let wall: Vec<usize> = sketch.cells_of(0).collect();
    let nearest = sketch.nearest(&wall, |_| true);
    let depth = |(cell, wall): (usize, u32)| {
        (sketch.center(cell) - sketch.center((wall as usize).saturating_sub(1))).length()
    };
    // They are not negative, so their bits are in order.
    let depths: Vec<u64> = nearest.into_iter().enumerate().map(|it| depth(it).to_bits()).collect();
    let around = |cell: usize| (0..6).filter_map(move |side| beside(&grid, cell, side));
    let mut queue = BinaryHeap::new();
    for ((lumen, mark), name) in lumens.iter().zip(AROUND + 1..).zip(["left", "right"]) {
        let mut cells = lumen.cells(sketch);
        if let Lumen::Round(_) = lumen {
            cells.retain(|&cell| blocked[cell] >= MOUTH);
            let deeper = |&cell: &usize| {
                let enclosed = around(cell).filter(|&next| blocked[next] >= MOUTH);
                enclosed
                    .max_by_key(|&next| depths[next])
                    .filter(|&next| depths[next] > depths[cell])
            };
            cells = Vec::from_iter(std::iter::successors(cells.pop(), deeper).last());
            queue.extend(cells.iter().map(|&cell| (depths[cell], cell)));
        }
        cells.retain(|&cell| sketch.marks[cell] == AROUND);
        require(
            !cells.is_empty(),
            &format!("what is named as the {name} one is in no cavity of its own"),
        )?;
        cells.into_iter().for_each(|cell| sketch.marks[cell] = mark);
    }
    while let Some((_, cell)) = queue.pop() {
        for next in around(cell) {
            if sketch.marks[next] == AROUND && blocked[next] >= MOUTH {
                sketch.marks[next] = sketch.marks[cell];
                queue.push((depths[next], next));
            }
        }
    }
    let atria: Vec<usize> = sketch.cells_of(AROUND).filter(|&cell| blocked[cell] >= DEEP).collect();
    Ok(toward_base(sketch, &atria))
}

/// Along the left cavity's longest axis: towards the `atria`, or else away from its narrower end.
fn toward_base(sketch: &Sketch, atria: &[usize]) -> Vector {
    let center = sketch.centroid(sketch.cells_of(AROUND + 1));
    let steps: Vec<Vector> =
        sketch.cells_of(AROUND + 1).map(|at| sketch.center(at) - center).collect();
    let axis = (0..60).fold(Vector([0.48, 0.6, 0.64]), |axis, _| {
        let pulled = steps.iter().fold(Vector::default(), |sum, &step| sum + step * step.dot(axis));
        pulled.unit().unwrap_or(axis)
    });
    let lean = match atria.len() as f64 > ATRIA * steps.len() as f64 {
        true => (sketch.centroid(atria.iter().copied()) - center).dot(axis),
        false => -steps.iter().map(|step| step.dot(axis).powi(3)).sum::<f64>(),
    };
    axis * lean.signum()
}
