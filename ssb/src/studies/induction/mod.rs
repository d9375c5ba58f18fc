//! Programmed stimulation: whether pacing at any of some sites sets off re-entry.

mod search;
mod tally;
mod trial;

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use ssb_case::assemble::{Context, Markers, Programme, Setup, glance_at_ventricles};
use ssb_case::schema::Precision;
use ssb_core::Threads;
use ssb_io::table::title_row;
use ssb_io::text::short;

use self::search::search;
use self::trial::{Bench, Trial};
use super::geometry::with_phi;
use super::log::{Header, Log, Wording};
use crate::engine::job::{Job, Purpose};
use crate::engine::running::{Origin, Request};
use crate::field::{Precise, Values};
use crate::guards::block::doubt_of_site;
use crate::maps::map::{Map, MapSet, Style};
use crate::output::fields::FieldWriter;
use crate::output::folder::Folder;
use crate::output::{layout, report};
use crate::summary::PatchSummary;
use crate::{
    Case, Destination, Error, ErrorKind, Field, Observer, PacedSite, Results, Silent, Status,
    Summary, Table, Verdict, units,
};

const LOG: &str = "trials.jsonl";
const TRIALS: &str = "trials";

/// What the benches share.
struct Study<'a> {
    programme: Programme,
    observer: &'a dyn Observer,
    /// The trials so far, and their log.
    done: Mutex<(Vec<Trial>, Option<Log>)>,
    next_site: AtomicUsize,
    /// For each site, from 0 to 1.
    progress: Mutex<Vec<f64>>,
    has_failed: AtomicBool,
}

/// One site.
struct Found {
    index: usize,
    site: PacedSite,
    doubt: Option<String>,
    /// For each level, if there is a circuit.
    maps: Vec<Vec<f64>>,
}

fn describe(intervals: &[f64]) -> String {
    let each = (2..).zip(intervals).map(|(beat, &interval)| format!("S{beat} {}", short(interval)));
    if intervals.is_empty() {
        "the drive train".to_owned()
    } else {
        each.collect::<Vec<_>>().join(", ")
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Study<'_> {
    fn test<T: Precise>(&self, bench: &mut Bench<T>, index: usize) -> Result<Found, Error> {
        let (first, budget) = (bench.simulated, bench.budget());
        let consent = |simulated: f64| {
            let progress = &mut *lock(&self.progress);
            progress[index] = ((simulated - first) / budget).tanh();
            match self.has_failed.load(Relaxed) {
                true => std::ops::ControlFlow::Break(()),
                false => self.observer.progress(progress.iter().sum(), progress.len() as f64),
            }
        };
        let mut circuit = (Verdict::None, Vec::new(), Vec::new());
        let (site, worst) = search(&self.programme, &self.programme.sites[index], |intervals| {
            let is_it = |trial: &&Trial| trial.site == index && trial.intervals == intervals;
            if let Some(known) = lock(&self.done).0.iter().find(is_it) {
                return Ok(known.clone());
            }
            let trial = bench.run(index, intervals, &consent)?;
            if let Some(length) = trial.cycle_length.filter(|_| trial.verdict > circuit.0) {
                circuit = (trial.verdict, trial.intervals.clone(), bench.cycle(length));
            }
            let (trials, log) = &mut *lock(&self.done);
            trials.push(trial.clone());
            log.iter_mut().try_for_each(|log| log.add(&trial)).map(|()| trial)
        })?;
        let (_, intervals, mut maps) = circuit;
        // The log holds no maps.
        if let Some(length) =
            worst.cycle_length.filter(|_| maps.is_empty() || intervals != worst.intervals)
        {
            maps = bench.run(index, &worst.intervals, &consent).map(|_| bench.cycle(length))?;
        }
        let text = match (site.drive_captures, site.cycle_length) {
            (_, Some(length)) => format!(
                "{} re-entry after {}, with a cycle of {length:.0}",
                site.verdict.word(),
                describe(&site.intervals)
            ),
            (true, None) => "no re-entry".to_owned(),
            (false, None) => "the drive train does not capture".to_owned(),
        };
        self.observer.note("site", &format!("{}: {text}", site.site));
        lock(&self.progress)[index] = 1.0;
        Ok(Found { index, site, doubt: worst.doubt, maps })
    }

    /// Takes sites until none is left.
    fn work<T: Precise>(&self, bench: &mut Bench<T>) -> Result<Vec<Found>, Error> {
        let sites = std::iter::repeat_with(|| self.next_site.fetch_add(1, Relaxed));
        let found = sites
            .take_while(|&index| index < self.programme.sites.len())
            .map(|index| self.test(bench, index));
        found.collect::<Result<_, _>>().inspect_err(|_| self.has_failed.store(true, Relaxed))
    }
}

/// Its folder and log, with the trials that need not be run again.
fn open(
    destination: &Destination,
    context: &Context,
    Origin { case, options }: &Origin,
    setup: &Setup,
    sites: usize,
) -> Result<(Folder, Log, Vec<Trial>), Error> {
    let (mut header, mut planned) =
        (Header::new(case, options)?, layout::common_files(&context.plan.to_resolved()));
    header.attachments.extend(context.inputs().skip(1).map(|input| input.sha256.clone()));
    planned
        .extend((1..=sites).map(PacedSite::map_name).flat_map(|name| layout::three_files(&name)));
    let inner = (1..=setup.patches.len())
        .flat_map(|level| planned.iter().map(move |name| layout::on_level(level, name)));
    planned.extend(inner.collect::<Vec<_>>());
    planned.extend([
        layout::table_file(layout::INDUCTION),
        layout::table_file(TRIALS),
        LOG.to_owned(),
    ]);
    if !destination.resume {
        let mut folder = Folder::create(destination, &planned)?;
        return Log::create(&mut folder, LOG, &header).map(|log| (folder, log, Vec::new()));
    }
    let wording = Wording { study: "induction", remedy: "undo that, or start anew with --force" };
    let (mut folder, log, trials) = Log::resume(&destination.folder, LOG, &header, wording)?;
    folder.make_way(&planned, &BTreeSet::from([LOG.to_owned()])).map(|()| (folder, log, trials))
}

fn table(mut trials: Vec<Trial>) -> Table {
    let titles = ["site", "S2", "S3", "S4", "captures", "extra beats", "sustained", "cycle length"];
    let mut table = Table::new(titles.map(str::to_owned).into());
    trials.sort_by_key(|trial| trial.site);
    for Trial { site, intervals, captures, verdict, extra_beats, cycle_length, .. } in trials {
        let [second, third, fourth] =
            [0, 1, 2].map(|beat| intervals.get(beat).copied().unwrap_or(f64::NAN));
        let (sustained, length) = (verdict == Verdict::Sustained, cycle_length.unwrap_or(f64::NAN));
        table.push([
            (site + 1) as f64,
            second,
            third,
            fourth,
            captures.into(),
            extra_beats.into(),
            sustained.into(),
            length,
        ]);
    }
    table
}

pub(crate) fn solve(mut context: Context, case: Case, request: Request) -> Result<Results, Error> {
    if !request.monitors.is_empty() {
        let at = context.file.root().key("induction");
        return Err(
            at.name_error("an induction is many runs, which no monitor follows", "add no monitor")
        );
    }
    match context.plan.resolved.settle_precision() {
        Precision::Single => solve_in::<f32>(context, &case, request),
        _ => solve_in::<f64>(context, &case, request),
    }
}

/// One for each site, as far as there are threads and memory.
fn benches<T: Precise>(
    context: &mut Context,
    case: &Case,
    origin: &Origin,
) -> Result<Vec<Bench<T>>, Error> {
    let sites = case.induction.as_ref().map_or(1, |it| it.sites.len() + it.segments.len());
    let (all, wanted) = (context.threads.count(), sites.clamp(1, context.threads.count()));
    let bench = |context: &mut Context, count: usize| {
        context.threads = Threads::new(all / count)?;
        let job = context.threads.clone().run(|| Job::<T>::new(context, case, Purpose::Run))?;
        Ok::<_, Error>(Bench::new(job).expect("the case has an induction"))
    };
    let mut benches = vec![bench(context, wanted)?];
    // Each also holds two saved states.
    let count = wanted.min(context.memory.room_for(2.0 * context.memory.reserved));
    for _ in 1..count {
        benches
            .push(bench(&mut Context::new(context.file, case, &origin.options, &Silent)?, count)?);
    }
    Ok(benches)
}

fn solve_in<T: Precise>(
    mut context: Context,
    case: &Case,
    request: Request,
) -> Result<Results, Error> {
    let Request { observer, destination, origin, started, .. } = request;
    let (threads, mut benches) =
        (context.threads.count(), benches::<T>(&mut context, case, &origin)?);
    let (set_up, setup) = (started.elapsed(), &benches[0].job.setup);
    let programme = setup.programme.clone().expect("the case has an induction");
    let opened =
        destination.as_ref().map(|it| open(it, &context, &origin, setup, programme.sites.len()));
    let (folder, done) =
        opened.transpose()?.map(|(folder, log, trials)| (folder, (trials, Some(log)))).unzip();
    let study = Study {
        progress: Mutex::new(vec![0.0; programme.sites.len()]),
        programme,
        observer,
        done: Mutex::new(done.unwrap_or_default()),
        next_site: 0.into(),
        has_failed: false.into(),
    };
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> =
            benches.iter_mut().map(|bench| scope.spawn(|| study.work(bench))).collect();
        workers
            .into_iter()
            .map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let errors = outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
    match (errors.min_by_key(|error| error.kind() == ErrorKind::Interrupted), &destination) {
        (Some(error), Some(Destination { folder, .. }))
            if error.kind() == ErrorKind::Interrupted =>
        {
            let help =
                format!("the trials so far are in {}; add --resume to go on", folder.display());
            return Err(Error::new(ErrorKind::Interrupted, "interrupted", help));
        }
        (Some(error), _) => return Err(error.clone()),
        (None, _) => {}
    }
    let mut found: Vec<Found> = outcomes.into_iter().flatten().flatten().collect();
    found.sort_by_key(|found| found.index);

    let Job { setup, resolved, trains, .. } = &benches[0].job;
    let (mut sites, mut sets) = (Vec::new(), Vec::new());
    for Found { index, site, doubt, maps } in found {
        if !site.drive_captures {
            context.warn(format!(
                "the drive train does not capture at `{}`; widen that site, or lengthen `period`",
                site.site
            ));
        }
        let coarse = site.window.and_then(|_| doubt_of_site(setup, &trains[index].site));
        doubt
            .into_iter()
            .chain(coarse)
            .for_each(|doubt| context.warn(format!("paced at `{}`, {doubt}", site.site)));
        let title = format!("one cycle, paced at {}: {}", site.site, describe(&site.intervals));
        let map = |times| {
            Map::new(&PacedSite::map_name(index + 1), times).drawn(title.clone(), Style::Isochrones)
        };
        sets.extend(
            maps.into_iter().enumerate().map(|(level, times)| MapSet::from(map(times)).on(level)),
        );
        sites.push(site);
    }
    if folder.is_some() {
        glance_at_ventricles(&mut context, &setup.space);
    }
    let mut summary = Summary::new(&context, resolved, &setup.space, set_up);
    (summary.status, summary.threads) = (Status::Done, threads);
    summary.seconds.solve = (started.elapsed() - set_up).as_secs_f64();
    summary.patches = setup.patches.iter().map(|patch| PatchSummary::of(&patch.space)).collect();
    summary.units.extend(units::of_waves(setup));
    let count = |verdict| sites.iter().filter(|site| site.verdict >= verdict).count() as f64;
    summary.measurements.insert("sites that induce".to_owned(), count(Verdict::NonSustained));
    summary.measurements.insert("sites that sustain".to_owned(), count(Verdict::Sustained));
    for PacedSite { site, window, cycle_length, .. } in &sites {
        let values = cycle_length.iter().chain(window.iter().flatten()).copied();
        let names =
            ["cycle length", "window from", "window to"].map(|name| format!("{site}: {name}"));
        summary.measurements.extend(names.into_iter().zip(values));
    }
    units::add_measurements(&mut summary);
    summary.induction = sites;
    let trials = table(std::mem::take(&mut lock(&study.done).0));
    if let Some(folder) = folder {
        let markers = Markers::of_run(&mut context, resolved, &setup.space, trains);
        let mut writer = FieldWriter::new(folder, &setup.space, &[], &summary, markers)?;
        writer.add_patches(setup, &summary)?;
        sets.iter().try_for_each(|set| writer.write_maps(set))?;
        let rows = (1..).zip(&summary.induction).map(|(number, site)| site.cells(number));
        let rows = [PacedSite::TITLES.map(str::to_owned).into()].into_iter().chain(rows);
        let text: String = rows
            .map(|cells: Vec<String>| {
                format!("{},{}\n", title_row(&cells[..1]).trim_end(), cells[1..].join(","))
            })
            .collect();
        writer
            .folder
            .write(&layout::table_file(layout::INDUCTION), |out| out.write_all(text.as_bytes()))?;
        writer.folder.write(&layout::table_file(TRIALS), |out| out.write_all(&trials.to_csv()))?;
        report::conclude(&mut writer, &mut summary, &[])?;
    }
    let mut kept = with_phi(&setup.space);
    for MapSet { maps, level, .. } in sets {
        let domain = &setup.space_at(level).medium;
        let field = |map: Map| {
            (
                layout::on_level(level, &map.name),
                Field::new(Values::Double(map.values.into()), domain, None),
            )
        };
        kept.fields.extend(maps.into_iter().map(field));
    }
    kept.tables.insert(TRIALS.to_owned(), trials);
    Ok(Results { summary, kept })
}
