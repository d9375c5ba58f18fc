//! Plugins that work.

use std::mem::offset_of;
use std::process::Command;

use ssb_plugin::abi;

use crate::building::{cc, fixture, in_repository, library_file};
use crate::{CASE, Desk, Outcome};

const STRICT: [&str; 4] = ["-Wall", "-Wextra", "-pedantic", "-Werror"];

/// C that compiles only if each struct is laid out as in Rust.
macro_rules! layout {
    ($($c:ident = $rust:ty { $($field:ident)* })*) => {{
        let mut facts = vec![format!("SSB_ABI_MAJOR == {} && SSB_ABI_MINOR == {}", abi::MAJOR, abi::MINOR)];
        $(
            facts.push(format!("sizeof({}) == {}", stringify!($c), size_of::<$rust>()));
            $(facts.push(format!(
                "offsetof({0}, {1}) == {2} && sizeof((({0} *)0)->{1}) == {3}",
                stringify!($c), stringify!($field), offset_of!($rust, $field), size_of_field(|item: &$rust| &item.$field)
            ));)*
        )*
        facts.iter().enumerate().map(|(index, fact)| format!("typedef char fact_{index}[{fact} ? 1 : -1];\n")).collect::<String>()
    }};
}

fn size_of_field<S, F>(_: fn(&S) -> &F) -> usize {
    size_of::<F>()
}

#[test]
fn the_header_is_clean_c99_and_cpp11_with_the_layout_of_the_rust_types() {
    let facts = layout! {
        ssb_block = abi::Block<f64> { struct_size cells time states parameters uniform message message_size }
        ssb_block_f32 = abi::Block<f32> { struct_size cells time states parameters uniform message message_size }
        ssb_state = abi::State { name unit initial }
        ssb_parameter = abi::Parameter { name unit value summary }
        ssb_preset = abi::Preset { name values }
        ssb_model = abi::Model {
            struct_size name summary citation state_count states voltage parameter_count parameters
            preset_count presets suggested_step rates table
        }
        ssb_plugin = abi::Plugin { abi_major abi_minor struct_size model_count models }
        ssb_gates = abi::Gates { struct_size is_gate rates }
        ssb_single = abi::Single { struct_size rates }
        ssb_step = abi::Step { struct_size step }
        ssb_output = abi::Output { name unit }
        ssb_outputs = abi::Outputs { struct_size output_count outputs evaluate }
    };
    let desk = Desk::with("");
    desk.write("layout.c", format!("#include \"ssb_plugin.h\"\n{facts}"));
    Outcome::of(cc().args(STRICT).args(["-fsyntax-only", "-std=c99"]).arg(desk.path("layout.c")))
        .succeeds();
    // A C compiler alone must be enough for the tests. CI has both, and may not skip this.
    if Command::new("c++").arg("--version").output().is_ok() || std::env::var_os("CI").is_some() {
        Outcome::of(
            cc().args(STRICT)
                .args(["-fsyntax-only", "-xc++", "-std=c++11"])
                .arg(desk.path("layout.c")),
        )
        .succeeds();
    }
}

#[test]
fn fenton_karma_from_the_frozen_header_activates_like_the_built_in() {
    let desk = Desk::with("");
    desk.build_c(&fixture("abi-1.0/frozen.c"), &STRICT);
    for settings in
        ["", r#"preset: "br", parameters: {"tau_d": "0.25 + y / 100 + t / 1000", "k": 12}"#]
    {
        let [built_in, plugin] =
            [r#"Builtin(name: "fenton-karma""#, r#"Plugin(path: "model", model: "fenton-karma""#]
                .map(|model| {
                    let case = CASE.replace(
                        r#"Builtin(name: "fenton-karma", preset: "mbr""#,
                        &format!("{model}, {settings}"),
                    );
                    desk.write("case.ron", case.replace("radius: 3", "radius: 8"));
                    desk.ssb("run case.ron --force --end 25 --step 0.1").succeeds();
                    desk.values("case-out/activation.npy")
                });
        assert!(built_in.len() > 2000 && plugin.len() == built_in.len());
        assert!(plugin.iter().zip(&built_in).all(|(a, b)| (a - b).abs() < 1e-6));
    }
    let log = desk.ssb("run case.ron --force").succeeds().stderr;
    assert!(log.contains("loading") && log.contains(&library_file("model")), "{log}");
    assert!(
        desk.summary("case-out")["inputs"][1]["path"]
            .as_str()
            .unwrap()
            .ends_with(&library_file("model"))
    );
}

/// With k·dt from 5 to 10, only a gate or the model's own step can get dy/dt = −k y right.
fn check_decay(desk: &Desk, model: &str) {
    for (precision, tolerance) in [("Double", 1e-10), ("Single", 2e-2)] {
        desk.write(
            "case.ron",
            format!(
                r#"(geometry: Box(min: [0], max: [30]), grid: (spacing: 0.1), precision: {precision}, diffusion: {{}},
                    model: Plugin(path: "model", model: "{model}", parameters: {{"k": "40 + x"}}),
                    time: (end: 0.25, step: 0.125), outputs: [Movie(every: 1, state: "flux")])"#
            ),
        );
        desk.ssb("run case.ron --force").succeeds();
        let first = desk.summary("case-out")["grid"]["origin"][0].as_f64().unwrap() + 0.1;
        let [y, flux] =
            ["y", "flux"].map(|name| desk.values(&format!("case-out/final/{name}.npy")));
        for (cell, (y, flux)) in y.iter().zip(flux).enumerate() {
            let k = 40.0 + first + 0.1 * cell as f64;
            assert!(
                (y / (-k / 4.0).exp() - 1.0).abs() < tolerance
                    && (flux / (k * y) - 1.0).abs() < 1e-6,
                "{model}, {precision}: {y} at {k}"
            );
        }
    }
}

#[test]
fn every_optional_table_works_from_c_and_from_rust() {
    let desk = Desk::with("");
    desk.build_c(&fixture("abi-1.0/frozen.c"), &[]).ssb("plugin check model").succeeds();
    for model in ["gated", "single", "stepping"] {
        check_decay(&desk, model);
        assert!(desk.values("case-out/final/clock.npy").iter().all(|&clock| clock == 0.0625));
    }
    desk.build_rust(&fixture("sdk_user.rs"), &[]).ssb("plugin check model").succeeds();
    ["single", "stepping"].iter().for_each(|model| check_decay(&desk, model));
}

#[test]
fn a_stimulus_reaches_a_model_that_steps_itself() {
    let desk = Desk::with(
        r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), diffusion: {}, time: (end: 1, step: 0.01),
            model: Plugin(path: "model", model: "stepping", parameters: {"k": 1}),
            stimuli: [(region: Box(min: [0], max: [1]), start: 0, duration: 1, rate: 3)])"#,
    );
    desk.build_c(&fixture("abi-1.0/frozen.c"), &[]).ssb("run case.ron").succeeds();
    assert!(
        desk.values("case-out/final/y.npy")
            .iter()
            .all(|y| (y - 3.0 + 2.0 / std::f64::consts::E).abs() < 1e-4)
    );
}

#[test]
fn a_later_minor_version_loads_by_path_and_by_name() {
    let desk = Desk::with("");
    let later = "-DAT_ENTRY=p->abi_minor = 7; p->struct_size = sizeof plugin; m->struct_size = sizeof model";
    desk.build_c(&fixture("pliable.c"), &[later]);
    let file = library_file("model");
    for (path, search) in
        [("../model", ""), (&*format!("../{file}"), ""), ("model", "."), (&file, ".")]
    {
        let case = format!(
            r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), diffusion: {{}}, time: (end: 1), model: Plugin(path: "{path}"))"#
        );
        desk.write("elsewhere/case.ron", case);
        let folders = std::env::join_paths(["absent", search]).unwrap();
        Outcome::of(
            desk.command("run elsewhere/case.ron --force --out out")
                .env("SSB_PLUGIN_PATH", folders),
        )
        .succeeds();
        assert!((desk.values("out/final/u.npy")[0] - (-2.0f64).exp()).abs() < 1e-4);
    }
    Outcome::of(desk.command("check elsewhere/case.ron").env("SSB_PLUGIN_PATH", ""))
        .exits(2, &["cannot find"]);
}

/// Rest, peak and APD90 of one stimulated cell, to the definitions of the reference figures.
fn first_beat(desk: &Desk, rate: f64) -> [f64; 3] {
    use ssb_core::{Domain, Grid, Problem, Simulation, Stimulus, Strength, Threads};
    const STEP: f64 = 0.0125;
    let model =
        ssb_models::Plugin::load(&desk.path(&library_file("model"))).unwrap().model(None).unwrap();
    let instance = model.instantiate(&Default::default(), &Default::default()).unwrap();
    let grid = Grid::new(&[1], &[1.0], &[0.0]).unwrap();
    let mut problem =
        Problem::<f64>::new(Domain::new(grid, &grid.sample(|_| 1.0)).unwrap(), instance.reaction());
    for (index, state) in model.description().states.iter().enumerate() {
        problem.set_initial(index, &[state.initial]).unwrap();
    }
    problem
        .add_stimulus(Stimulus::new(0, 100.0..102.0, Strength::Constant(rate), &[1.0]).unwrap())
        .unwrap();
    let mut simulation = Simulation::new(problem, STEP, &Threads::new(1).unwrap()).unwrap();
    simulation.advance(100.0).unwrap();
    let mut trace = vec![simulation.state(0)[0]];
    let record = |simulation: &Simulation<f64>| {
        trace.push(simulation.state(0)[0]);
        std::ops::ControlFlow::Continue(())
    };
    assert!(simulation.advance_watched(500.0, record).unwrap().is_continue());
    let peak = trace.iter().copied().fold(f64::MIN, f64::max);
    let upstroke = (1..trace.len())
        .max_by(|&a, &b| (trace[a] - trace[a - 1]).total_cmp(&(trace[b] - trace[b - 1])))
        .unwrap();
    let duration =
        trace[upstroke..].iter().position(|&v| v < peak - 0.9 * (peak - trace[0])).unwrap();
    [trace[0], peak, duration as f64 * STEP]
}

/// The references are Myokit's for the CellML file of Luo-Rudy, and SciPy's LSODA for Beeler-Reuter.
#[test]
fn the_example_plugins_match_independent_solvers_and_carry_a_wave() {
    let [luo_rudy, beeler_reuter] = [Desk::with(""), Desk::with("")];
    luo_rudy.build_rust(&in_repository("plugins/luo-rudy/src/lib.rs"), &[]);
    beeler_reuter.build_c(&in_repository("plugins/beeler-reuter/beeler_reuter.c"), &STRICT);
    for (desk, name, rate, [rest, peak, apd90]) in [
        (luo_rudy, "luo-rudy", 25.5, [-84.08319, 47.05662, 342.2063]),
        (beeler_reuter, "beeler-reuter", 25.0, [-84.60639, 32.70825, 286.1325]),
    ] {
        let found = first_beat(&desk, rate);
        println!("{name}: rest, peak and APD90 are {found:?}, against {:?}", [rest, peak, apd90]);
        assert!(
            (found[0] - rest).abs() < 1e-3
                && (found[1] - peak).abs() < 0.01 * (peak - rest)
                && (found[2] / apd90 - 1.0).abs() < 0.005
        );
        assert!(!desk.ssb("plugin check model").succeeds().stdout.contains("doubtful"));
        std::fs::copy(in_repository(&format!("plugins/{name}/case.ron")), desk.path("case.ron"))
            .unwrap();
        std::fs::copy(
            desk.path(&library_file("model")),
            desk.path(&library_file(&name.replace('-', "_"))),
        )
        .unwrap();
        desk.ssb("run case.ron --end 80").succeeds();
        let summary = desk.summary("case-out");
        assert!(
            desk.values("case-out/activation.npy").len() == summary["active_cells"]
                && summary["warnings"] == serde_json::json!([]),
            "{summary}"
        );
        let speeds = [("fronts: Thickened,", 0.8), ("", 0.04)].map(|(fronts, spacing)| {
            desk.write("cable.ron", format!(
                r#"(geometry: Box(min: [0], max: [16]), grid: (spacing: {spacing}), {fronts} model: Plugin(path: "model"),
                    diffusion: {{"V": Isotropic(0.02)}}, time: (end: 80), outputs: [Activation(threshold: -20), Velocity],
                    stimuli: [(region: Box(min: [0], max: [2.4]), start: 0, duration: 2, rate: 40)])"#
            ));
            desk.ssb("run cable.ron --force").succeeds();
            desk.summary("cable-out")["measurements"]["median velocity"].as_f64().unwrap()
        });
        assert!((speeds[0] / speeds[1] - 1.0).abs() < 0.03, "{name}, thickened: {speeds:?}");
        assert!(desk.ssb("models ./model").succeeds().stdout.contains("I_K1"));
    }
}

#[test]
fn new_projects_build_outside_the_repository_and_carry_a_wave() {
    let desk = Desk::with("");
    let maps = [("c", "c/libmodel.so"), ("rust", "rust/target/release/model")].map(
        |(language, library)| {
            desk.ssb(&format!("plugin new {language} --language {language}")).succeeds();
            let mut build = Command::new(if language == "c" { "make" } else { env!("CARGO") });
            if language == "rust" {
                build.args(["build", "--release", "--offline"]).env_remove("CARGO_TARGET_DIR");
            } else if Command::new("make").arg("--version").output().is_err() {
                build = cc();
                build.args(["-shared", "-fPIC", "model.c", "-o", "libmodel.so"]);
            }
            assert!(
                !Outcome::of(build.current_dir(desk.path(language)))
                    .succeeds()
                    .stderr
                    .contains("warning")
            );
            desk.ssb(&format!("plugin check {library}")).succeeds();
            assert!(
                !desk
                    .ssb(&format!("run {language}/case.ron"))
                    .succeeds()
                    .stderr
                    .contains("warning")
            );
            desk.ssb(&format!("plugin new {language}")).exits(2, &["exists already"]);
            desk.values(&format!("{language}-out/activation.npy"))
        },
    );
    assert_eq!(maps[0].len(), desk.summary("c-out")["active_cells"]);
    assert!(maps[0].iter().zip(&maps[1]).all(|(a, b)| (a - b).abs() < 1e-6));
}
