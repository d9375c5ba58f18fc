//! The linearly implicit method ROS2 of Verwer, Spee, Blom and Hundsdorfer (1999).
//!
//! With the rates F, and M close to (1 − γ·dt·F′)⁻¹, a step is
//!
//! ```text
//! k = M dt F(u),    u ← u + k + M (dt (F(u) + F(u + k))/2 − k).
//! ```
//!
//! That is of second order for any M that tends to 1, and leaves a steady state as it is. So M may be rough.
//! In this form the second stage makes up for an error in the first.

use crate::Flow;

/// ½ + √3/6, which is of third order for linear rates. Smaller ones damp the stiffest modes more, and turn the errors of
/// rough solves into growth.
pub(crate) const GAMMA: f64 = 0.788_675_134_594_812_9;
/// Rates are taken this share of a step within it, on its own side of any formula that switches at its ends.
pub(crate) const MARGIN: f64 = 1e-6;

/// The mean rate through a wall, from the flows at the start, at the first stage, and with the second stage's change and
/// with none for values.
pub(crate) fn meter(samples: &[Vec<Flow>; 4], wall: usize) -> f64 {
    let [before, after, changed, unchanged] = samples.each_ref().map(|flows| flows[wall].rate);
    before.midpoint(after) + GAMMA * (changed - unchanged)
}
