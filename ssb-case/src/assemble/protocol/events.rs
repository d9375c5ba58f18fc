//! When the `events` of a case take place.

use ssb_io::text::short;
use ssb_models::Description;

use super::schedule::watched_point;
use super::train::Trigger;
use crate::Error;
use crate::assemble::outputs::is_due;
use crate::assemble::{Context, Space};
use crate::schema::Case;

/// A change that takes time is made in so many stages, each at its mean.
const STAGES: u32 = 10;

/// The times of one event.
pub struct Timetable {
    /// From the start of the run, or from the trigger.
    start: f64,
    over: Option<f64>,
    pub trigger: Option<Trigger>,
    /// What `start` counts from, once that is known.
    pub origin: Option<f64>,
}

impl Timetable {
    /// One for each event.
    pub(crate) fn all(
        context: &mut Context,
        case: &Case,
        model: &Description,
        space: &Space,
        end: f64,
    ) -> Result<Vec<Self>, Error> {
        let mut all = Vec::new();
        for (index, event) in case.events.iter().enumerate() {
            let at = context.file.root().key("events").index(index);
            let start = match (&event.start, &event.trigger) {
                (Some(start), _) => context.moment(start, at.key("start"))?,
                (None, Some(_)) => 0.0,
                (None, None) => {
                    return Err(at.error("`start` is missing", "add `start: 0`, or a `trigger`"));
                }
            };
            let (at_trigger, written) = (at.key("trigger"), event.trigger.as_ref());
            if written.is_some_and(|trigger| trigger.limit.is_some()) {
                return Err(at_trigger
                    .key("limit")
                    .name_error("an event takes place once", "leave `limit` out"));
            }
            let trigger = written
                .map(|it| watched_point(context, it, model, at_trigger)?.on(space, at_trigger));
            if start > end && written.is_none() {
                context.warn(format!(
                    "the run ends at {}, before event {} starts",
                    short(end),
                    index + 1
                ));
            }
            all.push(Self {
                start,
                over: context.optional(&event.over, at.time("over"))?,
                origin: trigger.is_none().then_some(0.0),
                trigger: trigger.transpose()?,
            });
        }
        Ok(all)
    }

    /// When it moves on, and how far it has then come.
    fn stages(&self) -> impl Iterator<Item = (f64, f64)> {
        let count = self.over.map_or(0, |_| STAGES);
        (0..=count).filter_map(move |stage| {
            let share = f64::from(stage) / f64::from(STAGES);
            let progress = if stage == count { 1.0 } else { share + 0.5 / f64::from(STAGES) };
            Some((self.origin? + self.start + share * self.over.unwrap_or(0.0), progress))
        })
    }

    /// From 0 to 1.
    pub fn progress(&self, now: f64) -> f64 {
        self.stages()
            .take_while(|&(time, _)| is_due(time, now))
            .last()
            .map_or(0.0, |(_, progress)| progress)
    }

    /// Whether it should have begun before `now`.
    pub fn is_past(&self, now: f64) -> bool {
        self.stages().next().is_some_and(|(time, _)| !is_due(now, time))
    }

    /// When it next moves on, if that is known.
    pub fn next_time(&self, now: f64) -> Option<f64> {
        self.stages().map(|(time, _)| time).find(|&time| !is_due(time, now))
    }
}
