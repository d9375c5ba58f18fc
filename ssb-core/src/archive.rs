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

    /// Every row, in the order of the names.
    pub fn rows(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.0.iter().map(|(name, row)| (name.as_str(), row.as_slice()))
    }
}
