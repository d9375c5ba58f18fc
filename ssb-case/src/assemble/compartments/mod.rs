//! The keys `compartments` and `surfaces`.

pub(super) mod layout;
pub(super) mod parts;
pub(super) mod reactions;
