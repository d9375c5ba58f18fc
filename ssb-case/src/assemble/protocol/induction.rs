//! The key `induction`.

use ssb_io::text::short;
use ssb_models::Excitability;

use super::schedule::count_of;
use crate::Error;
use crate::assemble::Context;
use crate::schema::{Case, Induction, Number, Shape, Stimulus, Surface};
use crate::text::Place;

const MAX_SITES: usize = 256;
const MAX_DRIVE: f64 = 100.0;
/// At one site, for one premature beat.
const MAX_TRIALS: f64 = 1000.0;
/// In durations of one cell's beat: the longest coupling interval, the usual step down from that, and the
/// shortest one that is tried.
const LONGEST: f64 = 1.5;
const DECREMENT: f64 = 1.0 / 30.0;
const SHORTEST: f64 = 0.3;

/// A protocol of programmed stimulation. Each of its sites has one pulse train.
#[derive(Clone)]
pub struct Programme {
    pub sites: Vec<String>,
    /// Of the drive train.
    pub period: f64,
    pub count: usize,
    /// The most beats after that.
    pub premature: usize,
    /// The coupling intervals to try, from the longest down.
    pub intervals: Vec<f64>,
}

/// The middle of an AHA segment's endocardium.
fn site_of(segment: u8) -> Shape {
    let (apicobasal, first, count) = match segment {
        1..=6 => (0.85, 1, 6.0),
        7..=12 => (0.55, 7, 6.0),
        13..=16 => (0.3, 13, 4.0),
        _ => (0.0, 17, 1.0),
    };
    let rotational = 180.0 - (90.0 + 360.0 * f64::from(segment - first) / count) % 360.0;
    Shape::Site {
        on: Surface::LeftEndocardium,
        apicobasal: apicobasal.into(),
        rotational: Some(rotational.into()),
        radius: None,
    }
}

/// The name of each site, its pulse and its place.
pub(super) fn sites<'a>(
    context: &Context<'a>,
    case: &Case,
) -> Result<Vec<(String, Stimulus, Place<'a>)>, Error> {
    let Some(Induction { sites, segments, duration, rate, .. }) = &case.induction else {
        return Ok(Vec::new());
    };
    let at = context.file.root().key("induction");
    if duration.is_some() != rate.is_some() {
        return Err(at.name_error(
            "the pulse has only one of `duration` and `rate`",
            "give both, or neither",
        ));
    }
    let pulse = |region| Stimulus {
        duration: duration.clone(),
        rate: rate.clone(),
        ..Stimulus::exciting(region, 0)
    };
    let named = sites
        .iter()
        .map(|(name, region)| (name.clone(), pulse(region.clone()), at.key("sites").key(name)));
    let mut all: Vec<_> = named.collect();
    for (index, number) in context.numbers(segments, at.key("segments"))?.into_iter().enumerate() {
        let at = at.key("segments").index(index);
        if !(1.0..=17.0).contains(&number) || number.fract() != 0.0 {
            return Err(at.error(format!("there is no segment {number}"), "give from 1 to 17"));
        }
        all.push((format!("segment {number}"), pulse(site_of(number as u8)), at));
    }
    if !(1..=MAX_SITES).contains(&all.len()) {
        let help = format!("give from 1 to {MAX_SITES}, in `sites` or `segments`");
        return Err(at.name_error(format!("there are {} sites to pace", all.len()), help));
    }
    Ok(all)
}

impl Programme {
    /// For a model with this `beat`, and trials that are watched for so long as the case's `end`.
    pub(crate) fn new(
        context: &mut Context,
        case: &Case,
        beat: Option<Excitability>,
        end: f64,
    ) -> Result<Option<Self>, Error> {
        let (root, Some(written)) = (context.file.root(), &case.induction) else { return Ok(None) };
        let at = root.key("induction");
        let beat = beat.filter(|beat| beat.amplitude() > 0.0).ok_or_else(|| {
            at.name_error(
                "a kick to this model's voltage sets off no action potential",
                "check it with `ssb cell`",
            )
        })?;
        if end < 2.0 * beat.duration {
            let message = format!(
                "each trial is watched for {}, and one beat lasts about {:.0}",
                short(end),
                beat.duration
            );
            return Err(root.key("time").key("end").error(
                message,
                "give the time for which re-entry must last to count as sustained: several beats",
            ));
        }
        if let Some(index) = context.plan.progress.iter().position(|&progress| progress < 1.0) {
            let help = "give it `start: 0`, with no `trigger` and no `over`";
            return Err(root
                .key("events")
                .index(index)
                .error("an induction tests tissue that does not change", help));
        }
        let whole = |number: &Option<Number>, key: &str, usual: f64, most: f64| match number
            .as_ref()
            .map_or(Ok(usual), |number| count_of(context, number, at.key(key)))?
        {
            count if count <= most => Ok(count as usize),
            count => Err(at
                .key(key)
                .error(format!("`{key}` is {count}"), format!("give at most {most}"))),
        };
        let period = context.positive(&written.period, at.time("period"))?;
        let decrement = context.optional(&written.decrement, at.time("decrement"))?;
        let decrement = decrement.unwrap_or(ssb_core::round_step(1.2 * DECREMENT * beat.duration));
        let usual = period.min(decrement * (LONGEST * beat.duration / decrement).ceil());
        let longest = context.optional(&written.longest, at.time("longest"))?.unwrap_or(usual);
        let steps = (longest - SHORTEST * beat.duration) / decrement;
        if !(0.0..MAX_TRIALS).contains(&steps) {
            let message = format!(
                "from {} down to {}, steps of {} give {:.0} intervals",
                short(longest),
                short(SHORTEST * beat.duration),
                short(decrement),
                steps.max(0.0)
            );
            return Err(at.name_error(
                message,
                format!("let `period`, `longest` and `decrement` give from 1 to {MAX_TRIALS}"),
            ));
        }
        let programme = Self {
            sites: sites(context, case)?.into_iter().map(|(name, ..)| name).collect(),
            period,
            count: whole(&written.count, "count", 6.0, MAX_DRIVE)?,
            premature: whole(&written.premature, "premature", 3.0, 3.0)?,
            intervals: (0..=steps as u32)
                .map(|step| longest - decrement * f64::from(step))
                .collect(),
        };
        if let Some(resolved) = &mut context.plan.resolved.induction {
            (resolved.longest, resolved.decrement) = (Some(longest.into()), Some(decrement.into()));
            resolved.count = Some((programme.count as f64).into());
            resolved.premature = Some((programme.premature as f64).into());
        }
        Ok(Some(programme))
    }
}
