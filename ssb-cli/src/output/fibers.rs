//! The fibers that a run used, as an array, an image and a picture.

use ndarray::Array4;
use ssb_core::{Domain, Point};
use ssb_io::npy;
use ssb_io::vtk::{self, DataArray};

use super::fields::{FieldWriter, three_files};
use crate::Error;

/// Half-cell steps to either side of where a streak starts.
const STREAK_STEPS: usize = 16;

/// Paints short streamlines, each in a shade of its own, until every cell has one.
fn streaks(domain: &Domain, fibers: &[Point]) -> Vec<f32> {
    let grid = domain.grid();
    let (shape, offsets) = (grid.array_shape(), domain.offsets().collect::<Vec<usize>>());
    let finest = grid.spacing().iter().copied().fold(f64::INFINITY, f64::min);
    let mut shades = vec![f32::NAN; fibers.len()];
    // A stride that is prime visits every cell, and in no pattern that the picture would show.
    for (turn, seed) in (0..fibers.len() as u64)
        .map(|turn| (turn, (turn * 2_654_435_761 % fibers.len() as u64) as usize))
    {
        if !shades[seed].is_nan() {
            continue;
        }
        let shade = (turn as f64 * 0.618_034).fract() as f32;
        shades[seed] = shade;
        for sign in [1.0, -1.0] {
            let (mut place, mut heading) = (
                grid.index(offsets[seed]).map(|index| index as f64 + 0.5),
                fibers[seed].map(|x| sign * x),
            );
            for _ in 0..STREAK_STEPS {
                grid.spacing().iter().enumerate().for_each(|(axis, spacing)| {
                    place[axis] += 0.5 * heading[axis] * finest / spacing
                });
                let [i, j, k] = [0, 1, 2].map(|axis| (place[axis] as usize).min(shape[axis] - 1));
                let Some(cell) = domain.cell_at((i * shape[1] + j) * shape[2] + k) else { break };
                if shades[cell].is_nan() {
                    shades[cell] = shade;
                }
                let agreement: f64 = heading.iter().zip(fibers[cell]).map(|(a, b)| a * b).sum();
                heading = fibers[cell].map(|x| x * agreement.signum());
            }
        }
    }
    shades
}

impl FieldWriter {
    pub fn write_fibers(&mut self, fibers: &[Point]) -> Result<(), Error> {
        let [array, image, picture] = three_files("fibers");
        let grid = *self.domain.grid();
        let [nx, ny, nz] = grid.array_shape();
        let mut vectors = Array4::from_elem((nx, ny, nz, 3), f32::NAN);
        let rows = vectors.as_slice_mut().expect("a new array is contiguous").as_chunks_mut().0;
        self.domain
            .offsets()
            .zip(fibers)
            .for_each(|(offset, fiber)| rows[offset] = fiber.map(|x| x as f32));
        self.folder.write(&array, |out| npy::write_vectors(out, &vectors, grid.dimensions()))?;
        self.folder.write(&image, |out| {
            vtk::write_image(
                out,
                &grid,
                &[&self.phi, &DataArray::of_vectors("fibers", vectors.view())?],
            )
        })?;
        self.write_picture(&picture, "streaks along the fibers", &streaks(&self.domain, fibers))
    }
}
