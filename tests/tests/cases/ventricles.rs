//! Ventricles whose shape alone does not tell which is which, or where their front is.

use ssb_tests::*;

const ELECTRODES: [(&str, [f64; 3]); 9] = [
    ("RA", [-112.0, -67.0, 179.0]),
    ("LA", [65.0, -191.0, -7.0]),
    ("LL", [49.0, 234.0, -207.0]),
    ("V1", [-93.0, -20.0, -19.0]),
    ("V2", [-67.0, -33.0, -49.0]),
    ("V3", [-39.0, -24.0, -82.0]),
    ("V4", [-14.0, -21.0, -101.0]),
    ("V5", [24.0, -29.0, -112.0]),
    ("V6", [82.0, -26.0, -107.0]),
];
/// With the left ventricle round the z axis, and the right one towards -x. Their base is at z = 15.
const WALLS: &str = "Ellipsoid(center: [0, 0, 0], radii: [35, 35, 75]),
    Difference(from: Ellipsoid(center: [-22, 0, 0], radii: [44, 35, 66]), remove: [Ellipsoid(center: [-22, 0, 0], radii: [38, 29, 60])])";
const CUT: &str = "Ellipsoid(center: [0, 0, 0], radii: [24, 24, 65]), Box(min: [-99, -60, 15], max: [60, 60, 99])";

fn open(more: &str) -> String {
    format!("Difference(from: Union([{WALLS}]), remove: [{CUT}, {more}])")
}

/// With `V` as the `initial` formula.
fn attempt(geometry: &str, keys: &str, initial: &str) -> Result<Run, ssb::Error> {
    let case = format!(
        r#"(geometry: {geometry}, grid: (spacing: 2), gaps: Bridged, fields: {{"side": Transventricular, "height": Apicobasal, "angle": Rotational, "depth": Depth()}},
            model: Equations(rates: {{"V": 0}}), diffusion: {{"V": Isotropic(1e-6)}}, initial: {{"V": "{initial}"}}, time: (end: 1e-6), {keys})"#
    );
    Run::attempt(&case, &ssb::Silent)
}

/// That of the cell nearest to a point.
fn at(run: &Run, name: &str, point: [f64; 3]) -> f64 {
    let gap =
        |cell: &Cell| (0..3).map(|axis| (cell.point[axis] - point[axis]).powi(2)).sum::<f64>();
    run.inside(name).into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap().value
}

#[track_caller]
fn assert_sides(run: &Run, [left, right]: [[f64; 3]; 2]) {
    assert!(at(run, "final/V", left) < 0.1 && at(run, "final/V", right) > 0.9);
}

const FREE_WALLS: [[f64; 3]; 2] = [[30.0, 0.0, -10.0], [-62.0, 0.0, -10.0]];
const POINTS: &str = "ventricles: (left: Point([15, 5, -20]), right: Point([-47, 3, -10])),";

#[test]
fn names_override_the_shapes() {
    let run = attempt(&open(""), "ventricles: (left: Point([-47, 3, -10])),", "side").unwrap();
    assert_sides(&run, [FREE_WALLS[1], FREE_WALLS[0]]);
    let error = attempt(&open(""), "ventricles: (left: Point([0, 55, 0])),", "side").err().unwrap();
    assert!(error.message().contains("the left one is in no cavity"), "{}", error.message());
}

#[test]
fn a_hole_in_the_septum_is_warned_of_and_points_part_its_sides() {
    let holed = open("Cylinder(from: [0, 0, -15], to: [-45, 0, -15], radius: 6)");
    let merged = attempt(&holed, "base: (point: [0, 0, 15], normal: [0, 0, 1]),", "side").unwrap();
    assert!(merged.summary.warnings.iter().any(|it| it.contains("a hole joins")));
    assert_sides(&attempt(&holed, POINTS, "side").unwrap(), FREE_WALLS);
}

#[test]
fn a_whole_heart_with_closed_valves_has_its_apex_and_base_in_any_pose() {
    let atrium = |x: f64| {
        format!(
            "Difference(from: Ball(center: [{x}, 0, 36], radius: 25), remove: [Ball(center: [{x}, 0, 36], radius: 20), Box(min: [-99, -60, -9], max: [60, 60, 15])])"
        )
    };
    let valves = "Intersection([Box(min: [-99, -60, 14], max: [60, 60, 19]), Union([Ellipsoid(center: [0, 0, 0], radii: [35, 35, 75]), Ellipsoid(center: [-22, 0, 0], radii: [44, 35, 66])])])";
    let whole = format!("Union([{}, {valves}, {}, {}])", open(""), atrium(5.0), atrium(-44.0));
    assert!(attempt(&whole, "", "side").is_err());
    assert_sides(&attempt(&whole, POINTS, "side").unwrap(), FREE_WALLS);
    // A third of a turn about the diagonal takes x to y, y to z and z to x. Tilted once more, it is oblique.
    let (sin, cos) = 25f64.to_radians().sin_cos();
    let moved = |[x, y, z]: [f64; 3]| [z * cos - x * sin, z * sin + x * cos, y];
    let turned = format!(
        "Rotate(degrees: 25, shape: Rotate(degrees: 120, axis: [1, 1, 1], shape: {whole}))"
    );
    let points = format!(
        "ventricles: (left: Point({:?}), right: Point({:?})),",
        moved([15.0, 5.0, -20.0]),
        moved([-47.0, 3.0, -10.0])
    );
    let run = attempt(&turned, &points, "height").unwrap();
    let heights = [[0.0, 0.0, -70.0], [27.0, 0.0, -30.0], [30.0, 0.0, 12.0]]
        .map(|point| at(&run, "final/V", moved(point)));
    assert!(heights[0] < 0.1 && (heights[1] - 0.55).abs() < 0.1 && heights[2] > 0.9, "{heights:?}");
}

#[test]
fn labels_name_cavities_whose_valves_are_open() {
    // Muscle is 1, the ventricles' blood 2 and 3, and that of an atrium over the left one 4.
    let label = |[x, y, z]: [f64; 3]| {
        let within = |center: f64, radii: [f64; 3]| {
            ((x - center) / radii[0]).hypot(y / radii[1]).hypot(z / radii[2]) < 1.0
        };
        match x.hypot(y).hypot(z - 35.0) {
            ..28.0 if z > 15.0 => 4.0,
            ..34.0 if z > 15.0 => 1.0,
            _ if z > 15.0 => 0.0,
            _ if within(0.0, [24.0, 24.0, 65.0]) => 2.0,
            _ if within(0.0, [35.0, 35.0, 75.0]) => 1.0,
            _ if within(-22.0, [38.0, 29.0, 60.0]) => 3.0,
            _ => f64::from(within(-22.0, [44.0, 35.0, 66.0])),
        }
    };
    let voxels = ndarray::Array3::from_shape_fn([80, 80, 80], |(i, j, k)| {
        label([i, j, k].map(|index| 2.0 * index as f64 - 79.0))
    });
    let file = tempfile::Builder::new().suffix(".npy").tempfile().unwrap();
    std::fs::write(&file, ssb_io::npy::encode(voxels.view().into_dyn()).unwrap()).unwrap();
    let scan =
        format!("Volume(path: {:?}, voxel: 2, origin: [-79, -79, -79], labels: [1])", file.path());
    let run = attempt(
        &scan,
        "ventricles: (left: Labels([2]), right: Labels([3])),",
        "side + 10 * round(2 * height)",
    )
    .unwrap();
    let found = [[0.0, 0.0, -70.0], [27.0, 0.0, -30.0], [-60.0, 0.0, -25.0], [30.0, 0.0, 12.0]]
        .map(|point| at(&run, "final/V", point).round());
    assert_eq!(found, [0.0, 10.0, 11.0, 20.0]);
}

#[test]
fn electrodes_tell_the_front_of_a_mirrored_heart() {
    let times = [1.0, -1.0].map(|sign: f64| {
        let places = ELECTRODES.map(|(name, [x, y, z])| format!("{name:?}: [{x}, {}, {z}]", sign * y)).join(", ");
        let run = Run::of(&format!(
            r#"(geometry: {}, grid: (spacing: 2), gaps: Bridged, solve: Eikonal, diffusion: {{"V": Fibers(along: Speed(1), across: Speed(0.3), direction: Rule())}},
                stimuli: [(region: Site(on: Epicardium, apicobasal: 0.6, rotational: 90), start: 0)], outputs: [TwelveLead(electrodes: {{{places}}})])"#,
            open("")
        ));
        let time = |[x, y, z]: [f64; 3]| at(&run, "activation", [x, sign * y, z]);
        assert!(time([0.0, -32.0, -25.0]) < 15.0 && time([0.0, 32.0, -25.0]) > 60.0);
        [[14.3, -30.3, 0.3], [-14.3, -30.3, 0.3]].map(time)
    });
    // The wave follows the outer fibers, which wind the other way in a mirror.
    assert!((times[0][0] - times[0][1]).abs() > 10.0, "{times:?}");
    assert!(largest([0, 1].map(|place| times[0][place] - times[1][place])) < 3.0, "{times:?}");
}

#[test]
fn the_segments_lie_as_the_american_heart_association_numbers_them() {
    let set = |number: i32| format!("(region: Segments([{number}]), start: 0, set: {number})");
    let run = attempt(
        &open(""),
        &format!("stimuli: [{}],", Vec::from_iter((1..=17).map(set)).join(", ")),
        "0",
    )
    .unwrap();
    // The front is towards -y. Each ring starts there, and goes on through the septum.
    let on_ring = |first: i32, count: i32, radius: f64, z: f64| {
        (0..count).map(move |place| {
            let (sin, cos) =
                (std::f64::consts::TAU * f64::from(place) / f64::from(count)).sin_cos();
            ([-radius * sin, -radius * cos, z], first + place)
        })
    };
    let rings = on_ring(1, 6, 29.0, 2.0)
        .chain(on_ring(7, 6, 27.0, -25.0))
        .chain(on_ring(13, 4, 20.0, -52.0));
    for (point, number) in rings.chain([([0.0, 0.0, -71.0], 17), (FREE_WALLS[1], 0)]) {
        assert_eq!(at(&run, "final/V", point).round(), f64::from(number), "at {point:?}");
    }
}
