//! Arrival times, without steps.

pub(crate) mod leads;

use std::io::Write;
use std::time::Instant;

use ssb_case::assemble::{Arrivals, Context, Markers, glance_at_ventricles};
use ssb_case::schema::Output;
use ssb_core::Links;
use ssb_io::text::short;

use self::leads::{Course, Trace};
use super::geometry::with_phi;
use crate::engine::running::Request;
use crate::field::Values;
use crate::guards::excitation::percent;
use crate::maps::map::{Map, MapSet, Style};
use crate::maps::waves::Velocity;
use crate::monitors::pickup::OfElectrodes;
use crate::output::fields::FieldWriter;
use crate::output::folder::Folder;
use crate::output::{layout, purkinje, report};
use crate::{
    Case, Destination, Error, Field, Findings, Layout, Results, Status, Summary, maps, units,
};

/// A wave that leaves less than this share of the tissue out has gone round a scar.
const LEFT_OUT: f64 = 0.1;

/// All that is written of arrival times.
#[derive(Default)]
pub(crate) struct Outcome {
    pub sets: Vec<MapSet>,
    pub traces: Vec<Trace>,
    /// More files of text, by their names.
    pub files: Vec<(&'static str, String)>,
}

/// `known` is as for [`leads::record_all`].
pub(crate) fn measure(
    context: &mut Context,
    arrivals: &Arrivals,
    known: Option<(usize, &mut dyn OfElectrodes, f64)>,
) -> Result<Outcome, Error> {
    let (Arrivals { space, times, probes, .. }, mut findings) = (arrivals, Findings::default());
    let spread = maps::measure_activation(times, &space.domain, &mut findings);
    let text = format!("{} of the tissue, by t = {}", percent(spread.share), short(spread.most));
    context.observer.note("reached", &text);
    if spread.share < 1.0 - LEFT_OUT {
        context.warn(format!(
            "the wave reached only {} of the tissue; the rest is cut off, or has no speed",
            percent(spread.share)
        ));
    }
    probes.iter().for_each(|(name, probe)| {
        findings.measure(&format!("activation time at {name}"), probe.read(times))
    });
    let mut sets = vec![
        Map::new("activation", times.clone())
            .drawn("arrival time".to_owned(), Style::Isochrones)
            .into(),
    ];
    if context.plan.resolved.outputs.contains(&Output::Velocity) {
        let velocity = Velocity::new(space, &Links::new(&space.medium), times, &[]);
        sets.push(maps::velocity_map(velocity, &mut findings));
    }
    let mut traces = Vec::new();
    if let Some(voltage) = &arrivals.voltage {
        let (_span, course) =
            (tracing::info_span!("leads").entered(), Course::new(arrivals, voltage));
        traces = leads::record_all(context, arrivals, &course, known, &mut findings)?;
        sets.push(
            Map::new("apd", course.durations()).drawn("APD90".to_owned(), Style::Plain).into(),
        );
    }
    context.found.measurements.extend(findings.measurements);
    findings.notes.iter().for_each(|(topic, text)| context.observer.note(topic, text));
    findings.warnings.into_iter().for_each(|warning| context.warn(warning));
    Ok(Outcome { sets, traces, files: Vec::new() })
}

pub(crate) fn solve(mut context: Context, case: Case, request: Request) -> Result<Results, Error> {
    if !request.monitors.is_empty() {
        let at = context.file.root().key("solve");
        return Err(at.error("arrival times have nothing to monitor", "add no monitor"));
    }
    let arrivals = Arrivals::new(&mut context, &case)?;
    let outcome = measure(&mut context, &arrivals, None)?;
    conclude(context, &arrivals, outcome, request.destination.as_ref(), request.started)
}

/// Writes any folder.
pub(crate) fn conclude(
    mut context: Context,
    arrivals: &Arrivals,
    Outcome { sets, traces, files }: Outcome,
    destination: Option<&Destination>,
    started: Instant,
) -> Result<Results, Error> {
    let (case, space) = (context.plan.to_resolved(), &arrivals.space);
    let mut summary =
        Summary::new(&context, &case, space, started.elapsed() - context.found.marching);
    (summary.status, summary.seconds.solve) = (Status::Done, context.found.marching.as_secs_f64());
    let layouts: Vec<&Layout> = traces.iter().map(|trace| &trace.layout).collect();
    summary.units = units::of_arrivals(sets.iter().map(|set| &*set.stem), &layouts);
    units::add_measurements(&mut summary);

    if let Some(destination) = destination {
        let stems = sets
            .iter()
            .map(|set| set.stem.as_str())
            .chain(arrivals.fibers.as_ref().map(|_| "fibers"));
        let mut planned = layout::common_files(&case);
        planned.extend(stems.flat_map(layout::three_files).chain(purkinje::planned(&context)));
        let mut files: Vec<(String, Vec<u8>)> =
            files.into_iter().map(|(name, text)| (name.to_owned(), text.into())).collect();
        for Trace { layout: Layout { name, .. }, table, drawing } in &traces {
            files.push((layout::table_file(name), table.to_csv()));
            files
                .extend(drawing.iter().map(|svg| (layout::drawing_file(name), svg.clone().into())));
        }
        planned.extend(files.iter().map(|(name, _)| name.clone()));
        glance_at_ventricles(&mut context, space);
        summary.landmarks = context.found.landmarks.clone();
        let markers = Markers::of_run(&mut context, &case, space, &[]);
        let mut writer = FieldWriter::new(
            Folder::create(destination, &planned)?,
            space,
            &[],
            &summary,
            markers,
        )?;
        arrivals.fibers.iter().try_for_each(|fibers| writer.write_fibers(fibers))?;
        sets.iter().try_for_each(|set| writer.write_maps(set))?;
        files
            .iter()
            .try_for_each(|(name, bytes)| writer.folder.write(name, |out| out.write_all(bytes)))?;
        purkinje::write(&mut writer.folder, &context)?;
        summary.seconds.output =
            started.elapsed().as_secs_f64() - summary.seconds.setup - summary.seconds.solve;
        report::conclude(&mut writer, &mut summary, &layouts)?;
    }
    let mut kept = with_phi(space);
    let field =
        |map: Map| (map.name, Field::new(Values::Double(map.values.into()), &space.medium, None));
    kept.fields.extend(sets.into_iter().flat_map(|set| set.maps).map(field));
    kept.tables.extend(traces.into_iter().map(|trace| (trace.layout.name, trace.table)));
    Ok(Results { summary, kept })
}
