//! Tiny cases that cross the features. Each runs or is refused by the table, and agrees with itself however it
//! is written and run. Solvers agree where theory says so.
//!
//! `SSB_MIXES=0..3000 cargo test --workspace --test cases mixed::` tries more seeds. With `SSB_KEEP_MIXES` set,
//! the scans that the printed cases name are kept.

mod draw;
mod outcome;
mod text;
mod view;

use self::draw::{Cells, Event, Mix, Outline, Physics, Point, Protocol, REGION_START, Scar};
use self::outcome::{Gap, Outcome, Way};
use self::view::View;

/// Rounding, which a wave magnifies.
const ROUNDING: f64 = 1e-3;
/// The points that sample a cell have no symmetry, so φ differs by about 1% when a shape is turned.
const SAMPLING: f64 = 0.03;
/// A steady state is of another order in space than the steps, and has no splitting.
const SCHEMES: f64 = 0.02;
/// Arrival times have no front, whose width matters in so small a piece.
const FRONT: f64 = 0.1;
/// How far a wave lifts passive cells over the threshold.
const CHARGED: f64 = 0.6;

/// One mix, and what is wrong with it.
struct Trial {
    mix: Mix,
    faults: Vec<String>,
}

impl Trial {
    /// `None` if the case is refused.
    fn run(&mut self, mix: &Mix, view: View, end: f64, way: Way) -> Option<Outcome> {
        let is_of_table = |message: &str| {
            ["does not go with", "does not support", "no method supports"]
                .iter()
                .any(|words| message.contains(words))
        };
        match Outcome::new(mix, view, end, way) {
            Err((error, text)) if !is_of_table(error.message()) => {
                self.faults.push(format!("it fails: {}\n{text}", error.message()));
                None
            }
            outcome => outcome.ok(),
        }
    }

    fn require(&mut self, property: &str, gaps: Vec<Gap>, limit: f64, both: [&Outcome; 2]) {
        let widest = gaps.into_iter().max_by(|a, b| a.share.total_cmp(&b.share));
        if let Some(Gap { name, share }) =
            widest.filter(|gap| gap.share.is_nan() || gap.share > limit)
        {
            let [first, second] = both.map(|outcome| &outcome.text);
            self.faults
                .push(format!("{property}: `{name}` is off by {share:.2e}\n{first}\n{second}"));
        }
    }

    /// Returns whether it runs.
    fn agrees_with_itself(&mut self) -> bool {
        let mix = self.mix;
        let Some(first) = self.run(&mix, View::plain(&mix), mix.end(), Way::Plain) else {
            return false;
        };
        let each = [
            ("moved", View::moved(&mix), Way::Plain, ROUNDING),
            ("in other units", View::in_other_units(&mix), Way::Plain, ROUNDING),
            ("mirrored", View::mirrored(&mix), Way::Plain, SAMPLING),
            ("turned", View::turned(&mix), Way::Plain, SAMPLING),
            ("on other threads", View::plain(&mix), Way::OnThreads, 0.0),
            ("resumed", View::plain(&mix), Way::Resumed, 0.0),
        ];
        for (property, view, way, limit) in
            each.into_iter().filter(|it| it.2 != Way::Resumed || mix.has_steps())
        {
            match self.run(&mix, view, mix.end(), way) {
                Some(other) => self.require(property, first.gaps(&other), limit, [&first, &other]),
                None => self.faults.push(format!("{property}: it does not run\n{}", first.text)),
            }
        }
        true
    }

    /// Unless either is refused.
    fn both(&mut self, mix: Mix, physics: [Physics; 2], end: f64) -> Option<[Outcome; 2]> {
        let mix = Mix { has_patch: false, ..mix };
        let [first, second] = physics
            .map(|physics| self.run(&Mix { physics, ..mix }, View::plain(&mix), end, Way::Plain));
        Some([first?, second?])
    }

    fn equal_ratios_are_a_monodomain(&mut self) -> Option<()> {
        // A bidomain seals gaps of its own accord, and has potentials of its own for electrograms.
        let is_sharp = self.mix.outline == Outline::Cleft || self.mix.boundary.contains("Sharp");
        let boundary =
            if is_sharp { "smoothing: Sharp," } else { "method: Compact, gaps: Bridged," };
        // A lesion spares the extracellular space, so its ratios are no longer equal.
        let event = if self.mix.event == Event::Lesion { Event::None } else { self.mix.event };
        let mix = Mix { boundary, event, has_bath: false, has_leads: false, ..self.mix };
        let [one, two] = self.both(mix, [Physics::Monodomain, Physics::EqualRatios], mix.end())?;
        self.require("equal ratios", one.gaps(&two), 5.0 * ROUNDING, [&one, &two]);
        Some(())
    }

    fn arrival_times_are_those_of_a_wave(&mut self) -> Option<()> {
        // A front that must go round something is slowed by its curvature.
        let scar = if [Scar::Ball, Scar::Film].contains(&self.mix.scar) {
            Scar::Band
        } else {
            self.mix.scar
        };
        let mut mix = Mix {
            outline: Outline::Box,
            scar,
            protocol: Protocol::Single,
            has_bath: false,
            ..self.mix
        };
        (mix.periodic[0], mix.sides[0]) = (false, 2.0 * mix.sides[0]);
        // With speeds, a region's cells get the diffusivity that makes up for them.
        mix.is_given_by_speeds &= mix.cells != Cells::OtherModel || mix.boundary.is_empty();
        let [wave, times] = self.both(mix, [Physics::Monodomain, Physics::Eikonal], mix.end())?;
        // Cells that cannot fire are still charged by those beside them, which is no wave.
        let edge = if mix.cells == Cells::Passive { REGION_START * mix.sides[0] } else { f64::MAX };
        let is_charged = |point: Point| (edge..edge + CHARGED).contains(&point[0]);
        let pairs = wave.pairs(&times, "activation", |point| !is_charged(point));
        let span = pairs.iter().map(|pair| pair.0).fold(0.0, f64::max);
        // The stimulus takes a while to excite.
        let gap = |&(stepped, marched): &(f64, f64)| match stepped - marched - 0.5 {
            lag if lag.is_nan() => f64::from(stepped.is_nan() != marched.is_nan()),
            lag => lag.abs() / span,
        };
        let share = pairs.iter().map(gap).sum::<f64>() / pairs.len() as f64;
        self.require(
            "arrival times",
            vec![Gap { name: "activation".to_owned(), share }],
            FRONT,
            [&wave, &times],
        );
        Some(())
    }

    fn a_steady_state_is_where_steps_end(&mut self) -> Option<()> {
        let [steady, stepped] = self.both(self.mix, [Physics::Steady, Physics::Heat], 12.0)?;
        self.require(
            "steady",
            vec![steady.field_gap(&stepped, "final/v")],
            SCHEMES,
            [&steady, &stepped],
        );
        Some(())
    }
}

/// In these, rounding can change the area that a scan's voxels stand for, or a lesion at its wall. In the last, the
/// sites of two stimuli leave only the cells in which their fronts collide.
const DELICATE: [u64; 5] = [248, 1689, 704, 1688, 106];

fn seeds() -> Vec<u64> {
    let Ok(given) = std::env::var("SSB_MIXES") else { return (0..40).chain(DELICATE).collect() };
    let (first, end) = given.split_once("..").expect("write SSB_MIXES as 0..4000");
    (first.parse().unwrap()..end.parse().unwrap()).collect()
}

#[test]
fn mixes_of_features_agree_with_themselves_and_across_solvers() {
    let attempt = |seed: u64| {
        let mut trial = Trial { mix: Mix::new(seed), faults: Vec::new() };
        let runs = trial.agrees_with_itself();
        let compared = match trial.mix.physics {
            Physics::Bidomain => trial.equal_ratios_are_a_monodomain(),
            Physics::Eikonal => trial.arrival_times_are_those_of_a_wave(),
            Physics::Steady => trial.a_steady_state_is_where_steps_end(),
            _ => None,
        };
        trial
            .faults
            .iter()
            .for_each(|fault| eprintln!("seed {seed}, {:?}, {fault}\n", trial.mix.physics));
        [runs, compared.is_some(), !trial.faults.is_empty()].map(usize::from)
    };
    // A worker that waited for a run's own threads would start another mix, without end.
    let each: Vec<[usize; 3]> = std::thread::scope(|scope| {
        let workers = rayon::current_num_threads();
        let worker = |first: usize| {
            scope.spawn(move || {
                seeds().into_iter().skip(first).step_by(workers).map(attempt).collect::<Vec<_>>()
            })
        };
        (0..workers)
            .map(worker)
            .collect::<Vec<_>>()
            .into_iter()
            .flat_map(|worker| worker.join().unwrap())
            .collect()
    });
    let [run, compared, broken] =
        [0, 1, 2].map(|column| each.iter().map(|row| row[column]).sum::<usize>());
    println!("of {} mixes, {run} run and {compared} are compared across solvers", each.len());
    assert_eq!(broken, 0, "mixes break a property");
    assert!(2 * run > each.len(), "most are refused");
}
