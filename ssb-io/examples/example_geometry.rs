//! Generates the mesh and the images that the examples read.
//!
//!     cargo run -p ssb-io --example example_geometry

use std::f64::consts::{FRAC_PI_2, TAU};
use std::io;
use std::path::{Path, PathBuf};

use ssb_core::Point;
use ssb_geometry::Triangle;

const MESHES: [&str; 2] = ["heartbeat/ventricles.stl", "scroll/ventricles.stl"];

fn example(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples").join(path)
}

fn main() -> io::Result<()> {
    for path in MESHES {
        ssb_io::stl::write(std::fs::File::create(example(path))?, &ventricles())?;
    }
    ssb_io::stl::write(std::fs::File::create(example("cooling/part.stl"))?, &finned_part())?;
    std::fs::write(example("tortuosity/grains.png"), grains()?)?;
    std::fs::write(example("turing/fish.png"), fish()?)?;
    std::fs::write(example("slice/slice.png"), slice()?)
}

/// A point of the left wall, in mm: a half ellipsoid that hangs from z = 0.
///
/// `descent` runs from 0 at the base to 1 at the apex, and `depth` from 0 inside to 1 outside.
fn left_wall(angle: f64, descent: f64, depth: f64) -> Point {
    let (radius, height) = (7.5 + 4.5 * depth, 21.0 + 4.0 * depth);
    let (sin, cos) = if descent < 1.0 { (FRAC_PI_2 * descent).sin_cos() } else { (1.0, 0.0) };
    [radius * cos * angle.cos(), radius * cos * angle.sin(), -height * sin]
}

/// A point of the right wall: a sheet that bulges out of the left wall, with its edges sunk into it.
fn right_wall(across: f64, descent: f64, depth: f64) -> Point {
    let bulge = (TAU / 2.0 * across).sin() * (FRAC_PI_2 * descent).cos();
    let [x, y, z] = left_wall(TAU * (0.28 + 0.44 * across), 0.78 * descent, 0.2 + 0.6 * depth);
    [x - 11.0 * bulge, y, z]
}

/// The surface of the image of the unit cube, in `cuts` along each side.
fn block(cuts: [usize; 3], map: impl Fn([f64; 3]) -> Point) -> Vec<Triangle> {
    let mut triangles = Vec::new();
    for (axis, is_upper) in (0..3).flat_map(|axis| [(axis, false), (axis, true)]) {
        let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
        for (i, j) in (0..cuts[first]).flat_map(|i| (0..cuts[second]).map(move |j| (i, j))) {
            let [a, b, c, d] = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|[i, j]| {
                let mut place = [f64::from(is_upper); 3];
                (place[first], place[second]) =
                    (i as f64 / cuts[first] as f64, j as f64 / cuts[second] as f64);
                map(place)
            });
            triangles.extend(if is_upper {
                [[a, c, b], [a, d, c]]
            } else {
                [[a, b, c], [a, c, d]]
            });
        }
    }
    triangles
}

/// Two overlapping solids, the size of a rabbit's ventricles.
fn ventricles() -> Vec<Triangle> {
    let mut triangles = block([48, 16, 1], |[around, descent, depth]| {
        left_wall(TAU * around.fract(), descent, depth)
    });
    // The left block closes on itself in the half plane y = 0, x ≥ 0, and shrinks to a line at the apex.
    triangles.retain(|corners @ [a, b, c]| {
        a != b && b != c && c != a && corners.iter().any(|corner| corner[1] != 0.0)
    });
    triangles
        .extend(block([28, 14, 1], |[across, descent, depth]| right_wall(across, descent, depth)));
    triangles
}

/// A plate with four tapered fins, in mm, whose feet are sunk into it.
fn finned_part() -> Vec<Triangle> {
    let mut triangles = block([1; 3], |[x, y, z]| [40.0 * x, 24.0 * y, 6.0 * z]);
    for middle in [4.0, 14.5, 25.5, 36.0] {
        let fin = |[x, y, z]: [f64; 3]| {
            [middle + (x - 0.5) * (6.0 - 2.5 * z), 1.0 + 22.0 * y, 3.0 + 19.0 * z]
        };
        triangles.extend(block([1; 3], fin));
    }
    triangles
}

/// Flat grains that lie roughly along x, each dropped where it keeps clear of the others and of the edges.
fn grains() -> io::Result<Vec<u8>> {
    const SIZE: u32 = 320;
    const CLEARANCE: f64 = 5.0;
    let place = |index: u32| [index % SIZE, index / SIZE].map(f64::from);
    let mut solid = vec![false; (SIZE * SIZE) as usize];
    for attempt in 0..2500 {
        let [x, y, turn] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9]
            .map(|step| (step * f64::from(attempt)).fract());
        let (center, (sin, cos)) =
            ([x, y].map(|share| share * f64::from(SIZE)), (0.9 * (turn - 0.5)).sin_cos());
        let length = 36.0 - f64::from(attempt) / 100.0;
        let within = |margin: f64| {
            (0..SIZE * SIZE).filter(move |&index| {
                let [x, y] = [0, 1].map(|axis| place(index)[axis] - center[axis]);
                ((x * cos + y * sin) / (length + margin)).powi(2)
                    + ((y * cos - x * sin) / (0.4 * length + margin)).powi(2)
                    < 1.0
            })
        };
        let is_on_edge =
            |index: u32| place(index).iter().any(|&x| x == 0.0 || x == f64::from(SIZE - 1));
        if !within(CLEARANCE).any(|index| solid[index as usize] || is_on_edge(index)) {
            within(0.0).for_each(|index| solid[index as usize] = true);
        }
    }
    picture([SIZE; 2], |index| u8::from(!solid[index as usize]) * 255)
}

/// A ring and a crescent, the size of a slice of human ventricles at 0.25 mm to a pixel.
fn slice() -> io::Result<Vec<u8>> {
    const SIZE: [u32; 2] = [320, 256];
    let pixel = |index: u32| {
        let (x, y) = (0.25 * f64::from(index % SIZE[0]), 0.25 * f64::from(index / SIZE[0]) - 32.0);
        let left = (x - 49.0).hypot(y);
        let right = |inset: f64| ((x - 37.0) / (34.0 - inset)).hypot(y / (27.0 - inset)) < 1.0;
        u8::from(left > 18.0 && (left < 28.0 || (right(0.0) && !right(4.5)))) * 255
    };
    picture(SIZE, pixel)
}

/// A body with an eye, and a forked tail.
fn fish() -> io::Result<Vec<u8>> {
    const SIZE: [u32; 2] = [320, 160];
    picture(SIZE, |index| {
        let (x, y) = (f64::from(index % SIZE[0]), 80.0 - f64::from(index / SIZE[0]));
        let is_body =
            ((x - 125.0) / 120.0).hypot(y / 72.0) < 1.0 && (x - 50.0).hypot(y - 20.0) > 9.0;
        let is_tail = y.abs() < (0.8 * (x - 205.0)).min(66.0) && x < 288.0 + y * y / 170.0;
        u8::from(is_body || is_tail) * 255
    })
}

fn picture([width, height]: [u32; 2], pixel: impl Fn(u32) -> u8) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let pixels: Vec<u8> = (0..width * height).map(pixel).collect();
    png::Encoder::new(&mut bytes, width, height).write_header()?.write_image_data(&pixels)?;
    Ok(bytes)
}

#[test]
fn the_examples_hold_what_this_generates() {
    use ssb_io::raster::Raster;

    let [first, second] = MESHES.map(|path| std::fs::read(example(path)).unwrap());
    assert!(first == second);
    for (path, generated) in [(MESHES[0], ventricles()), ("cooling/part.stl", finned_part())] {
        let stored = ssb_io::stl::read(&std::fs::read(example(path)).unwrap()).unwrap();
        assert_eq!(stored.len(), generated.len());
        let pairs = stored
            .as_flattened()
            .as_flattened()
            .iter()
            .zip(generated.as_flattened().as_flattened());
        assert!(pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-5));
    }
    for (path, generated) in [
        ("slice/slice.png", slice()),
        ("turing/fish.png", fish()),
        ("tortuosity/grains.png", grains()),
    ] {
        let [stored, generated] = [std::fs::read(example(path)), generated]
            .map(|bytes| Raster::read_png(&bytes.unwrap()).unwrap());
        assert_eq!(stored.brightness(), generated.brightness());
    }
}
