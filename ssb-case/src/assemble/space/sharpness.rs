//! When a case that names no `smoothing` gets a sharp wall.

use ssb_core::Scheme;

use super::motion::Body;
use crate::assemble::Context;
use crate::schema::{Case, Smoothing};

/// Whether nothing in the case stands against it.
pub(crate) fn is_left_open(case: &Case, body: &Body) -> bool {
    case.smoothing.is_none()
        && case.method.is_none_or(|own| own == Scheme::Compact)
        && body.motion.is_none()
        && case.bidomain().is_none()
}

pub(crate) fn is_chosen(case: &Case) -> bool {
    case.smoothing == Some(Smoothing::Sharp)
}

pub(crate) fn choose(context: &mut Context, case: &mut Case, reason: &str) {
    context.observer.note("smoothing", &format!("Sharp, because {reason}"));
    (case.smoothing, context.ventricles) = (Some(Smoothing::Sharp), Vec::new());
}
