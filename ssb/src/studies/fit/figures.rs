//! How well a fit matches, as numbers, a picture and warnings.

use ssb_case::assemble::{Context, Space};
use ssb_ecg::{Estimate, Fit, Leads, ONSET, Pattern, all_twelve, correlation};
use ssb_io::picture::{LeadSample, twelve_leads_over};

use super::recording::Recording;
use crate::Observer;
use crate::maps::map::{Map, Style};
use crate::studies::eikonal::Outcome;

pub(super) const RESEARCH: &str = "this fit is for research, and not for diagnosis or treatment: other maps give the same ECG, and `spread` shows only those that were found";
/// A fit whose complex correlates less, or whose T wave does, is worth a warning.
const POOR: [f64; 2] = [0.9, 0.8];

/// Against the recording, on the fit's clock.
pub(super) struct Agreement {
    /// The mean over the eight leads.
    pub qrs: f64,
    /// Over all eight together.
    pub t_wave: Option<f64>,
    /// Of the complex, over the recording's.
    pub size: f64,
}

impl Agreement {
    /// `leads` are at every ms, and their complex starts at `onset`.
    pub fn new(recording: &Recording, leads: &[Leads], onset: usize) -> Self {
        let beat = &recording.beat;
        let pairs = |rows: std::ops::Range<usize>| {
            leads.iter().skip(onset + rows.start - beat.qrs.start).zip(&beat.rows[rows])
        };
        let all = |rows| {
            pairs(rows).flat_map(|(ours, theirs)| ours.iter().copied().zip(theirs.iter().copied()))
        };
        let of_lead = |lead: usize| {
            correlation(pairs(beat.qrs.clone()).map(|(ours, theirs)| (ours[lead], theirs[lead])))
        };
        let squares = all(beat.qrs.clone()).fold([0.0; 2], |sums, (ours, theirs)| {
            [sums[0] + ours * ours, sums[1] + theirs * theirs]
        });
        Self {
            qrs: (0..8).map(of_lead).sum::<f64>() / 8.0,
            t_wave: beat.end_of_t.map(|end| correlation(all(beat.qrs.end..end))),
            size: (squares[0] / squares[1]).sqrt(),
        }
    }

    pub fn describe(&self) -> String {
        let t_wave =
            self.t_wave.map_or(String::new(), |t_wave| format!(", the T wave at {t_wave:.2}"));
        format!(
            "the QRS complex correlates at {:.3}{t_wave}, and the size is {:.2} of the recording's",
            self.qrs, self.size
        )
    }
}

fn overlay(recording: &Recording, leads: &[Leads], agreement: &Agreement) -> String {
    let beat = &recording.beat;
    let sample = |(time, &row): (usize, &Leads)| LeadSample {
        time: time as f64,
        millivolts: all_twelve(row),
    };
    let [ours, theirs] = [leads, &beat.rows[beat.qrs.start - ONSET as usize..]]
        .map(|rows| Vec::from_iter(rows.iter().take(leads.len()).enumerate().map(sample)));
    twelve_leads_over(
        &ours,
        &theirs,
        &format!("For research, and not for diagnosis: {}.", agreement.describe()),
    )
}

/// A finished fit.
pub(super) struct Figures<'a> {
    pub fit: &'a Fit,
    pub estimate: &'a Estimate,
    pub recording: &'a Recording,
    /// Those that the estimate gives, at every ms.
    pub leads: &'a [Leads],
}

impl Figures<'_> {
    /// Adds them to the estimate's `outcome`, and tells the `observer`.
    pub fn add(
        self,
        context: &mut Context,
        outcome: &mut Outcome,
        space: &Space,
        observer: &dyn Observer,
    ) {
        let Self { fit, estimate, recording, leads } = self;
        let (agreement, spreads) = (Agreement::new(recording, leads, ONSET as usize), fit.spread());
        let known =
            || spreads.iter().zip(space.domain.phi()).filter(|(spread, _)| spread.is_finite());
        let spread = (known().map(|(spread, phi)| phi * spread * spread).sum::<f64>()
            / known().map(|it| it.1).sum::<f64>())
        .sqrt();
        let [along, across] =
            [0, 1].map(|direction| fit.speeds()[direction] * estimate.factors[direction]);
        let figures = [
            ("QRS correlation", Some(agreement.qrs)),
            ("T wave correlation", agreement.t_wave),
            ("QRS size", Some(agreement.size)),
            ("activation spread", Some(spread)),
            ("fits as good", Some(fit.rivals() as f64)),
            ("conductivity scale", Some(estimate.scale)),
            ("longitudinal velocity", Some(along)),
            ("transverse velocity", Some(across)),
            ("recorded QRS duration", Some(recording.qrs_duration())),
            ("recorded QT interval", recording.qt_interval()),
        ];
        context.found.measurements.extend(
            figures.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))),
        );
        let start = match (estimate.pattern, estimate.paced) {
            (_, Some(site)) => format!("one site, at {}", space.position(site.point)),
            (Pattern::LeftFirst, _) => "roots in the left ventricle alone".to_owned(),
            (Pattern::RightFirst, _) => "roots in the right ventricle alone".to_owned(),
            _ => "roots in each ventricle".to_owned(),
        };
        let note = |topic: &str, text: String| observer.note(topic, &text);
        note("start", format!("the best of {} was {start}", fit.tried));
        note(
            "speeds",
            format!(
                "{along:.2} along the fibers and {across:.2} across them, with the currents scaled by {:.2}",
                estimate.scale
            ),
        );
        note("fitted", agreement.describe());
        if fit.rivals() > 0 {
            note(
                "spread",
                format!(
                    "{} other fits are as good, and their activation times differ by {spread:.1} ms",
                    fit.rivals()
                ),
            );
            let title = "spread of the activation time among fits that are as good".to_owned();
            outcome.sets.push(Map::new("spread", spreads).drawn(title, Style::Plain).into());
        } else {
            context.warn("no other start has fitted as well, so there is no `spread`; that does not show the map to be the only one".to_owned());
        }
        if agreement.qrs.is_nan()
            || agreement.qrs < POOR[0]
            || agreement.t_wave.is_some_and(|t_wave| t_wave < POOR[1])
        {
            context.warn(format!("the fit is poor: {}; check the electrodes, the recording's gains and which ventricle is the left", agreement.describe()));
        }
        for name in &estimate.at_bounds {
            context.warn(format!("{name} has reached the end of its physiological range; check the units, the electrodes and the `bath`"));
        }
        context.warn(RESEARCH.to_owned());
        let drawn = outcome.traces.iter_mut().filter(|trace| trace.drawing.is_some());
        drawn.for_each(|trace| trace.drawing = Some(overlay(recording, leads, &agreement)));
    }
}
