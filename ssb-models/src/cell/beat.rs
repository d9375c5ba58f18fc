/// A voltage at a time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// When.
    pub time: f64,
    /// The voltage then.
    pub voltage: f64,
}

/// The measures of an action potential.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Beat {
    /// The voltage when the stimulus starts, or without one, the lowest before the upstroke.
    pub rest: f64,
    /// The furthest that the voltage gets from rest.
    pub peak: f64,
    /// When the voltage changes fastest on the way there.
    pub upstroke: f64,
    /// The time from then until it has come 90% of the way back.
    pub apd90: f64,
}

impl Beat {
    /// The first whole beat of at least `least` in size, after the `stimulus` starts if there is one.
    ///
    /// A beat may go downward, as in the convention of Hodgkin and Huxley.
    pub fn first(trace: &[Sample], stimulus: Option<f64>, least: f64) -> Option<Self> {
        let trace = &trace[trace
            .partition_point(|sample| sample.time <= stimulus.unwrap_or(0.0))
            .checked_sub(1)?..];
        let start = trace[0].voltage;
        let extreme = |sign: f64| {
            trace.iter().map(|sample| sign * (sample.voltage - start)).fold(0.0, f64::max)
        };
        // A pacemaker may start anywhere in its cycle, but one that rests near −70 mV fires upward.
        let sign = if extreme(-1.0) > 2.0 * extreme(1.0)
            && (stimulus.is_some() || start - extreme(-1.0) > -20.0)
        {
            -1.0
        } else {
            1.0
        };
        let level = |index: usize| sign * trace[index].voltage;
        let halfway = sign * start
            + (extreme(sign) - if stimulus.is_some() { 0.0 } else { extreme(-sign) }) / 2.0;

        let rise = (1..trace.len())
            .find(|&index| level(index - 1) < halfway && level(index) >= halfway)?;
        let rest = if stimulus.is_some() {
            level(0)
        } else {
            (0..rise).map(level).fold(f64::INFINITY, f64::min)
        };
        let mut top = rise;
        let mut is_back = |index: &usize| {
            top = if level(*index) > level(top) { *index } else { top };
            level(*index) < level(top) - 0.9 * (level(top) - rest)
        };
        let back = (rise..trace.len()).find(&mut is_back)?;
        let slope = |index: &usize| {
            (level(*index) - level(index - 1))
                / (trace[*index].time - trace[index - 1].time).max(1e-6)
        };
        let steepest = (1..=top).max_by(|a, b| slope(a).total_cmp(&slope(b)))?;
        let upstroke = trace[steepest - 1].time.midpoint(trace[steepest].time);
        let share =
            (level(back - 1) - (0.1 * level(top) + 0.9 * rest)) / (level(back - 1) - level(back));
        let end = trace[back - 1].time + share * (trace[back].time - trace[back - 1].time);
        (level(top) - rest >= least).then_some(Self {
            rest: sign * rest,
            peak: trace[top].voltage,
            upstroke,
            apd90: end - upstroke,
        })
    }
}
