//! Fibers from vectors and by rule.

use ndarray::Array4;
use ssb_core::Domain;

use crate::*;

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

fn domain_of(geometry: &Geometry) -> Domain {
    Domain::new(*geometry.grid(), geometry.phi()).unwrap()
}

#[test]
fn opposite_vectors_are_one_fiber_which_reaches_the_whole_fringe() {
    let signed = |(i, j, _, part): (usize, usize, usize, usize)| {
        [0.6, 0.8][part] * if (i + j) % 2 == 0 { 1.0 } else { -3.0 }
    };
    let vectors = Readings::on_voxels(
        Array4::from_shape_fn((40, 40, 1, 2), signed),
        2,
        &Placement::aligned([0.25; 3]),
    )
    .unwrap();
    let geometry = build(&Shape::cuboid(&[0.0, 0.0], &[10.0, 10.0]).unwrap(), 0.6);
    let fibers = geometry.fibers(&vectors, &domain_of(&geometry));
    assert!(fibers.into_iter().all(|fiber| dot(fiber, [0.6, 0.8, 0.0]).abs() > 1.0 - 1e-6));
}

/// A cup along z, with its base at zero.
fn cup(x: f64) -> [Shape; 2] {
    [(12.0, -50.0), (6.0, -44.0)]
        .map(|(radius, bottom)| Shape::cylinder(&[x, 0.0, bottom], &[x, 0.0, 0.0], radius).unwrap())
}

/// The angle in degrees between a fiber and a right-handed helix about the line through `x` along z.
fn miss(fiber: Point, point: Point, x: f64, helix: f64) -> f64 {
    let (around, (sin, cos)) = (point[1].atan2(point[0] - x), helix.to_radians().sin_cos());
    dot(fiber, [-around.sin() * cos, around.cos() * cos, sin]).abs().min(1.0).acos().to_degrees()
}

#[test]
fn in_a_tube_the_depth_is_logarithmic_and_the_helix_follows_it() {
    let [outer, inner] = cup(0.0);
    let geometry = build(&outer.without(vec![inner]).unwrap(), 0.75);
    let domain = domain_of(&geometry);
    // The plane is above the base, and its normal points at the apex.
    let walls = geometry
        .ventricles(&Plane { point: [3.0, 0.0, 2.0], normal: [0.0, 0.0, -2.0] }, &domain)
        .unwrap();
    assert_eq!(walls.cavities(), 1);
    let (mut depth_error, mut angle_error) = (0f64, 0f64);
    for ((point, depth), fiber) in domain.points().zip(walls.depth()).zip(walls.fibers(70.0, -50.0))
    {
        assert!((dot(fiber, fiber) - 1.0).abs() < 1e-9);
        let exact = (point[0].hypot(point[1]) / 6.0).log2();
        if (0.0..1.0).contains(&exact) && (-28.0..-3.0).contains(&point[2]) {
            depth_error = depth_error.max((depth - exact).abs());
            angle_error = angle_error.max(miss(fiber, point, 0.0, 70.0 - 120.0 * exact));
        }
    }
    println!("largest errors: {depth_error:.4} in depth, {angle_error:.2} degrees");
    assert!(depth_error < 0.02 && angle_error < 5.0);
    assert!(
        geometry.ventricles(&Plane { point: [0.0; 3], normal: [1.0, 0.0, 0.0] }, &domain).is_err()
    );
}

#[test]
fn each_side_of_a_septum_has_its_own_chambers_endocardial_helix() {
    let ([left, left_cavity], [right, right_cavity]) = (cup(-9.0), cup(9.0));
    let geometry = build(
        &Shape::union(vec![left, right]).unwrap().without(vec![left_cavity, right_cavity]).unwrap(),
        0.75,
    );
    let domain = domain_of(&geometry);
    let walls =
        geometry.ventricles(&Plane { point: [0.0; 3], normal: [0.0, 0.0, 1.0] }, &domain).unwrap();
    assert_eq!(walls.cavities(), 2);
    let septum = domain
        .points()
        .zip(walls.fibers(60.0, -60.0))
        .filter(|([x, y, z], _)| x.abs() < 3.0 && y.abs() < 0.5 && (-25.0..-10.0).contains(z));
    let misses: Vec<f64> =
        septum.map(|(point, fiber)| miss(fiber, point, -9.0, -20.0 * point[0])).collect();
    assert!(misses.len() > 100 && misses.iter().all(|&miss| miss < 6.0), "{misses:?}");
}
