//! The spaces of compartments and of surfaces, on the grid of the whole geometry.

use ssb_core::{Domain, Point};
use ssb_geometry::{Geometry, Shape, Shell, WallPiece};

use super::discrete::Space;
use super::separation::separation;

impl Space {
    /// Other cells that are set up as its own were.
    pub(super) fn beside(&self, geometry: Geometry, domain: Domain, shape: Shape) -> Self {
        Self {
            geometry,
            medium: domain.clone(),
            domain,
            sweep: None,
            own: None,
            cut: self.cut,
            diagnosis: self.diagnosis.clone(),
            shape,
            whole: None,
            is_surface: false,
            sampling: self.sampling.clone(),
            threads: self.threads.clone(),
            sites: Vec::new(),
            key: None,
            nest: None,
        }
    }

    /// That of a `shape` within its own.
    pub(crate) fn of_part(&self, shape: Shape) -> Result<Self, ssb_geometry::Error> {
        let geometry = self.geometry.part(&shape)?;
        let domain = geometry.domain(self.cut).map_err(|_| ssb_geometry::Error::Empty)?;
        let domain = domain.with_separation(separation(&shape, Vec::new()));
        Ok(Self { whole: Some(self.shape.unsmoothed()), ..self.beside(geometry, domain, shape) })
    }

    /// That of a surface. Formulas are evaluated on the surface itself.
    pub(crate) fn of_shell(&self, Shell { geometry, domain, points, .. }: Shell) -> Self {
        let sites = domain.offsets().zip(points).collect();
        let whole = Some(self.shape.unsmoothed());
        Self { sites, whole, is_surface: true, ..self.beside(geometry, domain, self.shape.clone()) }
    }

    /// The pieces of a sharp wall, but for those that it shares with other compartments.
    pub(crate) fn outer_wall(&self) -> Vec<WallPiece> {
        let is_shared =
            |point: Point| self.whole.as_ref().is_some_and(|whole| whole.contains(point));
        let mut pieces = self.geometry.wall_pieces(&|point| is_shared(point).into(), false);
        pieces.retain(|piece| piece.neighbour == 0);
        pieces
    }
}
