//! What a run has measured, in memory.

use indexmap::IndexMap;
use ssb_io::table::{title_row, write_row};
use ssb_models::suggestion;

use crate::{Error, Field, Summary, units};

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

fn find<'a, T>(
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

/// Tables and fields, by the names of their files without the extension.
#[derive(Debug, Clone, Default)]
pub(crate) struct Kept {
    pub tables: IndexMap<String, Table>,
    pub fields: IndexMap<String, Field<'static>>,
}

impl Kept {
    pub fn table(&self, name: &str) -> Result<&Table, Error> {
        find(self.tables.iter(), "table", name)
    }
}

/// All that a run has measured, named as in the output folder.
///
/// | Name | Is |
/// |---|---|
/// | `phi`, `final/u` | φ and each state at the end |
/// | `activation`, `velocity`, `frequency` | The maps that the case asks for |
/// | `beats/0001-apd`, `snapshots/000003/u` | Series of fields. They are here only if there is no output folder |
/// | `probes`, `totals`, `ecg`, `beats` and so on | Tables. After a resume, a monitor's has the rows from there on |
#[derive(Debug, Clone)]
pub struct Results {
    /// The grid, the measurements, the warnings and the times taken.
    pub summary: Summary,
    pub(crate) kept: Kept,
}

impl Results {
    /// A final state or a map.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn field(&self, name: &str) -> Result<&Field<'static>, Error> {
        find(self.kept.fields.iter(), "field", name)
    }

    /// That of a field, if it is known.
    pub fn unit(&self, field: &str) -> Option<&str> {
        Some(units::of_field(&self.summary.units, field)).filter(|unit| !unit.is_empty())
    }

    /// The rows of a monitor, or of the beats.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn table(&self, name: &str) -> Result<&Table, Error> {
        self.kept.table(name)
    }

    /// Every field, with its name.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Field<'static>)> {
        self.kept.fields.iter().map(|(name, field)| (name.as_str(), field))
    }

    /// Every table, with its name.
    pub fn tables(&self) -> impl Iterator<Item = (&str, &Table)> {
        self.kept.tables.iter().map(|(name, table)| (name.as_str(), table))
    }
}
