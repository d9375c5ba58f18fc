use std::collections::BTreeMap;

use crate::Error;

/// Named rows of numbers: what it takes to go on with a run exactly where it was.
#[derive(Debug, Clone, Default, PartialEq)]
#[doc(alias = "checkpoint", alias = "restart")]
pub struct Archive(BTreeMap<String, Vec<f64>>);

impl Archive {
    /// Adds a row, or replaces it.
    pub fn put(&mut self, name: &str, values: impl IntoIterator<Item = f64>) {
        self.0.insert(name.to_owned(), values.into_iter().collect());
    }

    /// A row of any length.
    ///
    /// # Errors
    /// If it was not saved.
    pub fn row(&self, name: &str) -> Result<&[f64], Error> {
        self.0
            .get(name)
            .map(Vec::as_slice)
            .ok_or_else(|| Error::Invalid(format!("`{name}` was not saved")))
    }

    /// A row that must have `length` numbers.
    ///
    /// # Errors
    /// If it was not saved, or has another length.
    pub fn exactly(&self, name: &str, length: usize) -> Result<&[f64], Error> {
        let row = self.row(name)?;
        if row.len() == length {
            Ok(row)
        } else {
            Err(Error::Invalid(format!(
                "`{name}` was saved with {} numbers, not {length}",
                row.len()
            )))
        }
    }

    /// The same, for a few numbers.
    ///
    /// # Errors
    /// If it was not saved, or has another length.
    pub fn numbers<const N: usize>(&self, name: &str) -> Result<[f64; N], Error> {
        self.exactly(name, N).map(|row| std::array::from_fn(|index| row[index]))
    }

    /// Whether the solver's row of this name has the same count of numbers for each active cell, in
    /// their order. Each rank then holds its own part, and of any other row the whole.
    pub fn is_per_cell(name: &str) -> bool {
        let (_, name) = Self::level_of(name);
        name == "spectra"
            || Self::is_per_conductor_cell(name)
            || ["state ", "activation ", "beats ", "wait ", "cells "]
                .iter()
                .any(|kind| name.starts_with(kind))
    }

    /// Whether those cells are a bidomain's [conductor's](crate::Conductor).
    pub fn is_per_conductor_cell(name: &str) -> bool {
        name.starts_with("conductor ")
    }

    /// The number of the patch that a row belongs to, or zero, and its name there.
    #[doc(hidden)]
    pub fn level_of(name: &str) -> (usize, &str) {
        let parts = name.strip_prefix("patch ").and_then(|rest| rest.split_once(' '));
        parts.and_then(|(number, rest)| Some((number.parse().ok()?, rest))).unwrap_or((0, name))
    }

    /// The reverse.
    pub(crate) fn on_level(number: usize, name: &str) -> String {
        if number > 0 { format!("patch {number} {name}") } else { name.to_owned() }
    }

    /// Adds the `rows` of the patch of this `number`.
    pub(crate) fn put_patch(&mut self, number: usize, rows: Self) {
        self.0.extend(rows.0.into_iter().map(|(name, row)| (Self::on_level(number, &name), row)));
    }

    /// A copy of those.
    pub(crate) fn of_patch(&self, number: usize) -> Self {
        let rows = self.0.iter().map(|(name, row)| (Self::level_of(name), row));
        let rows = rows.filter(|((level, _), _)| *level == number);
        Self(rows.map(|((_, name), row)| (name.to_owned(), row.clone())).collect())
    }

    /// Every row, in the order of the names.
    pub fn rows(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.0.iter().map(|(name, row)| (name.as_str(), row.as_slice()))
    }
}
