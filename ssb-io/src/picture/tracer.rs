//! Which place each pixel shows, and how much of it the domain covers.

use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::{Domain, Point};

use super::canvas::{BAND, Canvas, Panel};
use super::fragments::{Row, surroundings, trilinear};
use super::scale::Scale;
use super::staging::Plane;
use super::surface::{Camera, Place};
use crate::vectors::moved;

/// Where rays pass through a pixel on an edge. No two share a row or a column.
const SUBPIXELS: [[f64; 2]; 4] = [[0.125, 0.625], [0.375, 0.125], [0.625, 0.875], [0.875, 0.375]];
/// Neighbours that show points this many pixels apart lie on either side of an edge.
const EDGE: f64 = 5.0;

/// Values on a whole grid, with zero beyond it.
struct Sampled<'a> {
    values: &'a [f64],
    shape: [usize; 3],
}

impl Sampled<'_> {
    fn has(&self, axis: usize, position: f64) -> bool {
        (-0.5..self.shape[axis] as f64 - 0.5).contains(&position)
    }

    fn at(&self, place: Place) -> f64 {
        if !(0..3).all(|axis| self.has(axis, place[axis])) {
            return 0.0;
        }
        let (offsets, fractions) = surroundings(self.shape, place);
        trilinear(|corner| self.values[offsets[corner]], fractions)
    }

    /// At `count` places, each a `step` on from the last.
    fn along(&self, first: Place, step: Place, count: usize) -> Vec<f64> {
        let places = (0..count as u32).map(|index| moved(first, step, index.into()));
        let is_along = |&axis: &usize| (0..3).all(|other| other == axis || step[other] == 0.0);
        let Some(axis) = (0..3).find(is_along).filter(|&axis| self.shape[axis] < count) else {
            return places.map(|place| self.at(place)).collect();
        };
        // Along an axis it is linear from cell to cell, and a cell spans many pixels.
        let last = self.shape[axis] - 1;
        let node = |cell: usize| {
            let mut place = first;
            place[axis] = cell.min(last) as f64;
            self.at(place)
        };
        let nodes: Vec<f64> = (0..=last + 1).map(node).collect();
        let between = |position: f64| {
            let below = position as u32;
            let [low, high] = [nodes[below as usize], nodes[below as usize + 1]];
            low + (position - f64::from(below)).max(0.0) * (high - low)
        };
        let positions = (0..count as u32).map(|index| first[axis] + step[axis] * f64::from(index));
        positions.map(|own| if self.has(axis, own) { between(own) } else { 0.0 }).collect()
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
        let phi = Sampled { values: whole.as_slice().unwrap_or_default(), shape };
        let fading = 20.0 / level;
        // At the corners of the pixels, so that each has a slope, which says how much of it is inside.
        let line = |row: usize| phi.along(place(0.0, row as f64), right, columns.len() + 1);
        self.rows[rows].par_chunks_mut(BAND).enumerate().for_each(|(band, rows)| {
            let mut below = line(band * BAND);
            for (index, row) in (band * BAND..).zip(rows) {
                let above = std::mem::replace(&mut below, line(index + 1));
                let pixels =
                    above.windows(2).zip(below.windows(2)).map(|(a, b)| [a[0], a[1], b[0], b[1]]);
                let mean = |[a, b, c, d]: [f64; 4]| (a + b + c + d) / 4.0;
                let shown = pixels.enumerate().filter(|own| mean(own.1) > Domain::CUT);
                row.reserve(shown.clone().count());
                for (step, corners @ [a, b, c, d]) in shown {
                    let excess = mean(corners) - level;
                    let slope_squared = ((b + d - a - c).powi(2) + (c + d - a - b).powi(2)) / 4.0;
                    // Few pixels lie on the boundary, and a root is slow.
                    let inside = match 4.0 * excess * excess > slope_squared {
                        true => f64::from(excess > 0.0),
                        false => 0.5 + excess / slope_squared.sqrt().max(1e-12),
                    };
                    // The fringe fades out.
                    let covers = [inside, inside.max((mean(corners) * fading).min(1.0))];
                    let centre = place(step as f64 + 0.5, index as f64 + 0.5);
                    row.add(domain, columns.start + step, centre, u8::MAX, covers);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_along_any_axis_has_the_values_of_its_places_and_none_beyond_the_grid() {
        let values: Vec<f64> = (0..60).map(|own| f64::from(own * own % 17)).collect();
        let sampled = Sampled { values: &values, shape: [5, 4, 3] };
        for (axis, start, length) in [(0, -1.03, 0.11), (1, 4.6, -0.13), (2, -0.7, 0.07)] {
            let (mut first, mut step) = ([1.3, 2.6, 0.4], [0.0; 3]);
            (first[axis], step[axis]) = (start, length);
            let line = sampled.along(first, step, 60);
            assert!(line[0] == 0.0 && line[59] == 0.0 && line[30] > 0.0);
            for (index, value) in line.into_iter().enumerate() {
                assert!((value - sampled.at(moved(first, step, index as f64))).abs() < 1e-12);
            }
        }
    }
}
