//! A surface as cells of the grid.
//!
//! Each cell gets the integral over the surface of its own weight in linear interpolation, and each link the same for the
//! weights of its two ends. That is the trace finite element method with its masses and its links lumped. Seen another
//! way, it is a shell about two cells thick, in which a straight profile along a flat surface stays exact at any angle.

use ndarray::Array3;
use ssb_core::coupling::Tap;
use ssb_core::{Domain, Grid, Point};

use super::patches::WallPiece;
use crate::Geometry;
use crate::euclid::vector::Vector;

/// In cells. It makes φ about one in the middle of the shell.
const THICKNESS: f64 = 2.0;
/// Cells with less φ are left out.
const CUT: f64 = 1e-7;
/// In a cell with a shorter mean of the surface's unit normals, two sheets meet.
const FOLDED: f64 = 0.25;

/// Pieces of a sharp wall, as a domain of their own.
pub struct Shell {
    /// Its φ, whose integral is the area.
    pub geometry: Geometry,
    /// Its cells.
    pub domain: Domain,
    /// For each cell, the nearest point of the surface.
    pub points: Vec<Point>,
    /// The unit normal there.
    pub normals: Vec<Point>,
    /// The area in which two sheets are too close to tell apart, and a point of it.
    pub folded: (f64, Point),
}

/// How one cell of a shell touches a compartment.
#[derive(Clone, Default)]
pub struct Contact {
    /// Its part of the surface there.
    pub area: f64,
    /// The compartment's cells. Their weights add up to one.
    pub taps: Vec<Tap>,
    /// How far from the surface their values hold.
    pub depth: f64,
}

/// The offset of a corner of the element that starts at the cell `first`.
fn offset(grid: &Grid, first: [isize; 3], corner: usize) -> usize {
    grid.shape().iter().enumerate().fold(0, |offset, (axis, &cells)| {
        let index = first[axis] + (corner >> axis & 1) as isize;
        let index = match grid.periodic_axes()[axis] {
            true => index.rem_euclid(cells as isize),
            false => index.clamp(0, cells as isize - 1),
        };
        offset * cells + index as usize
    })
}

impl WallPiece {
    /// The offsets of the cells that share it, with repeats, and the area that each gets.
    fn shares<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.elements.iter().flat_map(move |element| {
            (0..1 << grid.dimensions())
                .map(move |corner| (offset(grid, element.first, corner), element.weights[corner]))
        })
    }
}

impl Geometry {
    /// The shell of some `pieces` of walls on its grid, which have their elements. `None` if they have no area.
    #[doc(hidden)]
    pub fn shell(&self, pieces: &[&WallPiece]) -> Option<Shell> {
        let grid = *self.grid();
        let thickness = THICKNESS * grid.largest_spacing();
        let scale = thickness / grid.cell_volume();
        let mut phi = Array3::zeros(grid.array_shape());
        let flat = phi.as_slice_mut()?;
        pieces
            .iter()
            .flat_map(|piece| piece.shares(&grid))
            .for_each(|(at, area)| flat[at] += scale * area);
        let domain = Domain::with_cut(grid, &phi, CUT).ok()?;
        let centers = Vec::from_iter(domain.points().map(Vector));
        let mut apertures = vec![[0.0; 3]; centers.len()];
        let [mut normals, mut steps] = [(); 2].map(|()| vec![Vector::default(); centers.len()]);
        for piece in pieces {
            for element in &piece.elements {
                for corner in 0..1 << grid.dimensions() {
                    let own = offset(&grid, element.first, corner);
                    let (Some(cell), weight) =
                        (domain.cell_at(own), scale * element.weights[corner])
                    else {
                        continue;
                    };
                    normals[cell] = normals[cell] + Vector(piece.bare.outward) * weight;
                    steps[cell] = steps[cell] + element.step_from(corner, &grid) * weight;
                    for axis in (0..grid.dimensions()).filter(|axis| corner >> axis & 1 == 0) {
                        let next = corner | 1 << axis;
                        let aperture = weight + scale * element.weights[next];
                        apertures[cell][axis] +=
                            if offset(&grid, element.first, next) == own { 0.0 } else { aperture };
                    }
                }
            }
        }
        let (mut points, mut folded) = (Vec::new(), (0.0, [0.0; 3]));
        for (cell, &weight) in domain.phi().iter().enumerate() {
            let step = steps[cell] * weight.recip();
            if normals[cell].length() < FOLDED * weight {
                folded = (folded.0 + weight / scale, centers[cell].0);
            }
            normals[cell] = normals[cell].unit().unwrap_or(Vector::along(0));
            points.push((centers[cell] + normals[cell] * step.dot(normals[cell])).0);
        }
        let apertures =
            Vec::from_iter(apertures.into_iter().map(|row| row.map(|it: f64| it as f32)));
        Some(Shell {
            geometry: self.of_shell(phi, thickness),
            domain: domain.with_apertures(apertures).ok()?.as_shell(thickness),
            points,
            normals: normals.into_iter().map(|normal| normal.0).collect(),
            folded,
        })
    }
}

impl Shell {
    /// For each cell, how it touches a compartment that has these `cells`, through these `pieces` of its wall.
    pub fn contacts<'a>(
        &self,
        pieces: impl Iterator<Item = &'a WallPiece>,
        cells: Option<&Domain>,
    ) -> Vec<Contact> {
        let mut contacts = vec![Contact::default(); self.domain.active_cells()];
        for piece in pieces {
            let whole: f64 = piece.patches.iter().map(|patch| patch.area).sum();
            let patches = piece
                .patches
                .iter()
                .filter_map(|patch| Some((cells?.cell_at(patch.offset)?, patch)));
            let patches: Vec<_> = patches.collect();
            for (offset, area) in piece.shares(self.domain.grid()).filter(|(_, area)| *area > 0.0) {
                let Some(contact) = self.domain.cell_at(offset).map(|cell| &mut contacts[cell])
                else {
                    continue;
                };
                contact.area += area;
                for &(cell, patch) in &patches {
                    let weight = area * patch.area / whole;
                    contact.depth += weight * patch.depth;
                    match contact.taps.iter_mut().find(|tap| tap.cell == cell) {
                        Some(tap) => tap.weight += weight,
                        None => contact.taps.push(Tap { cell, weight }),
                    }
                }
            }
        }
        for Contact { taps, depth, .. } in contacts.iter_mut().filter(|it| !it.taps.is_empty()) {
            let whole: f64 = taps.iter().map(|tap| tap.weight).sum();
            taps.iter_mut().for_each(|tap| tap.weight /= whole);
            *depth /= whole;
        }
        contacts
    }
}
