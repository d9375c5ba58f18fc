//! What steps that adapt tell of their own error.

use ssb_core::StepControl;
use ssb_io::text::{roughly, short};

use crate::summary::Adaptation;
use crate::{Findings, Summary};

/// The end is sensitive if its error is this many tolerances.
const SENSITIVE: f64 = 20.0;
/// From this error on, the estimate says no more.
const LOST: f64 = 0.3;

pub(crate) fn conclude(
    control: StepControl,
    tolerance: f64,
    steps: u64,
    summary: &mut Summary,
    findings: &mut Findings,
) {
    let StepControl { rejected, implicit, error, longest_step, .. } = control;
    summary.adaptation = Some(Adaptation { tolerance, rejected, implicit, error });
    summary.step = Some(longest_step).filter(|&step| step > 0.0).or(summary.step);
    let size = if error < LOST {
        format!("about {}%", roughly(100.0 * error))
    } else {
        "large".to_owned()
    };
    let switched =
        if implicit > 0 { format!(", of which {implicit} implicit") } else { String::new() };
    let text = format!(
        "{steps} of up to {}{switched}, and {rejected} rejected; the error in time is {size}",
        short(longest_step)
    );
    findings.notes.push(("steps", text));
    if error > (SENSITIVE * tolerance).min(LOST) {
        let remedy = match error < LOST {
            true => format!(
                "a `tolerance` of {} would bring it to about {}%",
                roughly(tolerance * tolerance / error),
                roughly(100.0 * tolerance)
            ),
            false => {
                "lower the `tolerance`; if the run is chaotic, only its statistics can be trusted"
                    .to_owned()
            }
        };
        findings.warn(format!(
            "the end is sensitive to small errors, and its error in time is {size}; {remedy}"
        ));
    }
}
