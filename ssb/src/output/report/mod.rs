//! `report.html`: one page that holds all that it shows.

mod scene;

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::time::Instant;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;
use ssb_case::assemble::to_ron;
use ssb_case::schema::Solve;
use ssb_io::picture::{Chart, Still};
use ssb_io::text::{escape_markup, short};

use super::fields::FieldWriter;
use super::gallery::{Gallery, Reel};
use super::layout::{REPORT, drawing_file, table_file};
use super::summary::{write_attachments, write_summary};
use super::traces;
use crate::{Error, Layout, PacedSite, Summary, Table};

const HEAD: &str = include_str!("head.html");
const VIEWER: &str = include_str!("viewer.html");
const SCRIPTS: [&str; 12] = [
    include_str!("common.js"),
    include_str!("contents.js"),
    include_str!("figures.js"),
    include_str!("charts.js"),
    include_str!("leads.js"),
    include_str!("stills.js"),
    include_str!("volume.js"),
    include_str!("surface.js"),
    include_str!("renderer.js"),
    include_str!("overlay.js"),
    include_str!("views.js"),
    include_str!("viewer.js"),
];
const MOST_COLUMNS: usize = 36;
/// Those of all charts of a table together.
const MOST_POINTS: usize = 24_000;

/// The report and all else that ends the folder of a study with no steps.
pub(crate) fn conclude(
    writer: &mut FieldWriter,
    summary: &mut Summary,
    monitors: &[&Layout],
) -> Result<(), Error> {
    write(writer, summary, monitors)?;
    write_attachments(&mut writer.folder, summary.case())
        .and_then(|()| write_summary(&mut writer.folder, summary))
}

/// It also has `summary` remember how each picture looks, and count the time that this takes.
pub(crate) fn write(
    writer: &mut FieldWriter,
    summary: &mut Summary,
    monitors: &[&Layout],
) -> Result<(), Error> {
    let FieldWriter { folder, gallery, .. } = writer;
    summary.pictures =
        gallery.pictures.iter().map(|(name, own)| (name.clone(), own.look.clone())).collect();
    if !folder.is_own() {
        return Ok(());
    }
    let (root, clock) = (folder.path().to_owned(), Instant::now());
    let written = folder.write(REPORT, |out| {
        let case = Path::new(&summary.inputs[0].path);
        let parts =
            [case.parent().and_then(Path::file_name), case.file_name()].into_iter().flatten();
        let name = escape_markup(&parts.map(OsStr::to_string_lossy).collect::<Vec<_>>().join("/"));
        write!(out, "{HEAD}<title>{name} - ssb</title>\n</head>\n<body>\n<h1>{name}</h1>\n")?;
        write_outcome(out, summary)?;
        write_sites(out, &summary.induction)?;
        writeln!(out, r#"<nav id="contents"></nav>"#)?;
        let scene = scene::describe(gallery, summary);
        if let Some((scene, left_out)) = &scene {
            write!(out, "{VIEWER}").and_then(|()| write_data(out, r#"id="scene""#, scene))?;
            if !left_out.is_empty() {
                writeln!(
                    out,
                    "<p>The viewer has no room for {}. See their pictures.</p>",
                    escape_markup(&left_out.join(", "))
                )?;
            }
        }
        write_pictures(out, &root, gallery, summary, scene.is_none())?;
        write_measurements(out, summary)?;
        for layout in monitors.iter().filter(|own| own.is_drawn) {
            // A run that failed may have none.
            let Ok(drawing) = std::fs::read_to_string(root.join(drawing_file(&layout.name))) else {
                continue;
            };
            writeln!(out, "<h2>12-lead ECG</h2>\n<figure>{drawing}</figure>")?;
        }
        // A steady problem has one row in each table, which makes no chart.
        for layout in monitors
            .iter()
            .filter(|own| own.has_table() && summary.case().solve != Some(Solve::Steady))
        {
            write_traces(out, &root, layout, summary)?;
        }
        let lines: Vec<String> = to_ron(summary.case())?.lines().map(escape_markup).collect();
        writeln!(out, "<h2>The resolved case</h2>\n<pre>{}</pre>", lines.join("\n"))?;
        writeln!(out, "<script>\n\"use strict\";\n{}</script>\n</body>\n</html>", SCRIPTS.concat())
    });
    summary.seconds.output += clock.elapsed().as_secs_f64();
    written
}

/// With no `<` in it, no name can end its element.
fn write_data(out: &mut impl Write, attribute: &str, data: &impl Serialize) -> io::Result<()> {
    let text = serde_json::to_string(data)?.replace('<', "\\u003c");
    writeln!(out, r#"<script type="application/json" {attribute}>{text}</script>"#)
}

fn write_outcome(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let with_unit = |text: String, of: &str| {
        summary.units.get(of).map_or(text.clone(), |unit| format!("{text} {unit}"))
    };
    let course = match (summary.step, summary.case().solve) {
        _ if !summary.induction.is_empty() => "Programmed stimulation".to_owned(),
        (Some(step), _) => format!(
            "{:?} at t = {}, after {} steps of {}{},",
            summary.status,
            with_unit(short(summary.time), "time"),
            summary.steps,
            if summary.adaptation.is_some() { "up to " } else { "" },
            with_unit(short(summary.thickening.map_or(step, |own| own.whole_step)), "time")
        ),
        (None, Some(Solve::Eikonal)) if summary.units.contains_key("time") => {
            "Arrival times".to_owned()
        }
        _ if summary.states.is_empty() => "The geometry".to_owned(),
        _ => "A steady state".to_owned(),
    };
    let (grid, seconds) = (&summary.grid, &summary.seconds);
    writeln!(
        out,
        r#"<p id="outcome">{course} on {} cells of {}, of which {} are active. It took {:.1} s with ssb {}.</p>"#,
        Vec::from_iter(grid.shape.iter().map(usize::to_string)).join(" × "),
        with_unit(Vec::from_iter(grid.spacing.iter().copied().map(short)).join(" × "), "length"),
        summary.active_cells,
        seconds.setup + seconds.solve + seconds.output,
        summary.version,
    )?;
    let errors = summary.error.iter().map(|own| ("error", own));
    errors.chain(summary.warnings.iter().map(|own| ("warning", own))).try_for_each(
        |(class, text)| {
            writeln!(out, r#"<p class="{class}"><b>{class}:</b> {}</p>"#, escape_markup(text))
        },
    )
}

/// Columns that no site fills are left out.
fn write_sites(out: &mut impl Write, sites: &[PacedSite]) -> io::Result<()> {
    let rows: Vec<Vec<String>> =
        (1..).zip(sites).map(|(number, site)| site.cells(number)).collect();
    let columns = || {
        (0..PacedSite::TITLES.len())
            .filter(|&column| rows.iter().any(|row| !row[column].is_empty()))
    };
    let titles: String =
        columns().map(|column| format!("<th>{}</th>", PacedSite::TITLES[column])).collect();
    let line = |row: &Vec<String>| {
        format!(
            "<tr>{}</tr>",
            String::from_iter(
                columns().map(|column| format!("<td>{}</td>", escape_markup(&row[column])))
            )
        )
    };
    match rows.iter().map(line).collect::<String>() {
        lines if lines.is_empty() => Ok(()),
        lines => writeln!(out, "<table><tr>{titles}</tr>{lines}</table>"),
    }
}

fn write_measurements(
    out: &mut impl Write,
    Summary { measurements, units, .. }: &Summary,
) -> io::Result<()> {
    let rows = measurements.iter().map(|(name, &value)| {
        let unit = units.get(&format!("measurements/{name}")).map_or("", String::as_str);
        format!(
            "<tr><th>{}</th><td>{} {}</td></tr>",
            escape_markup(name),
            short(value),
            escape_markup(unit)
        )
    });
    if measurements.is_empty() {
        Ok(())
    } else {
        writeln!(out, "<h2>Measurements</h2>\n<table>{}</table>", rows.collect::<String>())
    }
}

/// They stand in for the viewer, so they are open until that has started.
fn write_pictures(
    out: &mut impl Write,
    root: &Path,
    gallery: &Gallery,
    summary: &Summary,
    are_all: bool,
) -> io::Result<()> {
    let heading = if are_all { "Pictures" } else { "The folder's pictures" };
    writeln!(out, r#"<details id="pictures" open><summary>{heading}</summary><div class="maps">"#)?;
    for (_, picture) in scene::in_order(gallery, summary) {
        let data = STANDARD.encode(std::fs::read(root.join(&picture.file))?);
        let (title, file) = (escape_markup(&picture.look.title), escape_markup(&picture.file));
        writeln!(
            out,
            r#"<figure><img alt="{title}" src="data:image/png;base64,{data}"><figcaption>{file}</figcaption></figure>"#
        )?;
    }
    for Reel { stills, times, .. } in gallery.reels.iter().filter(|own| !own.stills.is_empty()) {
        let last = stills.len() - 1;
        write!(
            out,
            r#"<figure class="film"><p><button>Play</button> <input type="range" aria-label="Time" min="0" max="{last}" value="{}"></p>"#,
            last / 2
        )?;
        for (index, Still { title, gif, .. }) in stills.iter().enumerate() {
            let hidden = if index == last / 2 { "" } else { " hidden" };
            writeln!(
                out,
                r#"<img alt="{}"{hidden} src="data:image/gif;base64,{}">"#,
                escape_markup(title),
                STANDARD.encode(gif)
            )?;
        }
        if let (shown, all) = (stills.len(), times.len())
            && shown < all
        {
            write!(
                out,
                "<figcaption>{shown} of {all} frames. The folder's GIF has all.</figcaption>"
            )?;
        }
        writeln!(out, "</figure>")?;
    }
    writeln!(out, "</div></details>")
}

fn write_traces(
    out: &mut impl Write,
    root: &Path,
    layout: &Layout,
    summary: &Summary,
) -> io::Result<()> {
    let (file, mut titles) = (table_file(&layout.name), layout.titles());
    let more = titles.drain(titles.len().min(MOST_COLUMNS + 1)..).count();
    let (count, mut table) = (titles.len(), Table::new(titles));
    for line in BufReader::new(File::open(root.join(&file))?).lines().map_while(Result::ok).skip(1)
    {
        if line.split(',').count() == count + more {
            table.push(line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)));
        }
    }
    let charts = traces::charts(&layout.name, &table, &summary.units, |_| true).into_iter();
    writeln!(out, "<h2>{}</h2>", escape_markup(&file))?;
    write_data(
        out,
        r#"class="traces""#,
        &charts.map(|own| own.thinned(MOST_POINTS / count)).collect::<Vec<Chart>>(),
    )?;
    if more > 0 {
        writeln!(out, "<p>The file has {more} more columns, which <code>ssb plot</code> draws.</p>")
    } else {
        Ok(())
    }
}
