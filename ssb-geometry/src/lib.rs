//! Shapes, meshes and masks, and the phase field φ that stands for them on a grid.
//!
//! Every [`Shape`] can say whether it contains a point, and can list flat facets that cover its
//! surface. [`Geometry`] keeps the facets that part inside from outside in the finished shape, and
//! measures distances to those, so seams between parts leave no false wall.
//!
//! ```
//! use ssb_core::Threads;
//! use ssb_geometry::{Geometry, Sampling, Shape};
//!
//! let annulus = Shape::annulus(&[0.0, 0.0], 1.0, 2.0)?;
//! let geometry = Geometry::new(&annulus, &Sampling::new(&[0.05, 0.05]), &Threads::new(1)?)?;
//! assert!((geometry.volume() - 3.0 * std::f64::consts::PI).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chest;
mod error;
mod euclid;
mod fibers;
mod fields;
mod network;
mod phase;
mod random;
mod shapes;
mod ventricles;

pub use error::Error;
pub use euclid::facet::Triangle;
pub use euclid::placement::Placement;
pub use fields::patchy::Patchy;
pub use fields::readings::{Element, Readings};
pub use fields::sampled::SampledField;
pub use network::{Network, Root};
pub use phase::bath::Layer;
pub use phase::bridges::Bridge;
pub use phase::cut::Division;
pub use phase::geometry::Geometry;
pub use phase::moving::{MovingShape, Parameter};
pub use phase::pieces::Piece;
pub use phase::portion::Portion;
pub use phase::sampling::{Sampling, Smoothing};
pub use phase::sequence::Frame;
pub use phase::survey::{Narrows, Survey};
pub use shapes::mask::Mask;
pub use shapes::mesh::{Hole, Mesh, MeshNote};
pub use shapes::shape::Shape;
pub use ventricles::{Angles, Chamber, Landmarks, Plane, Rule, Surface, Ventricles};

/// Shared with `ssb-case`, and no part of what stays compatible.
#[doc(hidden)]
pub use random::uniform;
/// Shared with `ssb-case`, and no part of what stays compatible.
#[doc(hidden)]
pub use {
    chest::{Astray, Chest, Electrodes},
    phase::patches::WallPiece,
    phase::shell::{Contact, Shell},
    ventricles::{Clues, Lumen},
};
