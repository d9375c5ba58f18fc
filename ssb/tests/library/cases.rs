//! Cases that are parsed, built, changed and written back.

use ssb::schema::{
    Bath, Condition, Diffusion, Direction, Model, Output, Region, Scheme, Shape, Stimulus, Wall,
};
use ssb::{Case, Options, Run, Solver};

use crate::{HEAT, assert_refused, bits, in_repository, parse};

#[test]
fn every_example_is_written_back_as_it_was_read() {
    for example in std::fs::read_dir(in_repository("examples")).unwrap() {
        let case = Case::load(example.unwrap().path().join("case.ron")).unwrap();
        assert_eq!(parse(&case.to_ron().unwrap()), case);
    }
}

#[test]
fn a_case_in_code_is_the_one_in_text() {
    let mut built = Case::new(
        Shape::Union(vec![Shape::ball([0, 0], "r"), Shape::cuboid([0, 0], [3, 1])]),
        [0.1, 0.2],
    )
    .with_constant("r", 2)
    .with_model(Model::preset("fenton-karma", "mbr").with_parameter("tau_d", 0.3))
    .with_diffusion("u", Diffusion::fibers(0.2, 0.05, Direction::vector(["y", "1"])))
    .with_initial("u", 0.01)
    .with_wall(Wall::new(Condition::Flux(0.into())))
    .with_stimulus(Stimulus::pulse(Shape::ball([0, 0], 1), 1, 2, 0.5))
    .with_output(Output::probes([("a", [1, 0])]))
    .with_end(5);
    built.method = Some(Scheme::Flux);
    let written = r#"(
        constants: {"r": 2},
        geometry: Union([Ball(center: [0, 0], radius: "r"), Box(min: [0, 0], max: [3, 1])]),
        grid: (spacing: [0.1, 0.2]), method: Flux(),
        model: Builtin(name: "fenton-karma", preset: "mbr", parameters: {"tau_d": 0.3}),
        diffusion: {"u": Fibers(along: 0.2, across: 0.05, direction: Vector(["y", "1"]))},
        initial: {"u": 0.01}, walls: [(condition: Flux(0))],
        stimuli: [(region: Ball(center: [0, 0], radius: 1), start: 1, duration: 2, rate: 0.5)],
        outputs: [Probes(points: {"a": [1, 0]})], time: (end: 5),
    )"#;
    assert_eq!(built, parse(written));
    let [a, b] = [built, parse(written)]
        .map(|case| bits(ssb::run(&case).unwrap().field("final/u").unwrap()));
    assert_eq!(a, b);
}

#[test]
fn regions_and_baths_in_code_are_those_in_text() {
    let built = parse(HEAT)
        .with_region(Region::preset(Shape::ball([0, 0], 1), "gp"))
        .with_bath(Bath::new(Shape::ball([0, 0], 3), 0.7));
    let keys = r#"(regions: [(region: Ball(center: [0, 0], radius: 1), preset: "gp")],
        bath: [(shape: Ball(center: [0, 0], radius: 3), conductivity: 0.7)],"#;
    assert_eq!(built, parse(&HEAT.replacen('(', keys, 1)));
}

#[test]
fn an_error_points_into_the_text_that_has_the_fault() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heat.ron");
    std::fs::write(&path, HEAT.replace("Isotropic(1)", "Isotropic(-1)")).unwrap();
    let loaded = Case::load(&path).unwrap();
    assert_refused(Solver::new(&loaded), &["heat.ron:5:", "Isotropic(-1)"]);
    let changed = loaded.with_diffusion("u", Diffusion::isotropic("2 * rate"));
    assert_refused(Solver::new(&changed), &["heat.ron (as changed):", "2 * rate", "`rate`"]);

    let bare = Case::new(Shape::ball([0], 1), 0.1);
    assert_refused(Solver::new(&bare), &["<case>", "`model` is missing"]);
    assert_refused(Solver::new(&parse(HEAT).with_end(f64::NAN)), &["NaN", "finite"]);
    assert_refused("Bal(center: [0], radius: 1)".parse::<Shape>(), &["did you mean `Ball`"]);
    assert_refused(
        HEAT.replace("time:", "method: Flox, time:").parse::<Case>(),
        &["unknown method `Flox`", "`Flux`"],
    );

    let mut options = Options::default();
    options.step = Some(f64::NAN);
    assert_refused(Run::new(&parse(HEAT)).options(options).start(), &["NaN", "above zero"]);

    let mut deep = parse(HEAT);
    deep.geometry = (0..300).fold(deep.geometry, |shape, _| Shape::Union(vec![shape]));
    assert_refused(Solver::new(&deep), &["one `Union`"]);
}

#[test]
fn a_case_that_is_saved_elsewhere_finds_its_files() {
    let folder = tempfile::tempdir().unwrap();
    let case = Case::load(in_repository("examples/own-model/case.ron")).unwrap().with_end(1);
    let path = folder.path().join("moved/copy.ron");
    case.save(&path).unwrap();
    let [first, second] = [case, Case::load(&path).unwrap()].map(|case| ssb::run(&case).unwrap());
    assert_eq!(first.summary.case(), second.summary.case());
    assert_eq!(first.summary.inputs[1..], second.summary.inputs[1..]);

    // Beside its files, it keeps their relative paths.
    std::fs::copy(in_repository("examples/own-model/model.ron"), folder.path().join("model.ron"))
        .unwrap();
    let local = parse(HEAT).with_model(Model::file("model.ron")).in_folder(folder.path());
    local.save(folder.path().join("local.ron")).unwrap();
    assert_eq!(Case::load(folder.path().join("local.ron")).unwrap(), local);
}

#[test]
fn the_resolved_case_repeats_the_run() {
    let first = ssb::run(&parse(crate::BEATS).with_end(9)).unwrap();
    let second = ssb::run(first.summary.case()).unwrap();
    assert_eq!(first.summary.case(), second.summary.case());
    assert_eq!(bits(first.field("final/v").unwrap()), bits(second.field("final/v").unwrap()));
}
