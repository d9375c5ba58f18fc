//! Arrival times without steps, as a case's result or as its fields.

pub(super) mod arrivals;
pub(super) mod survey;
pub(super) mod wave;
