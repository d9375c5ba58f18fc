//! A table with a column for each lead.

use super::signal::{Signal, lead_named};
use crate::FormatError;
use crate::table::Table;
use crate::text::decode;

/// Times may be rounded, so a step may be off by this share of the mean. More is a gap.
const JITTER: f64 = 0.6;

/// The name and the unit in titles such as `V1 (mV)`, `time [s]` or `II_uV`.
fn split(title: &str) -> (&str, &str) {
    let is_mark = |letter: char| " '\")]".contains(letter);
    let title = title.trim_matches(is_mark);
    let is_unit = |parts: &(&str, &str)| lead_named(parts.1).is_none() && parts.1.len() <= 2;
    let (name, unit) = title
        .split_once(['(', '[', '/'])
        .or(title.rsplit_once(['_', ' ']).filter(is_unit))
        .unwrap_or((title, ""));
    (name.trim(), unit.trim())
}

fn is_time(name: &str) -> bool {
    let name = name.to_lowercase();
    name.contains("time") || ["t", "s", "ms", "sec", "seconds"].contains(&&*name)
}

/// Such as that of a column of remarks.
fn is_spare(title: &str) -> bool {
    let (name, _) = split(title);
    lead_named(name).is_none() && !is_time(name)
}

/// The ms between the rows of a column of times.
fn interval(Signal { name, unit, values }: &Signal, lines: &[u64]) -> Result<f64, FormatError> {
    let step = (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64;
    let is_even = |pair: &[f64]| step > 0.0 && (pair[1] - pair[0] - step).abs() <= JITTER * step;
    if let Some(row) = values.windows(2).position(|pair| !is_even(pair)) {
        let message = format!("line {}: the times do not go on evenly", lines[row + 1]);
        return Err(FormatError::new(
            message,
            "give one stretch with no gap, and times with enough digits",
        ));
    }
    Ok(match &*(if unit.is_empty() { name } else { unit }).to_lowercase() {
        "s" | "sec" | "seconds" => 1e3 * step,
        "ms" | "msec" | "milliseconds" => step,
        // No ECG is sampled so often in ms, or so seldom in s.
        _ if step < 0.0199 => 1e3 * step,
        _ => step,
    })
}

pub(super) fn read(bytes: &[u8]) -> Result<(Option<f64>, Vec<Signal>), FormatError> {
    let mut table = Table::read_sparing(bytes, is_spare)?;
    let mut units = Vec::new();
    if table.title_line > 1 && table.titles.iter().all(|title| lead_named(split(title).0).is_none())
    {
        // PhysioNet's tools write a row of units under the names.
        let text = decode(bytes);
        let lines = (1..)
            .zip(text.lines())
            .map(|(line, text)| if line == table.title_line { "" } else { text });
        let named = Table::read_sparing(Vec::from_iter(lines).join("\n").as_bytes(), is_spare)?;
        units = std::mem::replace(&mut table, named).titles;
    }
    let signal = |(index, (title, values)): (usize, (&String, Vec<f64>))| {
        let (name, unit) = split(title);
        let unit =
            units.get(index).map_or(unit, |unit| unit.trim_matches(['\'', '(', ')', '[', ']']));
        Signal { name: name.to_owned(), unit: unit.to_owned(), values }
    };
    let signals: Vec<Signal> =
        table.titles.iter().zip(table.columns).enumerate().map(signal).collect();
    if signals.iter().all(|signal| lead_named(&signal.name).is_none()) {
        return Err(FormatError::new(
            "no column is titled as a lead",
            "begin it with a row like time,I,II,V1,V2,V3,V4,V5,V6",
        ));
    }
    let times = signals.iter().find(|signal| signal.values.len() > 1 && is_time(&signal.name));
    Ok((times.map(|times| interval(times, &table.lines)).transpose()?, signals))
}
