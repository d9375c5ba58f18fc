//! Random masks and fibrosis on cut cells: their connectivity, their content and their tortuosity.

use ndarray::Array3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use ssb_cli::Silent;
use ssb_tests::*;

/// Two or three dimensions, with about half of the voxels inside.
fn masks() -> impl Strategy<Value = Array3<bool>> {
    let shapes = prop_oneof![(5..14usize, 5..14usize, Just(1)), (3..7usize, 3..7usize, 3..7usize)];
    shapes.prop_flat_map(|shape| {
        let voxels = prop::collection::vec(
            prop::bool::weighted(if shape.2 == 1 { 0.62 } else { 0.42 }),
            shape.0 * shape.1 * shape.2,
        );
        voxels.prop_map(move |mut voxels| {
            voxels[0] = true;
            Array3::from_shape_vec(shape, voxels).unwrap()
        })
    })
}

/// Those that share faces with each other, from the `seeds` on.
fn reached(mask: &Array3<bool>, is_seed: impl Fn([usize; 3]) -> bool) -> Array3<bool> {
    let mut open: Vec<[usize; 3]> = mask
        .indexed_iter()
        .map(|(index, _)| index.into())
        .filter(|&index| is_seed(index))
        .collect();
    let mut found = mask.mapv(|_| false);
    while let Some(index) = open.pop() {
        if mask.get(index) == Some(&true) && !std::mem::replace(&mut found[index], true) {
            for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let mut next = index;
                next[axis] = next[axis].wrapping_add_signed(step);
                open.push(next);
            }
        }
    }
    found
}

/// `MASK` stands for the keys that name its file.
fn run_with(mask: &Array3<bool>, case: &str) -> Run {
    let scratch = tempfile::tempdir().unwrap();
    let (path, dimensions) =
        (scratch.path().join("mask.npy"), if mask.shape()[2] == 1 { 2 } else { 3 });
    ssb_io::npy::write(std::fs::File::create(&path).unwrap(), &mask.mapv(f64::from), dimensions)
        .unwrap();
    Run::of(&case.replace("MASK", &format!("path: {path:?}, voxel: 1")))
}

fn run_on(mask: &Array3<bool>, rest: &str) -> Run {
    run_with(mask, &format!("(geometry: Volume(MASK, labels: [1]), {rest})"))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn diffusion_follows_the_voxels_and_keeps_its_content_and_its_range(
        mask in masks(),
        spacing in prop::sample::select(vec![1.0, 0.5, 0.37]),
        diffusivity in prop::sample::select(vec!["1", "\"1 + 9 * (x > 2)\"", "\"0.1 + 3 * u\""]),
    ) {
        // It starts well within the first voxel.
        let run = run_on(&mask, &format!(
            r#"grid: (spacing: {spacing}), smoothing: Sharp, model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic({diffusivity})}},
                initial: {{"u": "max(x, max(y, z)) < 0.7"}}, time: (end: 30, step: 0.5), outputs: [Totals(every: 30)]"#
        ));
        let wet = reached(&mask, |index| index == [0; 3]);
        for cell in run.inside("final/u") {
            prop_assert!((0.0..=1.0 + 1e-12).contains(&cell.value));
            let voxel = cell.point.map(|own| own as usize);
            let is_within = cell.point.iter().zip(mask.shape()).all(|(own, &size)| size == 1 || (own.fract() - 0.5).abs() <= 0.501 - spacing / 2.0);
            prop_assert!(!is_within || (cell.value > 0.0) == wet[voxel], "{cell:?}");
        }
        let totals = std::fs::read_to_string(run.file("totals.csv")).unwrap();
        let totals: Vec<f64> = totals.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect();
        prop_assert!((totals[1] / totals[0] - 1.0).abs() < 1e-12, "{totals:?}");
        let count = mask.iter().filter(|&&inside| inside).count();
        prop_assert!((run.summary.volume / count as f64 - 1.0).abs() < 2e-3);
    }

    #[test]
    fn there_is_a_tortuosity_exactly_where_there_is_a_path(mask in masks(), spacing in prop::sample::select(vec![1.0, 0.5, 0.37])) {
        let found = run_on(&mask, &format!("grid: (spacing: {spacing}), solve: Tortuosity")).summary.measurements;
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().filter(|(axis, _)| mask.shape()[*axis] > 1) {
            let last = reached(&mask, |index| index[axis] == 0).index_axis(ndarray::Axis(axis), mask.shape()[axis] - 1).to_owned();
            let tortuosity = found.get(&format!("tortuosity along {name}"));
            prop_assert_eq!(tortuosity.is_some(), last.iter().any(|&is| is));
            prop_assert!(tortuosity.is_none_or(|&own| own >= 1.0));
        }
    }
}

#[test]
fn a_labelled_scar_one_voxel_thick_blocks_a_wave_on_any_grid() {
    for (normal, depth) in [([1, 0, 0], 1), ([1, 1, 0], 1), ([3, 1, 2], 6)] {
        let scar = Array3::from_shape_fn((36, 9, depth), |(i, j, k)| {
            (i * normal[0] + j * normal[1] + k * normal[2]) / normal[0] == 20
        });
        let fiber = &[1, 1, 1][..if depth == 1 { 2 } else { 3 }];
        for spacing in [1.0, 1.35, 0.65] {
            let run = run_with(
                &scar,
                &format!(
                    r#"(geometry: Volume(MASK, labels: [0, 1]), fields: {{"scar": Labels(MASK)}}, grid: (spacing: {spacing}), model: Builtin(name: "mitchell-schaeffer"),
                    diffusion: {{"v": Fibers(along: "if(scar, 1e-5, 5)", across: "if(scar, 1e-5, 2.5)", direction: Vector({fiber:?}))}},
                    initial: {{"v": "x < 5"}}, time: (end: 30), outputs: [Activation(threshold: 0.5)])"#
                ),
            );
            let cells = run.inside("activation");
            let furthest = largest(
                cells.iter().filter(|cell| cell.value.is_finite()).map(|cell| cell.point[0]),
            );
            assert!((17.0..22.0).contains(&furthest), "{normal:?} at {spacing}: {furthest}");
            assert!(!run.summary.warnings.concat().contains("too thin"), "{normal:?} at {spacing}");
        }
    }
}

#[test]
fn a_winding_channel_one_voxel_wide_has_the_resistance_of_its_length() {
    // In, up, along, down and out: 9 links, and half of one to each face.
    let path = [[0, 0], [1, 0], [1, 1], [1, 2], [2, 2], [3, 2], [3, 1], [3, 0], [4, 0], [5, 0]];
    let mask = Array3::from_shape_fn((6, 4, 1), |(i, j, _)| path.contains(&[i, j]));
    let found = run_on(&mask, "grid: (spacing: 1), solve: Tortuosity").summary.measurements;
    assert!((found["tortuosity along x"] - 100.0 / 36.0).abs() < 1e-4, "{found:?}");
}

#[test]
fn oblique_layers_have_their_whole_tensor_on_periodic_axes() {
    let (along, across) = (0.55, 2.0 / 11.0);
    for (keys, [xx, xy, yy]) in [
        (
            r#"geometry: Box(min: [0, 0], max: [1, 1]), diffusion: {"u": Isotropic("if(sin(2 * pi * (x + y)) > 0, 1, 0.1)")}"#,
            [(along + across) / 2.0, (across - along) / 2.0, (along + across) / 2.0],
        ),
        (
            r#"geometry: Implicit(inside: "sin(2 * pi * (x - 2 * y)) > 0.5", min: [0, 0], max: [1, 1])"#,
            [0.8 / 3.0, 0.4 / 3.0, 0.2 / 3.0],
        ),
        (
            r#"geometry: Box(min: [0, 0], max: [1, 1]), diffusion: {"u": Fibers(along: 1, across: 0.2, direction: Vector([1, 1]))}"#,
            [0.6, 0.4, 0.6],
        ),
    ] {
        let found = Run::of(&format!(
            "({keys}, grid: (spacing: 0.025, periodic: [X, Y]), solve: Tortuosity)"
        ))
        .summary
        .measurements;
        let errors = [("along x", xx), ("xy", xy), ("along y", yy)]
            .map(|(name, exact)| found[&format!("effective diffusivity {name}")] / exact - 1.0);
        assert!(largest(errors) < 5e-3, "{keys}: {errors:?}");
    }
}

#[test]
fn a_pore_that_crosses_the_period_and_never_meets_itself_is_no_path() {
    let mask = Array3::from_shape_fn((8, 8, 1), |(i, j, _)| {
        (j == 1 && i < 6) || (i == 5 && j < 5 && j > 0) || (j == 4 && i != 2 && i != 3)
    });
    let [held, periodic] = ["", ", periodic: [X]"].map(|own| {
        run_on(&mask, &format!("grid: (spacing: 1{own}), solve: Tortuosity")).summary.measurements
    });
    assert!(
        held.contains_key("tortuosity along x") && !periodic.contains_key("tortuosity along x")
    );
}

#[test]
fn a_film_between_phases_is_held_however_little_it_passes() {
    for film in [1e-2, 1e-9] {
        let found = Run::of(&format!(
            r#"(geometry: Box(min: [0, 0, 0], max: [20, 6, 6]), grid: (spacing: 1), solve: Tortuosity,
                diffusion: {{"u": Isotropic("if(x > 7 && x < 8, {film}, 1)")}})"#
        ));
        let error = found.summary.measurements["effective diffusivity along x"]
            * (19.0 + 1.0 / film)
            / 20.0
            - 1.0;
        assert!(error.abs() < 1e-3, "{film}: {error}");
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn the_middle_of_the_electrode_has_the_tortuosity_that_taufactor_finds() {
    let found = Run::of(&format!(
        "(geometry: Intersection([Box(min: [64, 64, 64], max: [192, 192, 192]), Volume(path: {:?}, voxel: 1, labels: [0])]),
            grid: (spacing: 1), solve: Tortuosity)",
        test_data("masks/volumes/electrode.tiff")
    ));
    // From TauFactor 1.2.1.
    let errors = [("x", 2.3129), ("y", 2.1115), ("z", 2.1590)].map(|(axis, theirs)| {
        found.summary.measurements[&format!("tortuosity along {axis}")] / theirs - 1.0
    });
    assert!(largest(errors) < 2e-3, "{errors:?}");
}

fn fibrosis(keys: &str, geometry: &str) -> String {
    format!(
        r#"(geometry: {geometry}, grid: (spacing: 0.2), smoothing: Sharp, pieces: All, fields: {{"f": Fibrosis({keys})}},
            model: Equations(rates: {{"u": 0}}), diffusion: {{}}, initial: {{"u": "f"}}, time: (end: 1))"#
    )
}

const SHEET: &str = "Box(min: [0, 0], max: [40, 40])";

#[test]
fn fibrosis_has_its_density_and_its_seed_as_a_field_and_as_a_shape() {
    let keys = |seed: u8| {
        format!(
            r#"seed: {seed}, density: "if(x < 20, 0.1, 0.4)", size: 0.5, length: 1.5, direction: Vector(["-y", "x"])"#
        )
    };
    let [first, again, other] =
        [1, 1, 2].map(|seed| Run::of(&fibrosis(&keys(seed), SHEET)).inside("final/u"));
    for (half, density) in first.chunks(first.len() / 2).zip([0.1, 0.4]) {
        assert!(
            (half.iter().map(|cell| cell.value).sum::<f64>() / half.len() as f64 - density).abs()
                < 0.03
        );
    }
    let values = |cells: &[Cell]| cells.iter().map(|cell| cell.value).collect::<Vec<_>>();
    assert!(values(&first) == values(&again) && values(&first) != values(&other));
    let holes = Run::of(&fibrosis(
        "seed: 1, density: 0.3, size: 0.8",
        r#"Implicit(inside: "f < 0.5", min: [0, 0], max: [20, 20])"#,
    ));
    assert!((holes.summary.volume / 400.0 - 0.7).abs() < 0.05, "{}", holes.summary.volume);
}

#[test]
fn a_slip_in_its_keys_is_named() {
    for (keys, words) in [
        ("density: 30, size: 1", "`density` is 30"),
        (r#"density: "x", size: 1"#, "this comes out as"),
        ("density: 0.3, size: 1, length: 3", "need a `direction`"),
        ("density: 0.3, size: 1, length: 0.5", "from 1 to 50 times"),
        ("density: 0.3, size: 1, length: 3, direction: Vector([1, 0, 0])", "3 entries"),
    ] {
        let error = Run::attempt(&fibrosis(&format!("seed: 1, {keys}"), SHEET), &Silent)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(words), "{keys}: {error}");
    }
}
