//! The keys at the top of a case.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::space::Fronts;
use super::{
    Advection, Apd, Bath, Checkpoints, Compartment, Conductivities, Diffusion, Event, FieldFile,
    Gaps, Grid, Induction, Interface, Membrane, Model, Named, Number, Output, Pieces, Plane,
    Prepace, Region, Scheme, Shape, Smoothing, Solve, Stimulus, Time, Ventricles, Wall,
};
use crate::text::CaseFile;

/// A problem, and what to record of it: all that a case file holds.
///
/// It is [loaded](Self::load), parsed from text or [built](Self::new), and its keys are its fields. Nothing is
/// checked until it runs. An error then points into its file, or into its [text](Self::to_ron) if it was built or
/// changed. Two cases are equal if their keys are.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Case {
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub constants: Named<Number>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub fields: Named<FieldFile>,
    pub geometry: Shape,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base: Option<Plane>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ventricles: Option<Ventricles>,
    pub grid: Grid,
    pub smoothing: Option<Smoothing>,
    pub pieces: Option<Pieces>,
    pub gaps: Option<Gaps>,
    pub precision: Option<Precision>,
    #[serde(default, with = "super::method")]
    pub method: Option<Scheme>,
    pub fronts: Option<Fronts>,
    pub model: Option<Model>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<Region>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub apd: Option<Apd>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub membrane: Option<Membrane>,
    pub diffusion: Option<Named<Diffusion>>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub advection: Named<Advection>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub compartments: Named<Compartment>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub surfaces: Named<Interface>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conductivities: Option<Conductivities>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bath: Vec<Bath>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub walls: Vec<Wall>,
    pub prepaced: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prepace: Option<Prepace>,
    pub earlier: Option<String>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub initial: Named<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stimuli: Vec<Stimulus>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub induction: Option<Induction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solve: Option<Solve>,
    pub time: Option<Time>,
    pub checkpoint: Option<Checkpoints>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<Output>,
    #[serde(skip)]
    pub(crate) backing: Backing,
}

impl Case {
    /// The precision of the run, which is written back. Steady states are found in double.
    #[doc(hidden)]
    pub fn settle_precision(&mut self) -> Precision {
        *self.precision.insert(self.precision.filter(|_| self.solve.is_none()).unwrap_or_default())
    }
}

/// The numbers that states are held in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Precision {
    Single,
    #[default]
    Double,
}

/// What a case has besides its keys.
#[derive(Clone, Default)]
pub(crate) struct Backing {
    pub source: Option<Arc<Source>>,
    /// Where its paths count from.
    pub folder: PathBuf,
    /// Files in memory, by the paths that stand for them.
    pub attachments: Named<Arc<Vec<u8>>>,
}

/// The text that a case was read from, and what it said.
pub(crate) struct Source {
    pub file: Arc<CaseFile>,
    pub keys: Case,
}

impl PartialEq for Backing {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Backing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "in {:?}, with {:?} attached", self.folder, self.attachments.keys())
    }
}
