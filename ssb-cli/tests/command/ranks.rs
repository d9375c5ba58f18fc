//! Runs that several MPI ranks share, against the same in one process.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use crate::building::{fixture, in_repository};
use crate::{Desk, Outcome};

/// A wave round a hole, with every kind of stimulus and each output that ranks can share.
const SHEET: &str = r#"(
    geometry: Difference(from: Box(min: [0, 0], max: [24, 12]), remove: [Ball(center: [11, 5], radius: 3)]),
    grid: (spacing: 0.25), fields: {"noise": Noise(seed: 1, size: 2)},
    model: Builtin(name: "fenton-karma", preset: "mbr", scale: {"tau_r": "0.2 + noise / 20"}), diffusion: {"u": Isotropic(0.2)},
    stimuli: [
        (region: Box(min: [0, 0], max: [2, 12]), start: 0, duration: 1, rate: "0.5 + y / 100"),
        (region: Ball(center: [22, 10], radius: 2), trigger: (point: [12, 10], rises: 0.5), set: 1),
    ],
    time: (end: 70), checkpoint: (every: 17),
    outputs: [
        Activation(threshold: 0.5), Beats(threshold: 0.5), Velocity, Snapshots(every: 35), Movie(every: 35), Totals(),
        Probes(points: {"near": [3, 3], "middle": [12.1, 10]}), Ecg(electrodes: {"e": [8, 8, 5]}), Frequency(low: 0.03, high: 0.2),
    ],
)"#;

/// A shell with turning fibers, a scar, a sealed slit and a leaky wall.
const SHELL: &str = r#"(
    geometry: Difference(from: Annulus(center: [0, 0, 0], inner: 2, outer: 4), remove: [Box(min: [-5, 0, 1], max: [5, 0.7, 5])]),
    grid: (spacing: 0.3), smoothing: Distance(), gaps: Sealed, model: Builtin(name: "fenton-karma", preset: "mbr"),
    diffusion: {"u": Fibers(along: "0.3 * (z > -3)", across: "0.1 * (z > -3)", direction: Vector(["-y", "x", "1"]))},
    walls: [(condition: Robin(transfer: 0.02, ambient: 0), region: Box(min: [2, -5, -5], max: [5, 5, 5]))],
    stimuli: [(region: Ball(center: [3, 0, 0], radius: 2), start: 0, duration: 1, rate: 0.6)],
    time: (end: 4), outputs: [Activation(threshold: 0.5), Velocity, WallFlux(), Ecg(electrodes: {"e": [8, 8, 5]})],
)"#;

/// A strip whose blocks wait, for a `MODEL` in mV.
const STRIP: &str = r#"(
    geometry: Box(min: [0, 0], max: [10, 3]), grid: (spacing: 0.15), model: MODEL, diffusion: {"V": Isotropic(0.1)},
    stimuli: [(region: Box(min: [0, 0], max: [1, 3]), start: 0, duration: 2, rate: 40)],
    time: (end: 12), checkpoint: (every: 7.13), outputs: [Activation(threshold: 0)],
)"#;

impl Desk {
    /// On shared memory and loopback alone. A run that hangs is ended, and fails.
    fn on_ranks(&self, count: usize, arguments: &str) -> Outcome {
        let is_root = self.path("case.ron").metadata().unwrap().uid() == 0;
        let mut command = Command::new("mpirun");
        command
            .args(
                "--timeout 120 --oversubscribe --bind-to none --mca mpi_yield_when_idle 1"
                    .split(' '),
            )
            .args("--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo".split(' '))
            .args(is_root.then_some("--allow-run-as-root"))
            .args(["-n", &count.to_string(), env!("CARGO_BIN_EXE_ssb")]);
        Outcome::of(command.args(arguments.split(' ')).current_dir(self.path("")))
    }

    fn files(&self, folder: &str) -> Vec<String> {
        let listed = String::from_utf8(self.read(&format!("{folder}/.ssb-files"))).unwrap();
        let is_there = |name: &&str| self.path(&format!("{folder}/{name}")).exists();
        let mut names: Vec<String> = listed.lines().filter(is_there).map(str::to_owned).collect();
        names.sort();
        names.dedup();
        names
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        let bytes = self.read(name);
        if name.ends_with(".npy") {
            return ssb_io::npy::read(&bytes).unwrap().into_iter().collect();
        }
        let text = String::from_utf8(bytes).unwrap();
        let cells = text.lines().skip(1).flat_map(|line| line.split(','));
        cells.map(|cell| cell.parse().unwrap()).collect()
    }

    /// The same files as in `alone`, with the same numbers to within `tolerance` of their size.
    #[track_caller]
    fn assert_agrees(&self, folder: &str, tolerance: f64) {
        let names = self.files("alone");
        assert_eq!(self.files(folder), names);
        for name in names.iter().filter(|name| name.ends_with(".npy") || name.ends_with(".csv")) {
            // A velocity has no bound where fronts meet. Its inverse follows the times.
            let steady = |value: f64| if name.contains("velocity") { 1.0 / value } else { value };
            let [alone, shared] = ["alone", folder].map(|own| {
                Vec::from_iter(self.numbers(&format!("{own}/{name}")).into_iter().map(steady))
            });
            assert_eq!(alone.len(), shared.len(), "{name}");
            let size = alone.iter().fold(0.0, |most, value| value.abs().max(most));
            for (a, b) in alone.into_iter().zip(shared) {
                let is_near = (a - b).abs() <= tolerance * size || (a.is_nan() && b.is_nan());
                assert!(is_near, "{folder}/{name}: {a} became {b}");
            }
        }
        let [alone, shared] = ["alone", folder].map(|own| self.summary(own));
        for key in ["grid", "active_cells", "step", "steps", "warnings"] {
            assert_eq!(alone[key], shared[key], "{key}");
        }
        for (name, value) in alone["measurements"].as_object().unwrap() {
            let [a, b] = [value, &shared["measurements"][name]].map(|own| own.as_f64().unwrap());
            assert!((a - b).abs() <= tolerance * a.abs(), "{name}: {a} became {b}");
        }
    }

    #[track_caller]
    fn assert_shareable(&self, counts: &[usize], tolerance: f64) {
        self.ssb("run case.ron --out alone").succeeds();
        for &count in counts {
            let said =
                self.on_ranks(count, &format!("run case.ron --out {count}")).succeeds().stderr;
            assert!(said.matches("Done in").count() == 1, "{said}");
            assert_eq!(self.summary(&count.to_string())["ranks"], count);
            self.assert_agrees(&count.to_string(), tolerance);
        }
    }
}

impl Outcome {
    #[track_caller]
    fn fails_once(self, code: i32, saying: &[&str]) {
        let said = self.exits(code, saying).stderr;
        assert!(said.matches("error:").count() == 1, "{said}");
    }
}

#[test]
fn the_balanced_kernel_and_all_outputs_agree_on_one_to_four_ranks() {
    let desk = Desk::with(SHEET);
    desk.assert_shareable(&[1, 2, 3, 4], 1e-10);
    // States take the same operations in the same order, and so keep every bit.
    for name in ["final.vti", "snapshots/000001.vti", "final.png", "movie.gif"] {
        assert!(desk.read(&format!("alone/{name}")) == desk.read(&format!("3/{name}")), "{name}");
    }
}

#[test]
fn a_patch_with_a_lesion_in_it_agrees_on_four_ranks() {
    let case = r#"(
        geometry: Box(min: [0, 0], max: [32, 8]), fronts: Thickened,
        grid: (spacing: 0.5, refine: [(region: Path(through: [[10, 1], [17, 7]], radius: 1), spacing: 0.25)]),
        model: Builtin(name: "mitchell-schaeffer"), diffusion: {"v": Fibers(along: 0.3, across: 0.1, direction: Vector([2, 1]))},
        stimuli: [(region: Box(min: [0, 0], max: [2, 8]), start: 0)], events: [(region: Ball(center: [15, 5], radius: 1), start: 9, ablate: true)],
        time: (end: 50), checkpoint: (every: 17), outputs: [Activation(threshold: 0.5), Probes(points: {"in": [12, 3]})],
    )"#;
    Desk::with(case).assert_shareable(&[4], 1e-6);
}

#[test]
fn the_flux_form_agrees_on_one_to_four_ranks() {
    Desk::with(SHELL).assert_shareable(&[1, 2, 3, 4], 1e-9);
}

#[test]
fn a_mesh_in_single_precision_agrees_with_threads_in_each_rank() {
    let desk = Desk::with("");
    std::fs::remove_file(desk.path("case.ron")).unwrap();
    desk.ssb("new heartbeat .").succeeds();
    desk.ssb("run case.ron --end 3 --out alone").succeeds();
    desk.on_ranks(2, "run case.ron --end 3 --out two --threads 2").succeeds();
    desk.assert_agrees("two", 1e-10);
}

#[test]
fn an_image_with_a_periodic_axis_and_a_trial_step_agrees() {
    let desk = Desk::with(
        r#"(geometry: Image(path: "grains.png", pixel: 1, threshold: 0.5), grid: (spacing: 2, periodic: [Y]),
            model: Equations(rates: {"u": "u * (1 - u) - v", "v": "(u - v) / 9"}), initial: {"u": "exp(-x / 90)"},
            diffusion: {"u": Isotropic(1), "v": Tensor([[1, 0.3], [0.3, 1]])}, time: (end: 3))"#,
    );
    desk.write(
        "grains.png",
        std::fs::read(in_repository("examples/tortuosity/grains.png")).unwrap(),
    );
    desk.assert_shareable(&[3], 1e-9);
}

#[test]
fn the_compact_operator_agrees_on_one_to_four_ranks() {
    Desk::with(SHELL.replace("gaps: Sealed", "method: Compact")).assert_shareable(&[2, 3, 4], 1e-9);
}

#[test]
fn cut_cells_agree_with_an_oblique_scar_and_with_a_diffusivity_that_changes() {
    let sharp = SHELL.replace("smoothing: Distance(),", "").replace("z > -3", "z + x / 3 > -3");
    Desk::with(&sharp).assert_shareable(&[2, 3], 1e-9);
    let changing = sharp
        .replace("0.3 * (", "(0.3 + u^2) * (")
        .replace(r#", Ecg(electrodes: {"e": [8, 8, 5]})"#, "");
    Desk::with(changing).assert_shareable(&[3], 1e-9);
}

#[test]
fn steps_that_adapt_agree_and_resume_on_other_ranks() {
    let desk = Desk::with(crate::resume::ADAPTING);
    desk.assert_shareable(&[2, 3], 1e-9);
    let whole = desk.read("2/final/u.npy");
    for count in [2, 3] {
        std::fs::remove_file(desk.path(&format!("{count}/checkpoint/latest.ssb"))).unwrap();
        desk.on_ranks(2, &format!("run case.ron --out {count} --resume")).exits(0, &["from t = "]);
        desk.assert_agrees(&count.to_string(), 1e-9);
    }
    assert!(whole == desk.read("2/final/u.npy"));
}

#[test]
fn thickened_fronts_agree_with_fibers_by_rule_and_parameters_by_depth() {
    let desk = Desk::with(
        r#"(geometry: Intersection([Annulus(center: [0, 0, 0], inner: 3, outer: 6), Box(min: [-7, -7, -7], max: [7, 7, 0])]),
            grid: (spacing: 0.5), fronts: Thickened, fields: {"depth": Depth(base: (point: [0, 0, 0], normal: [0, 0, 1]))},
            model: Builtin(name: "fenton-karma", preset: "mbr", scale: {"tau_d": "1 + depth / 4"}), prepace: (period: 300, beats: 5),
            diffusion: {"u": Fibers(along: 0.1, across: 0.02,
                direction: Rule(base: (point: [0, 0, 0], normal: [0, 0, 1]), endocardium: 60, epicardium: -60))},
            stimuli: [(region: Ball(center: [3, 0, -3], radius: 2.5), start: 0, duration: 1, rate: "0.6 * (depth < 0.7)")],
            time: (end: 20), outputs: [Activation(threshold: 0.5)])"#,
    );
    desk.assert_shareable(&[2, 3], 1e-9);
}

#[test]
fn conduction_systems_regions_and_twelve_leads_agree() {
    let cells = r#"regions: [(region: Where("side > 0.5"), model: Builtin(name: "aliev-panfilov"))], time: (end: 25)"#;
    let systems = "Union([Endocardium(block: Right), Purkinje(block: Left), Site(on: Epicardium, apicobasal: 0)])";
    let case = crate::conduction::HEART.replace("STIMULUS", systems);
    let case = case.replace("time: (end: 50)", cells);
    Desk::with(case.replace("fronts: Thickened", "method: Compact")).assert_shareable(&[3], 1e-9);
    // A stimulus wakes 16 cells at a time, and each rank groups its own.
    Desk::with(case).assert_shareable(&[3], 2e-3);
}

#[test]
fn a_bidomain_in_a_bath_agrees_and_resumes_on_other_ranks() {
    let desk = Desk::with(crate::bidomain::DISH);
    // Coarse levels differ where ranks meet, so results agree as closely as the potential is solved for.
    desk.assert_shareable(&[2, 4], 5e-4);
    std::fs::remove_file(desk.path("2/checkpoint/latest.ssb")).unwrap();
    desk.on_ranks(3, "run case.ron --out 2 --resume").exits(0, &["from t = 10.2"]);
    desk.assert_agrees("2", 5e-4);
}

#[test]
fn a_solid_bidomain_and_lead_fields_agree() {
    let shell = SHELL
        .replace("smoothing: Distance(), gaps: Sealed,", "method: Compact,")
        .replace("WallFlux(), ", "");
    let walls = shell.lines().find(|line| line.contains("walls:")).unwrap();
    let case = shell.replace(
        walls,
        "bath: [(shape: Box(min: [-6, -5, -5], max: [8, 8, 5]), conductivity: 1)],",
    );
    Desk::with(&case).assert_shareable(&[3], 1e-9);
    let two =
        case.replace("Fibers(", "Bidomain(extracellular: Isotropic(0.5), intracellular: Fibers(");
    Desk::with(two.replace(r#""1"]))"#, r#""1"])))"#)).assert_shareable(&[3], 1e-6);
}

#[test]
fn a_bidomain_of_cut_cells_agrees_with_a_cleft_fibrosis_and_a_thin_insulator() {
    let case = r#"(
        geometry: Difference(from: Box(min: [0, 0], max: [12, 5]), remove: [Rotate(shape: Box(min: [6, -9], max: [6.1, 2]), degrees: 10)]),
        grid: (spacing: 0.2), model: Builtin(name: "mitchell-schaeffer"), fields: {"f": Fibrosis(seed: 1, density: 0.15, size: 0.5)},
        diffusion: {"v": Bidomain(intracellular: Fibers(along: "0.4 * (1 - f)", across: "0.2 * (1 - f)", direction: Vector([2, 1])), extracellular: Isotropic(0.8))},
        bath: [(shape: Difference(from: Box(min: [-1, -2], max: [13, 6]), remove: [Box(min: [2, -1.1], max: [10, -1])]), conductivity: 1)],
        stimuli: [(region: Box(min: [0, 0], max: [2, 5]), start: 0)], time: (end: 20),
        outputs: [Activation(threshold: 0.5), Velocity, Probes(points: {"edge": [5.8, 1.9], "middle": [6, 4.5]}, states: ["v", "phi_e"])],
    )"#;
    Desk::with(case).assert_shareable(&[2, 3], 2e-3);
}

#[test]
fn a_plugin_agrees() {
    let desk = Desk::with(STRIP.replace("MODEL", r#"Plugin(path: "model")"#));
    desk.build_c(&in_repository("plugins/beeler-reuter/beeler_reuter.c"), &[]);
    desk.assert_shareable(&[3], 1e-12);
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn a_cellml_model_agrees() {
    let data = std::env::var("SSB_TEST_DATA").expect("SSB_TEST_DATA names the public data");
    let path = data + "/cellml/chaste-bsd/TenTusscher2006Epi.cellml";
    Desk::with(STRIP.replace("MODEL", &format!("CellML(path: {path:?})")))
        .assert_shareable(&[4], 1e-12);
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks() {
    for case in [SHEET, &STRIP.replace("MODEL", r#"Builtin(name: "ten-tusscher-2006")"#)] {
        let desk = Desk::with(case);
        desk.ssb("run case.ron --out alone").succeeds();
        desk.on_ranks(3, "run case.ron --out cut").succeeds();
        for count in [2, 1] {
            std::fs::remove_file(desk.path("cut/checkpoint/latest.ssb")).unwrap();
            desk.on_ranks(count, "run case.ron --out cut --resume")
                .exits(0, &["resume: from t = "]);
            desk.assert_agrees("cut", 1e-10);
        }
    }
}

#[test]
fn what_ranks_cannot_share_is_refused_by_name_before_anything_is_written() {
    for (from, to, words) in [
        ("Velocity,", "Tips(threshold: 0.5),", "`Tips`"),
        ("spacing: 0.25", "spacing: 0.25, periodic: [X]", "periodic x axis"),
        ("radius: 3", r#"radius: "3 + t / 99""#, "geometry that moves"),
        ("time:", "method: Paper, time:", "`method: Paper` does not support"),
        ("time:", "pieces: Largest, time:", "`pieces`"),
        ("spacing: 0.25", "spacing: 3", "too small to be shared by 2 ranks"),
    ] {
        let desk = Desk::with(SHEET.replace(from, to));
        desk.on_ranks(2, "run case.ron --out out").fails_once(2, &[words]);
        assert!(!desk.path("out").exists());
    }
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let case = |more: &str| {
        format!(
            r#"(geometry: Box(min: [0, 0], max: [30, 3]), grid: (spacing: 0.2), diffusion: {{"u": Isotropic(0.1)}}, time: (end: 2, step: 0.01), {more})"#
        )
    };
    let desk =
        Desk::with(case(r#"model: Equations(rates: {"u": 0}), initial: {"u": "sqrt(28 - x)"}"#));
    desk.on_ranks(3, "run case.ron --out out").fails_once(2, &["sqrt(28 - x)"]);

    desk.write("case.ron", case(r#"model: Equations(rates: {"u": "u^2"}), initial: {"u": "exp(-(x - 27)^2)"}, outputs: [Totals()]"#));
    desk.on_ranks(3, "run case.ron --out out").fails_once(1, &["non-finite", "at (2"]);
    assert!(desk.summary("out")["status"] == "failed" && desk.numbers("out/totals.csv").len() > 50);
    desk.on_ranks(3, "run case.ron --out out").fails_once(2, &["is not empty"]);

    desk.build_c(
        &fixture("pliable.c"),
        &["-DIN_CELL=if (block->time > 0.5 && block->states[0][i] > 0.3) return SSB_FAILED"],
    );
    desk.write("case.ron", case(r#"model: Plugin(path: "model"), initial: {"u": "x > 26"}"#));
    desk.on_ranks(3, "run case.ron --out out --force").fails_once(1, &["plugin"]);

    // The first rank alone fails, within a step, when it cannot write a checkpoint.
    desk.write("case.ron", case(r#"model: Equations(rates: {"u": 1}), checkpoint: (every: 0.3)"#));
    desk.write("blocked/checkpoint/latest.ssb.new/file", "");
    desk.on_ranks(3, "run case.ron --out blocked --force").fails_once(1, &["cannot write"]);
}
