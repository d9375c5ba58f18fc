//! Meshes with holes, cracks and overlaps, and sheets.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::*;

fn flipped(mut triangles: Vec<Triangle>, every: usize) -> Vec<Triangle> {
    triangles.iter_mut().step_by(every).for_each(|triangle| triangle.reverse());
    triangles
}

#[test]
fn a_flat_hole_of_any_size_is_spanned_flat() {
    let open_box = mesh(&cuboid_mesh([-1.0; 3], [1.0; 3])[2..]);
    for spacing in [0.07, 0.1, 0.21] {
        let error = profile_error(&build(&open_box, spacing), |point| {
            box_distance(point, &[1.0; 3]) / spacing
        });
        assert!(error < 0.04, "{error}");
    }
    let bowl = Mesh::new(&flipped(globe(40, 0.5), 1)).unwrap();
    assert!(bowl.holes().len() == 1 && (bowl.holes()[0].area / PI - 1.0).abs() < 2e-3);
    let volume = build(&Shape::mesh(bowl), 0.04).source_volume();
    assert!((volume / (2.0 / 3.0 * PI) - 1.0).abs() < 5e-3, "{volume}");
}

#[test]
fn missing_and_flipped_faces_leave_no_streak() {
    let whole = globe(40, 1.0);
    let mut torn = flipped(whole.clone(), 3);
    let mut index = 0;
    torn.retain(|_| {
        index += 1;
        index % 17 != 0
    });
    let [whole, torn] = [whole, torn].map(|triangles| build(&mesh(&triangles), 0.05));
    let change = (whole.phi() - torn.phi()).fold(0.0, |most, change| change.abs().max(most));
    assert!(change < 0.02, "{change}");
}

#[test]
fn faces_that_share_no_edge_are_turned_by_their_rays() {
    let shrink = |[a, b, c]: Triangle| {
        [a, b, c].map(|corner| {
            [0, 1, 2].map(|axis| 0.999 * corner[axis] + 0.001 * (a[axis] + b[axis] + c[axis]) / 3.0)
        })
    };
    let cracked: Vec<Triangle> = cuboid_mesh([-1.0; 3], [1.0; 3]).into_iter().map(shrink).collect();
    for every in [1, 2, 3, 100] {
        let error = profile_error(&build(&mesh(&flipped(cracked.clone(), every)), 0.2), |point| {
            box_distance(point, &[1.0; 3]) / 0.2
        });
        assert!(error < 0.02, "{every}: {error}");
    }
}

#[test]
fn overlapping_parts_unite_however_they_are_wound() {
    let (left, right) =
        (cuboid_mesh([-1.0; 3], [0.2, 1.0, 1.0]), cuboid_mesh([-0.1, -0.9, -0.9], [1.0, 0.9, 0.9]));
    for every in [1, 2, 5] {
        let volume = build(&mesh(&[left.clone(), flipped(right.clone(), every)].concat()), 0.1)
            .source_volume();
        assert!((volume / (4.8 + 0.8 * 1.8 * 1.8) - 1.0).abs() < 2e-3, "{every}: {volume}");
    }
}

#[test]
fn an_island_in_a_cavity_is_solid_and_a_cavity_may_break_through() {
    let cube = |half: f64| cuboid_mesh([-half; 3], [half; 3]);
    let nested = mesh(&[cube(1.0), cube(3.0), cube(2.0)].concat());
    assert_eq!([0.5, 1.5, 2.5].map(|x| nested.contains([x, 0.1, 0.2])), [true, false, true]);
    let drawn = flipped(cuboid_mesh([-1.0; 3], [2.1, 1.0, 1.0]), 1);
    let pierced = mesh(&[cube(2.0), drawn].concat());
    assert_eq!([-1.5, 1.5, 2.05].map(|x| pierced.contains([x, 0.1, 0.2])), [true, false, false]);
}

#[test]
fn a_sheet_becomes_a_wall_with_round_rims() {
    let square = &cuboid_mesh([0.0, -1.0, -1.0], [1.0; 3])[..2];
    let distance = |point: Point| box_distance(point, &[0.0, 1.0, 1.0]).max(0.0) - 0.25;
    let error = profile_error(&build(&Shape::sheet(square, 0.5).unwrap(), 0.06), |point| {
        distance(point) / 0.06
    });
    assert!(error < 0.02, "{error}");
    for (triangles, volume) in [
        (
            flipped(globe(30, 0.5), 2),
            2.0 / 3.0 * PI * (1.1f64.powi(3) - 0.9f64.powi(3)) + PI * PI * 0.01,
        ),
        (
            cuboid_mesh([0.0; 3], [1.0; 3]),
            1.0 - 0.8f64.powi(3) + 0.6 + 3.0 * PI * 0.01 + 4.0 / 3.0 * PI * 1e-3,
        ),
    ] {
        let found = build(&Shape::sheet(&triangles, 0.2).unwrap(), 0.025).volume();
        assert!((found / volume - 1.0).abs() < 5e-3, "{found} for {volume}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn volume_and_centroid_hold_under_shifts_and_turns(
        shift in prop::array::uniform3(-0.04..0.04f64),
        axis in prop::array::uniform3(0.1..1.0f64),
        degrees in 0.0..360.0f64,
    ) {
        let ell = mesh(&[cuboid_mesh([0.0; 3], [2.0, 1.0, 1.0]), cuboid_mesh([0.0; 3], [1.0, 2.0, 1.0])].concat());
        let middle = [2.5 / 3.0, 2.5 / 3.0, 0.5];
        let geometry = build(&ell.rotated(degrees, axis, &middle).unwrap().translated(&shift).unwrap(), 0.04);
        prop_assert!((geometry.volume() / 3.0 - 1.0).abs() < 5e-3);
        let found = centroid(&geometry);
        prop_assert!((0..3).all(|axis| (found[axis] - middle[axis] - shift[axis]).abs() < 0.02 * 0.04));
    }
}
