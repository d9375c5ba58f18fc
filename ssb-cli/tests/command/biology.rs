//! The templates of compartments, surfaces, advection and phases do what they say.

use crate::Desk;

pub const TEMPLATES: [&str; 5] =
    ["polarity", "nuclear-import", "aggregation", "particle", "tumour"];

/// The columns of its totals: the time, and then the integral, the mean, the least and the most of each state.
fn totals(name: &str) -> Vec<Vec<f64>> {
    let desk = Desk::with("");
    desk.ssb(&format!("new {name}")).succeeds();
    desk.ssb(&format!("run {name}/case.ron --out out")).succeeds();
    assert_eq!(desk.summary("out")["warnings"], serde_json::json!([]), "{name}");
    ssb_io::table::Table::read(&desk.read("out/totals.csv")).unwrap().columns
}

fn last(column: &[f64]) -> f64 {
    column[column.len() - 1]
}

#[test]
fn the_cell_polarizes_and_its_front_stops() {
    let totals = totals("polarity");
    assert!(last(&totals[3]) < 0.25 && last(&totals[4]) > 1.0);
    assert!((last(&totals[1]) / totals[1][16] - 1.0).abs() < 0.01);
}

#[test]
fn the_nucleus_takes_up_the_cargo_and_none_is_lost() {
    let totals = totals("nuclear-import");
    let sum: f64 = [1, 5, 9, 13].iter().map(|&column| last(&totals[column])).sum();
    assert!((sum / totals[1][0] - 1.0).abs() < 1e-12);
    assert!(
        last(&totals[14]) > 2.0 * last(&totals[10]) && last(&totals[10]) > 5.0 * last(&totals[2])
    );
}

#[test]
fn cells_gather_into_mounds_that_crowding_limits() {
    let totals = totals("aggregation");
    assert!((0.0..0.2).contains(&last(&totals[3])) && (3.8..4.05).contains(&last(&totals[4])));
}

#[test]
fn the_particle_separates_into_the_two_phases_of_its_potential() {
    let totals = totals("particle");
    assert!((last(&totals[3]) - 0.07).abs() < 0.015 && (last(&totals[4]) - 0.93).abs() < 0.015);
}

#[test]
fn the_tumour_grows_shrinks_under_its_doses_and_survives() {
    let totals = totals("tumour");
    assert!(
        totals[1][14] > 1.5 * totals[1][0]
            && totals[1][21] < 0.7 * totals[1][14]
            && last(&totals[4]) > 0.8
    );
}
