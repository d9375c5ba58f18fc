//! The cells of each compartment and of each surface, all on the grid of the whole geometry.

use ssb_core::Point;
use ssb_geometry::{Shape, Shell, WallPiece};
use ssb_io::text::roughly;

use super::layout::{Boundary, Home, Layout, OUTSIDE, REST};
use crate::Error;
use crate::assemble::context::memory;
use crate::assemble::{Context, Space};
use crate::text::Place;

/// With more of a surface's area in cells that two of its sheets share, a run warns.
const MOST_FOLDED: f64 = 0.02;

/// A volume on the grid.
pub(crate) struct Volume {
    pub space: Space,
    /// Those of its wall, if the case has surfaces.
    pub pieces: Vec<WallPiece>,
}

pub(crate) struct Parts {
    /// By their numbers. The rest is not there if it is empty, or if nothing needs it.
    pub volumes: Vec<Option<Volume>>,
    pub shells: Vec<Shell>,
    /// Unsmoothed, as the walls of cut cells are.
    regions: Vec<Shape>,
}

impl Layout<'_> {
    /// The shape of a volume, within the `whole` geometry.
    fn shape_of(&self, number: usize, whole: &Shape) -> Result<Shape, ssb_geometry::Error> {
        let own = match number.checked_sub(1) {
            Some(index) => Shape::intersection(vec![whole.clone(), self.regions[index].0.clone()])?,
            None => whole.clone(),
        };
        own.without(self.regions[number..].iter().map(|(region, _)| region.clone()).collect())
    }

    fn cut(
        &self,
        context: &mut Context,
        number: usize,
        whole: &Space,
    ) -> Result<Option<Space>, Error> {
        let root = context.file.root();
        let at =
            number.checked_sub(1).map_or(root.key("compartments"), |index| self.regions[index].1);
        let is_inhabited = self.tenant_of(Home::Volume(number)).is_some();
        if !is_inhabited && self.surfaces.iter().all(|(it, _)| !matches!(it, Boundary::Outer)) {
            return Ok(None);
        }
        context.memory.require(
            context.memory.reserved + memory::for_grid(whole.domain.grid().cells() as f64),
            at,
            memory::COARSEN,
        )?;
        match self.shape_of(number, &whole.shape).and_then(|shape| whole.of_part(shape)) {
            Ok(space) => Ok(Some(space)),
            Err(ssb_geometry::Error::Empty) if !is_inhabited => Ok(None),
            Err(ssb_geometry::Error::Empty) if number == REST => Err(at.name_error(
                "the compartments fill the geometry, and leave no room for the states of `model`",
                "leave `model` out, with its `diffusion` and `initial`",
            )),
            Err(ssb_geometry::Error::Empty) => Err(at.error(
                "this compartment has no cell: it lies outside the geometry, or later ones cover it",
                format!("list it after any that it lies in, or {}", whole.help_to_aim()),
            )),
            Err(error) => Err(at.error(error.to_string(), memory::COARSEN)),
        }
    }
}

impl Parts {
    pub fn new(context: &mut Context, layout: &Layout, whole: Space) -> Result<Self, Error> {
        let _span = tracing::info_span!("cut the compartments").entered();
        let (outline, regions) = (
            whole.shape.unsmoothed(),
            Vec::from_iter(layout.regions.iter().map(|it| it.0.unsmoothed())),
        );
        let spaces = match regions.len() {
            0 => vec![Some(whole)],
            count => (0..=count)
                .map(|number| layout.cut(context, number, &whole))
                .collect::<Result<_, _>>()?,
        };
        let neighbour = |point: Point| match !regions.is_empty() && outline.contains(point) {
            true => regions
                .iter()
                .rposition(|region| region.contains(point))
                .map_or(REST, |index| index + 1),
            false => OUTSIDE,
        };
        let volume = |space: Space| {
            let pieces =
                (!layout.surfaces.is_empty()).then(|| space.geometry.wall_pieces(&neighbour, true));
            Volume { pieces: pieces.unwrap_or_default(), space }
        };
        let volumes = spaces.into_iter().map(|space| space.map(volume)).collect();
        let mut parts = Self { volumes, shells: Vec::new(), regions };
        for &(boundary, at) in &layout.surfaces {
            let shell = parts.shell(context, boundary, at)?;
            parts.shells.push(shell);
        }
        Ok(parts)
    }

    /// Those that make up a boundary, each with the number of the volume that it is the wall of.
    pub fn pieces(&self, boundary: Boundary) -> impl Iterator<Item = (usize, &WallPiece)> {
        let each = self.volumes.iter().enumerate().flat_map(|(number, volume)| {
            volume.iter().flat_map(|volume| &volume.pieces).map(move |piece| (number, piece))
        });
        each.filter(move |&(number, piece)| match boundary {
            Boundary::Outer => piece.neighbour == OUTSIDE,
            Boundary::Between(pair) => pair == [number, piece.neighbour],
            // What is nested in it is no part of its own boundary.
            Boundary::Of(own) => {
                own == number
                    && (piece.neighbour == OUTSIDE || !self.regions[own - 1].contains(piece.beyond))
            }
        })
    }

    fn any_space(&self) -> Option<&Space> {
        self.volumes.iter().flatten().map(|volume| &volume.space).next()
    }

    fn shell(&self, context: &mut Context, boundary: Boundary, at: Place) -> Result<Shell, Error> {
        let pieces = Vec::from_iter(self.pieces(boundary).map(|(_, piece)| piece));
        let Some((space, shell)) =
            self.any_space().and_then(|it| Some((it, it.geometry.shell(&pieces)?)))
        else {
            let help = "name compartments that touch, or a geometry with a boundary; `ssb geometry` draws it";
            return Err(at.name_error("this surface has no area", help));
        };
        let ((folded, point), area) = (shell.folded, shell.geometry.volume());
        if folded > MOST_FOLDED * area {
            context.warn(format!(
                "{}% of the surface `{}` lies within two cells of another part of it, as at {}, and shares its values with that; use a finer spacing",
                roughly(100.0 * folded / area),
                at.name(),
                space.position(point)
            ));
        }
        Ok(shell)
    }

    /// The space of each tenant.
    pub fn into_spaces(self, layout: &Layout) -> Vec<Space> {
        let Self { mut volumes, shells, .. } = self;
        let any = volumes.iter().flatten().map(|volume| &volume.space).next();
        let mut surfaces: Vec<_> =
            shells.into_iter().map(|shell| any.map(|any| any.of_shell(shell))).collect();
        let take = |home: Home| match home {
            Home::Volume(number) => volumes[number].take().map(|volume| volume.space),
            Home::Surface(index) => surfaces[index].take(),
        };
        layout.tenants.iter().map(|tenant| tenant.home).filter_map(take).collect()
    }
}
