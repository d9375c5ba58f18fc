//! The fibers that a run used, as an array, an image and a picture.

use ssb_core::{Domain, Point};
use ssb_io::vtk;

use super::fields::FieldWriter;
use super::layout::three_files;
use crate::Error;

/// Half-cell steps to either side of where a streak starts.
const STREAK_STEPS: usize = 16;
/// It ends sooner after this many steps in a row through cells of other streaks.
const IDLE_STEPS: usize = 3;

/// Paints short streamlines, each in a shade of its own, until every cell has one.
fn streaks(domain: &Domain, fibers: &[Point]) -> Vec<f32> {
    let grid = domain.grid();
    let (shape, offsets) = (grid.array_shape(), domain.offsets().collect::<Vec<usize>>());
    let finest = grid.spacing().iter().copied().fold(f64::INFINITY, f64::min);
    // One more than the number of the cell at each offset, or zero.
    let mut numbers = vec![0u32; grid.cells()];
    offsets.iter().zip(1..).for_each(|(&offset, number)| numbers[offset] = number);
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
            let mut idle = 0;
            for _ in 0..STREAK_STEPS {
                grid.spacing().iter().enumerate().for_each(|(axis, spacing)| {
                    place[axis] += 0.5 * heading[axis] * finest / spacing
                });
                let [i, j, k] = [0, 1, 2].map(|axis| (place[axis] as usize).min(shape[axis] - 1));
                let number = numbers[(i * shape[1] + j) * shape[2] + k] as usize;
                let Some(cell) = number.checked_sub(1) else { break };
                if shades[cell].is_nan() {
                    shades[cell] = shade;
                }
                idle = if shades[cell] == shade { 0 } else { idle + 1 };
                if idle == IDLE_STEPS {
                    break;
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
        let ([array, image, picture], domain) = (three_files("fibers"), self.domain.clone());
        std::thread::scope(|scope| {
            let shades = scope.spawn(|| streaks(&domain, fibers));
            let vectors: Vec<f32> = fibers.as_flattened().iter().map(|&x| x as f32).collect();
            self.write_array(&array, &vectors)?;
            let arrays = [&self.phi, &self.compress("fibers", &vectors)?];
            self.folder
                .write(&image, |out| vtk::write_image(out, &domain.grid().whole(), &arrays))?;
            let shades = shades.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.write_picture(&picture, "streaks along the fibers", &shades)
        })
    }
}
