//! Where and when waves start: labels, vertices, sites, fast layers and Purkinje networks.

use crate::Desk;
use crate::anatomy::two_cubes;

/// Small ventricles, oblique to the grid, with a `STIMULUS`.
pub const HEART: &str = r#"(
    geometry: Rotate(degrees: 40, axis: [1, 2, 0], shape: Difference(
        from: Union([Ellipsoid(center: [0, 0, 0], radii: [10, 10, 20]), Ellipsoid(center: [-6, 0, 0], radii: [13, 10, 17])]),
        remove: [Ellipsoid(center: [0, 0, 0], radii: [6.5, 6.5, 17]), Box(min: [-30, -30, 3], max: [30, 30, 30]),
            Difference(from: Ellipsoid(center: [-6, 0, 0], radii: [11, 8, 15]), remove: [Ellipsoid(center: [0, 0, 0], radii: [10, 10, 20])])])),
    grid: (spacing: 0.7), gaps: Bridged, fronts: Thickened, model: Builtin(name: "mitchell-schaeffer"),
    fields: {"side": Transventricular}, diffusion: {"v": Fibers(along: Speed(0.5), across: Speed(0.25), direction: Rule())},
    stimuli: [(region: STIMULUS, start: 5)], time: (end: 50), checkpoint: (every: 11),
    outputs: [Activation(threshold: 0.5), TwelveLead()],
)"#;

/// A trunk of length 10 from above a sheet, with branches of 5 and 13 that end on it.
const TREE: &str = "# vtk DataFile Version 3.0\ntree\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n\
    0.8 0.5 1.4\n0.8 0.5 0.4\n0.5 0.5 0\n2 0.5 0.9\nLINES 2 7\n3 0 1 2\n2 1 3\n";

fn arrivals(geometry: &str, region: &str) -> Desk {
    Desk::with(format!(
        r#"(geometry: {geometry}, grid: (spacing: 0.25), solve: Eikonal, diffusion: {{"V": Isotropic(Speed(0.1))}},
            stimuli: [(region: {region}, start: 1)],
            outputs: [Probes(points: {{"near": [4.5, 5, 0.1], "far": [19.9, 5, 9]}})])"#
    ))
}

impl Desk {
    fn measured(&self, name: &str) -> f64 {
        self.summary("out")["measurements"][name].as_f64().unwrap()
    }

    fn arrival(&self, probe: &str) -> f64 {
        self.measured(&format!("activation time at {probe}"))
    }
}

#[test]
fn a_network_from_vtk_lines_excites_its_ends_after_their_paths() {
    let region = r#"Purkinje(path: "tree.vtk", scale: 10, speed: "2 m/s", delay: 3, radius: 1.2)"#;
    let desk = arrivals("Box(min: [0, 0, 0], max: [20, 10, 10])", region);
    desk.write("tree.vtk", TREE);
    desk.ssb("run case.ron --out out").succeeds();
    assert!(
        (desk.arrival("near") - 11.5).abs() < 1e-5 && (desk.arrival("far") - 15.5).abs() < 1e-5
    );
    // What a run writes, it reads.
    desk.write("tree.vtk", desk.read("out/purkinje.vtk"));
    desk.write(
        "case.ron",
        String::from_utf8(desk.read("case.ron")).unwrap().replace("scale: 10,", ""),
    );
    desk.ssb("run case.ron --out out --force").succeeds();
    assert!((desk.arrival("far") - 15.5).abs() < 1e-5);
}

#[test]
fn labels_vertices_and_points_take_the_scale_of_the_mesh() {
    // The mesh spans 20 by 10 by 10. Its points 8 to 11 are the far corners, and its far half is labelled 2.
    for (region, near, far) in [
        ("Labels([2])", 56.0, 1.0),
        (r#"Vertices(path: "end.vtx", radius: 6)"#, 103.9, 1.0),
        (r#"Points(at: [[2, 5, 0], ["2 cm", 5, 5]], radius: 1.5)"#, 11.0, 26.0),
    ] {
        let desk = arrivals(r#"Mesh(path: "m.elem", scale: 2.5)"#, region);
        two_cubes(&desk);
        desk.write("end.vtx", "4\r\nintra\r\n8\r\n9\r\n10\r\n11\r\n");
        desk.ssb("run case.ron --out out").succeeds();
        let found = [desk.arrival("near"), desk.arrival("far")];
        assert!(
            (found[0] - near).abs() < 1.0 && (found[1] - far).abs() < 1.0,
            "{region}: {found:?}"
        );
    }
}

#[test]
fn a_block_delays_its_own_ventricle_with_a_layer_or_a_grown_network() {
    for system in ["Endocardium(BLOCK)", "Purkinje(seed: 1, BLOCK)"] {
        let [healthy, left, right] = ["", "block: Left", "block: Right"].map(|block| {
            // The middle of each free wall, as it is turned.
            let probes =
                r#"Probes(points: {"left": [4.98, 1.51, -6.9], "right": [-16.4, -0.8, 7.6]})"#;
            let case = HEART.replace("STIMULUS", &system.replace("BLOCK", block));
            let desk =
                Desk::with(case.replace("TwelveLead()]", &format!("{probes}], solve: Eikonal")));
            desk.ssb("run case.ron --out out").succeeds();
            assert_eq!(desk.measured("share activated"), 1.0);
            [desk.arrival("left"), desk.arrival("right")]
        });
        assert!(
            left[0] > healthy[0] + 20.0 && left[1] == healthy[1],
            "{system}: {healthy:?} {left:?}"
        );
        assert!(
            right[1] > healthy[1] + 10.0 && right[0] == healthy[0],
            "{system}: {healthy:?} {right:?}"
        );
    }
}

#[test]
fn leads_resume_in_the_middle_of_a_spreading_stimulus_and_repeat_from_the_resolved_case() {
    let desk = Desk::with(HEART.replace("STIMULUS", "Purkinje()"));
    desk.ssb("run case.ron --out out --end 12").succeeds();
    desk.ssb("run case.ron --out out --resume").succeeds();
    desk.ssb("run case.ron --out whole").succeeds();
    desk.ssb("run whole/resolved.ron --out again").succeeds();
    assert_eq!(desk.read("whole/leads.csv"), desk.read("again/leads.csv"));
    for name in ["QRS duration", "QRS axis", "mean activation time"] {
        let whole = desk.summary("whole")["measurements"][name].as_f64().unwrap();
        assert!((desk.measured(name) / whole - 1.0).abs() < 0.01, "{name}");
    }
}

#[test]
fn what_cannot_be_placed_is_refused_with_the_cause() {
    let cube = "Box(min: [0, 0, 0], max: [20, 10, 10])";
    for (region, words) in [
        ("Endocardium()", "none were found: it has no cavity"),
        ("Labels([1])", "help:"),
        (r#"Vertices(path: "far.vtx")"#, "name the mesh"),
        (r#"Vertices(path: "far.vtx", mesh: "m.pts")"#, "lists vertex 12, and m.pts has 12 points"),
        ("Points(at: [[1, 1, 1], [50, 0, 0]], radius: 1)", "outside the domain"),
        (r#"Points(at: [[1, 1, 1]], radius: "1 ms")"#, "this is a time"),
        (r#"Purkinje(path: "tree.vtk", scale: 1000)"#, "check its `scale`"),
        (r#"Purkinje(path: "tree.vtk", seed: 1)"#, "either read"),
        (r#"Where("x > 30")"#, "covers none"),
        ("Site(on: Epicardium, apicobasal: 2)", "from 0 at the apex"),
    ] {
        let desk = arrivals(cube, region);
        two_cubes(&desk);
        desk.write("far.vtx", "1\n12\n");
        desk.write("tree.vtk", TREE);
        desk.ssb("run case.ron --out out").exits(2, &["case.ron:2:", words]);
    }
}
