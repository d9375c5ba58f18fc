//! The warnings of a run.

use crate::Observer;

pub(crate) struct Journal<'a> {
    pub observer: &'a dyn Observer,
    pub warnings: Vec<String>,
}

impl Journal<'_> {
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            self.observer.warning(&warning);
            self.warnings.push(warning);
        }
    }
}

/// Passes what it hears to `tracing`.
pub(crate) struct Traced;

impl Observer for Traced {
    fn note(&self, topic: &str, text: &str) {
        tracing::info!("{topic}: {text}");
    }

    fn warning(&self, text: &str) {
        tracing::warn!("{text}");
    }
}
