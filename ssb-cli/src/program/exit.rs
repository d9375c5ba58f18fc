//! The exit codes.

use crate::{Error, ErrorKind};

/// The run or the machine failed.
pub const FAILURE: u8 = 1;

const BAD_INPUT: u8 = 2;

pub const INTERRUPTED: u8 = 130;

/// What the process ends with after `error`.
pub fn exit_code(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::BadInput => BAD_INPUT,
        ErrorKind::Interrupted => INTERRUPTED,
        _ => FAILURE,
    }
}
