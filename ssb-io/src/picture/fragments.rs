//! Which cells each pixel shows, and how much of it they cover.

use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::{Domain, Point, Real};

use super::canvas::{Canvas, Panel};
use super::scale::Scale;
use super::staging::Plane;
use super::surface::{Camera, Place};
use crate::vectors::moved;

/// In a stencil, for a cell that is not active.
const NONE: u32 = u32::MAX;
/// Where rays pass through a pixel on an edge. No two share a row or a column.
const SUBPIXELS: [[f64; 2]; 4] = [[0.125, 0.625], [0.375, 0.125], [0.625, 0.875], [0.875, 0.375]];
/// Neighbours that show points this many pixels apart lie on either side of an edge.
const EDGE: f64 = 5.0;

/// A part of a pixel.
#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub column: u16,
    stencil: u16,
    /// Where it lies between the cells of its stencil, from 0 to 255.
    fractions: [u8; 3],
    pub shade: u8,
    /// Of the pixel, where only the inside is shown, and where all active cells are.
    pub covers: [u8; 2],
}

/// What a fragment shows of a field.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub value: f64,
    /// The share of its cells that have a value.
    pub known: f32,
}

#[derive(Clone, Default)]
pub(super) struct Row {
    pub fragments: Vec<Fragment>,
    /// The eight cells round a place.
    stencils: Vec<[u32; 8]>,
    /// The first of those of the last stencil.
    corner: Option<[usize; 3]>,
}

/// The cell below `place`, the offsets of the eight from there up, and how far on it lies.
#[inline(always)]
fn surroundings(shape: [usize; 3], place: Place) -> ([usize; 3], [[usize; 2]; 3], Place) {
    let (mut below, mut steps, mut fractions) = ([0; 3], [[0; 2]; 3], [0.0; 3]);
    for (axis, stride) in [shape[1] * shape[2], shape[2], 1].into_iter().enumerate() {
        let last = shape[axis] - 1;
        below[axis] = (place[axis] as i32).clamp(0, last as i32) as usize;
        steps[axis] = [below[axis] * stride, (below[axis] + 1).min(last) * stride];
        fractions[axis] = (place[axis] - below[axis] as f64).clamp(0.0, 1.0);
    }
    (below, steps, fractions)
}

#[inline(always)]
fn offset(steps: &[[usize; 2]; 3], corner: usize) -> usize {
    steps[0][corner & 1] + steps[1][corner >> 1 & 1] + steps[2][corner >> 2]
}

/// It runs for every pixel, where `array::map` is often left as a call.
#[inline(always)]
fn trilinear(corner: impl Fn(usize) -> f64, [x, y, z]: Place) -> f64 {
    let mix = |low: f64, high: f64, share: f64| low + share * (high - low);
    let near = mix(mix(corner(0), corner(1), x), mix(corner(2), corner(3), x), y);
    if z == 0.0 {
        return near;
    }
    mix(near, mix(mix(corner(4), corner(5), x), mix(corner(6), corner(7), x), y), z)
}

/// Degrees, from −90 to 90.
fn wrapped(angle: f64) -> f64 {
    angle - 180.0 * (angle / 180.0).round()
}

impl Row {
    fn add(&mut self, domain: &Domain, column: usize, place: Place, shade: u8, covers: [f64; 2]) {
        let (below, steps, fractions) = surroundings(domain.grid().array_shape(), place);
        if self.corner.replace(below) != Some(below) {
            let mut stencil = [NONE; 8];
            for corner in 0..8 {
                // Finding a cell is a search, and the one above it in z is often itself.
                stencil[corner] = match corner.checked_sub(4).filter(|_| steps[2][0] == steps[2][1])
                {
                    Some(same) => stencil[same],
                    None => domain.cell_at(offset(&steps, corner)).map_or(NONE, |cell| cell as u32),
                };
            }
            self.stencils.push(stencil);
        }
        if self.stencils.last() == Some(&[NONE; 8]) {
            return;
        }
        let byte = |share: f64| (255.0 * share + 0.5) as u8;
        self.fragments.push(Fragment {
            column: column as u16,
            stencil: (self.stencils.len() - 1) as u16,
            fractions: [byte(fractions[0]), byte(fractions[1]), byte(fractions[2])],
            shade,
            covers: [byte(covers[0]), byte(covers[1])],
        });
    }

    pub fn cells(&self) -> impl Iterator<Item = u32> {
        self.stencils.iter().flatten().copied().filter(|&cell| cell != NONE)
    }

    /// One for each fragment. `values` may be `angles`, which are not averaged across their jump.
    pub fn sample<T: Real>(&self, values: &[T], angles: bool) -> Vec<Sample> {
        let mut samples = Vec::with_capacity(self.fragments.len());
        for alike in self.fragments.chunk_by(|a, b| a.stencil == b.stencil) {
            let cells = self.stencils[usize::from(alike[0].stencil)];
            let mut corners =
                cells.map(|cell| values.get(cell as usize).map_or(f64::NAN, |own| own.widen()));
            if angles && let Some(first) = corners.into_iter().find(|own| own.is_finite()) {
                corners = corners.map(|own| first + wrapped(own - first));
            }
            let share = |byte: u8| f64::from(byte) * (1.0 / 255.0);
            let places = alike
                .iter()
                .map(|own| own.fractions)
                .map(|[x, y, z]| [share(x), share(y), share(z)]);
            let at = |corners: &[f64; 8], place| trilinear(|corner| corners[corner], place);
            if corners.iter().all(|own| own.is_finite()) {
                samples
                    .extend(places.map(|place| Sample { value: at(&corners, place), known: 1.0 }));
                continue;
            }
            let (active, known) = (
                cells.map(|own| f64::from(own != NONE)),
                corners.map(|own| f64::from(own.is_finite())),
            );
            let corners = corners.map(|own| if own.is_finite() { own } else { 0.0 });
            samples.extend(places.map(|place| {
                let [sum, known, active] =
                    [at(&corners, place), at(&known, place), at(&active, place)];
                Sample { value: sum / known, known: (known / active.max(1e-9)) as f32 }
            }));
        }
        samples.iter_mut().filter(|_| angles).for_each(|own| own.value = wrapped(own.value));
        samples
    }
}

/// Finds the fragments of a picture's panels.
pub(super) struct Tracer<'a> {
    pub domain: &'a Domain,
    pub phi: &'a Array3<f64>,
    /// The φ at which the boundary is drawn.
    pub level: f64,
    /// One for each row of pixels.
    pub rows: Vec<Row>,
}

impl Tracer<'_> {
    fn place(&self, point: Point) -> Place {
        let (origin, spacing) = (self.domain.grid().origin(), self.domain.grid().spacing());
        [0, 1, 2]
            .map(|axis| origin.get(axis).map_or(0.0, |first| (point[axis] - first) / spacing[axis]))
    }

    /// `spans` of `plane` fill `panel`.
    pub fn add_slice(&mut self, canvas: &Canvas, panel: Panel, plane: &Plane, spans: [Scale; 2]) {
        let ([columns, rows], shape) = (canvas.within(panel), self.domain.grid().array_shape());
        let at = |right: f64, up: f64| {
            self.place(moved(
                moved(plane.origin, plane.axes[0], spans[0].at(right)),
                plane.axes[1],
                spans[1].at(up),
            ))
        };
        let first = at(0.0, 1.0);
        let [right, down] = [(at(1.0, 1.0), columns.len()), (at(0.0, 0.0), rows.len())]
            .map(|(far, count)| moved(far, first, -1.0).map(|own| own / count as f64));
        let place = |column: f64, row: f64| moved(moved(first, right, column), down, row);
        let (whole, domain, level) = (self.phi.as_standard_layout(), self.domain, self.level);
        let phi = whole.as_slice().unwrap_or_default();
        let phi_at = |place: Place| {
            if (0..3).any(|axis| !(-0.5..shape[axis] as f64 - 0.5).contains(&place[axis])) {
                return 0.0;
            }
            let (_, steps, fractions) = surroundings(shape, place);
            trilinear(|corner| phi[offset(&steps, corner)], fractions)
        };
        // At the corners of the pixels, so that each has a slope, which says how much of it is inside.
        let line = |row: usize| {
            (0..=columns.len()).map(|own| phi_at(place(own as f64, row as f64)) as f32).collect()
        };
        let corners: Vec<Vec<f32>> = (0..=rows.len()).into_par_iter().map(line).collect();
        self.rows[rows].par_iter_mut().enumerate().for_each(|(index, row)| {
            row.fragments.reserve(columns.len());
            for (step, (above, below)) in
                corners[index].windows(2).zip(corners[index + 1].windows(2)).enumerate()
            {
                let [a, b, c, d]: [f64; 4] =
                    [above[0].into(), above[1].into(), below[0].into(), below[1].into()];
                let (mean, slope) = (
                    (a + b + c + d) / 4.0,
                    ((b + d - a - c).powi(2) + (c + d - a - b).powi(2)).sqrt() / 2.0,
                );
                if mean > Domain::CUT {
                    let inside = (0.5 + (mean - level) / slope.max(1e-12)).clamp(0.0, 1.0);
                    // The fringe fades out.
                    let covers = [inside, inside.max((mean / (0.05 * level)).min(1.0))];
                    row.add(
                        domain,
                        columns.start + step,
                        place(step as f64 + 0.5, index as f64 + 0.5),
                        u8::MAX,
                        covers,
                    );
                }
            }
        });
    }

    /// `panel` is square, and `field` wide.
    pub fn add_surface(&mut self, canvas: &Canvas, panel: Panel, camera: &Camera, field: f64) {
        let ([columns, rows], domain) = (canvas.within(panel), self.domain);
        let (count, pixel) = ([columns.len(), rows.len()], field / columns.len() as f64);
        let look = |column: usize, row: usize, [right, down]: [f64; 2]| {
            camera.look(
                (column as f64 + right) * pixel - field / 2.0,
                field / 2.0 - (row as f64 + down) * pixel,
            )
        };
        let line = |row: usize| (0..count[0]).map(|column| look(column, row, [0.5; 2])).collect();
        let hits: Vec<Vec<_>> = (0..count[1]).into_par_iter().map(line).collect();
        let spacing = domain.grid().spacing();
        let are_apart = |a: Option<(Place, u8)>, b: Option<(Place, u8)>| match (a, b) {
            (Some((a, lit)), Some((b, other))) => {
                lit.abs_diff(other) > 24
                    || (0..3).any(|axis| (a[axis] - b[axis]).abs() * spacing[axis] > EDGE * pixel)
            }
            _ => a.is_some() != b.is_some(),
        };
        self.rows[rows].par_iter_mut().enumerate().for_each(|(y, row)| {
            for (x, &hit) in hits[y].iter().enumerate() {
                let beside =
                    [[x.wrapping_sub(1), y], [x + 1, y], [x, y.wrapping_sub(1)], [x, y + 1]];
                let mut add = |hit: Option<(Place, u8)>, cover: f64| {
                    hit.into_iter().for_each(|(place, shade)| {
                        row.add(domain, columns.start + x, place, shade, [cover; 2])
                    });
                };
                if beside
                    .iter()
                    .filter_map(|&[x, y]| hits.get(y)?.get(x))
                    .any(|&other| are_apart(hit, other))
                {
                    SUBPIXELS.into_iter().for_each(|within| add(look(x, y, within), 0.25));
                } else {
                    add(hit, 1.0);
                }
            }
        });
    }
}
