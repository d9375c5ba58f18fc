//! Public meshes and images, against figures that other programs measured.

use serde_json::Value;
use ssb_geometry::Mesh;
use ssb_io::raster::Raster;
use ssb_io::stl;
use ssb_tests::*;

fn facts(extension: &str) -> Vec<(String, Value)> {
    let facts: Value =
        serde_json::from_slice(&std::fs::read(test_data("facts.json")).unwrap()).unwrap();
    let files = facts["files"].as_object().unwrap().clone().into_iter();
    let chosen: Vec<_> =
        files.filter(|(name, _)| name.to_lowercase().ends_with(extension)).collect();
    assert!(chosen.len() > 10);
    chosen
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn every_stl_is_read_whole_or_refused_for_its_defect() {
    for (name, facts) in facts(".stl") {
        let is_malformed = facts["triangles"] == 0
            || facts["facets_not_3_vertices"].as_u64().is_some_and(|count| count > 0)
            || facts
                .get("declared_triangles")
                .is_some_and(|declared| *declared != facts["triangles"]);
        let read = stl::read(&std::fs::read(test_data(&name)).unwrap());
        assert_eq!(read.is_err(), is_malformed, "{name}: {:?}", read.err());
        if let Ok(triangles) = read {
            assert_eq!(triangles.len(), facts["triangles"], "{name}");
            assert_eq!(Mesh::new(&triangles).is_ok(), facts["boundary_edges"] == 0, "{name}");
        }
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn hearts_keep_their_volume() {
    // The second is wound inconsistently, and its signed volume is five times its true one.
    for (name, spacing, volume) in
        [("rabbit_ucsd.stl", 0.03, 6.59799), ("human_bivme_3solids_ascii.stl", 1.0, 177_933.0)]
    {
        let run = Run::of(&format!(
            r#"(geometry: Mesh(path: {:?}), grid: (spacing: {spacing}),
                model: Builtin(name: "allen-cahn"), diffusion: {{}}, time: (end: 0.01, step: 0.01))"#,
            test_data(&format!("meshes/derived/{name}"))
        ));
        assert!((run.summary.volume / volume - 1.0).abs() < 5e-3, "{name}: {}", run.summary.volume);
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn every_png_has_its_shape_and_its_count_of_bright_pixels() {
    for (name, facts) in facts(".png") {
        let inside = Raster::read_png(&std::fs::read(test_data(&name)).unwrap())
            .unwrap()
            .select(Some(0.0), false)
            .inside;
        assert!(
            inside.shape()[0] == facts["shape"][1] && inside.shape()[1] == facts["shape"][0],
            "{name}"
        );
        if facts["png_colour_type"] == 0 {
            assert_eq!(inside.iter().filter(|&&inside| inside).count(), facts["nonzero"], "{name}");
        }
    }
}
