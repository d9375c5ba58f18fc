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

mod affine;
mod bounds;
mod contour;
mod coverage;
mod error;
mod facet;
mod fibers;
mod fill;
mod geometry;
mod lattice;
mod level;
mod mask;
mod mesh;
mod moving;
mod neighbours;
mod pieces;
mod placement;
mod portion;
mod primitive;
mod readings;
mod sampled;
mod sampling;
mod seals;
mod sequence;
mod shape;
mod smooth;
mod surface;
mod survey;
mod tree;
mod vector;
mod wall;

pub use error::Error;
pub use fibers::{Plane, Ventricles};
pub use geometry::Geometry;
pub use mask::Mask;
pub use mesh::{Hole, Mesh, MeshNote, Triangle};
pub use moving::{MovingShape, Parameter};
pub use pieces::Piece;
pub use placement::Placement;
pub use portion::Portion;
pub use readings::{Element, Readings};
pub use sampled::SampledField;
pub use sampling::{Sampling, Smoothing};
pub use sequence::Frame;
pub use shape::Shape;
pub use survey::{Narrows, Survey};
