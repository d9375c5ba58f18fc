//! What a run has measured, in memory.

use indexmap::IndexMap;

use crate::table::find;
use crate::{Error, Field, Summary, Table, units};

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
