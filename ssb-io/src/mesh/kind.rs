//! The kinds of cell, with their corners in VTK's order.

use ssb_core::Point;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A point, or a line whose corners were not read. It is kept so that arrays still count the cells alike.
    Other,
    Line,
    Polygon,
    Strip,
    Tetrahedron,
    Pyramid,
    Wedge,
    Hexahedron,
}

impl Kind {
    pub fn is_solid(self) -> bool {
        !self.sides().is_empty()
    }

    pub fn has_area(self) -> bool {
        !matches!(self, Self::Other | Self::Line)
    }

    pub fn least_corners(self) -> usize {
        match self {
            Self::Other | Self::Line | Self::Polygon | Self::Strip => 0,
            Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Wedge => 6,
            Self::Hexahedron => 8,
        }
    }

    /// A solid's faces, which all point out of it or all into it.
    #[rustfmt::skip]
    pub fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Other | Self::Line | Self::Polygon | Self::Strip => &[],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Wedge => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
        }
    }

    /// Of a convex polygon or a strip.
    pub fn triangles(self, corners: &[u32]) -> impl Iterator<Item = [u32; 3]> {
        (2..corners.len()).map(move |last| {
            let order = match self {
                Self::Strip if last % 2 == 1 => [last - 1, last - 2, last],
                Self::Strip => [last - 2, last - 1, last],
                _ => [0, last - 1, last],
            };
            order.map(|corner| corners[corner])
        })
    }

    /// A solid as cones from its first corner.
    pub fn tetrahedra(self, corners: &[u32]) -> impl Iterator<Item = [u32; 4]> {
        let far_sides = self.sides().iter().filter(|side| !side.contains(&0));
        far_sides.flat_map(move |side| {
            (2..side.len()).map(move |last| {
                [0, side[0], side[last - 1], side[last]].map(|corner| corners[corner])
            })
        })
    }

    /// Whether a solid's sides point into it.
    pub fn is_mirrored(self, corners: &[u32], points: &[Point]) -> bool {
        let volume = |simplex: [u32; 4]| {
            let [apex, base @ ..] = simplex.map(|corner| points[corner as usize]);
            let [a, b, c] = base.map(|corner| [0, 1, 2].map(|axis| corner[axis] - apex[axis]));
            (0..3)
                .map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
                .sum::<f64>()
        };
        self.tetrahedra(corners).map(volume).sum::<f64>() < 0.0
    }
}
