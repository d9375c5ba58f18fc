//! The twelve leads of an ECG on its paper, in SVG.

use crate::text::{escape_markup, short};

/// Their names, down each of the four columns in turn.
pub const LEADS: [&str; 12] =
    ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];

/// The paper's speed in mm per ms, and a faster one at which two complexes can be told apart.
const SPEED: f64 = 0.025;
const COMPARING_SPEED: f64 = 0.1;
/// Lengths on the paper, in mm.
const ROW: f64 = 30.0;
const CALIBRATION: f64 = 10.0;
const CAPTION: f64 = 9.0;
/// The furthest that a trace may swing from its baseline, which reaches a little into the next row.
const SWING: f64 = 19.0;

/// The leads at one time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LeadSample {
    /// In ms.
    pub time: f64,
    /// In mV, in the order of [`LEADS`].
    pub millivolts: [f64; 12],
}

/// The usual 10 mm/mV, halved or doubled until the traces fit and can be seen.
fn gain<'a>(samples: impl Iterator<Item = &'a LeadSample>) -> f64 {
    let values = samples.flat_map(|own| own.millivolts).filter(|own| own.is_finite());
    let room = SWING / (10.0 * values.fold(0.0, |most, own| own.abs().max(most)));
    if (1.0..8.0).contains(&room) || !room.is_normal() {
        10.0
    } else {
        10.0 * room.log2().floor().exp2()
    }
}

/// A page with three rows and four columns on one scale. Each cell shows all of `samples`.
pub fn twelve_leads(samples: &[LeadSample], caption: &str) -> String {
    twelve_leads_over(samples, &[], caption)
}

/// The same, with any that were `recorded` under them in blue.
#[doc(hidden)]
pub fn twelve_leads_over(samples: &[LeadSample], recorded: &[LeadSample], caption: &str) -> String {
    let (start, gain) =
        (samples.first().map_or(0.0, |own| own.time), gain(samples.iter().chain(recorded)));
    // A lead's name stands clear of the complex: after it, or on the faster paper before it.
    let (speed, indent, legend) = match recorded {
        [] => (SPEED, 4.6, ""),
        _ => (COMPARING_SPEED, -2.0, "Fitted in black, recorded in blue. "),
    };
    let span = samples.last().map_or(0.0, |own| own.time - start);
    let column = 5.0 * (speed * span / 5.0).ceil().max(5.0);
    let (width, height) = (CALIBRATION + 4.0 * column, 3.0 * ROW + 10.0);
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {page}" width="{}" role="img" aria-label="12-lead ECG" font-family="sans-serif" font-size="2.6" data-start="{start}" data-speed="{speed}" data-gain="{gain}"><rect width="{width}" height="{page}" fill="#fff"/>"##,
        8.0 * width,
        page = height + CAPTION,
    );
    for (every, colour, stroke) in [(1, "#f7d6d6", 0.08), (5, "#e9a3a3", 0.14)] {
        let upright = (0..=width as usize).step_by(every).map(|x| format!("M{x} 0V{height}"));
        let level = (0..=height as usize).step_by(every).map(|y| format!("M0 {y}H{width}"));
        let path: String = upright.chain(level).collect();
        svg += &format!(r#"<path d="{path}" stroke="{colour}" stroke-width="{stroke}"/>"#);
    }
    // One mV, unless the gain is so unusual that another size shows better.
    let pulse = if (2.0..=SWING).contains(&gain) { 1.0 } else { 10.0 / gain };
    let [mut pulses, mut traces, mut under] = [const { String::new() }; 3];
    for (lead, name) in LEADS.iter().enumerate() {
        let (left, baseline) =
            (CALIBRATION + column * (lead / 3) as f64, ROW * (lead % 3) as f64 + 20.0);
        if lead < 3 {
            pulses += &format!("M1 {baseline}h1v{}h5v{}h1", -gain * pulse, gain * pulse);
        }
        svg += &format!(
            r#"<text x="{}" y="{}" font-weight="bold">{name}</text>"#,
            left + indent,
            baseline - 12.0
        );
        let path = |samples: &[LeadSample]| -> String {
            let point = |(index, LeadSample { time, millivolts }): (usize, &LeadSample)| {
                let (x, y) = (left + speed * (time - start), baseline - gain * millivolts[lead]);
                format!("{}{x:.4} {y:.3}", if index == 0 { 'M' } else { 'L' })
            };
            samples
                .iter()
                .filter(|own| own.millivolts[lead].is_finite())
                .enumerate()
                .map(point)
                .collect()
        };
        // The report reads the values back from these.
        traces += &format!(
            r#"<path data-lead="{name}" data-zero="{left} {baseline}" d="{}"/>"#,
            path(samples)
        );
        under += &path(recorded);
    }
    if !under.is_empty() {
        traces.insert_str(
            0,
            &format!(r##"<path stroke="#3d8fe0" stroke-width="0.5" d="{under}"/>"##),
        );
    }
    let scales = format!(
        "{legend}{} mm/s, {} mm/mV; the pulse is {} mV by {} ms.",
        1e3 * speed,
        short(gain),
        short(pulse),
        5.0 / speed
    );
    svg + &format!(
        r##"<g fill="none" stroke="#111" stroke-width="0.2" stroke-linejoin="round"><path d="{pulses}"/>{traces}</g><text x="1" y="{}">{}</text><text x="1" y="{}">{scales}</text></svg>"##,
        height + 3.6,
        escape_markup(caption),
        height + 7.2,
    )
}
