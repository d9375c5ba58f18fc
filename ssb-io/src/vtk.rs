//! VTK XML image data (`.vti`) and collections of them (`.pvd`), which ParaView opens.

use std::io;
use std::io::{Seek, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::{Array3, Array4, ArrayD, ArrayView4, Axis, IxDyn, ShapeBuilder};
use rayon::prelude::*;
use roxmltree::Node;
use ssb_core::{Grid, Real};
use tempfile::SpooledTempFile;

use crate::field::bytes_of;
use crate::text::escape_markup;
use crate::vtk_input::xml;
use crate::{Field, FormatError};

/// Values per compressed block, at least.
const BLOCK: usize = 1 << 16;
const BLOCKS_AT_ONCE: usize = 8;
/// A field that compresses to more waits in a file.
const HELD_BYTES: usize = 4 << 20;

/// A named field, compressed and ready to go into any number of files.
#[derive(Debug, Clone)]
pub struct DataArray {
    name: String,
    bits: usize,
    components: usize,
    /// The block count, a full block's size, the last block's size if it is short, and each block's stored size.
    header: Vec<u64>,
    blocks: Arc<Mutex<SpooledTempFile>>,
}

impl DataArray {
    /// Takes an array that is indexed `[x, y, z]`.
    ///
    /// # Errors
    /// If compressing fails.
    pub fn new<T: Real>(name: &str, array: &Array3<T>) -> io::Result<Self> {
        Self::of_vectors(name, array.view().insert_axis(Axis(3)))
    }

    /// Takes an array that is indexed `[x, y, z, component]`.
    ///
    /// # Errors
    /// If compressing fails.
    pub fn of_vectors<T: Real>(name: &str, array: ArrayView4<T>) -> io::Result<Self> {
        let (plane, spool) =
            (array.len() / array.len_of(Axis(2)).max(1), SpooledTempFile::new(usize::MAX));
        let mut found = Self::empty::<T>(name, array.len_of(Axis(3)), array.len(), plane, spool);
        found.append(array, 2, BLOCK.div_ceil(plane.max(1))).map(|()| found)
    }

    /// Takes a field on the whole grid, which may wait in `folder`. Only the first rank gets its values.
    ///
    /// # Errors
    /// If the disk fails.
    pub fn of_field<T: Real>(name: &str, field: Field<T>, folder: &Path) -> io::Result<Self> {
        let grid = field.domain.grid().whole();
        let (axis, values) = (grid.dimensions() - 1, grid.cells() * field.components());
        let (plane, spool) =
            (values / grid.shape()[axis], tempfile::spooled_tempfile_in(HELD_BYTES, folder));
        let (mut found, planes) = (
            Self::empty::<T>(name, field.components(), values, plane, spool),
            BLOCK.div_ceil(plane),
        );
        // Each part is gathered while the one before it is compressed.
        let mut gathered: Option<Array4<T>> = None;
        let firsts = (0..grid.shape()[axis]).step_by(planes * BLOCKS_AT_ONCE);
        for first in firsts.map(Some).chain([None]) {
            let (next, appended) = rayon::join(
                || first.and_then(|own| field.planes(axis, own..own + planes * BLOCKS_AT_ONCE)),
                || gathered.map_or(Ok(()), |part| found.append(part.view(), axis, planes)),
            );
            gathered = appended.map(|()| next)?;
        }
        Ok(found)
    }

    fn empty<T>(
        name: &str,
        components: usize,
        values: usize,
        plane: usize,
        spool: SpooledTempFile,
    ) -> Self {
        let block = BLOCK.div_ceil(plane.max(1)) * plane * size_of::<T>();
        let header =
            [0, block, values * size_of::<T>() % block.max(1)].map(|size| size as u64).to_vec();
        Self {
            name: name.to_owned(),
            bits: 8 * size_of::<T>(),
            components,
            header,
            blocks: Arc::new(Mutex::new(spool)),
        }
    }

    /// Adds a block for every so many `planes` across `axis`, which is the last that the grid has.
    fn append<T: Real>(
        &mut self,
        array: ArrayView4<T>,
        axis: usize,
        planes: usize,
    ) -> io::Result<()> {
        let compress = |block: ArrayView4<T>| {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            // VTK runs fastest along x.
            let (nx, ny, nz, components) = block.dim();
            let mut turned = Array4::from_elem((nz, ny, nx, components), T::ZERO);
            for (mut to, from) in turned.axis_iter_mut(Axis(3)).zip(block.axis_iter(Axis(3))) {
                to.assign(&from.reversed_axes());
            }
            encoder.write_all(&bytes_of(&turned.into_raw_vec_and_offset().0))?;
            encoder.finish()
        };
        let blocks: Vec<_> = array
            .axis_chunks_iter(Axis(axis), planes)
            .into_par_iter()
            .map(compress)
            .collect::<io::Result<_>>()?;
        self.header[0] += blocks.len() as u64;
        self.header.extend(blocks.iter().map(|block| block.len() as u64));
        let mut spool = self.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        blocks.iter().try_for_each(|block| spool.write_all(block))
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        self.header.iter().try_for_each(|size| out.write_all(&size.to_le_bytes()))?;
        let mut spool = self.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        spool.rewind().and_then(|()| io::copy(&mut *spool, out)).map(|_| ())
    }
}

/// Writes `arrays` as point data, with one point at the centre of each cell. The first is shown.
///
/// # Errors
/// If writing fails.
pub fn write_image(mut out: impl Write, grid: &Grid, arrays: &[&DataArray]) -> io::Result<()> {
    let extent = grid.array_shape().map(|length| format!("0 {}", length - 1)).join(" ");
    let triple = |values: &[f64], missing: f64| {
        [0, 1, 2].map(|axis| format!("{:e}", values.get(axis).unwrap_or(&missing))).join(" ")
    };
    let (origin, spacing) = (triple(grid.origin(), 0.0), triple(grid.spacing(), grid.spacing()[0]));
    writeln!(out, r#"<?xml version="1.0"?>"#)?;
    writeln!(
        out,
        r#"<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">"#
    )?;
    writeln!(out, r#"<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">"#)?;
    writeln!(out, r#"<Piece Extent="{extent}">"#)?;
    writeln!(
        out,
        r#"<PointData Scalars="{}">"#,
        arrays.first().map_or(String::new(), |array| escape_markup(&array.name))
    )?;
    let mut offset = 0;
    for DataArray { name, bits, components, header, .. } in arrays {
        writeln!(
            out,
            r#"<DataArray type="Float{bits}" Name="{}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#,
            escape_markup(name)
        )?;
        offset += 8 * header.len() as u64 + header[3..].iter().sum::<u64>();
    }
    write!(out, "</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_")?;
    arrays.iter().try_for_each(|array| array.write(&mut out))?;
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

fn arrays<'a, 'b>(root: Node<'a, 'b>) -> impl Iterator<Item = (&'a str, Node<'a, 'b>)> {
    let all = root.descendants().filter(|node| node.has_tag_name("DataArray"));
    all.map(|node| (node.attribute("Name").unwrap_or_default(), node))
}

/// The names of the arrays in a file of [`write_image`], in their order.
///
/// # Errors
/// If it is damaged.
pub fn array_names(bytes: &[u8]) -> Result<Vec<String>, FormatError> {
    xml::read(bytes, |root, _| Ok(arrays(root).map(|(name, _)| name.to_owned()).collect()))
}

/// One of those, in full precision, on a grid of this `shape`. It is indexed `[x, y, z]`.
///
/// # Errors
/// If the file is damaged, or has no such array.
pub fn read_array(bytes: &[u8], name: &str, shape: &[usize]) -> Result<ArrayD<f64>, FormatError> {
    xml::read(bytes, |root, decoder| {
        let missing = || FormatError::damaged(format!("it has no array {name:?} on the grid"));
        let (_, node) = arrays(root).find(|(own, _)| *own == name).ok_or_else(missing)?;
        let values = decoder.values(node, crate::samples::count(shape)?)?;
        let turned = ArrayD::from_shape_vec(IxDyn(shape).f(), values).map_err(|_| missing())?;
        Ok(turned.as_standard_layout().into_owned())
    })
}

/// The start of a collection. Any number of [`collection_entry`] follow, and [`COLLECTION_END`].
pub const COLLECTION_START: &str =
    "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
/// The end of a collection.
pub const COLLECTION_END: &str = "</Collection>\n</VTKFile>\n";

/// The line of a collection for the image at `path`, relative to the collection.
pub fn collection_entry(time: f64, path: &str) -> String {
    format!("<DataSet timestep=\"{time}\" part=\"0\" file=\"{}\"/>\n", escape_markup(path))
}

/// Writes straight `segments` between `points` as legacy VTK lines, with a `time` at each point.
///
/// # Errors
/// If `out` fails.
pub fn write_lines(
    out: &mut (impl Write + ?Sized),
    points: &[ssb_core::Point],
    segments: &[[usize; 2]],
    times: &[f64],
) -> io::Result<()> {
    writeln!(out, "# vtk DataFile Version 3.0\nlines\nASCII\nDATASET POLYDATA")?;
    writeln!(out, "POINTS {} double", points.len())?;
    points.iter().try_for_each(|[x, y, z]| writeln!(out, "{x} {y} {z}"))?;
    writeln!(out, "LINES {} {}", segments.len(), 3 * segments.len())?;
    segments.iter().try_for_each(|[from, to]| writeln!(out, "2 {from} {to}"))?;
    writeln!(out, "POINT_DATA {}\nSCALARS time double\nLOOKUP_TABLE default", times.len())?;
    // VTK reads no NaN from text.
    times.iter().try_for_each(|time| writeln!(out, "{}", if time.is_nan() { -1.0 } else { *time }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let grid = Grid::new(&[2], &[1.0], &[0.0]).unwrap();
        let mut bytes = Vec::new();
        write_image(
            &mut bytes,
            &grid,
            &[&DataArray::new("a\"><b&", &grid.sample(|_| 1.0)).unwrap()],
        )
        .unwrap();
        assert!(String::from_utf8_lossy(&bytes).contains(r#"Name="a&quot;&gt;&lt;b&amp;""#));
    }
}
