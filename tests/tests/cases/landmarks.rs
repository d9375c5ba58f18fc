//! Ventricles in any pose, and shapes that are none.

use ssb_core::{Domain, Point, Threads};
use ssb_geometry::{Angles, Geometry, Landmarks, Mesh, Rule, Sampling, Shape, Smoothing};
use ssb_io::Source;
use ssb_io::mesh::CellMesh;
use ssb_tests::*;

const TURNS: [(f64, Point); 3] =
    [(47.0, [0.3, -1.0, 0.5]), (163.0, [1.0, 0.4, 0.2]), (281.0, [-0.6, 0.1, 1.0])];

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

/// By Rodrigues' formula.
fn turned(point: Point, degrees: f64, axis: Point) -> Point {
    let (axis, (sin, cos)) =
        (axis.map(|x| x / dot(axis, axis).sqrt()), degrees.to_radians().sin_cos());
    [0, 1, 2].map(|i| {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        point[i] * cos
            + (axis[j] * point[k] - axis[k] * point[j]) * sin
            + axis[i] * dot(axis, point) * (1.0 - cos)
    })
}

fn on_grid(shape: &Shape, spacing: f64) -> Geometry {
    Geometry::new(shape, &Sampling::new(&[spacing; 3]), &Threads::all().unwrap()).unwrap()
}

fn egg(x: f64, radii: Point) -> Shape {
    Shape::ellipsoid(&[x, 0.0, 0.0], &radii).unwrap()
}

fn block(min: Point, max: Point) -> Shape {
    Shape::cuboid(&min, &max).unwrap()
}

fn without(from: Shape, remove: &[Shape]) -> Shape {
    from.without(remove.to_vec()).unwrap()
}

/// With the apex at z = -70, the base at 10, and a larger right ventricle towards -x.
fn ventricles() -> Shape {
    let right = without(egg(-20.0, [50.0, 36.0, 62.0]), &[egg(-20.0, [45.0, 31.0, 57.0])]);
    let walls = Shape::union(vec![egg(0.0, [32.0, 32.0, 70.0]), right]).unwrap();
    without(walls, &[egg(0.0, [20.0, 20.0, 60.0]), block([-80.0, -40.0, 10.0], [40.0, 40.0, 80.0])])
}

/// In each pose, the apex, the base and the two cavities lie within 4% of the length from `places`.
#[track_caller]
fn assert_found_in_any_pose(shape: &Shape, spacing: f64, places: [Point; 4]) {
    for (degrees, axis) in TURNS {
        let found = on_grid(&shape.clone().rotated(degrees, axis, &[0.0; 3]).unwrap(), spacing);
        let found @ Landmarks { apex, base, left, right, .. } = found.landmarks().unwrap();
        let gaps =
            [apex, base, left, right.unwrap()].into_iter().zip(places).map(|(own, exact)| {
                let exact = turned(exact, degrees, axis);
                let step = [0, 1, 2].map(|i| own[i] - exact[i]);
                dot(step, step).sqrt() / found.length()
            });
        let gaps: Vec<f64> = gaps.collect();
        println!("{gaps:.3?}");
        assert!(largest(gaps) < 0.04 && !found.is_close_call);
    }
}

#[test]
fn generated_ventricles_are_found_in_any_pose() {
    let places = [[0.0, 0.0, -70.0], [0.0, 0.0, 10.0], [0.0, 0.0, -17.0], [-40.0, 0.0, -16.0]];
    assert_found_in_any_pose(&ventricles(), 1.5, places);
}

#[test]
fn ventricles_are_found_on_cut_cells_whose_grid_ends_beside_the_apex_and_the_base() {
    let threads = Threads::all().unwrap();
    for (degrees, spacing) in [(0.0, 1.0), (180.0, 1.0), (90.0, 1.1), (270.0, 0.9)] {
        let axis = [0.0, 1.0, 0.0];
        let mut sampling = Sampling::new(&[spacing; 3]);
        sampling.smoothing = Some(Smoothing::Sharp);
        let shape = ventricles().rotated(degrees, axis, &[0.0; 3]).unwrap();
        let found = Geometry::new(&shape, &sampling, &threads).unwrap().landmarks().unwrap();
        for (own, height) in [(found.apex, -70.0), (found.base, 10.0)] {
            let exact = turned([0.0, 0.0, height], degrees, axis);
            let gap = largest((0..3).map(|i| own[i] - exact[i]));
            assert!(gap < 0.04 * found.length(), "{degrees}: {own:?}");
        }
    }
}

#[test]
fn coordinates_and_fibers_turn_with_the_heart() {
    let (degrees, axis) = TURNS[0];
    let geometry = on_grid(&ventricles().rotated(degrees, axis, &[0.0; 3]).unwrap(), 1.5);
    let domain = geometry.domain(Domain::CUT).unwrap();
    let heart = geometry.find_ventricles(&domain).unwrap();
    let upright = |point: Point| turned(point, -degrees, axis);
    let points: Vec<Point> = domain.points().map(upright).collect();
    let cell = |at: Point| {
        let gap = |cell: &usize| largest((0..3).map(|i| points[*cell][i] - at[i]));
        (0..points.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap()
    };
    let [lateral, septal, free] = [25.0, -25.0, -66.5].map(|x| cell([x, 0.0, -10.0]));
    let (depth, transmural, side) = (heart.depth(), heart.transmural(), heart.transventricular());
    assert!(
        (depth[lateral] - 0.5).abs() < 0.15 && depth[septal] < 0.05 && transmural[septal] > 0.8
    );
    assert!(side[lateral] < 0.05 && (side[septal] - 0.5).abs() < 0.15 && side[free] > 0.95);
    let heights = heart.apicobasal().unwrap();
    let heights =
        [[0.0, 0.0, -66.0], [22.0, 0.0, -32.0], [26.0, 0.0, 9.0]].map(|at| heights[cell(at)]);
    assert!(heights[0] < 0.1 && (heights[1] - 0.5).abs() < 0.1 && heights[2] > 0.95, "{heights:?}");
    assert!(
        (heart.landmarks().rotational(turned([0.0, -25.0, 0.0], degrees, axis)) - 90.0).abs() < 3.0
    );

    let level = |angle: f64| Angles { endocardium: angle, epicardium: angle };
    let mut rule = Rule::new(level(0.0));
    (rule.right, rule.sheets) = (level(45.0), level(30.0));
    let (fibers, normals) = (heart.fibers_by(&rule), heart.sheet_normals(&rule));
    let agrees = |own: Point, exact: Point| dot(upright(own), exact).abs() > 0.98;
    assert!(agrees(fibers[lateral], [0.0, 1.0, 0.0]) && agrees(fibers[free], [-0.1, -0.707, 0.7]));
    // A sheet that rises on its way out has a normal that leans inward.
    assert!(agrees(normals[lateral], [-0.45, 0.0, 0.893]));
}

#[test]
fn other_shapes_are_refused_with_the_reason() {
    let (ball, cube) = (|| egg(0.0, [20.0; 3]), || block([0.0; 3], [30.0; 3]));
    let rod = |radius: f64, end: f64| {
        Shape::cylinder(&[0.0, 0.0, -end], &[0.0, 0.0, end], radius).unwrap()
    };
    let window = Shape::ball(&[-26.0, 0.0, -15.0], 9.0).unwrap();
    for (shape, spacing, reason) in [
        (ball(), 1.0, "no cavity"),
        (without(ball(), &[egg(0.0, [14.0; 3])]), 1.0, "no opening"),
        (without(rod(14.0, 25.0), &[rod(9.0, 30.0)]), 1.0, "both ends"),
        (without(cube(), &[block([4.0; 3], [26.0, 26.0, 31.0])]), 1.0, "does not narrow"),
        (without(cube(), &[block([-1.0, 7.0, 5.0], [31.0, 23.0, 31.0])]), 1.0, "open at the side"),
        (without(ball(), &[egg(15.0, [6.5; 3])]), 0.7, "only a pit"),
        (without(ventricles(), &[window]), 1.5, "its cavity is"),
    ] {
        let error = on_grid(&shape, spacing).landmarks().expect_err(reason).to_string();
        assert!(error.contains(reason), "{reason}: {error}");
    }
}

fn public(name: &str, scale: f64) -> Shape {
    let bytes = std::fs::read(test_data(&format!("meshes/{name}"))).unwrap();
    let beside = &mut |_: &str| Err(std::io::ErrorKind::NotFound.into());
    let mesh = CellMesh::read(&mut Source { name, bytes: &bytes, beside }).unwrap();
    Shape::mesh(Mesh::new(&mesh.surface(|_| true).unwrap()).unwrap()).scaled(scale).unwrap()
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn public_ventricles_are_found_in_any_pose_and_other_organs_are_refused() {
    // The last is a point that is in the left cavity, by the slices of each.
    for (name, scale, spacing, in_left) in [
        ("rabbit_ucsd", 10.0, 0.5, [1.0, 0.0, 0.0]),
        ("human_biv_mean", 1.0, 1.5, [-43.0, 5.0, 8.0]),
        ("human_bivme_3solids_ascii", 1.0, 1.5, [15.0, 13.0, -51.0]),
    ] {
        let shape = public(&format!("derived/{name}.stl"), scale);
        let Landmarks { apex, base, left, right, .. } =
            on_grid(&shape, spacing).landmarks().unwrap();
        assert!(largest((0..3).map(|i| left[i] - in_left[i])) < 3.0 * spacing, "{name}");
        assert_found_in_any_pose(&shape, spacing, [apex, base, left, right.unwrap()]);
    }
    for (name, scale, spacing) in
        [("derived/whole_heart_hubmap.stl", 1e3, 1.5), ("organs/footbones.ply", 1.0, 0.1)]
    {
        assert!(on_grid(&public(name, scale), spacing).landmarks().is_err(), "{name}");
    }
}
