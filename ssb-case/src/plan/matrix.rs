//! The manual's matrix of features, as the table gives it.

use ssb_core::Scheme;

use super::feature::Feature::{self, *};
use super::table::{PASSED_OVER, conflicts};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/features.md");
const MARK: &str = "<!-- generated from ssb-case/src/plan/table.rs -->\n";
/// The last stands for all that are coupled.
const COLUMNS: [Feature; 8] =
    [Ranks, Steady, Tortuosity, Eikonal, Bidomain, Thickened, Moving, Advection];

fn table<C: Copy>(
    columns: &[C],
    title: fn(C) -> String,
    cell: fn(Feature, C) -> &'static str,
) -> String {
    let line = |first: &str, cells: Vec<String>| format!("| {first} | {} |\n", cells.join(" | "));
    let mut text = line("With", columns.iter().map(|&column| title(column)).collect());
    text += &line("---", vec![":-:".to_owned(); columns.len()]);
    for &feature in Feature::ALL {
        let cells: Vec<String> =
            columns.iter().map(|&column| cell(feature, column).to_owned()).collect();
        if cells.iter().any(|cell| cell != "yes") {
            text += &line(feature.label(), cells);
        }
    }
    text
}

fn with_feature(row: Feature, column: Feature) -> &'static str {
    let solves = [Steady, Tortuosity, Eikonal];
    let passes_over =
        |solve, other| PASSED_OVER.iter().any(|entry| entry.0 == solve && entry.1.contains(&other));
    // A feature brings the wider ones that it is a case of.
    let wider = match row {
        ChangingVoltage => &[Changing][..],
        PeriodicX => &[Periodic],
        Tips | Filaments | Frequency => &[TimedOutput, Outputs],
        TimedOutput | Leads => &[Outputs],
        _ => &[],
    };
    match () {
        _ if row == column || (solves.contains(&row) && solves.contains(&column)) => "",
        _ if passes_over(row, column) || passes_over(column, row) => "unused",
        _ if conflicts(&[&[row, column], wider].concat()).next().is_some() => "no",
        _ => "yes",
    }
}

fn with_method(row: Feature, scheme: Scheme) -> &'static str {
    let is_supported = |is_sharp| row.capability(is_sharp).is_none_or(|need| scheme.supports(need));
    match () {
        _ if is_supported(false) => "yes",
        _ if is_supported(true) && scheme.supports(ssb_core::Capability::CutCells) => "if sharp",
        _ => "no",
    }
}

fn matrix() -> String {
    let is_outside = |&[first, second]: &[Feature; 2]| {
        let is_like_all =
            Feature::COUPLED.contains(&first) && with_feature(second, Advection) == "no";
        !(COLUMNS.contains(&first) || COLUMNS.contains(&second) || is_like_all)
    };
    let title = |feature: Feature| match feature {
        Advection => Feature::COUPLED.map(Feature::label).join(", "),
        _ => feature.label().to_owned(),
    };
    let others = conflicts(Feature::ALL).map(|(pair, _)| pair).filter(is_outside);
    format!(
        "\n## Features\n\n{}\nThese are refused too:\n\n{}\n## Methods\n\n{}",
        table(&COLUMNS, title, with_feature),
        others.map(|[a, b]| format!("- {} with {}\n", a.label(), b.label())).collect::<String>(),
        table(Scheme::ALL, |scheme| format!("`{}`", scheme.key()), with_method),
    )
}

#[test]
fn the_manual_has_the_matrix_of_the_table() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let (_, written) = page.split_once(MARK).unwrap();
    assert!(written == matrix(), "put this after the mark in docs/features.md:\n{}", matrix());
}
