//! Recorded ECGs, in CSV or in PhysioNet's WFDB format.

mod columns;
mod signal;
mod wfdb;

use self::signal::{Signal, lead_named};
use crate::picture::LEADS;
use crate::{FormatError, Source};

/// In ms: the limits on the time between samples, and the most of a record that is read.
const INTERVALS: std::ops::RangeInclusive<f64> = 0.02..=10.0;
const LONGEST: f64 = 60_000.0;

/// The standard leads of a record.
pub struct Recording {
    /// In ms.
    pub interval: f64,
    /// In mV, in the order of [`LEADS`]. It has I, II and V1 to V6, all of one length.
    pub leads: [Option<Vec<f64>>; 12],
    /// What had to be assumed.
    pub notes: Vec<String>,
}

/// The mV in one of a `unit`.
fn millivolts(unit: &str) -> Option<f64> {
    match unit.to_lowercase().trim_end_matches('s') {
        "mv" | "millivolt" => Some(1.0),
        "uv" | "µv" | "μv" | "microvolt" => Some(1e-3),
        "v" | "volt" => Some(1e3),
        _ => None,
    }
}

impl Recording {
    /// A `.hea` or `.dat` is WFDB, and all else a table. `rate` is in Hz, for one that has no times.
    ///
    /// # Errors
    /// If it is damaged, or lacks a lead.
    pub fn read(source: &mut Source, rate: Option<f64>) -> Result<Self, FormatError> {
        let (interval, signals) = match &*source.extension() {
            "hea" | "dat" | "mat" => wfdb::read(source)?,
            _ => columns::read(source.bytes)?,
        };
        let interval = match (interval, rate.map(|rate| 1e3 / rate)) {
            (Some(own), Some(given)) if (own / given - 1.0).abs() > 0.01 => {
                return Err(FormatError::new(
                    format!("it is sampled at {:.0} Hz, and not at {:.0}", 1e3 / own, 1e3 / given),
                    "leave the rate out",
                ));
            }
            (own, given) => own.or(given).ok_or_else(|| {
                FormatError::new(
                    "it has no column of times",
                    "add one called `time`, or give the rate in Hz, as in --rate 500",
                )
            })?,
        };
        if !INTERVALS.contains(&interval) {
            let help = "an ECG needs from 100 to 50,000 Hz; if that is what it has, title its times `time (s)` or `time (ms)`";
            return Err(FormatError::new(
                format!("it is sampled at {} Hz", crate::text::short(1e3 / interval)),
                help,
            ));
        }
        Self::of(interval, signals)
    }

    fn of(interval: f64, signals: Vec<Signal>) -> Result<Self, FormatError> {
        let (mut leads, mut notes): ([Option<Signal>; 12], _) = (Default::default(), Vec::new());
        for (lead, mut signal) in
            signals.into_iter().filter_map(|signal| Some((lead_named(&signal.name)?, signal)))
        {
            if signal.values.len() as f64 * interval > LONGEST + interval {
                signal.values.truncate((LONGEST / interval) as usize);
                notes = vec![format!("only its first {} s are read", LONGEST / 1e3)];
            }
            if let Some(row) = signal.values.iter().position(|value| !value.is_finite()) {
                let message = format!(
                    "lead {} has no value at {:.3} s",
                    LEADS[lead],
                    row as f64 * interval / 1e3
                );
                return Err(FormatError::new(
                    message,
                    "cut the record to a stretch in which every lead is whole",
                ));
            } else if leads[lead].replace(signal).is_some() {
                return Err(FormatError::new(
                    format!("it has lead {} twice", LEADS[lead]),
                    "keep one",
                ));
            }
        }
        let swing = |signal: &Signal| {
            signal.values.iter().fold(0.0, |most, value| (value - signal.values[0]).abs().max(most))
        };
        let guessed = match leads.iter().flatten().map(swing).fold(0.0, f64::max) {
            ..0.02 => "V",
            ..40.0 => "mV",
            _ => "µV",
        };
        if guessed != "mV" && leads.iter().flatten().any(|signal| signal.unit.is_empty()) {
            notes.push(format!("by their size, its values are taken to be in {guessed}"));
        }
        let mut converted: [Option<Vec<f64>>; 12] = Default::default();
        for (slot, Signal { name, unit, values }) in
            converted.iter_mut().zip(leads).filter_map(|(slot, lead)| Some((slot, lead?)))
        {
            let size =
                millivolts(if unit.is_empty() { guessed } else { &unit }).ok_or_else(|| {
                    FormatError::new(
                        format!(
                            "{} is in {}",
                            crate::error::quoted(&name),
                            crate::error::quoted(&unit)
                        ),
                        "give leads in mV, µV or V",
                    )
                })?;
            *slot = Some(values.into_iter().map(|value| size * value).collect());
        }
        // Any two of Einthoven's leads give the third.
        for (wanted, other, sign) in [(0, 1, -1.0), (1, 0, 1.0)] {
            if let (None, Some(other), Some(third)) =
                (&converted[wanted], &converted[other], &converted[2])
            {
                converted[wanted] = Some(
                    other.iter().zip(third).map(|(other, third)| other + sign * third).collect(),
                );
            }
        }
        let missing: Vec<&str> = [0, 1, 6, 7, 8, 9, 10, 11]
            .into_iter()
            .filter(|&lead| converted[lead].is_none())
            .map(|lead| LEADS[lead])
            .collect();
        if !missing.is_empty() {
            return Err(FormatError::new(
                format!("it lacks the leads {}", missing.join(", ")),
                "give I, II and V1 to V6, each under its name",
            ));
        }
        let count = converted.iter().flatten().map(Vec::len).min().unwrap_or(0);
        converted.iter_mut().flatten().for_each(|values| values.truncate(count));
        if (count as f64) * interval < 100.0 {
            return Err(FormatError::new(
                format!("it lasts only {} ms", crate::text::short(count as f64 * interval)),
                "give at least one whole beat",
            ));
        }
        Ok(Self { interval, leads: converted, notes })
    }
}
