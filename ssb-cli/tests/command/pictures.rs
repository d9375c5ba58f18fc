//! The pictures of an output folder, and `ssb plot`.

use ssb_io::raster::Raster;

use super::Desk;

const RAMP: &str = r#"(
    geometry: Box(min: [0, 0, 0], max: [12, 10, 8]), grid: (spacing: 0.5), diffusion: {},
    model: Equations(states: {"V": 0}, units: {"V": "mV"}, rates: {"V": "cos(t)"}), initial: {"V": "z"},
    time: (end: 3, step: 0.01), outputs: [Probes(points: {"a<b": [1, 1, 1], "c": [5, 5, 5]}), Snapshots(every: 3)],
)"#;

/// From 0 for black to 1 for white, indexed from the lower left.
fn shades(desk: &Desk, file: &str) -> ndarray::Array3<f64> {
    Raster::read_png(&desk.read(file)).unwrap().brightness()
}

fn middle(desk: &Desk, file: &str) -> f64 {
    let shades = shades(desk, file);
    shades[[shades.dim().0 / 2, shades.dim().1 / 2, 0]]
}

#[test]
fn a_plot_with_no_choices_is_the_folders_own_picture() {
    for template in ["ring", "cable"] {
        let desk = Desk::with("");
        desk.ssb(&format!("new {template} mine")).succeeds();
        desk.ssb("run mine/case.ron --end 20").succeeds();
        for (name, own) in [("final/u", "final"), ("phi", "phi")] {
            desk.ssb(&format!(
                "plot mine-out {name} --size {}",
                shades(&desk, &format!("mine-out/{own}.png")).dim().0
            ))
            .succeeds();
            let [own, again] = [own.to_owned(), format!("plots/{}", name.replace('/', "-"))]
                .map(|file| shades(&desk, &format!("mine-out/{file}.png")));
            assert!((own - again).iter().all(|change| change.abs() < 0.05), "{template} {name}");
        }
    }
}

#[test]
fn a_slice_a_range_a_palette_and_a_size_are_as_asked() {
    let desk = Desk::with(RAMP);
    desk.ssb("run case.ron").succeeds();
    let plot = |choices: &str| {
        desk.ssb(&format!(
            "plot case-out snapshots/000000/V --palette grey --out p.png --force {choices}"
        ))
        .succeeds();
        middle(&desk, "p.png")
    };
    let [low, high] = ["--slice z=2 --range 0,8", "--slice z=6 --range 0,8"].map(plot);
    assert!(low > high + 0.3);
    assert_eq!(plot("--slice z=2 --range -4,4 --size 1500"), high);
    assert_eq!(shades(&desk, "p.png").dim().0, 1500);
    plot("--slice z --size 1500x400");
    assert_eq!(shades(&desk, "p.png").dim().1, 400);
    assert_eq!(plot("--view +z --slice z=6 --range 0,8"), high);
    assert!(plot("--view -z --range 0,8") > plot("--view 30,80 --range 0,8") + 0.4);
}

#[test]
fn a_chart_has_units_and_only_the_columns_and_the_times_that_are_asked_for() {
    let desk = Desk::with(RAMP);
    desk.ssb("run case.ron").succeeds();
    let svg = |arguments: &[&str]| {
        super::Outcome::of(
            desk.command("plot case-out probes --out p.svg --force").args(arguments),
        )
        .succeeds();
        String::from_utf8(desk.read("p.svg")).unwrap()
    };
    let whole = svg(&[]);
    assert!(
        [">V (mV)<", ">time (ms)<", ">a&lt;b V<", ">c V<", ">2.5<"]
            .iter()
            .all(|own| whole.contains(own))
    );
    let part = svg(&["--column", "c V", "--window", "1,1.5", "--size", "800x200"]);
    assert!(
        part.contains(">c V (mV)<")
            && part.contains(">1.2<")
            && !part.contains("a&lt;b")
            && !part.contains(">2.5<")
    );
    desk.ssb("plot case-out probes.csv --size 900x600").succeeds();
    assert_eq!(shades(&desk, "case-out/plots/probes.png").dim().0, 900);
}

#[test]
fn a_choice_that_does_not_fit_is_refused_and_nothing_is_replaced() {
    let desk = Desk::with(RAMP);
    desk.ssb("run case.ron").succeeds();
    desk.write("mine.png", "mine");
    desk.write("case-out/plots/phi.png", "mine");
    for (arguments, words) in [
        ("case-out prbes", "did you mean `probes`"),
        ("case-out --range 3,1", "lower end first"),
        ("case-out --range nan,1", "lower end first"),
        ("case-out --size 99999", "from 200 to 6000"),
        ("case-out --palette jet", "viridis"),
        ("case-out --slice z=30", "misses it"),
        ("case-out --view anterior", "no ventricles"),
        ("case-out --out p.svg", "is a map"),
        ("case-out --out p.jpg", ".png"),
        ("case-out probes --view +x", "a chart has no"),
        ("case-out probes --column c", "`c V`"),
        ("case-out --out mine.png", "--force"),
        ("case-out phi", "in the way"),
        ("nowhere", "summary.json"),
    ] {
        desk.ssb(&format!("plot {arguments}")).exits(2, &[words]);
    }
    assert!(desk.read("mine.png") == b"mine" && desk.read("case-out/plots/phi.png") == b"mine");
}

#[test]
fn a_folder_of_the_first_release_is_drawn_and_exported() {
    let desk = Desk::with(RAMP);
    desk.ssb("run case.ron").succeeds();
    let mut summary = desk.summary("case-out");
    summary
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !["pictures", "units"].contains(&key.as_str()));
    desk.write("case-out/summary.json", summary.to_string());
    desk.ssb("plot case-out").exits(0, &["final-V.png"]);
    desk.ssb("export case-out").exits(0, &["final-V.nii.gz"]);
}

#[test]
fn what_is_left_of_a_mode_that_has_died_away_is_one_colour() {
    let desk = Desk::with(
        r#"(geometry: Box(min: [0, 0], max: [2, 2]), grid: (spacing: 0.1, periodic: [X, Y]), precision: Single,
        model: Equations(rates: {"u": 0}), diffusion: {"u": Isotropic(1)}, initial: {"u": "cos(pi * x)"}, time: (end: 3))"#,
    );
    desk.ssb("run case.ron").succeeds();
    let whole = shades(&desk, "case-out/final.png");
    let map = whole.slice(ndarray::s![90..570, 80..540, ..]);
    assert!(desk.values("case-out/final/u.npy").iter().any(|&own| own != 0.0));
    assert!(map.iter().all(|own| (own - whole[[300, 300, 0]]).abs() < 0.02));
}

#[test]
fn the_geometry_is_shown_though_its_stimuli_and_outputs_are_at_fault() {
    let desk = Desk::with(
        r#"(geometry: Ball(center: [0, 0], radius: 5), grid: (spacing: 0.25), outputs: [Probs()],
        stimuli: [(region: Ball(center: [40, 0], radius: 1), start: 0), (region: Where("x > 4"), start: 0)])"#,
    );
    desk.ssb("geometry case.ron")
        .exits(0, &["stimulus 1: this region covers none", "`outputs` cannot be shown"]);
    let report = String::from_utf8(desk.read("case-geometry/report.html")).unwrap();
    assert!(
        report.contains(r#""name":"stimulus 1","point":[40.0,0.0,0.0]"#)
            && report.contains("stimulus 2")
    );
}

/// The frames that the first release left have no list of their cells, and those of format 2 have.
#[test]
fn stored_movies_go_on_with_their_old_frames() {
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for name in ["movie-1-disc", "movie-1-ball", "movie-2"] {
        let read = |file: &str| std::fs::read(fixtures.join(name).join(file)).unwrap();
        let desk = Desk::with(read("case.ron"));
        for file in [".ssb-files", "checkpoint/latest.ssb", "checkpoint/movie-0.bin"] {
            desk.write(&format!("old/{file}"), read(file));
        }
        desk.ssb("run case.ron --out old --resume --end 0.3").exits(0, &["from t = 0.1"]);
        desk.ssb("run case.ron --out new --end 0.3").succeeds();
        let [old, new] = ["old", "new"].map(|folder| {
            let mut options = gif::DecodeOptions::new();
            options.set_color_output(gif::ColorOutput::RGBA);
            let frames = options
                .read_info(std::io::Cursor::new(desk.read(&format!("{folder}/movie.gif"))))
                .unwrap();
            frames
                .into_iter()
                .flat_map(|frame| frame.unwrap().buffer.into_owned())
                .collect::<Vec<u8>>()
        });
        let apart = old.iter().zip(&new).filter(|(old, new)| old.abs_diff(**new) > 24).count();
        assert!(
            old.len() == new.len() && apart < old.len() / 1000,
            "{name}: {apart} of {}",
            old.len()
        );
    }
}
