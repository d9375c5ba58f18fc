//! When the pulses of a stimulus come.

use std::sync::Arc;

use ssb_core::ScalarField;
use ssb_models::{Description, Field};

use super::table::read_table;
use super::train::Trigger;
use super::waveform::Waveform;
use crate::assemble::outputs::Threshold;
use crate::assemble::{Context, Space};
use crate::schema::Number;
use crate::text::Place;
use crate::{Error, schema};

pub(super) const MAX_PULSES: usize = 10_000;

pub(crate) struct Watched {
    pub(crate) point: Vec<f64>,
    pub(crate) level: Threshold,
    pub(crate) is_rising: bool,
    pub(crate) after: f64,
    pub(crate) limit: f64,
}

impl Watched {
    /// `at` is its key.
    pub fn on(&self, space: &Space, at: Place) -> Result<Trigger, Error> {
        Ok(Trigger {
            probe: space.probe(&self.point, at.key("point"))?,
            level: self.level,
            is_rising: self.is_rising,
            after: self.after,
            firings_left: self.limit,
            seen: [f64::NAN; 2],
            crossed_at: None,
        })
    }
}

/// A factor on a pulse, by the time since it began.
type Course = Arc<dyn ScalarField>;

/// The `waveform` and the `duration` of pulses at these `times`.
pub(crate) fn course_of(
    context: &mut Context,
    written: &schema::Stimulus,
    times: &[f64],
    at: Place,
) -> Result<(Option<Course>, Option<f64>), Error> {
    let mut duration = context.optional(&written.duration, at.time("duration"))?;
    let waveform: Option<Course> = match &written.waveform {
        None => None,
        Some(schema::Waveform::Formula(formula)) => {
            let at = at.key("waveform").index(0);
            let field = context.field(formula, at)?;
            if field.depends_on_position() {
                return Err(at.error(
                    "a waveform depends on `t` alone",
                    "put what varies in space in `rate`",
                ));
            }
            match duration.and_then(|duration| Waveform::of_formula(&field, duration)) {
                Some(table) => Some(Arc::new(table)),
                None => Some(Arc::new(field)),
            }
        }
        Some(schema::Waveform::Table { path }) => {
            let table = read_table(context, path, at.key("waveform").key("path"))?;
            duration = duration.or(Some(table.end()));
            Some(Arc::new(table))
        }
    };
    if duration.is_some_and(|duration| duration < 1e-9 * times[times.len() - 1]) {
        return Err(at.key("duration").error(
            "the duration is lost in rounding at this start",
            "give at least 1e-9 of `start`",
        ));
    }
    Ok((waveform, duration))
}

pub(super) fn count_of(context: &Context, number: &Number, at: Place) -> Result<f64, Error> {
    match context.number(number, at)? {
        count if count >= 1.0 && count.fract() == 0.0 => Ok(count),
        count => {
            Err(at.error(format!("`{}` is {count}", at.name()), "give a whole number from 1 up"))
        }
    }
}

/// Its `start`, if that differs from cell to cell.
pub(crate) fn onsets_of(
    context: &Context,
    written: &schema::Stimulus,
    at: Place,
) -> Result<Option<Field>, Error> {
    let at = at.time("start");
    match written.start.as_ref().map(|start| context.field(start, at)).transpose()? {
        Some(field) if field.depends_on_time() => {
            Err(at.error("`start` cannot depend on `t`", "use `x`, `y`, `z`, constants and fields"))
        }
        field => Ok(field.filter(Field::depends_on_position)),
    }
}

pub(crate) fn times_of(
    context: &Context,
    written: &schema::Stimulus,
    end: f64,
    at: Place,
) -> Result<Vec<f64>, Error> {
    let schema::Stimulus { start, period, count, then, times, trigger, .. } = written;
    let mut moments = Vec::new();
    if !times.is_empty() {
        if start.is_some() || period.is_some() || count.is_some() {
            return Err(at.key("times").name_error(
                "`times` replaces `start`, `period` and `count`",
                "keep one or the other",
            ));
        }
        for (index, time) in times.iter().enumerate() {
            moments.push(context.moment(time, at.key("times").index(index))?);
        }
        moments.sort_by(f64::total_cmp);
    } else {
        let first = match (start, trigger) {
            (Some(_), _) if onsets_of(context, written, at)?.is_some() => 0.0,
            (Some(start), _) => context.moment(start, at.key("start"))?,
            (None, Some(_)) => 0.0,
            (None, None) => {
                return Err(at.error("`start` is missing", "add `start: 0`, or a list of `times`"));
            }
        };
        let period = period
            .as_ref()
            .map(|period| context.positive(period, at.time("period")))
            .transpose()?;
        let count = match (count, period) {
            (Some(count), Some(_)) => count_of(context, count, at.key("count"))?,
            (Some(_), None) => {
                return Err(at.key("count").name_error(
                    "`count` needs a `period`",
                    "add the time from one pulse to the next",
                ));
            }
            (None, Some(_)) if !then.is_empty() => {
                return Err(at
                    .key("then")
                    .name_error("the train never ends, so nothing can follow it", "add `count`"));
            }
            (None, Some(period)) => ((end - first) / period - 1e-9).ceil().max(1.0),
            (None, None) => 1.0,
        };
        moments.extend(
            (0..(count as usize).min(MAX_PULSES + 1))
                .map(|pulse| first + period.unwrap_or(0.0) * pulse as f64),
        );
    }
    for (index, interval) in then.iter().enumerate() {
        moments.push(
            moments[moments.len() - 1]
                + context.positive(interval, at.time("then").index(index))?,
        );
    }
    Ok(moments)
}

pub(crate) fn watched_point(
    context: &Context,
    written: &schema::Trigger,
    model: &Description,
    at: Place,
) -> Result<Watched, Error> {
    let (level, key) = match (&written.rises, &written.falls) {
        (Some(level), None) => (level, "rises"),
        (None, Some(level)) => (level, "falls"),
        _ => {
            return Err(at.error("a trigger needs one level", "give either `rises` or `falls`"));
        }
    };
    Ok(Watched {
        point: context.numbers(&written.point, at.length("point"))?,
        level: Threshold::new(context, model, &written.state, level, key, at)?,
        is_rising: written.rises.is_some(),
        after: written
            .after
            .as_ref()
            .map_or(Ok(0.0), |after| context.moment(after, at.key("after")))?,
        limit: written
            .limit
            .as_ref()
            .map_or(Ok(1.0), |limit| count_of(context, limit, at.key("limit")))?,
    })
}
