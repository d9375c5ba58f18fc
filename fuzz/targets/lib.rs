//! What the targets do with their bytes. Any error will do, but no panic, hang or huge allocation.

use std::io;

use ssb_geometry::{Mesh, Readings};
use ssb_io::Source;
use ssb_io::mesh::CellMesh;
use ssb_io::raster::Raster;
use ssb_io::volume::{Choice, Volume};

/// Files that belong together are joined by this byte, in the order in which they are read.
const JOINT: u8 = b'~';

pub fn mesh(name: &str, bytes: &[u8]) {
    let mut parts = bytes.split(|&byte| byte == JOINT);
    let mut beside = |_: &str| parts.next().map(<[u8]>::to_vec).ok_or(io::ErrorKind::NotFound.into());
    let Ok(mesh) = CellMesh::read(&mut Source { name, bytes, beside: &mut beside }) else { return };
    if let Ok(triangles) = mesh.surface(|_| true) {
        let _ = Mesh::new(&triangles);
    }
    for array in mesh.arrays() {
        let _ = Readings::on_elements(mesh.elements(array, 1.0), array.values.clone(), array.components);
    }
}

/// The contents choose the reader, so the corpus does too.
pub fn volume(bytes: &[u8]) {
    let _ = ssb_io::npy::read(bytes);
    let mut beside = |_: &str| Ok(bytes.to_vec());
    let Ok(volume) = Volume::read(&mut Source { name: "a.hdr", bytes, beside: &mut beside }) else { return };
    let _ = volume.select(&Choice::Automatic, Some(0), false);
    let _ = volume.select(&Choice::Colours(vec![[0; 3]]), None, true);
    let _ = Raster::new(&volume).map(|raster| raster.select(None, false));
}
