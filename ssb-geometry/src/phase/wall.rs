//! The surface of a finished shape, and distances to it. All lengths here are in cells.

use rayon::prelude::*;

use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::lattice::Lattice;
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;
use crate::shapes::surface::{MOST_FACETS, Surface};
use crate::{Error, Shape};

/// A facet is tested this far to either side. Gaps and sheets that are thinner do not exist.
const SIDE_STEP: f64 = 0.01;
/// A facet that is partly hidden is cut down to this size, by dimension.
const FINEST_CUT: [f64; 3] = [1.0, 1.0 / 256.0, 1.0 / 16.0];
/// The triangles of a mesh this much finer than the grid are kept or dropped whole.
const SMALL_FACET: f64 = 0.25;

/// One closed shell hides little of itself, so its facets are tested whole up to this size.
const LONE_SHELL_FACET: f64 = 3.0;

struct SideTest {
    step: Vector,
    /// A larger facet is cut without being tested.
    coarsest: f64,
    finest: f64,
    window: Bounds,
    keeps_dropped: bool,
}

/// What is left of the facets that were traced.
#[derive(Default)]
struct Kept {
    facets: Vec<Facet>,
    dropped: Vec<Facet>,
}

#[derive(Clone)]
pub(crate) struct Wall {
    shape: Shape,
    lattice: Lattice,
    facets: Tree<Facet>,
    /// In a fine wall, the dropped facets beside those that were kept. They may be partly exposed, and
    /// a gap would leak without them.
    rims: Tree<Facet>,
    /// Whether part of what was traced lies within the shape.
    pub hides_facets: bool,
}

impl Wall {
    /// Finds the part of the surface that lies in `window`.
    pub fn new(shape: &Shape, lattice: Lattice, window: Bounds) -> Result<Self, Error> {
        Self::traced(shape, lattice, Surface::new(shape.dimensions(), lattice.spacing, window))
    }

    /// The same, with implicit shapes followed closely enough to hold a strand that is one cell thick.
    pub fn fine(shape: &Shape, lattice: Lattice, window: Bounds) -> Result<Self, Error> {
        let surface = Surface::new(shape.dimensions(), lattice.spacing, window);
        Self::traced(shape, lattice, Surface { is_fine: true, ..surface })
    }

    /// It has no facets, and knows only what is inside.
    pub fn untraced(shape: &Shape, lattice: Lattice) -> Self {
        let [facets, rims] = [(); 2].map(|()| Tree::new(Vec::new(), Facet::bounds));
        Self { shape: shape.clone(), lattice, facets, rims, hides_facets: false }
    }

    fn traced(shape: &Shape, lattice: Lattice, mut surface: Surface) -> Result<Self, Error> {
        let (window, keeps_dropped) = (surface.window, surface.is_fine);
        shape.trace(&mut surface);
        if surface.has_overflowed {
            return Err(Error::TooManyFacets { limit: MOST_FACETS });
        }
        let mut wall = Self::untraced(shape, lattice);
        let traced: f64 = surface.pieces.iter().map(|piece| piece.facet.area()).sum();
        let (facets, dropped) = if shape.may_hide_facets() || lattice.is_periodic() {
            let is_lone_shell = !lattice.is_periodic() && shape.exact_volume().is_some();
            let exposed = surface.pieces.into_par_iter().fold(Kept::default, |mut kept, piece| {
                if let Some(normal) = piece.facet.normal(shape.dimensions()) {
                    let is_small = shape.dimensions() == 3 && piece.facet.size() <= SMALL_FACET;
                    let finest =
                        if is_small { SMALL_FACET } else { FINEST_CUT[shape.dimensions() - 1] }
                            .max(piece.grain.into());
                    let coarsest = if is_lone_shell { LONE_SHELL_FACET } else { finest.max(1.0) };
                    let test = SideTest {
                        step: normal * (SIDE_STEP + f64::from(piece.slack)),
                        coarsest,
                        finest,
                        window,
                        keeps_dropped,
                    };
                    wall.keep_exposed(piece.facet, &test, &mut kept);
                }
                kept
            });
            let (facets, dropped): (Vec<_>, Vec<_>) =
                exposed.map(|own| (own.facets, own.dropped)).unzip();
            (facets.into_iter().flatten().collect(), dropped)
        } else {
            (surface.pieces.into_iter().map(|piece| piece.facet).collect(), Vec::new())
        };
        wall.facets = Tree::new(facets, Facet::bounds);
        let is_rim =
            |own: &Facet| wall.nearest(own.center(shape.dimensions()), own.size()).is_some();
        wall.rims = Tree::new(
            dropped.into_par_iter().flatten_iter().filter(is_rim).collect(),
            Facet::bounds,
        );
        wall.hides_facets = wall.facets().iter().map(Facet::area).sum::<f64>() < 0.999 * traced;
        tracing::debug!(facets = wall.facets.items().len(), "traced a surface");
        Ok(wall)
    }

    /// Keeps the parts of `facet` that have the inside on one side only. Returns whether all has.
    fn keep_exposed(&self, facet: Facet, test: &SideTest, kept: &mut Kept) -> bool {
        if !facet.bounds().meets(&test.window) {
            return false;
        }
        let (dimensions, size) = (self.dimensions(), facet.size());
        if size <= test.coarsest {
            let is_exposed = |point: Vector| {
                self.contains(point + test.step) != self.contains(point - test.step)
            };
            let center = facet.center(dimensions);
            let at_center = is_exposed(center);
            let mut near_corners =
                facet.0[..dimensions].iter().map(|&corner| corner.toward(center, 0.1));
            if size <= test.finest || near_corners.all(|point| is_exposed(point) == at_center) {
                if at_center {
                    kept.facets.push(facet);
                } else if test.keeps_dropped {
                    kept.dropped.push(facet);
                }
                return at_center;
            }
        }
        let before = kept.facets.len();
        let is_whole =
            facet.halves(dimensions).map(|half| self.keep_exposed(half, test, kept)) == [true; 2];
        if is_whole {
            kept.facets.truncate(before);
            kept.facets.push(facet);
        }
        is_whole
    }

    pub fn dimensions(&self) -> usize {
        self.shape.dimensions()
    }

    pub fn spacing(&self) -> Vector {
        self.lattice.spacing
    }

    pub fn lattice(&self) -> Lattice {
        self.lattice
    }

    pub fn bounds(&self) -> Bounds {
        self.facets.bounds()
    }

    pub fn contains(&self, point: Vector) -> bool {
        self.shape.contains(self.lattice.fold(point).times(self.spacing()).0)
    }

    /// The closest point of the wall, if there is one within `reach`.
    pub fn nearest(&self, point: Vector, reach: f64) -> Option<Vector> {
        let search = |point: Vector, reach: f64| {
            self.facets.nearest(point, reach, |facet| facet.nearest(point))
        };
        if !self.lattice.is_periodic() {
            return search(point, reach);
        }
        self.lattice.shifts(point, reach).fold(None, |best, shift| {
            let reach = best.map_or(reach, |best: Vector| (best - point).length());
            search(point + shift, reach).map(|found| found - shift).or(best)
        })
    }

    /// Whether `visit` holds for all facets whose bounds meet `within`. It stops at the first that fails.
    pub fn all_facets(&self, within: &Bounds, mut visit: impl FnMut(&Facet) -> bool) -> bool {
        let fails = |facet: &Facet| facet.bounds().meets(within) && !visit(facet);
        !self.facets.any(|bounds| bounds.meets(within), fails)
    }

    /// Whether a part of the wall that no facet covers may lie `within`.
    pub fn has_rim(&self, within: &Bounds) -> bool {
        self.rims.any(|bounds| bounds.meets(within), |rim| rim.bounds().meets(within))
    }

    /// Those whose bounds meet `within`.
    pub fn facets_meeting(&self, within: &Bounds) -> Vec<Facet> {
        meeting(&self.facets, within)
    }

    /// Facets that cover all of the wall that lies `within`, and may reach beyond it.
    pub fn cover(&self, within: &Bounds) -> Vec<Facet> {
        let mut facets = self.facets_meeting(within);
        facets.extend(meeting(&self.rims, within));
        facets
    }

    /// The distance to the wall, or `reach` if that is less.
    pub fn distance(&self, point: Vector, reach: f64) -> f64 {
        self.nearest(point, reach).map_or(reach, |nearest| (nearest - point).length())
    }

    /// `point` if it is inside, and otherwise a point just behind the closest part of the wall.
    pub fn nearest_inside(&self, point: Vector) -> Vector {
        if self.contains(point) {
            return point;
        }
        let nearest = self.nearest(point, f64::INFINITY).unwrap_or(point);
        let inward = (nearest - point).unit().unwrap_or_default();
        let mut behind = [0.002, 0.02, 0.2].into_iter().map(|depth| nearest + inward * depth);
        self.lattice.fold(behind.find(|&behind| self.contains(behind)).unwrap_or(nearest))
    }

    /// Which side `point` is on, given that no wall is within `clearance` of it.
    pub fn side(&self, point: Vector, clearance: f64) -> bool {
        // A cell's centre may fall exactly on a seam between parts, where either answer may come.
        let askew = self.askew();
        self.contains(if clearance > 2.0 * askew.length() { point + askew } else { point })
    }

    /// A short step that no axis or simple diagonal is at right angles to.
    pub fn askew(&self) -> Vector {
        Vector::from_fn(
            |axis| if axis < self.dimensions() { [0.0171, 0.0233, 0.0293][axis] } else { 0.0 },
        )
    }

    pub fn facets(&self) -> &[Facet] {
        self.facets.items()
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }
}

fn meeting(tree: &Tree<Facet>, within: &Bounds) -> Vec<Facet> {
    let mut facets = Vec::new();
    let gather = |facet: &Facet| {
        facets.extend(facet.bounds().meets(within).then_some(*facet));
        false
    };
    tree.any(|bounds| bounds.meets(within), gather);
    facets
}
