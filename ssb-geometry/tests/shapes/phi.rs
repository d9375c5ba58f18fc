//! φ against exact distances and volumes.

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::Array3;
use ssb_core::Domain;

use crate::*;

/// What a chord of a quarter cell can add to φ on a circle with a radius of 14 cells: 0.25² / (8 · 14 · √π).
const CHORD_ERROR: f64 = 3.2e-4;

#[test]
fn balls_and_boxes_have_the_exact_profile_in_every_dimension() {
    for (dimensions, limit) in [(1, 1e-7), (2, CHORD_ERROR), (3, 5e-3)] {
        let ball = Shape::ball(&vec![0.0; dimensions], 1.0).unwrap();
        assert!(profile_error(&build(&ball, 0.07), |point| (radius(point) - 1.0) / 0.07) < limit);
        let half = &[1.0, 0.5, 0.8][..dimensions];
        let cuboid = Shape::cuboid(&[-1.0, -0.5, -0.8][..dimensions], half).unwrap();
        assert!(
            profile_error(&build(&cuboid, 0.07), |point| box_distance(point, half) / 0.07) < 1e-7
        );
    }
}

#[test]
fn the_width_counts_cells_on_each_axis() {
    let geometry = sample(&Shape::ellipsoid(&[0.0, 0.0], &[4.0, 1.0]).unwrap(), &[0.2, 0.05], None);
    assert_eq!(geometry.grid().spacing(), [0.2, 0.05]);
    assert!(profile_error(&geometry, |[x, y, _]| (x / 0.2).hypot(y / 0.05) - 20.0) < CHORD_ERROR);
}

#[test]
fn an_implicit_shape_needs_no_true_distance() {
    for (dimensions, limit) in [(1, 1e-4), (2, 1e-3), (3, 2e-2)] {
        let jumping = |point: Point| if radius(point) < 1.0 { -3.0 } else { 1e6 };
        let shape =
            Shape::implicit(Arc::new(jumping), &vec![-2.0; dimensions], &vec![1.7; dimensions])
                .unwrap();
        let geometry = build(&shape, 0.07);
        assert!(profile_error(&geometry, |point| (radius(point) - 1.0) / 0.07) < limit);
        assert!(geometry.grid().shape().iter().all(|&cells| cells <= 38));
    }
}

#[test]
fn seams_between_parts_leave_no_wall() {
    let cuboid = |min: Point, max: Point| Shape::cuboid(&min, &max).unwrap();
    let (left, right) = (([-1.0; 3], [0.0, 1.0, 1.0]), ([0.0, -1.0, -1.0], [1.0; 3]));
    let mut overlapping = cuboid_mesh([-1.0; 3], [0.37, 1.0, 1.0]);
    overlapping.extend(cuboid_mesh([-0.21, -1.0, -1.0], [1.0; 3]));
    let cubes = [
        Shape::union(vec![cuboid(left.0, left.1), cuboid(right.0, right.1)]).unwrap(),
        Shape::intersection(vec![cuboid([-1.0; 3], [1e9; 3]), cuboid([-1e9; 3], [1.0; 3])])
            .unwrap(),
        cuboid([-1.0; 3], [3.0, 1.0, 1.0])
            .without(vec![cuboid([1.0, -1.0, -1.0], [3.0, 1.0, 1.0])])
            .unwrap(),
        mesh(&[cuboid_mesh(left.0, left.1), cuboid_mesh(right.0, right.1)].concat()),
        mesh(&overlapping),
    ];
    for (index, cube) in cubes.iter().enumerate() {
        // An odd number of cells puts centres on the seam.
        let error =
            profile_error(&build(cube, 2.0 / 21.0), |point| box_distance(point, &[1.0; 3]) * 10.5);
        assert!(error < 0.02, "{index}: {error}");
    }
    let halves = [[10.0, 190.0], [190.0, 370.0]]
        .map(|degrees| Shape::sector(&[0.0, 0.0], 0.0, 1.0, degrees).unwrap());
    let disc = build(&Shape::union(halves.to_vec()).unwrap(), 2.0 / 41.0);
    assert!(profile_error(&disc, |point| (radius(point) - 1.0) * 20.5) < CHORD_ERROR);
}

#[test]
fn gaussian_smoothing_keeps_the_volume_of_every_primitive() {
    let shapes = [
        (Shape::annulus(&[1.0, 2.0], 0.99, 1.0), PI * (1.0 - 0.99 * 0.99)),
        (Shape::sector(&[0.0, 0.0], 0.5, 1.0, [-100.0, 170.0]), 0.75 * 0.75 * PI),
        (Shape::ellipsoid(&[0.0; 3], &[1.0, 0.5, 0.3]), 0.2 * PI),
        (Shape::cylinder(&[0.0; 3], &[0.6, 0.0, 0.8], 0.3), 0.09 * PI),
        (
            mesh(&cuboid_mesh([0.0; 3], [1.0, 0.7, 0.03])).rotated(
                33.0,
                [1.0, 2.0, 3.0],
                &[0.0; 3],
            ),
            0.021,
        ),
    ];
    for (shape, volume) in shapes {
        let shape = shape.unwrap();
        let found = sample(&shape, &vec![0.04; shape.dimensions()], GAUSSIAN).volume();
        assert!((found / volume - 1.0).abs() < 2e-3, "{found} for {volume}");
    }
}

#[test]
fn a_tilted_cylinder_has_the_exact_profile() {
    let cylinder = Shape::cylinder(&[-0.6, 0.0, -0.8], &[0.6, 0.0, 0.8], 0.5).unwrap();
    let distance = |[x, y, z]: Point| {
        box_distance([0.6 * x + 0.8 * z, y.hypot(0.8 * x - 0.6 * z), 0.0], &[1.0, 0.5])
    };
    assert!(profile_error(&build(&cylinder, 0.05), |point| distance(point) / 0.05) < 5e-3);
}

#[test]
fn moves_apply_in_order_and_turn_anticlockwise() {
    let bar = Shape::cuboid(&[-1.0, -0.25], &[1.0, 0.25]).unwrap().scaled(2.0).unwrap();
    let moved =
        bar.translated(&[4.0, 1.0]).unwrap().rotated(90.0, [0.0, 0.0, 1.0], &[1.0, 1.0]).unwrap();
    let distance = |[x, y, _]: Point| box_distance([x - 1.0, y - 4.0, 0.0], &[0.5, 2.0]);
    assert!(profile_error(&build(&moved, 0.1), |point| distance(point) / 0.1) < 1e-7);
}

#[test]
fn a_mesh_is_placed_to_a_small_share_of_a_cell() {
    let half = [0.93, 0.51, 0.77];
    let turned = mesh(&cuboid_mesh(half.map(|x| -x), half))
        .rotated(30.0, [0.0, 0.0, 1.0], &[0.0; 3])
        .unwrap();
    let (sin, cos) = 30f64.to_radians().sin_cos();
    let distance =
        |[x, y, z]: Point| box_distance([cos * x + sin * y, cos * y - sin * x, z], &half);
    assert!(profile_error(&build(&turned, 0.1), |point| distance(point) / 0.1) < 1e-6);
}

#[test]
fn winding_does_not_change_the_inside() {
    let flip = |triangles: Vec<Triangle>| {
        triangles.into_iter().map(|[a, b, c]| [a, c, b]).collect::<Vec<_>>()
    };
    let (outer, inner) = (cuboid_mesh([-1.0; 3], [1.0; 3]), cuboid_mesh([-0.5; 3], [0.5; 3]));
    let mut mixed = [outer.clone(), inner.clone()].concat();
    mixed.iter_mut().step_by(3).for_each(|triangle| triangle.reverse());
    let hollow_cubes = [
        ([outer.clone(), flip(inner.clone())].concat(), vec![]),
        ([flip(outer.clone()), inner.clone()].concat(), vec![]),
        ([outer, inner].concat(), vec![MeshNote::NestedShells(1)]),
        (mixed, vec![MeshNote::TurnedFaces(8), MeshNote::NestedShells(1)]),
    ];
    for (triangles, notes) in hollow_cubes {
        assert_eq!(Mesh::new(&triangles).unwrap().notes(), notes);
        let distance = |point| box_distance(point, &[1.0; 3]).max(-box_distance(point, &[0.5; 3]));
        assert!(
            profile_error(&build(&mesh(&triangles), 0.1), |point| distance(point) / 0.1) < 1e-6
        );
    }
}

#[test]
fn rounding_and_repeats_are_mended_and_a_lone_face_is_refused() {
    let cube = cuboid_mesh([0.0; 3], [1.0; 3]);
    let mut untidy = cube.clone();
    untidy[3][1][0] += 1e-6;
    untidy.push(cube[7]);
    assert!(mesh(&untidy).contains([0.5; 3]));
    assert!(matches!(Mesh::new(&cube[..1]), Err(Error::OpenMesh { edges: 3, .. })));
}

#[test]
fn a_mask_keeps_its_area_and_its_place() {
    let inside = Array3::from_shape_fn((40, 30, 1), |(i, j, _)| {
        (10..40).contains(&i) && (0..7).contains(&j)
    });
    let geometry = build(&Shape::mask(Mask::new(inside, &[0.5, 0.25]).unwrap()), 0.3);
    assert!((geometry.volume() / (15.0 * 1.75) - 1.0).abs() < 1e-3);
    for (axis, middle) in [(0, 12.5), (1, 0.875)] {
        let moment = (geometry.phi() * geometry.grid().sample(|point| point[axis])).sum();
        assert!((moment / geometry.phi().sum() - middle).abs() < 1e-3);
    }
}

#[test]
fn a_region_that_ends_on_the_wall_covers_the_fringe_and_cuts_cells_in_part() {
    let geometry = build(&Shape::cuboid(&[0.0; 3], &[2.0, 1.0, 1.0]).unwrap(), 0.1);
    let domain = Domain::new(*geometry.grid(), geometry.phi()).unwrap();
    let cover = |min: Point, max: Point| {
        geometry.coverage(&Shape::cuboid(&min, &max).unwrap(), &domain).unwrap()
    };
    for ([x, ..], share) in domain.points().zip(cover([0.0; 3], [0.73, 1.0, 1.0])) {
        assert!((share - ((0.73 - x) / 0.1 + 0.5).clamp(0.0, 1.0)).abs() < 0.02, "{share} at {x}");
    }
    assert!(cover([-1.0; 3], [-0.01, 2.0, 2.0]).iter().all(|&share| share == 0.0));
    assert!(cover([-9.0; 3], [9.0; 3]).iter().all(|&share| share == 1.0));
    let sliver = domain.integral(&cover([0.71, 0.0, 0.0], [0.73, 1.0, 1.0]));
    assert!((sliver / 0.02 - 1.0).abs() < 0.1, "{sliver}");
}

#[test]
fn empty_shapes_and_huge_grids_are_refused() {
    let ball = |x: f64, radius: f64| Shape::ball(&[x, 0.0], radius).unwrap();
    let attempt = |shape: Shape, h: f64| {
        Geometry::new(&shape, &Sampling::new(&[h; 2]), &Threads::new(1).unwrap()).err()
    };
    assert!(matches!(
        attempt(Shape::intersection(vec![ball(0.0, 1.0), ball(5.0, 1.0)]).unwrap(), 0.1),
        Some(Error::Empty)
    ));
    assert!(matches!(
        attempt(ball(0.0, 1.0).without(vec![ball(0.0, 2.0)]).unwrap(), 0.1),
        Some(Error::Empty)
    ));
    assert!(matches!(attempt(ball(0.0, 1.0), 1e-9), Some(Error::TooManyCells { .. })));
}

#[test]
fn a_relaxed_wall_has_settled_on_its_tanh_profile() {
    for (cells, limit) in [(1.0, 0.02), (3.0, 0.005)] {
        let geometry =
            sample(&Shape::ball(&[0.0], 30.2).unwrap(), &[1.0], Some(Smoothing::Relaxed { cells }));
        let exact = geometry
            .grid()
            .sample(|[x, ..]| 0.5 - 0.5 * ((x.abs() - 30.2) / (2f64.sqrt() * cells)).tanh());
        assert!((geometry.phi() - exact).iter().all(|error| error.abs() < limit));
    }
}

#[test]
fn a_periodic_cell_has_no_wall_at_its_ends_and_sees_its_neighbours() {
    let cell = Shape::cuboid(&[0.0, 0.0], &[4.0, 3.0]).unwrap();
    let holed = cell.clone().without(vec![Shape::ball(&[1.05, 1.5], 1.0).unwrap()]).unwrap();
    let attempt = |shape: &Shape, spacing: f64, periodic: [bool; 3], smoothing| {
        let mut sampling = Sampling::new(&[spacing; 2]);
        (sampling.periodic, sampling.smoothing) = (periodic, smoothing);
        Geometry::new(shape, &sampling, &Threads::new(1).unwrap())
    };
    let full = attempt(&cell, 0.1, [true, true, false], None).unwrap();
    assert!(full.grid().shape() == [40, 30] && full.phi().iter().all(|&phi| phi == 1.0));

    let channel = attempt(&holed, 0.05, [true, false, false], None).unwrap();
    let distance = |[x, y, _]: Point| {
        [1.05, 5.05]
            .map(|hole| 1.0 - (x - hole).hypot(y - 1.5))
            .into_iter()
            .fold((y - 1.5).abs() - 1.5, f64::max)
    };
    assert!(profile_error(&channel, |point| distance(point) / 0.05) < CHORD_ERROR);
    assert!(
        (attempt(&holed, 0.05, [true, true, false], GAUSSIAN).unwrap().volume() - (12.0 - PI))
            .abs()
            < 1e-3
    );
    assert!(matches!(
        attempt(&cell, 0.3, [true, true, false], None).err(),
        Some(Error::UnevenPeriod { axis: 0, cells: 13.0, .. })
    ));
}
