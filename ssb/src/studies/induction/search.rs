//! Which trials are run at a site, and what they add up to.

use ssb_case::assemble::Programme;

use super::trial::Trial;
use crate::{Error, PacedSite, Verdict};

/// Each premature beat is shortened until it no longer captures. If none of those trials induces, it is left one
/// step above its shortest interval, and the next is added. `run` carries out the trial with some intervals.
pub(super) fn search(
    programme: &Programme,
    name: &str,
    mut run: impl FnMut(&[f64]) -> Result<Trial, Error>,
) -> Result<(PacedSite, Trial), Error> {
    let drive = run(&[])?;
    let mut site = PacedSite {
        site: name.to_owned(),
        drive_captures: drive.captures,
        shortest_capture: Vec::new(),
        verdict: Verdict::None,
        intervals: Vec::new(),
        window: None,
        cycle_length: None,
        exit: None,
    };
    let (mut worst, mut fixed) = (drive, Vec::new());
    while site.drive_captures && worst.verdict == Verdict::None && fixed.len() < programme.premature
    {
        let mut captured = Vec::new();
        for &interval in &programme.intervals {
            let trial = run(&[&fixed[..], &[interval]].concat())?;
            if !trial.captures {
                break;
            }
            captured.push(interval);
            if trial.verdict > Verdict::None {
                site.window.get_or_insert([interval; 2])[0] = interval;
            }
            if trial.verdict > worst.verdict {
                worst = trial;
            }
        }
        let Some(&shortest) = captured.last() else { break };
        site.shortest_capture.push(shortest);
        fixed.push(captured[captured.len().saturating_sub(2)]);
    }
    let Trial { verdict, intervals, cycle_length, exit, .. } = worst.clone();
    Ok((PacedSite { verdict, intervals, cycle_length, exit, ..site }, worst))
}
