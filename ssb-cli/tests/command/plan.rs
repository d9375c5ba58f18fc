//! What goes with what: refusals come early, `check` agrees with `run`, and remedies can be taken.

use crate::{CASE, Desk};

fn changed(from: &str, to: &str) -> Desk {
    assert!(CASE.contains(from));
    Desk::with(CASE.replace(from, to))
}

#[test]
fn outputs_that_do_not_fit_the_shape_are_refused_before_it_is_sampled() {
    let flat = CASE.replace("Snapshots(every: 1)", "Filaments(threshold: 0.5)");
    let pair = r#"Electrograms(unipolar: {"tip": [0, 0]})"#;
    let moving =
        CASE.replace("radius: 3", r#"radius: "3 + t""#).replace("Snapshots(every: 1)", pair);
    for (case, cause) in [(flat, "two dimensions"), (moving, "a geometry that moves")] {
        for command in ["check case.ron", "run case.ron"] {
            let said = Desk::with(&case).ssb(command).exits(2, &[cause, "case.ron:9:"]);
            assert!(!(said.stdout + &said.stderr).contains("active cells"));
        }
    }
}

#[test]
fn keys_that_clash_are_refused_before_any_file_is_read() {
    let keys = r#"Mesh(path: "absent.stl"), fronts: Thickened, smoothing: Gaussian()"#;
    let desk = changed("Ball(center: [0, 0], radius: 3)", keys);
    desk.ssb("check case.ron").exits(2, &["`fronts: Thickened` does not go with a `smoothing`"]);
}

#[test]
fn check_refuses_the_steady_problems_that_run_does() {
    let rates = [
        (r#"{"u": "1 - u^2", "v": "-v"}"#, None),
        (r#"{"u": "v - 2 * u", "v": "u - 2 * v"}"#, None),
        (r#"{"u": "v - 2 * u", "v": "t - v"}"#, Some("cannot depend on `t`")),
    ];
    for (rates, cause) in rates {
        let desk = Desk::with(format!(
            r#"(geometry: Ball(center: [0, 0], radius: 3), grid: (spacing: 0.3), solve: Steady,
            model: Equations(states: {{"u": 0, "v": 0}}, rates: {rates}), diffusion: {{"u": Isotropic(1)}})"#
        ));
        for command in ["check case.ron", "run case.ron"] {
            desk.ssb(command).exits(if cause.is_some() { 2 } else { 0 }, cause.as_slice());
        }
    }
}

/// Each case has a front that is too thin, a strip that is too thin, and a gap that smoothing bridges.
#[test]
fn a_warning_offers_a_key_only_where_the_case_takes_it() {
    const REMEDIES: [&str; 3] = ["fronts: Thickened", "smoothing: Sharp", "gaps: Sealed"];
    let strips = |top: &str| {
        format!("Union([Box(min: [0, -3], max: [12, {top}]), Box(min: [0, 0.7], max: [12, 1.3])])")
    };
    let plain = "Isotropic(0.02)";
    let bidomain = "Bidomain(intracellular: Isotropic(0.04), extracellular: Isotropic(0.04))";
    let open = r#"walls: [(condition: Flux(0))],"#;
    let mixes = [
        (strips("0"), plain, "", vec![true, true, true]),
        (strips("0"), plain, "method: Flux,", vec![true, true, true]),
        // These turn sharp of their own accord, which leaves the front.
        (strips("0"), plain, open, vec![false]),
        (strips("0"), bidomain, "", vec![false]),
        (strips(r#""0.01 * t""#), plain, "", vec![false; 3]),
    ];
    for (geometry, diffusion, keys, offered) in mixes {
        let case = |keys: &str| {
            Desk::with(format!(
                r#"(geometry: {geometry}, grid: (spacing: 0.4), {keys} time: (end: 2),
                model: Builtin(name: "fenton-karma", preset: "mbr"), diffusion: {{"u": {diffusion}}})"#
            ))
        };
        let said = case(keys).ssb("check case.ron").exits(0, &["too thin for the grid"]).stderr;
        for (remedy, is_offered) in REMEDIES.into_iter().zip(offered) {
            assert_eq!(said.contains(remedy), is_offered, "{remedy}: {said}");
            let drops_method = said.contains(&format!("`{remedy}` and no `method`"));
            let taken = case(&format!("{remedy}, {}", if drops_method { "" } else { keys }));
            taken.ssb("check case.ron").exits(if is_offered { 0 } else { 2 }, &[]);
        }
    }
}

#[test]
fn a_speed_is_read_by_its_name() {
    for spelling in ["Speed(0.4)", "Speed /* mm/ms */ (\n0.4,\n)", r#"Speed("40 cm/s")"#] {
        let desk = changed("Isotropic(0.1)", &format!("Isotropic({spelling})"));
        assert!(desk.ssb("check case.ron").succeeds().stdout.contains("0.4 takes a diffusivity"));
    }
    for spelling in ["Sped(0.4)", "(0.4)", "[0.4]", "Speed(0.4, 0.2)", "Speed", "Speed(NaN)"] {
        let desk = changed("Isotropic(0.1)", &format!("Isotropic({spelling})"));
        desk.ssb("check case.ron").exits(2, &["expected a", "case.ron:5:"]);
    }
}
