//! Cells of any shape, cut by sampling their insides and their faces.

use ndarray::Array3;
use ssb_core::Grid;

use super::cutter::{Cutter, Inside};
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;
use crate::phase::coverage::{Flatness, flatness, lattice_point};
use crate::phase::sight::Sight;
use crate::phase::wall::Wall;

/// Stands for the share of a cell that the wall may cross.
pub(crate) const UNDECIDED: f64 = -1.0;
/// Faces are sampled this far within their cell, so that a wall on a face closes it.
pub(crate) const INSET: f64 = 0.002;
/// Facets whose planes are this close within a cell count as one plane.
const FLAT: f64 = 0.08;
/// A part is complete when so many viewpoints in a row have seen nothing new.
const IDLE_VIEWPOINTS: usize = 4;
/// The steps in which a line is followed through an implicit shape, by dimension.
const STRIDES: [f64; 3] = [0.02, 0.05, 0.16];
/// A part with less of a cell may just lie out of sight, round a curve.
const SLIVER: f64 = 0.03;

pub(super) struct Part {
    /// For each side, a bit for each sample of the face that is in it.
    faces: [u128; 6],
    /// Its centroid, or the sample nearest to that if it lies outside.
    middle: Vector,
    is_untraced: bool,
}

#[derive(Clone, Copy)]
struct Sample {
    /// From the centre.
    step: Vector,
    /// Its side and its bit, if it lies on a face.
    face: Option<(usize, u32)>,
}

pub(super) struct SampledCutter<'a> {
    wall: &'a Wall,
    /// 0, 1 or [`UNDECIDED`].
    shares: Array3<f64>,
    first_center: Vector,
    samples: Vec<Sample>,
    /// The samples of the volume, and of one face.
    counts: [u32; 2],
    /// It is infinite where facets show every gap.
    stride: f64,
}

/// Points that cover a face across `axis` evenly, from its middle. Each has a stratum of its own on every axis.
pub(crate) fn face_lattice(
    dimensions: usize,
    axis: usize,
) -> impl ExactSizeIterator<Item = Vector> {
    let count = [1, 64, 89][dimensions - 1];
    (0..count).map(move |sample| {
        let flat = lattice_point(sample, count, [1, 55, 0], dimensions - 1);
        (1..dimensions).fold(Vector::default(), |sum, turn| {
            sum + Vector::along((axis + turn) % dimensions) * flat[turn - 1]
        })
    })
}

impl<'a> SampledCutter<'a> {
    pub fn new(wall: &'a Wall, grid: &Grid, shares: Array3<f64>) -> Self {
        let dimensions = grid.dimensions();
        let (count, strides) =
            if dimensions == 3 { (307, [1, 52, 59]) } else { (233, [1, 144, 0]) };
        let within =
            |sample| Sample { step: lattice_point(sample, count, strides, dimensions), face: None };
        let mut samples: Vec<Sample> = (0..count).map(within).collect();
        for side in 0..2 * dimensions {
            let middle =
                Vector::along(side / 2) * ((0.5 - INSET) * if side % 2 == 0 { -1.0 } else { 1.0 });
            let face = face_lattice(dimensions, side / 2).zip(0..);
            samples.extend(
                face.map(|(step, bit)| Sample { step: middle + step, face: Some((side, bit)) }),
            );
        }
        Self {
            wall,
            shares,
            first_center: Vector(grid.center([0; 3])).over(wall.spacing()),
            samples,
            counts: [count, face_lattice(dimensions, 0).len() as u32],
            stride: if wall.shape().has_implicit() {
                STRIDES[dimensions - 1]
            } else {
                f64::INFINITY
            },
        }
    }

    fn part(&self, samples: &[Sample], contains: impl Fn(Vector) -> bool) -> (f64, Part) {
        let (mut count, mut faces) = (0, [0; 6]);
        for sample in samples {
            match sample.face {
                Some((side, bit)) => faces[side] |= 1 << bit,
                None => count += 1,
            }
        }
        let middle = Some(centroid(samples)).filter(|&step| contains(step));
        let middle = middle.unwrap_or_else(|| samples[central(samples)].step);
        // A part that only the faces have found is smaller than a sample.
        (
            f64::from(count).max(1e-6) / f64::from(self.counts[0]),
            Part { faces, middle, is_untraced: false },
        )
    }

    /// The parts of a cell in which the wall is not flat.
    fn curved_parts(&self, center: Vector) -> Vec<(f64, Part)> {
        let half = Vector([0.5; 3]);
        let sight = Sight::new(self.wall, &Bounds { min: center - half, max: center + half });
        let contains = |point: Vector| self.wall.contains(point);
        let inside: Vec<Sample> =
            self.samples.iter().copied().filter(|own| contains(center + own.step)).collect();
        let split = |stride: f64| {
            let sees = |from: Vector, to: Vector| {
                let (from, to, steps) =
                    (center + from, center + to, ((to - from).length() / stride).ceil());
                sight.is_clear(from, to, contains)
                    && (1..steps as usize)
                        .all(|step| contains(from.toward(to, step as f64 / steps)))
            };
            let (mut rest, mut parts) = (inside.clone(), Vec::new());
            while !rest.is_empty() {
                let taken = take_connected(&mut rest, sees);
                let is_in = |step| contains(center + step) && sees(taken[0].step, step);
                parts.push(self.part(&taken, is_in));
            }
            parts
        };
        let mut parts = split(self.stride);
        let count =
            |parts: &[(f64, Part)]| parts.iter().filter(|(share, _)| *share > SLIVER).count();
        if self.stride.is_finite() && count(&parts) > 1 && count(&split(f64::INFINITY)) == 1 {
            parts.iter_mut().for_each(|(_, part)| part.is_untraced = true);
        }
        parts
    }
}

fn nearest(samples: &[Sample], target: Vector) -> usize {
    let distances = samples.iter().map(|own| (own.step - target).dot(own.step - target));
    distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}

fn centroid(samples: &[Sample]) -> Vector {
    let sum = samples.iter().fold(Vector::default(), |sum, sample| sum + sample.step);
    sum * (samples.len() as f64).recip()
}

fn central(samples: &[Sample]) -> usize {
    nearest(samples, centroid(samples))
}

/// Takes out of `rest` all that are connected with the one in their midst.
fn take_connected(rest: &mut Vec<Sample>, sees: impl Fn(Vector, Vector) -> bool) -> Vec<Sample> {
    let mut taken = vec![rest.swap_remove(central(rest))];
    let (mut viewpoint, mut idle) = (taken[0].step, 0);
    for round in 1.. {
        let before = taken.len();
        taken.extend(rest.extract_if(.., |sample| sees(viewpoint, sample.step)));
        idle = if taken.len() > before { 0 } else { idle + 1 };
        if rest.is_empty() || idle == IDLE_VIEWPOINTS {
            break;
        }
        viewpoint = taken[nearest(&taken, rest[round * 7919 % rest.len()].step)].step;
    }
    taken
}

impl Cutter for SampledCutter<'_> {
    type Part = Part;

    fn inside(&self, index: [usize; 3]) -> Inside<Part> {
        let all_or_nothing =
            |is_inside: bool| if is_inside { Inside::Whole } else { Inside::Nothing };
        if self.shares[index] != UNDECIDED {
            return all_or_nothing(self.shares[index] > 0.0);
        }
        let center = self.first_center + Vector(index.map(|index| index as f64));
        let samples = self.samples.iter().copied();
        let mut parts = match flatness(self.wall, center, FLAT) {
            Flatness::Clear(is_inside) => return all_or_nothing(is_inside),
            Flatness::Plane(plane) => {
                let inside: Vec<Sample> =
                    samples.filter(|sample| plane.contains(sample.step)).collect();
                (!inside.is_empty()).then(|| self.part(&inside, |_| true)).into_iter().collect()
            }
            Flatness::Curved => self.curved_parts(center),
        };
        parts.sort_by(|a, b| b.0.total_cmp(&a.0));
        if parts.is_empty() { Inside::Nothing } else { Inside::Parts(parts) }
    }

    fn middle(&self, part: &Part) -> Option<Vector> {
        Some(part.middle)
    }

    fn is_untraced(&self, part: &Part) -> bool {
        part.is_untraced
    }

    fn overlap(&self, _lower: [usize; 3], axis: usize, [lower, upper]: [Option<&Part>; 2]) -> f64 {
        let both = lower.map_or(!0, |own| own.faces[2 * axis + 1])
            & upper.map_or(!0, |own| own.faces[2 * axis]);
        f64::from(both.count_ones()) / f64::from(self.counts[1])
    }
}
