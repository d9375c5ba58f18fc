//! Fits a case to a recorded ECG.

mod draft;
mod figures;
pub(crate) mod recording;

use std::time::Instant;

use ssb_case::assemble::{self, Arrivals, Context, Survey};
use ssb_case::schema::{Diffusion, Output};
use ssb_core::Links;
use ssb_ecg::{Cell, Family, Fit, Heart, Leads, ONSET, Reference, Zone};

use self::draft::{Draft, Extent, Known, USUAL_APD, features, written_scale};
use self::figures::{Agreement, Figures};
use self::recording::{INDEPENDENT, Recording};
use super::eikonal::leads::{Course, Trace, traces};
use super::eikonal::{conclude, measure};
use crate::monitors::monitor::Measure;
use crate::monitors::pickup::Pickups;
use crate::monitors::twelve_lead::TwelveLead;
use crate::output::folder::Folder;
use crate::{Case, Destination, Error, ErrorKind, Layout, Observer, Options, Results, Silent};

const FITTED: &str = "fitted.ron";
/// The estimate is run on the case's own grid at most so many times. Each must lower the misfit by this share for
/// another to follow.
const RUNS: usize = 6;
const GAIN: f64 = 0.1;
/// The shares of the work that are done before the search, and after it.
const STAGES: [f64; 2] = [0.4, 0.7];
/// The radius of a paced site, as a share of the heart's length and at least in cells.
const SITE_RADIUS: f64 = 0.04;
const FEWEST_CELLS: f64 = 2.0;
/// In mm. A heart outside this is in another unit, or no human's.
const LENGTHS: std::ops::Range<f64> = 25.0..200.0;

/// What [`fit`] finds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fitted {
    /// An ordinary case with `solve: Eikonal`. Without that, and with thickened fronts, it is its ionic twin.
    pub case: Case,
    /// Its results, with the map `spread`, the table `recorded`, and the fit's figures among the measurements.
    pub results: Results,
}

/// Passes on all but the progress, which the fit has its own of.
struct Notes<'a>(&'a dyn Observer);

impl Observer for Notes<'_> {
    fn note(&self, topic: &str, text: &str) {
        self.0.note(topic, text);
    }

    fn warning(&self, text: &str) {
        self.0.warning(text);
    }
}

fn interrupted() -> Error {
    Error::new(
        ErrorKind::Interrupted,
        "the fit was interrupted, and has written nothing",
        "start it again",
    )
}

/// `weights` are those of each active cell.
fn heart(
    arrivals: &Arrivals,
    survey: &Survey,
    weights: &[Leads],
    known: &Known,
    has_two_speeds: bool,
) -> Heart {
    let domain = &arrivals.space.domain;
    let cell = |(cell, (point, &phi))| {
        let speeds: &assemble::Speeds = &survey.speeds[cell];
        Cell {
            point,
            zone: if phi < 0.5 { Zone::Fringe } else { Zone::Wall },
            fiber: speeds.fiber,
            speeds: [speeds.along, speeds.across],
            weights: weights[cell],
            features: features(survey.coordinates[cell], point, known.extent),
        }
    };
    let mut cells: Vec<Cell> = domain.points().zip(domain.phi()).enumerate().map(cell).collect();
    survey.epicardium.iter().for_each(|&cell| cells[cell].zone = Zone::Epicardium);
    for (side, lining) in survey.linings.iter().enumerate() {
        lining.iter().for_each(|&cell| cells[cell].zone = Zone::Lining(side));
    }
    Heart {
        cells,
        links: Links::new(&arrivals.space.medium).pairs().collect(),
        spacing: domain.grid().cell_volume().cbrt(),
        roots: survey.roots.clone(),
        has_two_speeds,
        radius: known.radius,
        references: [(None, &arrivals.times)]
            .into_iter()
            .chain(survey.waves.iter().map(|(site, times)| (Some(*site), times)))
            .map(|(site, times)| Reference { site, times: times.clone() })
            .collect(),
    }
}

/// The first run of a draft, and what a search needs of it.
struct Start {
    leads: TwelveLead,
    weights: Vec<Leads>,
    heart: Heart,
    family: Family,
    known: Known,
}

/// At every ms up to the `end`.
fn signal(arrivals: &Arrivals, weights: &[Leads], scale: f64, end: usize) -> Vec<Leads> {
    let times: Vec<f64> = (0..=end).map(|time| time as f64).collect();
    let of = |voltage| {
        Course::new(arrivals, voltage)
            .signal(|cell| weights[cell].map(|weight| scale * weight), &times)
    };
    arrivals.voltage.as_ref().map(of).unwrap_or_default()
}

impl Start {
    fn new(
        context: &mut Context,
        draft: &Draft,
        case: &Case,
        recording: &Recording,
    ) -> Result<Self, Error> {
        let (root, arrivals) = (context.file.root(), Arrivals::new(context, case)?);
        let (survey, output) = (
            Survey::new(context, &arrivals, root.key("geometry"))?,
            context.plan.resolved.outputs[draft.leads].clone(),
        );
        let (Some(survey), Some(voltage), Output::TwelveLead { electrodes, conductivity, .. }) =
            (survey, &arrivals.voltage, output)
        else {
            unreachable!("a draft has leads, a model and `apd`, in one process");
        };
        if !LENGTHS.contains(&survey.length) {
            let message = format!(
                "the ventricles are {} long, and a fit needs a human heart in mm",
                ssb_io::text::roughly(survey.length)
            );
            return Err(root.key("geometry").name_error(message, "give its `scale`"));
        }
        let durations: Vec<f64> =
            survey.potentials.iter().filter_map(|potential| potential.duration).collect();
        if durations[durations.len() - 1] < USUAL_APD / 2.0 {
            let help =
                r#"use one of the ventricles in ms, such as Builtin(name: "ten-tusscher-2006")"#;
            return Err(root
                .key("model")
                .name_error("this model's action potential is too short for a human ECG", help));
        }
        if voltage.bath.is_empty() {
            context.warn(r#"with no `bath`, the body has no surface and the leads are too small; add bath: [(shape: Torso(), conductivity: "0.22 S/m")]"#.to_owned());
        }
        let at = root.key("outputs").index(draft.leads);
        let leads = TwelveLead::new(
            context,
            &mut Pickups::of_arrivals(&arrivals, voltage),
            &electrodes,
            &conductivity,
            at,
        )?;
        let weights_of = |cell: usize| {
            let all = leads.weights(cell);
            INDEPENDENT.map(|lead| all[lead])
        };
        let weights: Vec<Leads> = (0..arrivals.times.len()).map(weights_of).collect();

        let (name, [low, high]) =
            (&voltage.model.states[voltage.model.voltage].name, survey.corners);
        let end = recording.qt_interval().unwrap_or(recording.qrs_duration() + USUAL_APD);
        let known = Known {
            extent: Extent {
                center: [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]).round()),
                length: survey.length.round(),
            },
            voltage: name.clone(),
            parameter: survey.parameter.clone(),
            range: [durations[0], durations[durations.len() - 1]],
            radius: (SITE_RADIUS * survey.length)
                .max(FEWEST_CELLS * arrivals.space.domain.grid().largest_spacing()),
            end: 50.0 * ((ONSET + end) / 50.0 + 2.0).ceil(),
        };
        let unfitted = signal(&arrivals, &weights, 1.0, known.end as usize);
        let agreements = (0..=20).map(|onset| {
            Agreement::new(recording, &[vec![[0.0; 8]; 10], unfitted.clone()].concat(), onset)
        });
        let best = agreements.max_by(|a, b| a.qrs.total_cmp(&b.qrs));
        best.iter().for_each(|best| {
            context.observer.note("unfitted", &Agreement { t_wave: None, ..*best }.describe())
        });
        let has_two_speeds = matches!(
            case.diffusion.as_ref().and_then(|all| all.get(name)),
            Some(Diffusion::Fibers { .. })
        );
        Ok(Self {
            heart: heart(&arrivals, &survey, &weights, &known, has_two_speeds),
            family: Family {
                traces: traces(&survey.potentials, |voltage| voltage),
                durations,
                usual: USUAL_APD,
            },
            leads,
            weights,
            known,
        })
    }
}

/// Does `job` with a case opened, on its threads.
fn within<R: Send>(
    case: &Case,
    options: &Options,
    observer: &dyn Observer,
    job: impl FnOnce(Context, &Case) -> Result<R, Error> + Send,
) -> Result<R, Error> {
    let (file, case) = assemble::open(case, options)?;
    let context = Context::new(&file, &case, options, observer)?;
    context.threads.clone().run(|| job(context, &case))
}

/// Finds where and when the ventricles of a `case` fire, their speeds, their APD and one scale of their
/// conductivity, so that its `TwelveLead` gives a `recording`. That is for research, and not for diagnosis.
///
/// The case's own stimuli are replaced. A `destination` gets the fitted case's output folder, with `fitted.ron`.
///
/// # Errors
/// If the case has no ventricles or no `TwelveLead`, or cannot be run; if the folder is at fault; or if `observer`
/// interrupts it.
#[doc(alias = "digital twin", alias = "inverse problem", alias = "personalize")]
pub fn fit(
    case: &Case,
    recording: &Recording,
    options: &Options,
    destination: Option<&Destination>,
    observer: &dyn Observer,
) -> Result<Fitted, Error> {
    let started = Instant::now();
    if !options.ranks.is_alone() || destination.is_some_and(|destination| destination.resume) {
        return Err(Error::input(
            "a fit runs in one process, from its start",
            "run it without mpirun or --resume",
        ));
    }
    destination.map_or(Ok(()), Folder::check)?;
    let (file, given) = assemble::open(case, options)?;
    let draft = Draft::new(&given.named_as(case), file.root())?;
    let mut shared = Options::default();
    (shared.threads, shared.cache) =
        (options.threads, Some(options.cache.clone().unwrap_or_default()));
    let progress = |share: f64| {
        if observer.progress(share, 1.0).is_break() { Err(interrupted()) } else { Ok(()) }
    };

    recording
        .notes
        .iter()
        .chain([&recording.describe()])
        .for_each(|note| observer.note("recording", note));
    recording.warnings().iter().for_each(|warning| observer.warning(warning));
    progress(0.0)?;
    let (Start { mut leads, weights, known, .. }, mut fit, warnings) =
        within(&draft.case, &shared, &Notes(observer), |mut context, case| {
            let start = Start::new(&mut context, &draft, case, recording)?;
            let watch =
                |share: f64| observer.progress(STAGES[0] + share * (STAGES[1] - STAGES[0]), 1.0);
            progress(STAGES[0])?;
            let fit = Fit::new(&start.heart, &start.family, &recording.beat, &watch)
                .ok_or_else(interrupted)?;
            Ok((start, fit, context.warnings))
        })?;

    let (mut best, mut least) = (fit.estimate(), f64::MAX);
    for run in 0..RUNS {
        progress(STAGES[1] + (1.0 - STAGES[1]) * run as f64 / (RUNS + 1) as f64)?;
        let estimate = fit.estimate();
        let is_last =
            within(&draft.with(&estimate, &known)?, &shared, &Silent, |mut context, case| {
                let arrivals = Arrivals::new(&mut context, case)?;
                let real = signal(&arrivals, &weights, written_scale(&estimate), fit.span());
                let misfit = fit.misfit(&real);
                tracing::debug!(misfit, "on the case's grid");
                let is_last = run + 1 == RUNS || misfit > (1.0 - GAIN) * least;
                if misfit < least {
                    (best, least) = (estimate, misfit);
                }
                if !is_last {
                    fit.correct(&real, &arrivals.times);
                }
                Ok(is_last)
            })?;
        if is_last {
            break;
        }
    }

    progress(STAGES[1] + (1.0 - STAGES[1]) * RUNS as f64 / (RUNS + 1) as f64)?;
    within(&draft.with(&best, &known)?, &shared, &Silent, |mut context, case| {
        context.warnings = [recording.warnings(), &warnings].concat();
        let (known_warnings, arrivals) =
            (context.warnings.len(), Arrivals::new(&mut context, case)?);
        let mut outcome = measure(
            &mut context,
            &arrivals,
            Some((draft.leads, &mut leads, written_scale(&best))),
        )?;
        let real = signal(&arrivals, &weights, written_scale(&best), known.end as usize);
        let figures = Figures { fit: &fit, estimate: &best, recording, leads: &real };
        figures.add(&mut context, &mut outcome, &arrivals.space, observer);
        context.warnings[known_warnings..].iter().for_each(|warning| observer.warning(warning));
        let layout =
            Layout::new("recorded", ssb_io::picture::LEADS).measuring([Measure::Potential; 12]);
        outcome.traces.push(Trace { layout, table: recording.starting_at(ONSET), drawing: None });
        context.add_inputs(&recording.inputs);
        outcome.files.push((FITTED, draft::text(case)?));
        progress(1.0)?;
        Ok(Fitted {
            case: case.clone(),
            results: conclude(context, &arrivals, outcome, destination, started)?,
        })
    })
}
