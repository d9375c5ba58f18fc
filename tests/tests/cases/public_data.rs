//! Public meshes and masks, against figures that other programs measured.

use std::collections::BTreeMap;

use ndarray::Axis;
use serde_json::Value;
use ssb_core::Threads;
use ssb_geometry::{Geometry, Mesh, Sampling, Shape, Triangle};
use ssb_io::mesh::CellMesh;
use ssb_io::raster::Raster;
use ssb_io::volume::{Choice, Volume};
use ssb_io::{FormatError, Source};
use ssb_tests::*;

/// The files that have `key` among their facts.
fn facts(key: &str) -> Vec<(String, Value)> {
    let facts: Value =
        serde_json::from_slice(&std::fs::read(test_data("facts.json")).unwrap()).unwrap();
    let files = facts["files"].as_object().unwrap().clone().into_iter();
    let chosen: Vec<_> = files.filter(|(_, facts)| facts.get(key).is_some()).collect();
    assert!(chosen.len() > 30);
    chosen
}

fn read<T>(name: &str, parse: fn(&mut Source) -> Result<T, FormatError>) -> Result<T, FormatError> {
    let path = test_data(name);
    let mut beside = |other: &str| std::fs::read(path.with_file_name(other));
    parse(&mut Source {
        name: path.file_name().unwrap().to_str().unwrap(),
        bytes: &std::fs::read(&path).unwrap(),
        beside: &mut beside,
    })
}

fn triangles(name: &str) -> Vec<Triangle> {
    read(name, CellMesh::read).unwrap().surface(|_| true).unwrap()
}

fn on_grid(shape: &Shape, spacing: f64) -> Geometry {
    Geometry::new(
        shape,
        &Sampling::new(&vec![spacing; shape.dimensions()]),
        &Threads::all().unwrap(),
    )
    .unwrap()
}

fn centroid(geometry: &Geometry) -> [f64; 3] {
    [0, 1, 2].map(|axis| {
        (geometry.phi() * geometry.grid().sample(|point| point[axis])).sum() / geometry.phi().sum()
    })
}

/// The volume of the union, by lines along z. With overlaps counted twice, they must give `signed`.
fn without_overlaps(triangles: &[Triangle], signed: f64) -> f64 {
    let step = signed.cbrt() / 150.0;
    let mut lines: BTreeMap<[i64; 2], Vec<(f64, f64)>> = BTreeMap::new();
    for corners in triangles {
        let span = |axis: usize| {
            let [low, high] = [f64::min, f64::max]
                .map(|pick| corners.iter().map(|corner| corner[axis] / step).reduce(pick).unwrap());
            low.floor() as i64..=high.ceil() as i64
        };
        for line in span(0).flat_map(|i| span(1).map(move |j| [i, j])) {
            let flat = corners.map(|[x, y, _]| {
                [x - (line[0] as f64 + 0.123) * step, y - (line[1] as f64 + 0.456) * step]
            });
            let weights = [0, 1, 2].map(|n| {
                flat[(n + 1) % 3][0] * flat[(n + 2) % 3][1]
                    - flat[(n + 1) % 3][1] * flat[(n + 2) % 3][0]
            });
            if weights.iter().all(|weight| weight * weights[0] > 0.0) {
                let z = (0..3).map(|n| weights[n] * corners[n][2]).sum::<f64>()
                    / weights.iter().sum::<f64>();
                lines.entry(line).or_default().push((z, -weights[0].signum()));
            }
        }
    }
    let (mut twice, mut once) = (0.0, 0.0);
    for hits in lines.values_mut() {
        hits.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut depth = 0.0;
        for [(from, change), (to, _)] in hits.array_windows() {
            depth += change;
            twice += depth * (to - from) * step * step;
            once += f64::from(depth > 0.0) * (to - from) * step * step;
        }
    }
    assert!((twice / signed - 1.0).abs() < 1e-3);
    once
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn every_mesh_is_read_whole_or_refused_for_its_defect() {
    for (name, facts) in facts("triangles") {
        let defect = match () {
            _ if facts["bytes"] == 0 => Some("it is empty"),
            _ if facts["triangles"] == 0 => Some("no triangles"),
            _ if facts["facets_not_3_vertices"].as_u64() > Some(0) => Some("expected `"),
            _ if facts
                .get("declared_triangles")
                .is_some_and(|count| *count != facts["triangles"]) =>
            {
                Some("its header counts")
            }
            _ => None,
        };
        if let Some(defect) = defect {
            assert!(read(&name, CellMesh::read).unwrap_err().message.contains(defect), "{name}");
            continue;
        }
        let triangles = triangles(&name);
        assert_eq!(triangles.len(), facts["triangles"], "{name}");
        let is_sheet = ["triangle_with", "soup"].iter().any(|part| name.contains(part));
        let Ok(mesh) = Mesh::new(&triangles) else {
            assert!(is_sheet && Shape::sheet(&triangles, 0.1).is_ok(), "{name}");
            continue;
        };
        assert!(!is_sheet && mesh.holes().is_empty() == (facts["boundary_edges"] == 0), "{name}");
        assert!((mesh.area() / number(&facts["area"]) - 1.0).abs() < 1e-6, "{name}");
        let shape = Shape::mesh(mesh);
        assert!(
            (0..3)
                .all(|axis| (shape.extent()[axis] / number(&facts["extent"][axis]) - 1.0).abs()
                    < 1e-6),
            "{name}"
        );
        if let Some(volume) =
            facts["volume"].as_f64().or(facts["volume_after_fixing_winding"].as_f64())
        {
            let is_tangled = facts["edges_piercing_a_triangle"] != 0;
            let volume = if is_tangled { without_overlaps(&triangles, volume) } else { volume };
            // Resolved: ten cells and more across a typical wall, and 60 across the whole.
            let spacing = (volume / number(&facts["area"]) / 5.0).min(volume.cbrt() / 60.0);
            // Of many shells, the smallest is far below the typical.
            let spacing = if facts["shells"] == 1 { spacing } else { 0.7 * spacing };
            let change = on_grid(&shape, spacing).volume() / volume - 1.0;
            println!("{change:+.4} {name}");
            assert!(change.abs() < 5e-3, "{name}");
        }
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn every_mask_has_its_shape_its_values_and_its_place() {
    for (name, facts) in facts("shape") {
        let volume = read(&name, Volume::read).unwrap();
        let mut shape: Vec<usize> =
            facts["shape"].as_array().unwrap().iter().map(|size| number(size) as usize).collect();
        match facts["axes"].as_str().unwrap_or_default() {
            "row, column[, channel]" => shape = vec![shape[1], shape[0]],
            "[page,] row, column" => shape.reverse(),
            _ if facts["kinds"][0] == "list" => shape.rotate_left(1),
            _ => {}
        }
        shape.resize(4, 1);
        assert_eq!(volume.values.shape(), shape, "{name}");
        let count = |holds: &dyn Fn(f32) -> bool| {
            volume.values.iter().filter(|&&value| holds(value)).count()
        };
        if let Some(bright) = facts.get("pixels_luma_ge_128") {
            // Pillow rounds the luma, after cutting 16 bits down to 8.
            let level = if facts["png_bit_depth"] == 16 { 128.0 * 256.0 } else { 127.5 };
            assert!(
                (count(&|value| value >= level) as f64 - number(bright)).abs()
                    <= 0.005 * number(bright),
                "{name}"
            );
            continue;
        }
        assert_eq!(count(&|value| value != 0.0), facts["nonzero"], "{name}");
        let white = if name.ends_with(".png") && facts["png_bit_depth"] == 1 { 255.0 } else { 1.0 };
        assert_eq!(
            f64::from(volume.values.fold(f32::MIN, |most, &value| most.max(value))),
            white * number(&facts["max"]),
            "{name}"
        );
        if let Some(counts) = facts["counts"].as_object() {
            let mut found = BTreeMap::new();
            volume.values.iter().for_each(|&value| {
                *found.entry((f64::from(value) / white) as i64).or_insert(0) += 1
            });
            assert!(
                counts.iter().all(|(value, count)| *count == found[&value.parse().unwrap()]),
                "{name}"
            );
        }
        let spacing: Vec<f64> =
            facts["spacing"].as_array().into_iter().flatten().filter_map(Value::as_f64).collect();
        assert_eq!(volume.placement.is_some(), !spacing.is_empty(), "{name}");
        if let Some(placement) = volume.placement {
            assert!(
                placement
                    .voxel()
                    .iter()
                    .zip(spacing)
                    .all(|(found, size)| (found - size).abs() < 1e-5),
                "{name}"
            );
            for (row, numbers) in
                facts["affine"].as_array().into_iter().flatten().take(3).enumerate()
            {
                let found =
                    [placement.steps[0], placement.steps[1], placement.steps[2], placement.origin]
                        .map(|column| column[row]);
                assert!(
                    (0..4).all(|column| (found[column] - number(&numbers[column])).abs() < 1e-6),
                    "{name}"
                );
            }
        }
        let is_plain = facts["distinct_values"] == 2 && volume.values.len_of(Axis(3)) == 1;
        assert_eq!(volume.select(&Choice::Automatic, None, false).is_ok(), is_plain, "{name}");
        assert_eq!(
            Raster::new(&volume).is_ok(),
            name.ends_with(".png") || facts["pages"] == 1,
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn three_files_make_one_heart() {
    let part = |part: &str| triangles(&format!("meshes/human-bivme/patient1_{part}_000.obj"));
    let mesh =
        Mesh::new(&["EPICARDIAL", "LV_ENDOCARDIAL", "RV_ENDOCARDIAL"].map(part).concat()).unwrap();
    assert!((on_grid(&Shape::mesh(mesh), 1.0).volume() / 177_933.0 - 1.0).abs() < 5e-3);
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn the_rabbit_keeps_its_volume_and_place_when_torn_flipped_shifted_or_turned() {
    let whole = triangles("meshes/derived/rabbit_ucsd.stl");
    let shape =
        |triangles: &[Triangle]| Shape::mesh(Mesh::new(triangles).unwrap()).scaled(10.0).unwrap();
    let chance = |n: usize| {
        (n as u64 + 1)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            .rotate_left(29)
            .wrapping_mul(0xBF58_476D_1CE4_E5B9) as f64
            / 2f64.powi(64)
    };
    let torn: Vec<Triangle> = whole
        .iter()
        .enumerate()
        .filter(|(n, _)| chance(*n) > 0.01)
        .map(|(_, &face)| face)
        .collect();
    let flip = |faces: &[Triangle]| -> Vec<Triangle> {
        faces
            .iter()
            .enumerate()
            .map(|(n, &[a, b, c])| if chance(n + 7) < 0.5 { [a, c, b] } else { [a, b, c] })
            .collect()
    };
    let intact = on_grid(&shape(&whole), 0.3);
    let middle = centroid(&intact);
    let mut trials = vec![
        ("torn", shape(&torn), [0.0; 3]),
        ("flipped", shape(&flip(&whole)), [0.0; 3]),
        ("both", shape(&flip(&torn)), [0.0; 3]),
    ];
    for n in [0, 10, 20] {
        let [shift, axis] =
            [n, n + 3].map(|n| [0, 1, 2].map(|axis| 0.3 * (chance(n + axis) - 0.5)));
        trials.push((
            "moved",
            shape(&whole)
                .rotated(360.0 * chance(n + 6), axis, &middle)
                .unwrap()
                .translated(&shift)
                .unwrap(),
            shift,
        ));
    }
    for (what, shape, shift) in trials {
        let geometry = on_grid(&shape, 0.3);
        let (change, found) = (geometry.volume() / intact.volume() - 1.0, centroid(&geometry));
        let drift = largest((0..3).map(|axis| found[axis] - middle[axis] - shift[axis])) / 0.3;
        println!("{what}: volume {change:+.1e}, centroid {drift:.1e} cells");
        assert!(change.abs() < 5e-3 && drift < 0.01);
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn the_rabbits_stl_nifti_and_npy_give_one_domain() {
    let run = |geometry: String| {
        Run::of(&format!(
            r#"(geometry: {geometry}, grid: (spacing: 0.3), 
                model: Builtin(name: "allen-cahn"), diffusion: {{}}, time: (end: 0.01, step: 0.01))"#
        ))
    };
    let nifti =
        run(format!("Volume(path: {:?})", test_data("masks/derived/rabbit_ucsd_0.25mm.nii.gz")));
    let npy = run(format!(
        "Volume(path: {:?}, voxel: 0.25)",
        test_data("masks/derived/rabbit_ucsd_0.25mm_fortran.npy")
    ));
    assert!(largest(nifti.array("phi") - npy.array("phi")) < 0.01);

    let stl = Shape::mesh(Mesh::new(&triangles("meshes/derived/rabbit_ucsd.stl")).unwrap())
        .scaled(10.0)
        .unwrap();
    let cells = nifti.inside("phi");
    let stray =
        cells.iter().filter(|cell| !stl.contains(cell.point)).count() as f64 / cells.len() as f64;
    let stl = on_grid(&stl, 0.3);
    let (phi, grid) = (nifti.array("phi"), &nifti.summary.grid);
    let middle = |axis: usize| {
        grid.origin[axis]
            + 0.3 * phi.indexed_iter().map(|(index, phi)| index[axis] as f64 * phi).sum::<f64>()
                / phi.sum()
    };
    let drift = largest((0..3).map(|axis| middle(axis) - centroid(&stl)[axis]));
    let change = nifti.summary.volume / stl.volume() - 1.0;
    println!(
        "NIfTI against STL: volume {change:+.1e}, centroid {drift:.1e} mm, {stray:.1e} of its cells outside"
    );
    assert!(change.abs() < 5e-3 && drift < 0.01 && stray < 0.01);
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn human_ventricles_beat_along_fibers_from_the_rule() {
    let mesh = format!("{:?}", test_data("meshes/derived/human_biv_mean.stl"));
    let case = include_str!("../../../benches/human.ron").replace("\"human_biv_mean.stl\"", &mesh);
    let run =
        Run::of(&case.replace("spacing: 0.5", "spacing: 0.9").replace("end: 400", "end: 150"));
    assert!(run.inside("activation").iter().all(|cell| cell.value < 150.0));
    let fibers = run.array("fibers");
    assert!(
        fibers
            .lanes(Axis(3))
            .into_iter()
            .all(|fiber| fiber[0].is_nan() || (fiber.dot(&fiber) - 1.0).abs() < 1e-5)
    );
}
