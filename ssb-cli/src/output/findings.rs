//! What goes into the summary and the report.

use indexmap::IndexMap;
use ssb_io::picture::Still;

#[derive(Default)]
pub(crate) struct Findings {
    pub measurements: IndexMap<String, f64>,
    pub warnings: Vec<String>,
    pub films: Vec<Vec<Still>>,
}

impl Findings {
    /// What has no value is left out.
    pub fn measure(&mut self, name: &str, value: f64) {
        if value.is_finite() {
            self.measurements.insert(name.to_owned(), value);
        }
    }
}
