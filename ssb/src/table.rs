//! A table of results.

use ssb_io::table::{title_row, write_row};
use ssb_models::suggestion;

use crate::Error;

/// Columns of numbers, each with a title.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    titles: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl Table {
    pub(crate) fn new(titles: Vec<String>) -> Self {
        Self { columns: vec![Vec::new(); titles.len()], titles }
    }

    pub(crate) fn of_columns(titles: Vec<String>, columns: Vec<Vec<f64>>) -> Self {
        Self { titles, columns }
    }

    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = f64>) {
        self.columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
    }

    pub(crate) fn to_csv(&self) -> Vec<u8> {
        let mut text = title_row(&self.titles).into_bytes();
        self.rows().for_each(|row| write_row(&mut text, row));
        text
    }

    /// Those of its columns. A monitor's first is `time`.
    pub fn titles(&self) -> &[String] {
        &self.titles
    }

    /// The column under `title`.
    ///
    /// # Errors
    /// If there is none.
    pub fn column(&self, title: &str) -> Result<&[f64], Error> {
        find(self.titles.iter().zip(&self.columns), "column", title).map(Vec::as_slice)
    }

    /// Its rows in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<f64>> {
        let count = self.columns.first().map_or(0, Vec::len);
        (0..count).map(|row| self.columns.iter().map(|column| column[row]).collect())
    }
}

pub(crate) fn find<'a, T>(
    entries: impl Iterator<Item = (&'a String, &'a T)> + Clone,
    kind: &str,
    name: &str,
) -> Result<&'a T, Error> {
    let names = entries.clone().map(|(known, _)| known.as_str());
    let mut named = entries.filter(|(known, _)| *known == name).map(|(_, entry)| entry);
    named.next().ok_or_else(|| {
        Error::input(format!("there is no {kind} `{name}`"), suggestion(name, names))
    })
}
