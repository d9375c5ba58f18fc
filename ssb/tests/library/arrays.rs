//! Arrays and files in memory, wherever a file may stand.

use ssb::ndarray::{Array2, Array3, Array4, ShapeBuilder, array};
use ssb::schema::{Diffusion, Direction, FieldFile, Model, Output, Shape, Stimulus, Waveform};
use ssb::{Case, Destination, Results, Run};

use crate::{HEAT, assert_refused, bits, in_repository, parse};

fn phi(case: &Case) -> Results {
    Run::new(case).geometry().unwrap()
}

/// It has no symmetry, so that swapped or reversed axes would show.
fn is_in_blob((x, y, z): (usize, usize, usize)) -> bool {
    (x as f64 - 8.0).hypot(y as f64 - 12.0).hypot(2.0 * z as f64 - 9.0) < 7.0
        || (x > 8 && (9..15).contains(&y) && (2..7).contains(&z))
}

#[test]
fn a_mask_reads_the_same_in_any_type_and_order() {
    let mut case = Case::new(Shape::voxels("mask", 0.5), 0.5);
    let mask = Array3::from_shape_fn((30, 21, 10), is_in_blob);
    case.attach_array("mask", &mask).unwrap();
    let first = phi(&case);
    let count = mask.iter().filter(|&&inside| inside).count() as f64;
    assert!((first.summary.volume / (0.125 * count) - 1.0).abs() < 0.02);
    assert!(first.field("phi").unwrap().at(&[13.0, 6.0, 2.2]) > Some(0.9));

    let same = |case: &Case| {
        assert_eq!(bits(phi(case).field("phi").unwrap()), bits(first.field("phi").unwrap()))
    };
    case.attach_array(
        "mask",
        &Array3::from_shape_fn((30, 21, 10).f(), |at| u8::from(is_in_blob(at))),
    )
    .unwrap();
    same(&case);
    let reversed =
        Array3::from_shape_fn((10, 30, 21), |(z, x, y)| f32::from(is_in_blob((29 - x, y, z))));
    let mut view = reversed.view().permuted_axes([1, 2, 0]);
    view.invert_axis(ssb::ndarray::Axis(0));
    case.attach_array("mask", view).unwrap();
    same(&case);
}

#[test]
fn triangles_and_pictures_give_the_shapes_of_their_files() {
    let stl = std::fs::read(in_repository("examples/heartbeat/ventricles.stl")).unwrap();
    let triangles = ssb_io::stl::read(&stl).unwrap();
    let mut case =
        Case::new(Shape::mesh("ventricles.stl"), 1).in_folder(in_repository("examples/heartbeat"));
    let from_disk = bits(phi(&case).field("phi").unwrap());
    case.geometry = Shape::mesh("heart");
    case.attach_file("heart", stl).unwrap();
    assert_eq!(bits(phi(&case).field("phi").unwrap()), from_disk);
    let corners = Array3::from_shape_fn((triangles.len(), 3, 3), |(face, corner, axis)| {
        triangles[face][corner][axis]
    });
    case.attach_array("heart", &corners).unwrap();
    assert_eq!(bits(phi(&case).field("phi").unwrap()), from_disk);

    let png = std::fs::read(in_repository("examples/turing/fish.png")).unwrap();
    let brightness = ssb_io::raster::Raster::read_png(&png).unwrap().brightness();
    let mut case = Case::new(Shape::image("fish", 1), 1);
    case.attach_file("fish", png).unwrap();
    let from_png = bits(phi(&case).field("phi").unwrap());
    let flat = brightness.index_axis(ssb::ndarray::Axis(2), 0);
    case.attach_array("fish", flat).unwrap();
    assert_eq!(bits(phi(&case).field("phi").unwrap()), from_png);
    case.attach_array("fish", &flat.mapv(|share| (255.0 * share).round() as u8)).unwrap();
    assert_eq!(bits(phi(&case).field("phi").unwrap()), from_png);
    case.attach_array("fish", &flat.mapv(|share| 1.5 * share)).unwrap();
    assert_refused(Run::new(&case).geometry(), &["not grey levels"]);
}

/// A slab whose fibers, initial values, waveform and model are all in memory.
fn slab() -> Case {
    let mut pulse = Stimulus::pulse(Shape::cuboid([-1; 3], [9; 3]), 0, 0.2, 1);
    pulse.waveform = Some(Waveform::table("ramp"));
    let mut case = Case::new(Shape::cuboid([0, 0, 0], [3, 2, 1]), 0.2)
        .with_field("start", FieldFile::array("fields/start", 1, [-2, -2, -2]))
        .with_model(Model::file("inert.ron"))
        .with_diffusion(
            "u",
            Diffusion::fibers(1, 0.1, Direction::voxels("fibers", [0.5, 0.5, 0.25])),
        )
        .with_initial("u", "start")
        .with_stimulus(pulse)
        .with_output(Output::totals())
        .with_end(0.3);
    case.attach_array(
        "fields/start",
        &Array3::from_shape_fn((8, 7, 6), |(x, y, _)| x as f64 + 2.0 * y as f64 - 6.0),
    )
    .unwrap();
    case.attach_array(
        "fibers",
        &Array4::from_shape_fn((6, 4, 4, 3), |(.., part)| [0.6f32, 0.8, 0.0][part]),
    )
    .unwrap();
    case.attach_array("ramp", &array![[0.0, 0.0], [0.2, 10.0]]).unwrap();
    case.attach_file("inert.ron", r#"Equations(rates: {"u": 0})"#).unwrap();
    case
}

#[test]
fn fields_fibers_waveforms_and_models_may_be_in_memory() {
    let results = ssb::run(&slab()).unwrap();
    let means = results.table("totals").unwrap().column("u mean").unwrap();
    // x + 2 y has a mean of 3.5, and the ramp adds 1.
    assert!(
        (means[0] - 3.5).abs() < 1e-3
            && (results.field("final/u").unwrap().totals().mean - means[0] - 1.0).abs() < 1e-9
    );
    let formulas = slab()
        .with_initial("u", "x + 2 * y")
        .with_diffusion("u", Diffusion::fibers(1, 0.1, Direction::vector([0.6, 0.8, 0.0])));
    let expected = ssb::run(&formulas).unwrap();
    let cells =
        results.field("final/u").unwrap().iter().zip(expected.field("final/u").unwrap().iter());
    assert!(cells.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) < 1e-5);
    assert_eq!(results.summary.inputs.len(), 5);
}

#[test]
fn attachments_are_saved_with_the_case_and_with_its_results() {
    let folder = tempfile::tempdir().unwrap();
    let mut out = Destination::new(folder.path().join("out"));
    let first = Run::new(&slab()).output(out.clone()).solve().unwrap();
    slab().save(folder.path().join("slab.ron")).unwrap();
    assert!(folder.path().join("slab-inputs/fields/start").is_file());
    let loaded =
        ["out/resolved.ron", "slab.ron"].map(|file| Case::load(folder.path().join(file)).unwrap());
    for case in loaded.iter().chain([first.summary.case()]) {
        assert_eq!(
            bits(ssb::run(case).unwrap().field("final/u").unwrap()),
            bits(first.field("final/u").unwrap())
        );
    }

    out.resume = true;
    Run::new(&slab().with_end(0.4)).output(out.clone()).solve().unwrap();
    assert!(folder.path().join("out/inputs/ramp").is_file());
    let mut other = slab().with_end(0.5);
    other.attach_array("ramp", &array![[0.0, 0.0], [0.2, 9.0]]).unwrap();
    assert_refused(Run::new(&other).output(out).solve(), &["ramp has changed"]);
}

#[test]
fn an_attachment_that_cannot_serve_is_refused_by_name() {
    let mut case = parse(HEAT);
    for name in ["", "../up", "/root", "a//b", "a\\b", "line\nbreak", "c:x"] {
        assert_refused(case.attach_file(name, "x"), &["cannot be the name"]);
    }
    case.attach_array("pores", &Array2::<f64>::ones((4, 4))).unwrap();
    case.geometry = Shape::mesh("pores");
    assert_refused(ssb::run(&case), &["cannot use pores", "not a mesh"]);
    case.geometry = Shape::voxels("pore", 1);
    assert_refused(ssb::run(&case), &["did you mean `pores`"]);
    case.attach_array("pore", &Array2::<bool>::default((0, 4))).unwrap();
    assert_refused(ssb::run(&case), &["cannot use pore"]);
}
