//! A library's panic on a strange file is an error about that file.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::FormatError;

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would become an error, so that a panic hook need not report it.
pub fn is_panic_contained() -> bool {
    IS_CONTAINED.get()
}

/// Runs `read`. All of this crate's readers do so themselves.
///
/// # Errors
/// If it panics. What it has changed by then is not to be used.
pub fn contain_panic<T>(read: impl FnOnce() -> T) -> Result<T, FormatError> {
    let was_contained = IS_CONTAINED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    IS_CONTAINED.set(was_contained);
    outcome.map_err(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        FormatError::new(
            format!("its reader failed on it ({})", cause.unwrap_or("for no stated reason")),
            "it is damaged or unusual; save it again, with other options or in another format",
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_with_its_cause() {
        let error =
            contain_panic(|| assert!(!is_panic_contained(), "row {} is short", 7)).unwrap_err();
        assert!(error.message.contains("row 7 is short") && !is_panic_contained());
    }
}
