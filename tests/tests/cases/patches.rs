//! Patches of finer cells.

use ssb_cli::Silent;
use ssb_tests::*;

#[test]
fn what_diffuses_through_a_seam_is_kept_and_the_patch_resolves_it() {
    for (dimensions, boundary) in [(2, ""), (2, "smoothing: Sharp,"), (3, "")] {
        let point = |x: f64| format!("{:?}", &[x, 0.1, -0.2][..dimensions]);
        let run = |refine: &str| {
            Run::of(&format!(
                r#"(geometry: Ball(center: {0}, radius: 7), grid: (spacing: 1, refine: [{refine}]), {boundary} method: Compact,
                    model: Equations(rates: {{"u": "0"}}), diffusion: {{"u": Isotropic(1)}},
                    initial: {{"u": "exp(-(x^2 + (y - 0.1)^2 + {2} * (z + 0.2)^2))"}}, time: (end: 2, step: 0.01),
                    outputs: [Probes(points: {{"peak": {0}, "flank": {1}}}, every: 0.25), Totals()])"#,
                point(0.0),
                point(1.3),
                dimensions - 2
            ))
        };
        let error = |run: &Run| {
            let probes = run.columns("probes");
            let exact = |time: f64, x: f64| {
                let spread = 1.0 + 4.0 * time;
                (-x * x / spread).exp() / spread.powf(dimensions as f64 / 2.0)
            };
            let errors = |(column, x): (usize, f64)| {
                probes[0].iter().zip(&probes[column]).map(move |(&time, u)| u - exact(time, x))
            };
            largest([(1, 0.0), (2, 1.3)].into_iter().flat_map(errors))
        };
        let refined =
            run(&format!("(region: Ball(center: {}, radius: 2), spacing: 0.25)", point(0.0)));
        assert!(error(&refined) < 0.2 * error(&run("")), "{dimensions} {boundary}");
        let totals = &refined.columns("totals")[1];
        assert!(largest(totals.iter().map(|total| total / totals[0] - 1.0)) < 1e-9, "{totals:?}");
        let exact = std::f64::consts::PI.powf(dimensions as f64 / 2.0);
        assert!((totals[0] / exact - 1.0).abs() < 0.01, "{}", totals[0]);
    }
}

#[test]
fn a_wave_crosses_an_oblique_seam_on_time_and_only_once() {
    let arrivals = |refine: &str| {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0, 0], max: [24, 4]), grid: (spacing: 0.5, refine: [{refine}]), fronts: Thickened,
                precision: Single, model: Builtin(name: "courtemanche"),
                diffusion: {{"V": Fibers(along: 0.12, across: 0.03, direction: Vector([1, 2]))}},
                stimuli: [(region: Box(min: [0, 0], max: [2, 4]), start: 0)], time: (end: 120), outputs: [Beats(threshold: -30)])"#
        ));
        assert_eq!(run.summary.measurements["beats"], 1.0);
        run.inside("beats/0001-activation")
    };
    let slab = "Rotate(shape: Box(min: [10, -9], max: [13, 9]), degrees: 35, center: [12, 2])";
    let (refined, plain) = (arrivals(&format!("(region: {slab}, spacing: 0.25)")), arrivals(""));
    // Under 1 ms for each seam that it has crossed.
    for (seams, range) in [(1.0, 11.0..12.0), (2.0, 18.0..24.0)] {
        let cells = refined.iter().zip(&plain).filter(|(a, _)| range.contains(&a.point[0]));
        let delay = largest(cells.map(|(a, b)| a.value - b.value));
        assert!(delay < seams, "{delay}");
    }
}

#[test]
fn a_patch_costs_what_its_region_holds_and_has_maps_of_its_own() {
    let run = Run::of(
        r#"(geometry: Box(min: [0, 0], max: [40, 40]), model: Builtin(name: "mitchell-schaeffer"), diffusion: {"v": Isotropic(0.2)},
            grid: (spacing: 0.5, refine: [(region: Path(through: [[2, 2], [38, 38]], radius: 0.5), spacing: 0.25)]),
            fronts: Thickened, stimuli: [(region: Ball(center: [0, 0], radius: 4), start: 0)], time: (end: 20),
            outputs: [Activation(threshold: 0.5)])"#,
    );
    let (patch, times) = (&run.summary.patches[0], run.array("patch-1/activation"));
    assert_eq!(times.shape(), patch.grid.shape);
    assert!(4 * patch.active_cells < times.len(), "{}", patch.active_cells);
    assert!(times.iter().filter(|time| time.is_finite()).count() > 200);
}

#[test]
fn patches_that_cannot_be_are_refused() {
    let ball = |x: f64, spacing: f64| {
        format!("(region: Ball(center: [{x}, 5], radius: 1), spacing: {spacing})")
    };
    for (refine, words) in [
        (ball(3.0, 2.0), "2 times the grid's"),
        (format!("{}, {}", ball(3.0, 0.5), ball(6.0, 0.25)), "meets patch 1"),
        (ball(30.0, 0.5), "none of the"),
    ] {
        let case = format!(
            r#"(geometry: Box(min: [0, 0], max: [10, 10]), grid: (spacing: 1, refine: [{refine}]),
                model: Equations(rates: {{"u": "0"}}), diffusion: {{"u": Isotropic(1)}}, time: (end: 1))"#
        );
        let error = Run::attempt(&case, &Silent).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
