//! Finds cavities with no plane to close them: a point is in one if most rays from it meet the wall.

use rayon::prelude::*;

use super::sketch::{AROUND, Sketch};
use crate::error::{Error, require};
use crate::phase::neighbours::{flood, label_components};

/// Of the 26 rays along the grid's axes and diagonals, so many are blocked deep in a cavity, and at its mouth.
pub(super) const DEEP: u8 = 21;
pub(super) const MOUTH: u8 = 15;
/// The deep part of a cavity has at least this share of the wall's volume.
const LEAST_CORE: f64 = 0.01;
/// A third cavity counts if its deep part has this share of the second's.
const RIVAL: f64 = 0.25;

/// For each cell, whether a ray along `step` meets the wall.
fn shadow(sketch: &Sketch, step: [isize; 3]) -> Vec<u8> {
    let [nx, ny, nz] = sketch.grid.array_shape().map(|cells| cells as isize);
    let mut shadow = vec![0; sketch.marks.len()];
    let order = |cells: isize, step: isize| {
        (0..cells).map(move |i| if step > 0 { cells - 1 - i } else { i })
    };
    let stride = (step[0] * ny + step[1]) * nz + step[2];
    for i in order(nx, step[0]).filter(|i| (0..nx).contains(&(i + step[0]))) {
        for j in order(ny, step[1]).filter(|j| (0..ny).contains(&(j + step[1]))) {
            for k in order(nz, step[2]).filter(|k| (0..nz).contains(&(k + step[2]))) {
                let cell = (i * ny + j) * nz + k;
                let next = (cell + stride) as usize;
                shadow[cell as usize] = shadow[next] | u8::from(sketch.marks[next] == 0);
            }
        }
    }
    shadow
}

/// For each cell, how many of its rays meet the wall.
pub(super) fn blocked_rays(sketch: &Sketch) -> Vec<u8> {
    let steps = (0..27).into_par_iter().filter(|&ray| ray != 13);
    steps.map(|ray| shadow(sketch, [ray / 9 - 1, ray / 3 % 3 - 1, ray % 3 - 1])).reduce(
        || vec![0; sketch.marks.len()],
        |sums, shadow| sums.into_iter().zip(shadow).map(|(sum, one)| sum + one).collect(),
    )
}

/// `sketch` has the wall alone, with all else marked as around. Returns the number of cavities.
pub(super) fn mark_cavities(sketch: &mut Sketch) -> Result<usize, Error> {
    let blocked = blocked_rays(sketch);
    let is_open = |cell: usize| sketch.marks[cell] != 0;
    let is_deep = |cell: usize| is_open(cell) && blocked[cell] >= DEEP;
    let (_, mut cores) = label_components(&sketch.grid, is_deep, |_| Vec::new(), Vec::push);
    let least = LEAST_CORE * sketch.cells_of(0).count() as f64;
    cores.retain(|core| core.len() as f64 > least);
    cores.sort_by_key(|core| std::cmp::Reverse(core.len()));
    require(!cores.is_empty(), "it has no cavity")?;

    let (count, mut marks) = (cores.len().min(2), vec![0; blocked.len()]);
    for (core, mark) in cores[..count].iter().zip(AROUND + 1..) {
        core.iter().for_each(|&cell| marks[cell] = mark);
    }
    let is_enclosed = |cell: usize| is_open(cell) && blocked[cell] >= MOUTH;
    flood(&sketch.grid, &mut marks, cores[..count].concat(), is_enclosed, |_| {});
    let is_rival = |core: &Vec<usize>| core.len() as f64 > RIVAL * cores[1].len() as f64;
    require(!cores[count..].iter().any(is_rival), "it has more than two cavities")?;
    let outside: Vec<usize> =
        (0..marks.len()).filter(|&cell| is_open(cell) && blocked[cell] < MOUTH).collect();
    outside.iter().for_each(|&cell| marks[cell] = AROUND);
    flood(&sketch.grid, &mut marks, outside, is_open, |_| {});
    sketch.marks = marks;
    Ok(count)
}
