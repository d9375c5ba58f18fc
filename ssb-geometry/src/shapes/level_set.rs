//! A smooth wall for a mask: the zero of a field that is linear between the voxels' centres.
//!
//! Places are in voxels, from the first voxel's corner. A cube is the space between 2, 4 or 8 centres.

use ndarray::{Array3, ArrayView3};
use rayon::prelude::*;

use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;

/// A Gaussian with a deviation of one voxel.
const TAPS: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];
/// The least size of a value, which keeps a voxel's centre on its own side.
const FLOOR: f32 = 0.01;
/// Where blurring would erase a feature, its voxels get this multiple of the shortfall instead.
const REBOUND: f32 = 2.5;
const LOCAL_ROUNDS: usize = 3;
const GLOBAL_ROUNDS: usize = 4;

#[derive(Debug, Clone)]
pub(crate) struct LevelSet {
    /// Positive inside.
    values: Array3<f32>,
    dimensions: usize,
}

impl LevelSet {
    /// The voxels round the inside that the wall depends on.
    pub const MARGIN: usize = 5;

    /// Blurs the mask, which pulls in convex walls, and then pushes them back until the volume
    /// matches the voxels', first locally and then in all.
    pub fn new(inside: ArrayView3<bool>, dimensions: usize) -> Self {
        let blurred = |mut field: Array3<f32>| {
            (0..dimensions).for_each(|axis| field = blur(&field, axis));
            field
        };
        let mut values = blurred(blurred(inside.mapv(|inside| if inside { 0.5 } else { -0.5 })));
        values.zip_mut_with(&inside, |value, &inside| {
            let sign = if inside { 1.0 } else { -1.0 };
            *value = sign * (sign * *value).max(-REBOUND * sign * *value).max(FLOOR);
        });
        let mut level = Self { values, dimensions };
        let cubes = level.cubes_on_wall();
        let spread = |amounts: &[f32]| {
            let mut field = Array3::zeros(inside.raw_dim());
            for (&cube, amount) in cubes.iter().zip(amounts) {
                let [x, y, z] = [0, 1, 2].map(|axis| pair(cube[axis], inside.shape()[axis]));
                (0..8).for_each(|n| field[[x[n & 1], y[n >> 1 & 1], z[n >> 2]]] += amount);
            }
            blurred(field)
        };
        let density = spread(&vec![1.0; cubes.len()]);
        let shortfalls = |level: &Self| -> Vec<f32> {
            cubes.par_iter().with_min_len(4096).map(|&cube| level.shortfall(cube)).collect()
        };
        // Scaling the two sides against each other moves the wall, and changes no sign.
        let push = |value: f32, by: f32| value * (by * value.signum()).exp();
        for _ in 0..LOCAL_ROUNDS {
            let lacking = spread(&shortfalls(&level));
            ndarray::Zip::from(&mut level.values).and(&lacking).and(&density).par_for_each(
                |value, &lacking, &density| {
                    if density > 0.0 {
                        *value = push(*value, 4.0 * lacking / density);
                    }
                },
            );
        }
        let total = |level: &Self| shortfalls(level).into_iter().map(f64::from).sum::<f64>();
        let (mut lacking, mut gain) = (total(&level), 4.0 / cubes.len().max(1) as f64);
        for _ in 0..GLOBAL_ROUNDS {
            if lacking.abs() <= 1e-6 * cubes.len() as f64 {
                break;
            }
            let by = (gain * lacking).clamp(-1.0, 1.0);
            level.values.par_mapv_inplace(|value| push(value, by as f32));
            let before = std::mem::replace(&mut lacking, total(&level));
            gain = (by / (before - lacking)).abs();
        }
        level
    }

    /// Each is named by the corner of voxels at its middle.
    fn cubes_on_wall(&self) -> Vec<[u32; 3]> {
        let [nx, ny, nz] = [0, 1, 2]
            .map(|axis| (self.values.shape()[axis] + usize::from(axis < self.dimensions)) as u32);
        let plane = |i: u32| {
            let cubes = (0..ny).flat_map(move |j| (0..nz).map(move |k| [i, j, k]));
            cubes.filter(|&cube| is_mixed(&self.cube(cube)))
        };
        (0..nx).into_par_iter().flat_map_iter(plane).collect()
    }

    /// Bit `axis` of the index picks the upper voxel.
    #[inline]
    fn cube(&self, cube: [u32; 3]) -> [f32; 8] {
        let (nx, ny, nz) = self.values.dim();
        let values = self.values.as_slice().expect("masks are contiguous");
        let (x, y, z) = (pair(cube[0], nx), pair(cube[1], ny), pair(cube[2], nz));
        let mut cube = [0.0; 8];
        for (n, value) in cube.iter_mut().enumerate() {
            *value = values[(x[n & 1] * ny + y[n >> 1 & 1]) * nz + z[n >> 2]];
        }
        cube
    }

    /// The volume that the voxels give a cube, less the volume that the wall gives it.
    fn shortfall(&self, cube: [u32; 3]) -> f32 {
        const LINES: usize = 5;
        let values = self.cube(cube);
        let lerp = |a: f32, b: f32, share: f32| a + (b - a) * share;
        // Along x the share inside is exact.
        let line = |n: usize| {
            let v = (n as f32 + 0.5) / (LINES * LINES) as f32;
            let w = ((n * 7 % (LINES * LINES)) as f32 + 0.5) / (LINES * LINES) as f32;
            let end = |x: usize| {
                lerp(lerp(values[x], values[x + 2], v), lerp(values[x + 4], values[x + 6], v), w)
            };
            let (a, b) = (end(0), end(1));
            (a.max(0.0) + b.max(0.0)) / (a.abs() + b.abs()).max(f32::MIN_POSITIVE)
        };
        let smooth = (0..LINES * LINES).map(line).sum::<f32>() / (LINES * LINES) as f32;
        let stepped = values.iter().filter(|&&value| value > 0.0).count() as f32 / 8.0;
        // A cube on the edge is half outside the mask.
        let is_on_edge =
            |&axis: &usize| cube[axis] == 0 || cube[axis] as usize == self.values.shape()[axis];
        (stepped - smooth) / (1 << (0..self.dimensions).filter(is_on_edge).count()) as f32
    }

    /// The values round `place`, and how far it is from the first towards the last.
    #[inline]
    fn locate(&self, place: Vector) -> ([f32; 8], Vector) {
        let Vector([x, y, z]) = place + Vector([0.5; 3]);
        let (i, j, k) = (x as u32, y as u32, z as u32);
        (self.cube([i, j, k]), Vector([x - f64::from(i), y - f64::from(j), z - f64::from(k)]))
    }

    pub fn contains(&self, place: Vector) -> bool {
        let (values, shares) = self.locate(place);
        interpolate(&values, shares).0 > 0.0
    }

    /// Moves a corner of the staircase to the wall, within its cube.
    pub fn settle_corner(&self, corner: Vector) -> Vector {
        let values = self.cube(corner.0.map(|x| x as u32));
        let (mut sum, mut count) = (Vector::default(), 0.0);
        for (from, axis) in (0..8).flat_map(|from| (0..3).map(move |axis| (from, axis))) {
            let [a, b] = [values[from], values[from | 1 << axis]].map(f64::from);
            if (a > 0.0) != (b > 0.0) {
                let mut crossing = Vector::from_fn(|other| (from >> other & 1) as f64);
                crossing[axis] = a / (a - b);
                (sum, count) = (sum + crossing, count + 1.0);
            }
        }
        if count == 0.0 {
            return corner;
        }
        let mut shares = sum * (1.0 / count);
        for _ in 0..2 {
            shares = (shares + newton_step(&values, shares)).zip(shares, |x, _| x.clamp(0.0, 1.0));
        }
        corner + shares - Vector([0.5; 3])
    }

    /// Moves a place near the wall on to it.
    pub fn settle(&self, start: Vector) -> Vector {
        let near = Bounds::around([start]).grown(0.4);
        (0..3).fold(start, |place, _| {
            let (values, shares) = self.locate(place);
            (place + newton_step(&values, shares)).zip(near.min, f64::max).zip(near.max, f64::min)
        })
    }
}

/// The voxels below and above a corner. Past the edge, the last voxel repeats.
#[inline]
fn pair(corner: u32, voxels: usize) -> [usize; 2] {
    [(corner as usize).saturating_sub(1).min(voxels - 1), (corner as usize).min(voxels - 1)]
}

fn is_mixed(values: &[f32; 8]) -> bool {
    values.iter().any(|&value| (value > 0.0) != (values[0] > 0.0))
}

/// The value and its gradient.
#[inline]
fn interpolate(values: &[f32; 8], Vector([u, v, w]): Vector) -> (f64, Vector) {
    let lerp = |a: f64, b: f64, share: f64| a + (b - a) * share;
    let across = |[a, b, c, d]: [f64; 4]| lerp(lerp(a, b, v), lerp(c, d, v), w);
    let line = |n: usize| lerp(values[n].into(), values[n + 1].into(), u);
    let slope = |n: usize| f64::from(values[n + 1] - values[n]);
    let lines @ [a, b, c, d] = [line(0), line(2), line(4), line(6)];
    let slopes = [slope(0), slope(2), slope(4), slope(6)];
    (across(lines), Vector([across(slopes), lerp(b - a, d - c, w), lerp(c - a, d - b, v)]))
}

fn newton_step(values: &[f32; 8], shares: Vector) -> Vector {
    let (value, gradient) = interpolate(values, shares);
    gradient * (-value / gradient.dot(gradient).max(1e-12))
}

/// Past the edge, the last value repeats.
fn blur(field: &Array3<f32>, axis: usize) -> Array3<f32> {
    let (length, stride) =
        (field.shape()[axis], field.shape()[axis + 1..].iter().product::<usize>());
    let source = field.as_slice().expect("masks are contiguous");
    let mut blurred = Array3::zeros(field.raw_dim());
    let slabs =
        blurred.as_slice_mut().expect("a new array is contiguous").par_chunks_mut(length * stride);
    slabs.zip(source.par_chunks(length * stride)).for_each(|(out, slab)| {
        for (tap, weight) in TAPS.into_iter().enumerate() {
            let mut add = |to: usize, from: usize, lines: usize| {
                let pairs =
                    out[to * stride..][..lines * stride].iter_mut().zip(&slab[from * stride..]);
                pairs.for_each(|(sum, value)| *sum += weight * value);
            };
            let shift = tap.abs_diff(2).min(length);
            if tap < 2 {
                add(shift, 0, length - shift);
                (0..shift).for_each(|line| add(line, 0, 1));
            } else {
                add(0, shift, length - shift);
                (length - shift..length).for_each(|line| add(line, length - 1, 1));
            }
        }
    });
    blurred
}
