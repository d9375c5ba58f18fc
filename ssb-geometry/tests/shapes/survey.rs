//! Pieces, thin walls and gaps.

use crate::*;

fn bars(ends: &[[f64; 2]], dimensions: usize) -> Geometry {
    let bar = |&[from, to]: &[f64; 2]| {
        Shape::cuboid(&[from, 0.0, 0.0][..dimensions], &[to, 20.0, 20.0][..dimensions]).unwrap()
    };
    let shape = Shape::union(ends.iter().map(bar).collect()).unwrap();
    build(&shape.rotated(25.0, [0.0, 0.0, 1.0], &[0.0; 3][..dimensions]).unwrap(), 1.0)
}

#[test]
fn thin_walls_and_gaps_are_measured_and_corners_are_neither() {
    for dimensions in [2, 3] {
        let survey = bars(&[[0.0, 10.0], [13.0, 25.0], [40.0, 41.4]], dimensions).survey();
        let (gap, wall) = (survey.gaps.unwrap(), survey.thin_walls.unwrap());
        assert!((gap.cells - 3.0).abs() < 0.11 && (wall.cells - 1.4).abs() < 0.11, "{survey:?}");
        let (sin, cos) = 25f64.to_radians().sin_cos();
        assert!((gap.point[0] * cos + gap.point[1] * sin - 11.5).abs() < 0.1);
        let survey = bars(&[[0.0, 10.0], [15.0, 18.0]], dimensions).survey();
        assert_eq!((survey.gaps, survey.thin_walls), (None, None));
    }
}

#[test]
fn pieces_are_listed_from_the_largest_and_can_be_dropped() {
    let mut geometry = bars(&[[0.0, 10.0], [20.0, 50.0], [60.0, 65.0]], 2);
    let volumes: Vec<f64> =
        geometry.pieces().iter().map(|piece| (piece.volume / 10.0).round()).collect();
    assert_eq!(volumes, [60.0, 20.0, 10.0]);
    let kept = geometry.volume() - geometry.pieces()[2].volume;
    geometry.keep_pieces(|piece| piece.volume > 150.0);
    assert!(geometry.pieces().len() == 2 && (geometry.volume() - kept).abs() < 1e-9);
}
