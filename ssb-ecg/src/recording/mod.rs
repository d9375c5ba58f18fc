//! From a recording to one clean beat.

mod complexes;
mod samples;
mod waves;

use std::ops::Range;

use crate::leads::{Leads, mean, minus, row_at, size};

/// In ms: what a beat holds before its complex at most, and after its start.
const BEFORE: usize = 100;
const AFTER: usize = 700;
/// The baseline is taken over this stretch before each complex.
const ISOELECTRIC: Range<isize> = -16..-3;
/// The next P wave, or the next complex, may come within this share of the cycle before that.
const NEXT_BEAT: f64 = 0.22;
/// The limits on a complex's size in mV, and on its length.
const SIZES: Range<f64> = 0.05..30.0;
const DURATIONS: Range<usize> = 30..320;

/// The typical beat of a recording, at every ms.
#[derive(Debug, Clone)]
pub struct Beat {
    pub rows: Vec<Leads>,
    pub qrs: Range<usize>,
    /// Unless the recording stops before it.
    pub end_of_t: Option<usize>,
    /// The beats that it is the median of, and all that there are.
    pub alike: usize,
    pub beats: usize,
    /// The pacing spikes that were removed.
    pub spikes: usize,
}

/// Why samples are no ECG.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flaw {
    /// This lead does not change.
    Flat(usize),
    /// The largest swing, in mV.
    Size(f64),
    /// No stretch of fast change stands out from quiet ones.
    NoComplex,
    /// Of so many complexes, few are like any other.
    Irregular(usize),
}

/// Lead by lead, round the `marks`, from `before` them on.
fn median_beat(rows: &[Leads], marks: &[usize], before: usize, count: usize) -> Vec<Leads> {
    let median = |offset: usize, lead: usize| {
        let at = |&mark: &usize| (mark + offset) as isize - before as isize;
        let mut values: Vec<f64> = marks.iter().map(|mark| row_at(rows, at(mark))[lead]).collect();
        samples::median(&mut values)
    };
    (0..count).map(|offset| std::array::from_fn(|lead| median(offset, lead))).collect()
}

/// Takes off a line from the level just before each of the `onsets` to that before the next.
fn level(rows: &mut [Leads], onsets: &[usize]) {
    let knot = |&onset: &usize| {
        mean(&Vec::from_iter(ISOELECTRIC.map(|offset| *row_at(rows, onset as isize + offset))))
    };
    let knots: Vec<Leads> = onsets.iter().map(knot).collect();
    for (time, row) in rows.iter_mut().enumerate() {
        let next = onsets.partition_point(|&onset| onset <= time);
        let [from, to] = [next.saturating_sub(1), next.min(onsets.len() - 1)];
        let share =
            time.saturating_sub(onsets[from]) as f64 / (onsets[to] - onsets[from]).max(1) as f64;
        *row = minus(
            row,
            &std::array::from_fn(|lead| {
                knots[from][lead] + share * (knots[to][lead] - knots[from][lead])
            }),
        );
    }
}

impl Beat {
    /// From `rows` that are so many ms apart. They may hold one beat, or many.
    pub fn of(rows: &[Leads], interval: f64) -> Result<Self, Flaw> {
        let swing = |lead: usize| {
            let values = || rows.iter().map(|row| row[lead]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        (0..8).find(|&lead| swing(lead) <= 0.0).map_or(Ok(()), |lead| Err(Flaw::Flat(lead)))?;
        let mut rows = rows.to_vec();
        let spikes = samples::remove_spikes(&mut rows, interval);
        let mut rows = samples::at_every_millisecond(&rows, interval);
        let marks = complexes::find(&rows);
        let alike = complexes::commonest(&rows, &marks);
        if marks.len() > 3 && 4 * alike.len() < marks.len().max(8) {
            return Err(Flaw::Irregular(marks.len()));
        }
        let before = waves::WIDEST.min(*alike.last().ok_or(Flaw::NoComplex)?);
        let first = median_beat(&rows, &alike, before, (before + waves::WIDEST).min(rows.len()));
        let qrs = waves::qrs(&first, before)
            .filter(|qrs| DURATIONS.contains(&qrs.len()))
            .ok_or(Flaw::NoComplex)?;

        // Other shapes of beat may begin elsewhere, and give no level.
        let onsets: Vec<usize> =
            alike.iter().filter_map(|mark| (mark + qrs.start).checked_sub(before)).collect();
        level(&mut rows, &onsets);
        let mut cycles: Vec<f64> =
            marks.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
        let cycle = if cycles.is_empty() { f64::MAX } else { samples::median(&mut cycles) };
        let after = AFTER
            .min(((1.0 - NEXT_BEAT) * cycle) as usize)
            .min(rows.len() - onsets[0])
            .max(qrs.len());
        let whole: Vec<usize> =
            onsets.iter().copied().filter(|onset| onset + after <= rows.len()).collect();
        let rows = median_beat(
            &rows,
            if whole.is_empty() { &onsets } else { &whole },
            BEFORE,
            BEFORE + after,
        );
        let qrs = BEFORE..BEFORE + qrs.len();
        match rows[qrs.clone()].iter().map(size).fold(0.0, f64::max) {
            largest if SIZES.contains(&largest) => {
                let end_of_t = waves::end_of_t(&rows, qrs.end, largest);
                Ok(Self {
                    rows,
                    qrs,
                    end_of_t,
                    alike: whole.len().max(1),
                    beats: marks.len(),
                    spikes,
                })
            }
            largest => Err(Flaw::Size(largest)),
        }
    }
}

#[cfg(test)]
mod tests {
    use ssb_geometry::uniform;

    use super::*;

    /// A complex of this `width` from t = 0, and a T wave whose steepest tangent ends at 400.
    fn beat(time: f64, width: f64, turn: f64) -> Leads {
        let tent = |[start, top, end]: [f64; 3]| {
            ((time - start) / (top - start)).min((end - time) / (end - top)).max(0.0)
        };
        std::array::from_fn(|lead| {
            let (sin, cos) = (0.7 * lead as f64 + turn).sin_cos();
            cos * tent([0.0, 0.4 * width, 0.8 * width])
                + 0.5 * sin * tent([0.3 * width, 0.7 * width, width])
                + 0.3 * cos * tent([220.0, 330.0, 400.0])
                + 0.05 * sin * tent([-170.0, -130.0, -90.0])
        })
    }

    /// Ten seconds with wander, hum and noise. Every fourth beat is of another shape.
    fn record(interval: f64, width: f64, spike: f64) -> Vec<Leads> {
        let row = |index: usize| {
            let time = index as f64 * interval;
            let (number, phase) =
                (((time + 600.0) / 900.0).floor(), (time + 600.0) % 900.0 - 200.0);
            let clean =
                if number % 4.0 == 3.0 { beat(phase, 150.0, 2.0) } else { beat(phase, width, 0.0) };
            std::array::from_fn(|lead| {
                let noise = 0.01 * (uniform(3, [index as i64, lead as i64]) - 0.5)
                    + 0.005 * (0.314 * time).sin();
                let spike =
                    if (-14.0..-14.0 + interval.max(2.0)).contains(&phase) { spike } else { 0.0 };
                clean[lead] + noise + spike + 0.3 * (time / 2500.0 + lead as f64).sin()
            })
        };
        (0..(10_000.0 / interval) as usize).map(row).collect()
    }

    #[test]
    fn the_commonest_beat_is_found_at_any_rate() {
        for (interval, width, spike) in
            [(0.25, 90.0, 0.0), (1.0, 160.0, 3.0), (2.0, 80.0, -1.0), (1e3 / 257.0, 110.0, 0.0)]
        {
            let found = Beat::of(&record(interval, width, spike), interval).unwrap();
            let (qrs, qt) =
                (found.qrs.len() as f64, (found.end_of_t.unwrap() - found.qrs.start) as f64);
            assert!(
                (qrs - width).abs() < 8.0 && (qt - 400.0).abs() < 12.0,
                "{qrs} and {qt} at {interval}"
            );
            assert_eq!(
                (found.beats, found.alike, found.spikes),
                (11, 8, if spike == 0.0 { 0 } else { 11 })
            );
            let error = |shift: f64| {
                let gap = |at: usize| {
                    size(&minus(
                        &found.rows[at],
                        &beat(at as f64 - BEFORE as f64 + shift, width, 0.0),
                    ))
                };
                (BEFORE - 30..BEFORE + 450).map(gap).fold(0.0, f64::max)
            };
            let least =
                (-20..20).map(|shift| error(f64::from(shift) / 4.0)).fold(f64::MAX, f64::min);
            assert!(least < 0.08, "{least} at {interval}");
        }
    }

    #[test]
    fn a_slow_start_that_pauses_belongs_to_the_complex() {
        let row = |index: usize| {
            let time = index as f64 - 300.0;
            let between = |from: f64, to: f64| ((time - from) / (to - from)).clamp(0.0, 1.0);
            let height =
                0.12 * between(0.0, 20.0) + 0.88 * between(45.0, 120.0) - between(130.0, 160.0);
            std::array::from_fn(|lead| height * (0.7 * lead as f64).cos())
        };
        let found = Beat::of(&Vec::from_iter((0..900).map(row)), 1.0).unwrap();
        assert!(found.qrs.len().abs_diff(160) < 8, "{:?}", found.qrs);
    }

    #[test]
    fn what_is_no_ecg_is_refused() {
        let of = |value: &dyn Fn(f64, f64) -> f64| {
            Beat::of(
                &Vec::from_iter(
                    (0..5000).map(|at| std::array::from_fn(|lead| value(at.into(), lead as f64))),
                ),
                2.0,
            )
            .err()
        };
        assert!(of(&|at, lead| uniform(1, [at as i64, lead as i64])).is_some());
        assert!(of(&|at, lead| (at / 40.0 + lead).sin()).is_some());
        assert!(of(&|at, _| (at / 80.0).sin()).is_some());
        assert!(of(&|at, lead| at * (1.0 + lead)).is_some());
        assert_eq!(of(&|at, lead| at * lead), Some(Flaw::Flat(0)));
        let huge: Vec<Leads> =
            record(2.0, 90.0, 0.0).iter().map(|row| row.map(|value| 1e3 * value)).collect();
        assert!(matches!(Beat::of(&huge, 2.0), Err(Flaw::Size(_))));
    }
}
