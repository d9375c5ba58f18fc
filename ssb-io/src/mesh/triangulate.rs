//! Polygons as triangles, whether they are convex or not.

use earcut::Earcut;
use ssb_core::Point;

/// Twice the area of a triangle, with its sign.
fn turn([a, b, c]: [[f64; 2]; 3]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The corners as seen along the axis that shows the most area, so that they run anticlockwise.
fn projected(corners: &[u32], points: &[Point]) -> Vec<[f64; 2]> {
    let along = |axis: usize| -> Vec<[f64; 2]> {
        let view = |&corner: &u32| [1, 2].map(|other| points[corner as usize][(axis + other) % 3]);
        corners.iter().map(view).collect()
    };
    let area = |flat: &[[f64; 2]]| {
        flat.windows(2).map(|pair| turn([flat[0], pair[0], pair[1]])).sum::<f64>()
    };
    let views = (0..3).map(along).map(|flat| (area(&flat), flat));
    let (area, mut flat) = views.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap_or_default();
    flat.iter_mut().filter(|_| area < 0.0).for_each(|corner| corner.reverse());
    flat
}

/// Triangles that wind as the polygon does, and have each of its edges. `None` if the fan from its
/// first corner will do.
pub(super) fn concave(corners: &[u32], points: &[Point]) -> Option<Vec<[u32; 3]>> {
    let flat = (corners.len() > 3).then(|| projected(corners, points))?;
    let is_folded = flat.windows(2).any(|pair| turn([flat[0], pair[0], pair[1]]) < 0.0);
    if !is_folded || !flat.as_flattened().iter().all(|x| x.abs() < 1e100) {
        return None;
    }
    let mut found: Vec<u32> = Vec::new();
    Earcut::new().earcut(flat.iter().copied(), &[], &mut found);
    let mut triangles: Vec<[usize; 3]> =
        found.as_chunks().0.iter().map(|own| own.map(|corner| corner as usize)).collect();
    triangles
        .iter_mut()
        .filter(|own| turn(own.map(|corner| flat[corner])) < 0.0)
        .for_each(|own| own.reverse());
    // A corner on a straight edge may be left out, and a neighbour that has it would not join.
    found.sort_unstable();
    found.dedup();
    let after = found
        .iter()
        .skip(1)
        .map(|&corner| corner as usize)
        .chain(found.first().map(|&first| first as usize + flat.len()));
    for (from, to) in found.iter().map(|&corner| corner as usize).zip(after) {
        triangles.extend(
            (from + 2..=to).map(|last| [from, last - 1, last].map(|corner| corner % flat.len())),
        );
    }
    Some(triangles.into_iter().map(|own| own.map(|corner| corners[corner])).collect())
}
