//! What a fit has found.

use ssb_core::Point;

use super::graph::Features;

/// How a start was chosen. A fit may move far from that, so it is no diagnosis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pattern {
    BothSides,
    /// Only one ventricle has roots at first.
    LeftFirst,
    RightFirst,
    OneSite,
}

/// Where and when a wave starts.
#[derive(Debug, Clone, Copy)]
pub struct Source {
    pub point: Point,
    pub time: f64,
}

#[derive(Debug, Clone)]
pub struct Estimate {
    pub pattern: Pattern,
    /// For each ventricle, its roots and the speed in the layer under its endocardium.
    pub roots: [Vec<Source>; 2],
    pub layer_speeds: [f64; 2],
    pub paced: Option<Source>,
    /// On the case's speeds along the fibers and across them.
    pub factors: [f64; 2],
    /// On the currents.
    pub scale: f64,
    /// The factor of each feature in the APD.
    pub durations: Features,
    /// The names of the unknowns that lie on a bound.
    pub at_bounds: Vec<&'static str>,
}
