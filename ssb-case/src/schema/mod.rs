//! The keys of a case, as types. Each has the name that it has in a file, and docs/case-files.md describes it.
//!
//! Later releases add keys. So a value with optional keys is made by a function such as [`Shape::mesh`],
//! or parsed from its spelling in a file, and its keys can then be changed.
//!
//! ```
//! use ssb_case::schema::Shape;
//!
//! let mut heart = Shape::mesh("heart.stl");
//! if let Shape::Mesh { scale, .. } = &mut heart {
//!     *scale = Some(10.into());
//! }
//! assert_eq!(heart, r#"Mesh(path: "heart.stl", scale: 10)"#.parse()?);
//! # Ok::<(), ssb_case::Error>(())
//! ```
#![expect(missing_docs, reason = "the manual describes each key")]

mod anatomy;
mod attachments;
mod builder;
pub(crate) mod case;
mod compartments;
mod constructors;
mod field;
mod method;
pub(crate) mod model;
mod number;
mod paths;
pub(crate) mod space;
mod study;

pub use ssb_core::Scheme;

pub use self::anatomy::{Angles, Cavity, Chamber, Root, Surface, Ventricles};
pub use self::case::{Case, Precision};
pub use self::compartments::{Advection, Compartment, Interface, SurfaceReaction};
pub use self::field::FieldFile;
pub use self::model::{
    Anisotropic, Apd, Bath, Components, Condition, Conductivities, Diffusion, Direction, Membrane,
    Model, Prepace, Region, Sheets, Wall,
};
pub use self::number::{Named, Names, Number, Paths, PerAxis};
pub use self::space::{
    Anatomical, Axis, Frame, Fronts, Gaps, Grid, Pieces, Plane, Refinement, Shape, Smoothing,
};
pub use self::study::{
    Checkpoints, Event, Induction, Output, Solve, Stimulus, Stop, Time, Trigger, Waveform,
};
