//! PhysioNet's format: a header, and files in which the samples of several signals take turns.

use super::signal::{Signal, lead_named};
use crate::error::quoted;
use crate::text::decode;
use crate::{FormatError, Source};

/// What the format takes where a header is silent, in Hz and in steps to a unit.
const USUAL_RATE: f64 = 250.0;
const USUAL_GAIN: f64 = 200.0;
const MOST_SIGNALS: usize = 512;

/// One line of a header.
struct Layout<'a> {
    file: &'a str,
    format: u32,
    /// In samples, and in bytes.
    skew: usize,
    offset: usize,
    gain: f64,
    baseline: f64,
    unit: &'a str,
    name: String,
}

impl<'a> Layout<'a> {
    /// From `file format[xframe][:skew][+offset] gain[(baseline)][/unit] bits zero first checksum block name`.
    fn parse(line: &'a str) -> Option<Self> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let part = |text: &'a str, mark: char, usual: &'a str| {
            text.split_once(mark).unwrap_or((text, usual))
        };
        let (rest, offset) = part(words.get(1)?, '+', "0");
        let (rest, skew) = part(rest, ':', "0");
        let (format, _) = Some(part(rest, 'x', "1")).filter(|(_, frame)| *frame == "1")?;
        let (rest, unit) = part(words.get(2).unwrap_or(&"0"), '/', "mV");
        let (gain, baseline) = part(rest, '(', words.get(4).unwrap_or(&"0"));
        Some(Self {
            file: words[0],
            format: format.parse().ok()?,
            skew: skew.parse().ok()?,
            offset: offset.parse().ok()?,
            gain: gain.parse().ok().map(|gain| if gain == 0.0 { USUAL_GAIN } else { gain })?,
            baseline: baseline.trim_end_matches(')').parse().ok()?,
            unit,
            name: words.get(8..).unwrap_or_default().join(" "),
        })
    }
}

/// The least value of each format stands for a sample that is missing, and becomes NaN.
fn samples(bytes: &[u8], format: u32) -> Option<Vec<f32>> {
    let signed = |value: u32, bits: u32| match (value << (32 - bits)) as i32 {
        i32::MIN => f32::NAN,
        raised => (raised >> (32 - bits)) as f32,
    };
    let little =
        |bytes: &[u8]| bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
    let each = |width: usize, value: &dyn Fn(&[u8]) -> u32| {
        bytes.chunks_exact(width).map(|it| signed(value(it), 8 * width as u32)).collect()
    };
    Some(match format {
        16 | 24 | 32 => each(format as usize / 8, &little),
        61 => each(2, &|bytes| little(&[bytes[1], bytes[0]])),
        80 => each(1, &|bytes| little(bytes) ^ 0x80),
        160 => each(2, &|bytes| little(bytes) ^ 0x8000),
        212 => {
            let pair = |three: &[u8]| {
                let second =
                    three.get(2).map(|&low| u32::from(low) | u32::from(three[1] >> 4) << 8);
                [little(&three[..2])].into_iter().chain(second).map(|value| signed(value, 12))
            };
            bytes.chunks(3).filter(|three| three.len() > 1).flat_map(pair).collect()
        }
        _ => return None,
    })
}

pub(super) fn read(source: &mut Source) -> Result<(Option<f64>, Vec<Signal>), FormatError> {
    let header = if source.extension() == "hea" {
        source.bytes.to_vec()
    } else {
        source.required(&source.twin("hea"))?
    };
    let header = decode(&header);
    let mut lines = (1..)
        .zip(header.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let unreadable = |(number, line): (usize, &str)| {
        let help = "give a WFDB record of one segment, with one sample of each signal in a frame; or save it as CSV";
        FormatError::new(
            format!("line {number} of the header cannot be read: {}", quoted(line)),
            help,
        )
    };
    let first = lines.next().unwrap_or((1, ""));
    let words: Vec<&str> = first.1.split_whitespace().collect();
    let count = words
        .get(1)
        .and_then(|count| count.parse().ok())
        .filter(|&count| count <= MOST_SIGNALS && !words[0].contains('/'));
    let rate = words.get(2).map_or(Some(USUAL_RATE), |rate| rate.split('/').next()?.parse().ok());
    let frames = words.get(3).map_or(Some(0), |frames| frames.parse::<usize>().ok());
    let ((count, rate), frames) = count.zip(rate).zip(frames).ok_or_else(|| unreadable(first))?;
    let layouts: Vec<Layout> = lines
        .take(count)
        .map(|line| Layout::parse(line.1).ok_or_else(|| unreadable(line)))
        .collect::<Result<_, _>>()?;
    if layouts.len() < count {
        return Err(FormatError::damaged(format!(
            "the header lists {} of its {count} signals",
            layouts.len()
        )));
    }
    let mut signals = Vec::new();
    let has_lead =
        |group: &&[Layout]| group.iter().any(|layout| lead_named(&layout.name).is_some());
    for group in layouts.chunk_by(|a, b| a.file == b.file).filter(has_lead) {
        let Layout { file, format, offset, .. } = group[0];
        let all = samples(source.required(file)?.get(offset..).unwrap_or_default(), format)
            .ok_or_else(|| {
                FormatError::new(
                    format!("{file} is in format {format}"),
                    "convert it to format 16, 24, 32, 61, 80, 160 or 212",
                )
            })?;
        let held = all.len() / group.len();
        if held < frames {
            return Err(FormatError::damaged(format!(
                "{file} has {held} of the {frames} samples that the header lists"
            )));
        }
        for (place, Layout { skew, gain, baseline, unit, name, .. }) in group.iter().enumerate() {
            let own = all
                .iter()
                .skip(place)
                .step_by(group.len())
                .take(if frames == 0 { held } else { frames })
                .skip(*skew);
            let values = own.map(|&sample| (f64::from(sample) - baseline) / gain).collect();
            signals.push(Signal { name: name.clone(), unit: (*unit).to_owned(), values });
        }
    }
    Ok((Some(1e3 / rate), signals))
}
