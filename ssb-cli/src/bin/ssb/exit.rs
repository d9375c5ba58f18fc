//! The exit codes.

use ssb_cli::{Error, ErrorKind};

pub const FAILURE: u8 = 1;

const BAD_INPUT: u8 = 2;

pub const INTERRUPTED: u8 = 130;

pub fn exit_code(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::BadInput => BAD_INPUT,
        ErrorKind::Interrupted => INTERRUPTED,
        _ => FAILURE,
    }
}
