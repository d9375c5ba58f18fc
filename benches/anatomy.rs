//! φ for human ventricles at 0.4 mm, from their mesh and from one with ten times the triangles.
//!
//!     SSB_TEST_DATA=... cargo bench --bench anatomy

use std::time::Instant;

use ssb_core::Threads;
use ssb_geometry::{Geometry, Mesh, Sampling, Shape, Triangle};
use ssb_tests::{peak_memory, test_data};

/// Cuts a face into nine, and the middle one of every other face into three: ten on average.
fn divide((index, [a, b, c]): (usize, Triangle)) -> Vec<Triangle> {
    // Neighbours must agree on a shared edge's points to the bit.
    let third =
        |near: [f64; 3], far: [f64; 3]| [0, 1, 2].map(|axis| (2.0 * near[axis] + far[axis]) / 3.0);
    let middle = |[a, b, c]: Triangle| [0, 1, 2].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0);
    let hub = middle([a, b, c]);
    let mut parts = Vec::new();
    for [a, b, c] in [[a, b, c], [b, c, a], [c, a, b]] {
        let (ab, ba, ac) = (third(a, b), third(b, a), third(a, c));
        parts.extend([[a, ab, ac], [ab, hub, ac], [ab, ba, hub]]);
    }
    if index % 2 == 0 {
        let [a, b, c] = parts.swap_remove(0);
        let hub = middle([a, b, c]);
        parts.extend([[a, b, hub], [b, c, hub], [c, a, hub]]);
    }
    parts
}

fn time(triangles: &[Triangle]) -> f64 {
    let mut seconds = [0; 3].map(|_| {
        let clock = Instant::now();
        let shape = Shape::mesh(Mesh::new(triangles).unwrap());
        Geometry::new(&shape, &Sampling::new(&[0.4; 3]), &Threads::all().unwrap()).unwrap();
        clock.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    println!(
        "{:7} triangles: {:.2} s, the median of 3; peak memory {}",
        triangles.len(),
        seconds[1],
        peak_memory()
    );
    seconds[1]
}

fn main() {
    let bytes = std::fs::read(test_data("meshes/derived/human_biv_mean.stl")).unwrap();
    let triangles = ssb_io::stl::read(&bytes).unwrap();
    let plain = time(&triangles);
    let divided = time(&triangles.into_iter().enumerate().flat_map(divide).collect::<Vec<_>>());
    println!("ratio {:.2}", divided / plain);
}
