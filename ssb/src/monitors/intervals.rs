//! The QRS duration, the QT interval and the axis of a beat, from its leads.

use std::ops::Range;

use ssb_io::picture::LeadSample;

/// The leads that the others follow from: I, II and those of the chest.
const INDEPENDENT: [usize; 8] = [0, 1, 6, 7, 8, 9, 10, 11];
const LEAD_I: usize = 0;
const LEAD_AVF: usize = 5;
/// The QRS complex lasts while the leads change at over this share of their fastest rate in it.
const SLOPE: f64 = 0.05;
/// A beat excites at least this share of the tissue at once.
const BEAT: f64 = 0.25;
/// The tissue is at rest with under this share excited.
const REST: f64 = 0.001;
/// The excited share has turned once it has moved back by this much.
const TURN: f64 = 0.05;
/// The complex may start and end this many ms beyond the times at which cells fire.
const MARGIN: f64 = 5.0;
/// A T wave has ended once it is under this share of its peak.
const ENDED: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub leads: LeadSample,
    /// The share of the tissue that is excited. It tells the QRS complex from the T wave.
    pub excited: f64,
}

pub(super) struct Intervals {
    /// The times of the complex.
    pub qrs: Range<f64>,
    /// In degrees in the frontal plane, from lead I towards aVF.
    pub axis: f64,
    /// Unless the samples end before the T wave does.
    pub end_of_t: Option<f64>,
}

fn size(value: impl Fn(usize) -> f64) -> f64 {
    INDEPENDENT.iter().map(|&lead| value(lead).powi(2)).sum::<f64>().sqrt()
}

/// Where the steepest tangent after the peak meets the baseline. `after` starts at the end of the complex.
fn end_of_t(after: &[Sample]) -> Option<f64> {
    let heights: Vec<f64> =
        after.iter().map(|own| size(|lead| own.leads.millivolts[lead])).collect();
    // The ST segment may start higher than the T wave gets.
    let start = (1..heights.len()).find(|&index| heights[index] > heights[index - 1])?;
    let peak = (start..heights.len()).max_by(|&a, &b| heights[a].total_cmp(&heights[b]))?;
    let mut least = f64::INFINITY;
    let fires_again = after.iter().any(|sample| {
        least = least.min(sample.excited);
        sample.excited > least + TURN
    });
    if fires_again || after.last()?.excited > REST || *heights.last()? > ENDED * heights[peak] {
        return None;
    }
    // Of a wave with two lobes, the later one counts.
    let last =
        (peak..heights.len()).rfind(|&index| heights[index] > 2.0 * ENDED * heights[peak])?;
    let top = (peak + 1..=last).rfind(|&index| heights[index] > heights[index - 1]).unwrap_or(peak);
    let time = |index: usize| after[index].leads.time;
    let fall =
        |index: &usize| (heights[index - 1] - heights[*index]) / (time(*index) - time(index - 1));
    let steepest = (top + 1..heights.len()).max_by(|a, b| fall(a).total_cmp(&fall(b)))?;
    Some(time(steepest) + heights[steepest] / fall(&steepest))
}

impl Intervals {
    /// Of the last beat that has its T wave, or else of the last that has its QRS complex.
    pub fn of_last_beat(samples: &[Sample]) -> Option<Self> {
        let is_start =
            |index: &usize| samples[*index].excited <= REST && samples[index + 1].excited > REST;
        let starts: Vec<usize> = (0..samples.len().saturating_sub(1)).filter(is_start).collect();
        let early = |start: usize| {
            samples.partition_point(|own| own.leads.time < samples[start].leads.time - 2.0 * MARGIN)
        };
        let ends = starts.iter().skip(1).map(|&next| early(next)).chain([samples.len()]);
        let beats = starts
            .iter()
            .zip(ends)
            .filter_map(|(&start, end)| Self::of_beat(samples.get(early(start)..end)?));
        beats.max_by_key(|own| own.end_of_t.is_some())
    }

    fn of_beat(samples: &[Sample]) -> Option<Self> {
        let time = |index: usize| samples[index].leads.time;
        // Once tissue has begun to recover, whatever fires next is another beat.
        let first = samples.iter().scan(0.0, |most: &mut f64, sample| {
            *most = most.max(sample.excited);
            (sample.excited > *most - TURN).then_some(*most)
        });
        let most = first.last()?;
        let fired =
            samples.iter().position(|own| own.excited >= most - 1e-4).filter(|_| most >= BEAT)?;
        let last = samples.iter().position(|own| own.leads.time > time(fired) + MARGIN)?;
        let rate = |index: usize| {
            let [then, now] = [index - 1, index].map(|own| samples[own].leads.millivolts);
            size(|lead| now[lead] - then[lead]) / (time(index) - time(index - 1))
        };
        let least = SLOPE * (1..=last).map(rate).fold(0.0, f64::max);
        let mut steep = (1..=last).filter(|&index| rate(index) > least);
        let (first, last) = (steep.clone().next()? - 1, steep.next_back()?);
        let area = |lead: usize| {
            samples[first..=last].iter().map(|own| own.leads.millivolts[lead]).sum::<f64>()
        };
        Some(Self {
            qrs: time(first)..time(last),
            // An augmented lead is shorter than a limb lead by √3 / 2.
            axis: (2.0 * area(LEAD_AVF)).atan2(3f64.sqrt() * area(LEAD_I)).to_degrees(),
            end_of_t: end_of_t(&samples[last..]),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Beats 600 ms apart, of a dipole at -30° whose complex spans 20 to 110 ms and whose T wave ends at 380.
    fn trace(end: u32) -> Vec<Sample> {
        let tent = |time: f64, [start, top, end]: [f64; 3]| {
            ((time - start) / (top - start)).min((end - time) / (end - top)).max(0.0)
        };
        let sample = |time: f64| {
            let (own, mut millivolts) = (time % 600.0, [0.0; 12]);
            let height = tent(own, [20.0, 60.0, 110.0]) + 0.4 * tent(own, [220.0, 330.0, 380.0]);
            let along = |degrees: f64| height * (degrees + 30.0).to_radians().cos();
            (millivolts[0], millivolts[1], millivolts[5]) =
                (along(0.0), along(60.0), 0.75f64.sqrt() * along(90.0));
            let excited = ((own - 20.0) / 90.0).min((360.0 - own) / 100.0).clamp(0.0, 1.0);
            Sample { leads: LeadSample { time, millivolts }, excited }
        };
        (0..end).map(|time| sample(time.into())).collect()
    }

    #[test]
    fn the_last_whole_beat_is_measured() {
        let beat = Intervals::of_last_beat(&trace(1400)).unwrap();
        assert_eq!(beat.qrs, 620.0..710.0);
        assert!((beat.axis + 30.0).abs() < 1e-9 && (beat.end_of_t.unwrap() - 980.0).abs() < 1e-6);
    }

    #[test]
    fn what_has_not_ended_is_not_measured() {
        assert!(Intervals::of_last_beat(&trace(100)).is_none());
        assert!(Intervals::of_last_beat(&trace(350)).unwrap().end_of_t.is_none());
    }
}
