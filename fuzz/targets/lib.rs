//! What the targets do with their bytes. Any error will do, but no panic, hang or huge allocation.

use std::io;

use ssb_geometry::{Mesh, Readings, Shape};
use ssb_io::Source;
use ssb_io::mesh::CellMesh;
use ssb_io::raster::Raster;
use ssb_io::table::Table;
use ssb_io::volume::{ArrayChoice, Choice, Volume};

/// Files that belong together are joined by this byte, in the order in which they are read.
const JOINT: u8 = b'~';

pub fn mesh(name: &str, bytes: &[u8]) {
    let mut parts = bytes.split(|&byte| byte == JOINT);
    let mut beside = |_: &str| parts.next().map(<[u8]>::to_vec).ok_or(io::ErrorKind::NotFound.into());
    let Ok(mesh) = CellMesh::read(&mut Source { name, bytes, beside: &mut beside }) else { return };
    if let Ok(triangles) = mesh.surface(|_| true) {
        let _ = (Mesh::new(&triangles), Shape::flat(&triangles));
    }
    for array in mesh.arrays() {
        let _ = Readings::on_elements(mesh.elements(array, 1.0), array.values.clone(), array.components);
    }
}

/// The contents choose the reader, so the corpus does too.
pub fn volume(bytes: &[u8]) {
    let _ = ssb_io::npy::read(bytes);
    let mut beside = |_: &str| Ok(bytes.to_vec());
    let _ = Volume::read_array(&mut Source { name: "a.img", bytes, beside: &mut beside }, ArrayChoice::Named("tag"));
    let Ok(volume) = Volume::read(&mut Source { name: "a.hdr", bytes, beside: &mut beside }) else { return };
    let _ = volume.select(&Choice::Automatic, Some(0), false);
    let _ = volume.select(&Choice::Colours(vec![[0; 3]]), None, true);
    let _ = Raster::new(&volume).map(|raster| raster.select(None, false));
}

pub fn model(bytes: &[u8]) {
    let (text, keys) = (ssb_io::text::decode(bytes), ssb_models::CellMlKeys::default());
    if text.starts_with('<') {
        let _ = ssb_models::CellMl::load::<ssb_models::Error>("a".as_ref(), &keys, |_| Ok(text.to_string()));
    } else {
        let _ = ssb_models::CellMl::from_mmt("a".as_ref(), &text, &keys);
    }
}

pub fn table(bytes: &[u8]) {
    let _ = Table::read(bytes);
    for name in ["a.csv", "a.hea"] {
        let mut beside = |_: &str| Ok(bytes.to_vec());
        let _ = ssb_io::ecg::Recording::read(&mut Source { name, bytes, beside: &mut beside }, None);
    }
}
