//! The charts of a table.

use ssb_io::picture::{Chart, Marks, Series};
use ssb_io::text::labelled;

use crate::Table;
use crate::units::Units;

/// More lines in one chart cannot be told apart.
const MOST_SERIES: usize = 6;

/// The columns that share a chart have the same one, which is also its title.
fn group<'a>(table: &str, title: &'a str) -> &'a str {
    match table {
        "probes" => title.rsplit(' ').next().unwrap_or(title),
        "leads" => "ECG leads",
        "ecg" => "pseudo-ECG",
        "electrograms" => "electrograms",
        _ => title,
    }
}

/// Of the `wanted` columns of the table that is called `name`, against its first. The tips of rotors are drawn where they lie.
pub(crate) fn charts(
    name: &str,
    table: &Table,
    units: &Units,
    wanted: impl Fn(&str) -> bool,
) -> Vec<Chart> {
    let unit = |title: &str| {
        units
            .get(&format!("{name}/{title}"))
            .or(units.get("time").filter(|_| title == "time"))
            .map_or("", String::as_str)
    };
    let column = |title: &str| table.column(title).unwrap_or_default();
    let series = |across: &str, up: &str| {
        Series::new(up, column(across).iter().zip(column(up)).map(|(&x, &y)| [x, y]).collect())
    };
    let Some((first, others)) = table.titles().split_first() else { return Vec::new() };
    if matches!(name, "tips" | "filaments") && others.iter().any(|own| own == "x") {
        let chart = |up: &String| {
            let what = if column("x").is_empty() { "none was found" } else { "over the whole run" };
            let title = format!("{}, {what}", labelled(up, unit(up)));
            Chart::new(&title, &labelled("x", unit("x")), vec![series("x", up)], Marks::Dots)
        };
        return others
            .iter()
            .filter(|own| matches!(own.as_str(), "y" | "z") && wanted(own))
            .map(chart)
            .collect();
    }
    let shown: Vec<&String> = others.iter().filter(|own| wanted(own)).collect();
    let alike = shown.chunk_by(|a, b| group(name, a) == group(name, b) && unit(a) == unit(b));
    let chart = |titles: &[&String]| {
        let title = if titles.len() == 1 { titles[0] } else { group(name, titles[0]) };
        let marks = if first == "time" { Marks::Line } else { Marks::LineAndDots };
        let all = titles.iter().map(|own| series(first, own)).collect();
        Chart::new(&labelled(title, unit(titles[0])), &labelled(first, unit(first)), all, marks)
    };
    alike.flat_map(|own| own.chunks(MOST_SERIES)).map(chart).collect()
}
