//! Where a domain is seen from, and where it is cut.

use std::str::FromStr;

use serde::Serialize;
use ssb_core::{Grid, Point};

use crate::FormatError;
use crate::text::{labelled, short};
use crate::vectors::{along, cross, dot, moved, unit};

const NAMES: [&str; 3] = ["x", "y", "z"];

/// The axes of one or two ventricles.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct HeartAxes {
    /// Where the long axis begins.
    pub apex: Point,
    /// From there to the base.
    pub length: f64,
    /// A unit vector towards the base.
    pub long: Point,
    /// One across that, from the left ventricle to the right. With one ventricle it is any such.
    pub septal: Point,
    /// Whether there are two ventricles, which tell the front from the back.
    pub has_sides: bool,
}

impl HeartAxes {
    /// From the ends of the long axis, and the centres of the cavities.
    pub fn new(apex: Point, base: Point, left: Point, right: Option<Point>) -> Self {
        let axis = moved(base, apex, -1.0);
        let long = unit(axis);
        let most_across =
            along((0..3).min_by(|&a, &b| long[a].abs().total_cmp(&long[b].abs())).unwrap_or(0));
        let aside = right.map_or(most_across, |right| moved(right, left, -1.0));
        let septal = unit(moved(aside, long, -dot(aside, long)));
        Self { apex, length: dot(axis, long), long, septal, has_sides: right.is_some() }
    }

    fn anterior(&self) -> Point {
        cross(self.long, self.septal)
    }
}

/// Where the surface of a solid is seen from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Viewpoint {
    /// With z up.
    Angles {
        /// Degrees round z, from +x towards +y.
        azimuth: f64,
        /// Degrees above the plane of x and y.
        elevation: f64,
    },
    /// The front of ventricles, with their base up.
    Anterior,
    /// Their back.
    Posterior,
    /// The left ventricle's free wall.
    Left,
    /// The right ventricle's.
    Right,
    /// Into their openings.
    Base,
    /// Their tip.
    Apex,
}

const OF_HEART: [(&str, Viewpoint); 6] = [
    ("anterior", Viewpoint::Anterior),
    ("posterior", Viewpoint::Posterior),
    ("left", Viewpoint::Left),
    ("right", Viewpoint::Right),
    ("base", Viewpoint::Base),
    ("apex", Viewpoint::Apex),
];
const OF_GRID: [(&str, [f64; 2]); 6] = [
    ("+x", [0.0, 0.0]),
    ("-x", [180.0, 0.0]),
    ("+y", [90.0, 0.0]),
    ("-y", [-90.0, 0.0]),
    ("+z", [-90.0, 90.0]),
    ("-z", [-90.0, -90.0]),
];

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|own: &f64| own.is_finite())
}

impl FromStr for Viewpoint {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_lowercase();
        let side = OF_GRID
            .iter()
            .find(|own| own.0.trim_start_matches('+') == text.trim_start_matches('+'));
        let given = || text.split_once(',').and_then(|(a, b)| Some([number(a)?, number(b)?]));
        let angles = side.map(|own| own.1).or_else(given);
        let named = OF_HEART.iter().find(|own| own.0 == text).map(|own| own.1);
        named.or(angles.map(|[azimuth, elevation]| Self::Angles { azimuth, elevation })).ok_or(
            "give a side such as +x or -z, degrees as AZIMUTH,ELEVATION, or anterior, posterior, left, right, base or apex",
        )
    }
}

/// A plane through a solid.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Section {
    /// At right angles to an axis of the grid.
    Across {
        /// From 0 for x.
        axis: usize,
        /// Left out, it is the middle.
        position: Option<f64>,
    },
    /// Across the long axis of ventricles, at this share of the way from the apex to the base.
    ShortAxis(f64),
    /// Along it, through both ventricles.
    FourChamber,
    /// Along it, through the left one alone.
    TwoChamber,
}

impl FromStr for Section {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let advice = "give x, y or z with a position as in z=2.5, short-axis=0.5, four-chamber or two-chamber";
        let text = text.to_lowercase();
        let (name, position) = match text.split_once('=') {
            Some((name, position)) => (name.trim(), Some(number(position).ok_or(advice)?)),
            None => (text.trim(), None),
        };
        match (name, position) {
            _ if let Some(axis) = NAMES.iter().position(|own| *own == name) => {
                Ok(Self::Across { axis, position })
            }
            ("short-axis", _) => Ok(Self::ShortAxis(position.unwrap_or(Self::MID_CAVITY))),
            ("four-chamber", None) => Ok(Self::FourChamber),
            ("two-chamber", None) => Ok(Self::TwoChamber),
            _ => Err(advice),
        }
    }
}

impl Section {
    pub(super) const MID_CAVITY: f64 = 0.6;
}

/// How a domain is laid out. Left as it is, a solid has two views and three slices.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Staging {
    /// The unit of its coordinates, if that is known.
    pub length_unit: String,
    /// If it is ventricles. Its views and slices then follow these.
    pub heart: Option<HeartAxes>,
    /// For a solid, its only view.
    pub viewpoint: Option<Viewpoint>,
    /// For a solid, its only slice, or with a viewpoint where it is cut open.
    pub section: Option<Section>,
    /// In pixels. Text and lines grow with it.
    pub width: Option<usize>,
    /// The most that a map or a solid may then take. It is made narrower to fit.
    pub height: Option<usize>,
}

/// The points `origin + a * axes[0] + b * axes[1]`.
pub(super) struct Plane {
    pub origin: Point,
    pub axes: [Point; 2],
    pub labels: [String; 2],
    pub caption: String,
}

/// The directions of a view's right, its up, and from the scene to the viewer.
pub(super) fn bearings(azimuth: f64, elevation: f64) -> [Point; 3] {
    let ((sin, cos), (rise, run)) =
        (azimuth.to_radians().sin_cos(), elevation.to_radians().sin_cos());
    [[-sin, cos, 0.0], [-cos * rise, -sin * rise, run], [cos * run, sin * run, rise]]
}

impl Staging {
    /// # Errors
    /// If its viewpoint or its section makes no sense on `grid`.
    pub fn check(&self, grid: &Grid) -> Result<(), FormatError> {
        let needs_heart =
            self.viewpoint.is_some_and(|own| !matches!(own, Viewpoint::Angles { .. }))
                || self.section.is_some_and(|own| !matches!(own, Section::Across { .. }));
        let refuse = |cause: String, help: String| Err(FormatError::new(cause, help));
        match self.section {
            _ if grid.dimensions() < 3 && (self.viewpoint.is_some() || self.section.is_some()) => {
                refuse(
                    "only a solid has views and slices".into(),
                    "leave out --view and --slice".into(),
                )
            }
            _ if needs_heart && self.heart.is_none() => refuse(
                "no ventricles were found in it, so it has no axes of its own".into(),
                "use those of the grid, as in --view +x or --slice z".into(),
            ),
            Some(Section::ShortAxis(share)) if !(0.0..=1.0).contains(&share) => refuse(
                format!("the short axis is at {share}"),
                "give from 0 at the apex to 1 at the base".into(),
            ),
            Some(Section::Across { axis, position: Some(position) }) => {
                let [low, high] = [0, grid.shape()[axis.min(2)] - 1]
                    .map(|own| grid.center([own; 3])[axis.min(2)]);
                if (low..=high).contains(&position) {
                    return Ok(());
                }
                refuse(
                    format!("the slice at {position} misses it"),
                    format!("give from {} to {}", short(low), short(high)),
                )
            }
            _ => Ok(()),
        }
    }

    pub(super) fn label(&self, name: &str) -> String {
        labelled(name, &self.length_unit)
    }

    /// As [`bearings`] gives them, with a caption. Ventricles are seen from a little above their base.
    pub(super) fn bearings_from(&self, viewpoint: Viewpoint) -> ([Point; 3], String) {
        let (Some(heart), Some((name, _))) =
            (self.heart, OF_HEART.iter().find(|own| own.1 == viewpoint))
        else {
            let angles = if let Viewpoint::Angles { azimuth, elevation } = viewpoint {
                [azimuth, elevation]
            } else {
                [0.0; 2]
            };
            let side =
                OF_GRID.iter().find(|own| own.1 == angles).map(|own| format!("from {}", own.0));
            let caption = side.unwrap_or(format!(
                "azimuth {}°, elevation {}°",
                short(angles[0]),
                short(angles[1])
            ));
            return (bearings(angles[0], angles[1]), caption);
        };
        let [azimuth, elevation] = match viewpoint {
            Viewpoint::Anterior => [90.0, 15.0],
            Viewpoint::Posterior => [-90.0, 15.0],
            Viewpoint::Left => [180.0, 15.0],
            Viewpoint::Base => [-90.0, 90.0],
            Viewpoint::Apex => [90.0, -90.0],
            _ => [0.0, 15.0],
        };
        let in_grid = |[septal, anterior, long]: Point| {
            moved(
                moved(heart.long.map(|own| own * long), heart.septal, septal),
                heart.anterior(),
                anterior,
            )
        };
        let is_known = heart.has_sides || elevation != 15.0;
        let caption = if is_known { (*name).to_owned() } else { format!("side at {azimuth}°") };
        (bearings(azimuth, elevation).map(in_grid), caption)
    }

    pub(super) fn plane(&self, section: Section, grid: &Grid) -> Plane {
        let (Some(heart), false) = (self.heart, matches!(section, Section::Across { .. })) else {
            let (axis, position) = if let Section::Across { axis, position } = section {
                (axis.min(2), position)
            } else {
                (2, None)
            };
            let position =
                position.unwrap_or(grid.center(grid.array_shape().map(|own| own / 2))[axis]);
            let others = [[1, 2], [0, 2], [0, 1]][axis];
            return Plane {
                origin: along(axis).map(|own| own * position),
                axes: others.map(along),
                labels: others.map(|own| self.label(NAMES[own])),
                caption: format!("{} = {} {}", NAMES[axis], short(position), self.length_unit),
            };
        };
        let either = |two: &'static str, one: &'static str| if heart.has_sides { two } else { one };
        let leftwards =
            (heart.septal.map(|own| -own), either("right to left", "from the long axis"));
        let forwards = (heart.anterior(), either("posterior to anterior", "from the long axis"));
        let upwards = (heart.long, "from the apex");
        let (share, axes, caption) = match section {
            Section::ShortAxis(share) => {
                (share, [leftwards, forwards], format!("short axis, at {}", short(share)))
            }
            Section::FourChamber => {
                (0.0, [leftwards, upwards], either("four-chamber", "long axis").to_owned())
            }
            _ => (
                0.0,
                [forwards, upwards],
                either("two-chamber", "long axis, turned by 90°").to_owned(),
            ),
        };
        Plane {
            origin: moved(heart.apex, heart.long, share * heart.length),
            axes: axes.map(|own| own.0),
            labels: axes.map(|own| self.label(own.1)),
            caption,
        }
    }
}
