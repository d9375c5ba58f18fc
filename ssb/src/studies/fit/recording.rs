//! A recorded ECG, reduced to one beat.

use std::path::Path;

use ssb_case::assemble::read_file;
use ssb_ecg::{Beat, Flaw, Leads, all_twelve};
use ssb_io::picture::LEADS;
use ssb_io::text::roughly;
use ssb_io::{Source, ecg};

use crate::{Error, Input, Table};

/// The places of I, II and V1 to V6 among the twelve.
pub(super) const INDEPENDENT: [usize; 8] = [0, 1, 6, 7, 8, 9, 10, 11];
const LARGEST_FILE: u64 = 256 << 20;
/// The limb leads may break their laws by this share of their size.
const LAWLESS: f64 = 0.05;

/// The typical beat of a 12-lead ECG: the median of those with the commonest shape, with no baseline and no
/// pacing spikes.
#[derive(Debug, Clone)]
#[doc(alias = "WFDB", alias = "ECG", alias = "EKG")]
pub struct Recording {
    pub(super) beat: Beat,
    pub(super) inputs: Vec<Input>,
    pub(super) notes: Vec<String>,
    warnings: Vec<String>,
}

/// The share by which the limb leads that it has differ from what I and II imply.
fn lawlessness(leads: &[Option<Vec<f64>>; 12], rows: &[Leads]) -> f64 {
    let variance = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    let size = [0, 1].map(|lead| variance(leads[lead].as_deref().unwrap_or_default()));
    let gap = |lead: usize| {
        let pairs = leads[lead].as_ref()?.iter().zip(rows);
        Some(variance(&Vec::from_iter(pairs.map(|(value, &row)| value - all_twelve(row)[lead]))))
    };
    ((2..6).filter_map(gap).fold(0.0, f64::max) / size[0].midpoint(size[1])).sqrt()
}

fn explain(flaw: Flaw) -> (String, &'static str) {
    const WHOLE: &str =
        "give a resting ECG of one beat or more, with some baseline before the first";
    match flaw {
        Flaw::Flat(lead) => (
            format!("lead {} is flat", LEADS[INDEPENDENT[lead]]),
            "give a record in which every electrode was on",
        ),
        Flaw::Size(size) => (
            format!("its complexes are {} mV high", roughly(size)),
            "check its unit, and name that in each title, as in `V1 (uV)`",
        ),
        Flaw::NoComplex => ("no QRS complex of 30 to 320 ms stands out in it".to_owned(), WHOLE),
        Flaw::Irregular(count) => {
            (format!("hardly any two of its {count} swings are alike"), WHOLE)
        }
    }
}

impl Recording {
    /// Reads a CSV file with a column for each lead, or a WFDB record by either of its files. It needs I, II and
    /// V1 to V6. `rate` is in Hz, for a table that has no column of times.
    ///
    /// # Errors
    /// If the file cannot be read, lacks a lead, or cannot be an ECG.
    pub fn load(path: impl AsRef<Path>, rate: Option<f64>) -> Result<Self, Error> {
        // A record is often named without its extension.
        let header = path.as_ref().with_added_extension("hea");
        let path =
            if header.is_file() && !path.as_ref().is_file() { &header } else { path.as_ref() };
        let (shown, mut inputs) = (path.display().to_string(), Vec::new());
        let mut read = |path: &Path| {
            read_file(path, LARGEST_FILE).inspect(|bytes| inputs.push(Input::new(path, bytes)))
        };
        let bytes = read(path).map_err(|error| {
            Error::input(
                format!("cannot read {shown}: {error}"),
                "give a CSV file or a WFDB record",
            )
        })?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let source = &mut Source {
            name: &name,
            bytes: &bytes,
            beside: &mut |other| read(&path.with_file_name(other)),
        };
        let recording = Self::read(source, &shown, rate)?;
        inputs.dedup();
        Ok(Self { inputs, ..recording })
    }

    /// The same from the contents of a CSV file.
    ///
    /// # Errors
    /// If it lacks a lead, or cannot be an ECG.
    pub fn from_csv(text: &str, rate: Option<f64>) -> Result<Self, Error> {
        let beside = &mut |_: &str| Err(std::io::ErrorKind::NotFound.into());
        Self::read(
            &mut Source { name: "ecg.csv", bytes: text.as_bytes(), beside },
            "the table",
            rate,
        )
    }

    fn read(source: &mut Source, shown: &str, rate: Option<f64>) -> Result<Self, Error> {
        let refuse = |cause: &str, help: &str| {
            Error::input(format!("cannot use {shown} as an ECG: {cause}"), help)
        };
        let ecg::Recording { interval, leads, notes } = ecg::Recording::read(source, rate)
            .map_err(|error| refuse(&error.message, &error.help))?;
        let columns = INDEPENDENT.map(|lead| leads[lead].as_deref().unwrap_or_default());
        let rows: Vec<Leads> =
            (0..columns[0].len()).map(|row| columns.map(|column| column[row])).collect();
        let beat = Beat::of(&rows, interval)
            .map_err(explain)
            .map_err(|(cause, help)| refuse(&cause, help))?;
        let (mut warnings, lawless) = (Vec::new(), lawlessness(&leads, &rows));
        if lawless > LAWLESS {
            warnings.push(format!(
                "the limb leads of {shown} break I + III = II or its like by {:.0}%, so their gains differ or two are swapped; the fit takes I, II and V1 to V6 as they are, and is no better than their gains",
                100.0 * lawless
            ));
        }
        if 2 * beat.alike <= beat.beats {
            warnings.push(format!("only {} of the {} beats in {shown} have the commonest shape; to fit another, cut it out into a file of its own", beat.alike, beat.beats));
        }
        if beat.end_of_t.is_none() {
            warnings.push(format!("{shown} has no whole T wave, so the APD is not fitted"));
        }
        Ok(Self { beat, inputs: Vec::new(), notes, warnings })
    }

    /// In ms.
    pub fn qrs_duration(&self) -> f64 {
        self.beat.qrs.len() as f64
    }

    /// In ms, unless it has no whole T wave.
    pub fn qt_interval(&self) -> Option<f64> {
        Some((self.beat.end_of_t? - self.beat.qrs.start) as f64)
    }

    /// Reasons to doubt it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The twelve leads in mV, at every ms. The QRS complex starts at a `time` of zero.
    pub fn beat(&self) -> Table {
        self.starting_at(0.0)
    }

    pub(super) fn starting_at(&self, onset: f64) -> Table {
        let mut table = Table::new(["time"].into_iter().chain(LEADS).map(str::to_owned).collect());
        for (row, &leads) in self.beat.rows.iter().enumerate() {
            table.push(
                [onset + row as f64 - self.beat.qrs.start as f64]
                    .into_iter()
                    .chain(all_twelve(leads)),
            );
        }
        table
    }

    pub(super) fn describe(&self) -> String {
        let Beat { alike, beats, spikes, .. } = self.beat;
        let origin = if beats > 1 {
            format!("the median of {alike} of {beats} beats")
        } else {
            "one beat".to_owned()
        };
        let spikes =
            if spikes > 0 { format!(", without {spikes} pacing spikes") } else { String::new() };
        let qt = self.qt_interval().map_or(String::new(), |qt| format!(", QT {qt} ms"));
        format!("{origin}{spikes}: QRS {} ms{qt}", self.qrs_duration())
    }
}
