//! The code that `docs/library.md` shows.

use std::process::Command;

use ssb::ndarray::Array2;
use ssb::{Error, Options, Silent};

use crate::in_repository;

/// Set in the process that runs in a folder of its own.
const IS_AT_DESK: &str = "SSB_TEST_IS_AT_DESK";

#[rustfmt::skip]
fn follow_the_page() -> Result<(), Error> {
    use ssb::schema::{Diffusion, Model, Output, Shape, Stimulus};

    let case = ssb::Case::new(Shape::mesh("ventricles.stl"), 0.5)
        .with_model(Model::preset("fenton-karma", "mbr"))
        .with_diffusion("u", Diffusion::isotropic(0.2))
        .with_stimulus(Stimulus::pulse(Shape::ball([7, -7, -6], 3.5), 0, 1, 0.5))
        .with_output(Output::activation(0.5))
        .with_end(80);
    let results = ssb::run(&case)?;
    println!("{:?}", results.field("activation")?.totals());
    println!("{:?}", results.summary.warnings);
    assert!(results.summary.measurements["share activated"] > 0.999);

    let case = case.with_end(13);
    let mut solver = ssb::Solver::new(&case)?;
    solver.advance(12.34)?;
    let apex = solver.solution().at("u", &[0.0, 0.0, -23.0])?;
    solver.set_state("u", &solver.domain().sample(|[x, ..]| f64::from(x < 0.0)))?;
    let results = solver.finish()?;
    assert!(apex.is_some() && results.summary.time == 13.0);

    let (options, progress) = (Options::default(), Silent);
    let results = ssb::Run::new(&case).options(options).observer(&progress).output(ssb::Destination::new("out")).solve()?;
    assert!(std::fs::exists("out/report.html").unwrap() && results.summary.time == 13.0);

    let peak = ssb::monitor_fn("peak", ["u"], |now| Ok(vec![now.field("u")?.totals().max]));
    let results = ssb::Run::new(&case).monitor(0.5, peak).solve()?;
    assert_eq!(results.table("peak")?.rows().count(), 27);

    let mask = Array2::from_shape_fn((40, 40), |(x, y)| x.abs_diff(20).max(y.abs_diff(20)) < 12);
    let mut case = ssb::Case::new(Shape::voxels("pores", 0.5), 0.5);
    case.attach_array("pores", &mask)?;
    case.save("pores.ron")
}

#[test]
fn its_code_runs() {
    if std::env::var_os(IS_AT_DESK).is_some() {
        return follow_the_page().unwrap();
    }
    let page = std::fs::read_to_string(in_repository("docs/library.md")).unwrap();
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    for block in page.split("```rust").skip(1).filter_map(|rest| rest.split("```").next()) {
        assert!(squeezed(include_str!("manual.rs")).contains(&squeezed(block)), "{block}");
    }
    // Its paths are relative, and the other tests share this process's folder.
    let desk = tempfile::tempdir().unwrap();
    let mesh = in_repository("examples/heartbeat/ventricles.stl");
    std::fs::copy(mesh, desk.path().join("ventricles.stl")).unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "manual::its_code_runs"]).env(IS_AT_DESK, "").current_dir(&desk);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    assert!(desk.path().join("pores.ron").is_file());
}
