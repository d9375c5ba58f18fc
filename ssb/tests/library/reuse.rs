//! Runs that share a cache give the bits of runs that do not, whatever changes between them.

use std::sync::Mutex;

use ssb::ndarray::Array2;
use ssb::{Cache, Case, Observer, Options, Run};

use crate::{bits, in_repository, parse};

#[derive(Default)]
struct Reused(Mutex<Vec<String>>);

impl Observer for Reused {
    fn note(&self, topic: &str, text: &str) {
        self.0.lock().unwrap().extend((topic == "reused").then(|| text.to_owned()));
    }
}

#[track_caller]
fn reused(case: &Case, cache: &Cache) -> Vec<String> {
    let (mut options, heard) = (Options::default(), Reused::default());
    options.cache = Some(cache.clone());
    let found = Run::new(case).options(options).observer(&heard).solve().unwrap();
    let wanted = ssb::run(case).unwrap();
    assert!(wanted.fields().all(|(name, own)| bits(own) == bits(found.field(name).unwrap())));
    assert_eq!(found.summary.warnings, wanted.summary.warnings);
    assert_eq!(found.summary.inputs, wanted.summary.inputs);
    heard.0.into_inner().unwrap()
}

#[test]
fn a_heart_keeps_what_a_change_leaves_alone() {
    let case = parse(
        r#"(
        constants: {"speed": 0.6, "helix": 60, "half": 0.5, "size": "2 * half"},
        geometry: Mesh(path: "ventricles.stl", scale: "size"), grid: (spacing: 1), solve: Eikonal,
        diffusion: {"V": Fibers(along: Speed("speed"), across: Speed(0.2), direction: Rule(endocardium: "helix"))},
        stimuli: [(region: Ball(center: [7, -7, -6], radius: 4), start: 0)],
    )"#,
    );
    let (case, cache) = (case.in_folder(in_repository("examples/heartbeat")), Cache::default());
    let with = |name: &str, value: f64| reused(&case.clone().with_constant(name, value), &cache);
    assert!(with("speed", 0.6).is_empty());
    assert_eq!(with("speed", 0.7), ["a shape", "phi", "the ventricles", "fibers"]);
    assert_eq!(with("helix", 40.0), ["a shape", "phi", "the ventricles"]);
    assert!(with("half", 0.55).is_empty());
}

#[test]
fn a_file_that_changes_is_read_again() {
    let (folder, cache) = (tempfile::tempdir().unwrap(), Cache::default());
    let write = |name: &str, level: f64| {
        let values = Array2::from_shape_fn((30, 20), |(x, y)| {
            level - (x as f64 - 15.0).hypot(y as f64 - 10.0)
        });
        let bytes = ssb_io::npy::encode(values.view().into_dyn()).unwrap();
        std::fs::write(folder.path().join(name), bytes).unwrap();
    };
    for geometry in [
        r#"Volume(path: "level.npy", voxel: 1, threshold: 0)"#,
        r#"Implicit(inside: "level > 0", min: [0, 0], max: [29, 19])"#,
    ] {
        let case = parse(&format!(
            r#"(fields: {{"level": Array(path: "level.npy", spacing: 1, origin: [0, 0])}},
            geometry: {geometry}, grid: (spacing: 1), model: Equations(rates: {{"u": "x"}}),
            diffusion: {{"u": Isotropic(1)}}, time: (end: 1))"#
        ));
        let case = case.in_folder(folder.path());
        write("level.npy", 8.0);
        assert!(reused(&case, &cache).is_empty());
        assert!(reused(&case, &cache).contains(&"phi".to_owned()));
        write("level.npy", 6.0);
        assert!(reused(&case, &cache).is_empty());
    }
}
