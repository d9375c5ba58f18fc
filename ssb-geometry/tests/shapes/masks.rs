//! Smooth walls from voxels, and the values that come with them.

use ndarray::{Array3, Array4};
use ssb_core::ScalarField;

use crate::*;

fn ball_mask(dimensions: usize) -> Mask {
    let shape = (30, 30, if dimensions == 3 { 30 } else { 1 });
    let offset = |index: usize| index as f64 + 0.5 - 15.2;
    let inside = Array3::from_shape_fn(shape, |(i, j, k)| {
        radius([offset(i), offset(j), if dimensions == 3 { offset(k) } else { 0.0 }]) < 11.0
    });
    Mask::new(inside, &[1.0; 3][..dimensions]).unwrap()
}

#[test]
fn a_fine_grid_sees_a_round_wall_and_no_staircase() {
    for dimensions in [2, 3] {
        // ∫|∇φ| is the wall's area, which steps add to.
        let area = |shape: Shape| {
            let geometry =
                sample(&shape, &vec![0.2; dimensions], Some(Smoothing::Distance { cells: 1.0 }));
            let phi = geometry.phi();
            let slope = |((i, j, k), &own): ((usize, usize, usize), &f64)| {
                radius(
                    [[i + 1, j, k], [i, j + 1, k], [i, j, k + 1]]
                        .map(|next| phi.get(next).map_or(0.0, |next| next - own)),
                ) / 0.2
            };
            phi.indexed_iter().map(slope).sum::<f64>()
        };
        let exact = area(Shape::ball(&[0.0; 3][..dimensions], 11.0).unwrap());
        let [stepped, smooth] = [ball_mask(dimensions), ball_mask(dimensions).smoothed()]
            .map(|mask| area(Shape::mask(mask)) / exact);
        println!(
            "{dimensions}D: the wall's area is {stepped:.3} of the true one with steps, {smooth:.3} without"
        );
        assert!(stepped > 1.1 && (smooth - 1.0).abs() < 0.1 * (stepped - 1.0));
    }
}

#[test]
fn thin_features_keep_their_volume_and_every_centre_its_side() {
    type Feature = fn((usize, usize, usize)) -> bool;
    let features: [Feature; 4] = [
        |(i, _, _)| i == 7,
        |(i, j, k)| i + j + k == 24 || i + j + k == 25,
        |(i, j, _)| i == 7 && j == 9,
        |(i, j, k)| (i * 7 + j * j * 13 + k * k * k * 5) % 11 < 4,
    ];
    for feature in features {
        let inside = Array3::from_shape_fn((16, 16, 16), feature);
        let shape = Shape::mask(Mask::new(inside.clone(), &[1.0; 3]).unwrap().smoothed());
        assert!(
            inside
                .indexed_iter()
                .all(|((i, j, k), &is)| shape.contains([i, j, k].map(|n| n as f64 + 0.5)) == is)
        );
        let geometry = build(&shape, 0.7);
        let change = geometry.volume() / geometry.source_volume() - 1.0;
        assert!(change.abs() < 0.01, "{change}");
    }
}

#[test]
fn a_placement_puts_voxel_centres_where_it_says() {
    let inside = Array3::from_shape_fn((12, 12, 12), |(i, j, k)| {
        (1..6).contains(&i) && (3..10).contains(&j) && k > 4
    });
    let placement = Placement {
        origin: [5.0, -3.0, 1.0],
        steps: [[0.0, -2.0, 0.0], [0.6, 0.0, 0.8], [1.2, 0.0, -0.9]],
    };
    let shape =
        Shape::placed_mask(Mask::new(inside, &[1.0; 3]).unwrap().smoothed(), &placement).unwrap();
    let geometry = build(&shape, 0.5);
    assert!((geometry.volume() / (5.0 * 7.0 * 7.0 * 3.0) - 1.0).abs() < 2e-3);
    let expected = [5.0 + 6.0 * 0.6 + 8.0 * 1.2, -9.0, 1.0 + 6.0 * 0.8 - 8.0 * 0.9];
    assert!(
        centroid(&geometry)
            .iter()
            .zip(expected)
            .all(|(found, expected)| (found - expected).abs() < 0.05)
    );
}

fn at(field: &Readings, point: Point) -> f64 {
    let mut value = [0.0];
    field.evaluate(0.0, &[point], &mut value);
    value[0]
}

#[test]
fn labels_are_never_blended_and_reach_into_the_fringe() {
    let values = Array4::from_shape_fn((20, 10, 1, 1), |(i, j, ..)| {
        if j >= 5 {
            0.0
        } else if i < 10 {
            1.0
        } else {
            7.0
        }
    });
    let plain = Readings::on_voxels(values, 2, &Placement::aligned([1.0; 3])).unwrap();
    let labels = plain.clone().into_labels();
    let confined = labels.within(&Shape::cuboid(&[0.0, 0.0], &[20.0, 5.0]).unwrap(), 1.0);
    let points = [[9.9, 2.0, 0.0], [10.1, 2.0, 0.0], [15.0, 7.0, 0.0], [-2.0, 2.0, 0.0]];
    assert_eq!(points.map(|point| at(&labels, point)), [1.0, 7.0, 0.0, 0.0]);
    assert_eq!(points.map(|point| at(&confined, point)), [1.0, 7.0, 7.0, 1.0]);
    assert_eq!(at(&plain, [10.0, 2.0, 0.0]), 4.0);
}

#[test]
fn values_on_elements_are_linear_inside_and_hold_outside() {
    let corners = [[0.0; 3], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 2.0]];
    let field = Readings::on_elements(
        vec![Element { corners, rows: [0, 1, 2, 3] }],
        vec![1.0, 3.0, 21.0, 201.0],
        1,
    )
    .unwrap();
    assert!((at(&field, [0.5, 0.25, 0.125]) - 16.5).abs() < 1e-12);
    assert!((at(&field, [0.5, 0.25, -9.0]) - 4.0).abs() < 1e-12);
}
