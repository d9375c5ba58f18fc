//! What both formats are read into.

use crate::picture::LEADS;

/// One column of a file.
pub(super) struct Signal {
    pub name: String,
    /// As it is written, or empty.
    pub unit: String,
    pub values: Vec<f64>,
}

/// Its place among [`LEADS`], from names such as `avr`, `Lead II`, `ECG V1` or `MLII`.
pub(super) fn lead_named(name: &str) -> Option<usize> {
    let letters: String =
        name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase();
    let bare = ["ecg", "lead", "ml", "d"]
        .iter()
        .fold(&letters[..], |rest, start| rest.strip_prefix(start).unwrap_or(rest));
    LEADS.iter().position(|lead| lead.eq_ignore_ascii_case(bare))
}
