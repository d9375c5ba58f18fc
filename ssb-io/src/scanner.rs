//! Files of words and lines, whose numbers are either text or binary.

use crate::error::quoted;
use crate::samples::{Order, Type};
use crate::text::{take_line, unmarked};
use crate::{FormatError, samples};

pub(crate) struct Scanner<'a> {
    bytes: &'a [u8],
    pub rest: &'a [u8],
    /// The order of the bytes, if numbers are binary.
    pub binary: Option<Order>,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, rest: unmarked(bytes), binary: None }
    }

    pub fn line(&mut self) -> &'a [u8] {
        take_line(&mut self.rest)
    }

    /// Empty at the end of the file.
    pub fn word(&mut self) -> &'a str {
        let trimmed = self.rest.trim_ascii_start();
        let (word, rest) = trimmed
            .split_at(trimmed.iter().position(u8::is_ascii_whitespace).unwrap_or(trimmed.len()));
        self.rest = rest;
        str::from_utf8(word).unwrap_or("?")
    }

    pub fn takes(&mut self, keyword: &str) -> bool {
        let before = self.rest;
        let is_there = self.word().eq_ignore_ascii_case(keyword);
        if !is_there {
            self.rest = before;
        }
        is_there
    }

    pub fn fault(&self, found: &str, expected: &str) -> FormatError {
        let read = &self.bytes[..self.bytes.len() - self.rest.len()];
        let place = if self.binary.is_some() {
            format!("byte {}", read.len())
        } else {
            format!("line {}", read.split(|&byte| byte == b'\n').count())
        };
        let found = if found.is_empty() { "the end of the file".to_owned() } else { quoted(found) };
        FormatError::damaged(format!("{place}: expected {expected}, found {found}"))
    }

    pub fn count(&mut self) -> Result<usize, FormatError> {
        let word = self.word();
        word.parse()
            .ok()
            .filter(|&count| count <= samples::MAX_SAMPLES)
            .ok_or_else(|| self.fault(word, "a count of at most 2^30"))
    }

    /// The next `length` bytes.
    pub fn bytes(&mut self, length: usize) -> Result<&'a [u8], FormatError> {
        self.rest.split_off(..length).ok_or_else(|| self.fault("", "more data"))
    }

    /// One number, which if it is binary is of this `kind`.
    pub fn number(&mut self, kind: Type) -> Result<f64, FormatError> {
        if let Some(order) = self.binary {
            return Ok(kind.read(self.bytes(kind.size())?, 0, order).unwrap_or(f64::NAN));
        }
        let word = self.word();
        word.parse().map_err(|_| self.fault(word, "a number"))
    }

    pub fn numbers(&mut self, count: usize, kind: Type) -> Result<Vec<f64>, FormatError> {
        let Some(order) = self.binary else {
            return (0..count).map(|_| self.number(kind)).collect();
        };
        let values = kind.decode(self.rest, count, order)?.collect();
        self.rest = &self.rest[count * kind.size()..];
        Ok(values)
    }
}
