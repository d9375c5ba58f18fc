//! `report.html`: one page that holds all that it shows.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ssb_case::assemble::to_ron;
use ssb_case::schema::Solve;
use ssb_io::picture::{Marks, Still, chart};
use ssb_io::text::{escape_markup, short};

use super::fields::FieldWriter;
use super::layout::{REPORT, drawing_file, table_file};
use crate::monitors::scheduled::Scheduled;
use crate::{Error, Summary};

const HEAD: &str = include_str!("report-head.html");
const MOST_CHARTS: usize = 24;
/// A longer trace is shown as its least and its greatest value in this many stretches.
const STRETCHES: usize = 600;
const MOST_DOTS: u64 = 5000;

pub(crate) fn write(
    writer: &mut FieldWriter,
    summary: &Summary,
    films: &[Vec<Still>],
    monitors: &[Scheduled],
) -> Result<(), Error> {
    if !writer.folder.is_own() {
        return Ok(());
    }
    let (root, pictures) = (writer.folder.path().to_owned(), writer.pictures.clone());
    writer.folder.write(REPORT, |out| {
        let case = Path::new(&summary.inputs[0].path);
        let parts = [case.parent().and_then(Path::file_name), case.file_name()].into_iter().flatten();
        let name = escape_markup(&parts.map(OsStr::to_string_lossy).collect::<Vec<_>>().join("/"));
        write!(out, "{HEAD}<title>{name} - ssb</title>\n</head>\n<body>\n<h1>{name}</h1>\n")?;
        write_facts(out, summary)?;
        let (geometry, maps): (Vec<_>, Vec<_>) = pictures.iter().partition(|picture| ["phi.png", "fibers.png"].contains(&picture.file.as_str()));
        let figures = |out: &mut dyn Write, heading: &str, pictures: &[&super::fields::Picture]| {
            writeln!(out, "<h2>{heading}</h2>\n<div class=\"maps\">")?;
            for picture in pictures {
                let data = STANDARD.encode(std::fs::read(root.join(&picture.file))?);
                let (title, file) = (escape_markup(&picture.title), escape_markup(&picture.file));
                writeln!(out, r#"<figure><img alt="{title}" src="data:image/png;base64,{data}"><figcaption>{file}</figcaption></figure>"#)?;
            }
            writeln!(out, "</div>")
        };
        for layout in monitors.iter().map(|own| &own.layout).filter(|own| own.is_drawn) {
            // A run that failed may have none.
            let Ok(drawing) = std::fs::read_to_string(root.join(drawing_file(&layout.name))) else { continue };
            writeln!(out, "<h2>{}</h2>\n<figure>{drawing}</figure>", drawing_file(&layout.name))?;
        }
        films.iter().filter(|stills| !stills.is_empty()).try_for_each(|stills| write_film(out, stills))?;
        if !maps.is_empty() {
            figures(out, "Maps", &maps)?;
        }
        // A steady problem has one row in each table, which makes no chart.
        for monitor in monitors.iter().filter(|own| own.layout.has_table() && !own.layout.is_drawn && summary.step.is_some()) {
            write_traces(out, &root.join(table_file(&monitor.layout.name)), monitor)?;
        }
        figures(out, "Geometry", &geometry)?;
        let lines: Vec<String> = to_ron(summary.case())?.lines().map(escape_markup).collect();
        writeln!(out, "<h2>The resolved case</h2>\n<pre>{}</pre>\n</body>\n</html>", lines.join("\n"))
    })
}

fn write_facts(out: &mut impl Write, summary: &Summary) -> io::Result<()> {
    let times = |values: Vec<String>| values.join(" × ");
    let timeless = if summary.case().solve == Some(Solve::Eikonal) {
        "Arrival times"
    } else {
        "A steady state"
    };
    let course = summary.step.map_or(timeless.to_owned(), |step| {
        format!(
            "{:?} at t = {}, after {} steps of {}",
            summary.status,
            short(summary.time),
            summary.steps,
            short(summary.thickening.map_or(step, |own| own.whole_step))
        )
    });
    let (grid, seconds) = (&summary.grid, &summary.seconds);
    writeln!(
        out,
        "<p>{course} on {} cells of {}, of which {} are active. It took {:.1} s with ssb {}.</p>",
        times(grid.shape.iter().map(usize::to_string).collect()),
        times(grid.spacing.iter().copied().map(short).collect()),
        summary.active_cells,
        seconds.setup + seconds.solve + seconds.output,
        summary.version,
    )?;
    for (class, text) in summary
        .error
        .iter()
        .map(|error| ("error", error))
        .chain(summary.warnings.iter().map(|warning| ("warning", warning)))
    {
        writeln!(out, r#"<p class="{class}"><b>{class}:</b> {}</p>"#, escape_markup(text))?;
    }
    let rows = summary.measurements.iter().map(|(name, &value)| {
        format!("<tr><th>{}</th><td>{}</td></tr>", escape_markup(name), short(value))
    });
    writeln!(out, "<table>{}</table>", rows.collect::<String>())
}

fn write_film(out: &mut impl Write, stills: &[Still]) -> io::Result<()> {
    let last = stills.len() - 1;
    writeln!(out, "<h2>Movie</h2>\n<section class=\"film\">")?;
    writeln!(
        out,
        r#"<p><button>Play</button> <input type="range" aria-label="Time" min="0" max="{last}" value="{}"> <output></output></p>"#,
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
    writeln!(out, "</section>")
}

/// The rows of a table that ssb wrote, one at a time.
fn rows(path: &Path) -> io::Result<impl Iterator<Item = Vec<f64>>> {
    let lines = BufReader::new(File::open(path)?).lines().map_while(Result::ok).skip(1);
    Ok(lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()))
}

fn write_traces(out: &mut impl Write, path: &Path, monitor: &Scheduled) -> io::Result<()> {
    let titles = &monitor.layout.columns;
    writeln!(
        out,
        "<h2>{}</h2>\n<div class=\"charts\">",
        escape_markup(&table_file(&monitor.layout.name))
    )?;
    let whole_rows = || Ok::<_, io::Error>(rows(path)?.filter(|row| row.len() == titles.len() + 1));
    if monitor.layout.is_track {
        let stride = (whole_rows()?.count() as u64).div_ceil(MOST_DOTS).max(1) as usize;
        for up in 4..=titles.len() {
            let points: Vec<[f64; 2]> =
                whole_rows()?.step_by(stride).map(|row| [row[3], row[up]]).collect();
            let title = if points.is_empty() {
                "none was found".to_owned()
            } else {
                format!("{} against x, over the whole run", titles[up - 1])
            };
            writeln!(out, "{}", chart(&title, "x", &points, Marks::Dots))?;
        }
    } else {
        let mut traces = vec![Vec::new(); titles.len().min(MOST_CHARTS)];
        let (mut rows, stretch) = (whole_rows()?, monitor.taken.div_ceil(STRETCHES).max(1));
        while let Some(first) = rows.next() {
            let mut extremes: Vec<[[f64; 2]; 2]> =
                first[1..=traces.len()].iter().map(|&value| [[first[0], value]; 2]).collect();
            for row in rows.by_ref().take(stretch - 1) {
                for ([least, most], &value) in extremes.iter_mut().zip(&row[1..]) {
                    *least = if value < least[1] { [row[0], value] } else { *least };
                    *most = if value > most[1] { [row[0], value] } else { *most };
                }
            }
            traces.iter_mut().zip(extremes).for_each(|(trace, [a, b])| {
                trace.extend(if a[0] <= b[0] { [a, b] } else { [b, a] })
            });
        }
        traces.iter().zip(titles).try_for_each(|(trace, title)| {
            writeln!(out, "{}", chart(title, "time", trace, Marks::Line))
        })?;
    }
    let more = titles.len().saturating_sub(MOST_CHARTS);
    writeln!(
        out,
        "</div>{}",
        if more > 0 { format!("<p>The file has {more} more columns.</p>") } else { String::new() }
    )
}
