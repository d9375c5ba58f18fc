//! VTK XML image data (`.vti`) and collections of them (`.pvd`), which ParaView opens.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::{Array3, ArrayView4, Axis};
use rayon::prelude::*;
use ssb_core::{Grid, Real};

use crate::text::escape_markup;

/// Values per compressed block, at least.
const BLOCK: usize = 1 << 16;

/// A named field, compressed and ready to go into any number of files.
#[derive(Debug, Clone)]
pub struct DataArray {
    name: String,
    bits: usize,
    components: usize,
    bytes: Vec<u8>,
}

impl DataArray {
    /// Takes an array that is indexed `[x, y, z]`.
    pub fn new<T: Real>(name: &str, array: &Array3<T>) -> io::Result<Self> {
        Self::of_vectors(name, array.view().insert_axis(Axis(3)))
    }

    /// Takes an array that is indexed `[x, y, z, component]`.
    pub fn of_vectors<T: Real>(name: &str, array: ArrayView4<T>) -> io::Result<Self> {
        // VTK runs fastest along x.
        let reversed = array.permuted_axes([2, 1, 0, 3]);
        let plane = array.len() / reversed.len_of(Axis(0)).max(1);
        let planes = BLOCK.div_ceil(plane.max(1));
        let compress = |block: ArrayView4<T>| {
            let mut bytes = Vec::with_capacity(block.len() * size_of::<T>());
            block.iter().for_each(|value| match size_of::<T>() {
                4 => bytes.extend((value.widen() as f32).to_le_bytes()),
                _ => bytes.extend(value.widen().to_le_bytes()),
            });
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&bytes)?;
            encoder.finish()
        };
        let blocks: Vec<_> = reversed
            .axis_chunks_iter(Axis(0), planes)
            .into_par_iter()
            .map(compress)
            .collect::<io::Result<_>>()?;
        // The block count, a full block's size, the last block's size if it is short, and each block's stored size.
        let block_size = planes * plane * size_of::<T>();
        let header = [blocks.len(), block_size, array.len() * size_of::<T>() % block_size.max(1)];
        let sizes = header.into_iter().chain(blocks.iter().map(Vec::len));
        let mut bytes: Vec<u8> = sizes.flat_map(|size| (size as u64).to_le_bytes()).collect();
        blocks.iter().for_each(|block| bytes.extend(block));
        Ok(Self {
            name: name.to_owned(),
            bits: 8 * size_of::<T>(),
            components: array.len_of(Axis(3)),
            bytes,
        })
    }
}

/// Writes `arrays` as point data, with one point at the centre of each cell. The first is shown.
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
    for DataArray { name, bits, components, bytes } in arrays {
        writeln!(
            out,
            r#"<DataArray type="Float{bits}" Name="{}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#,
            escape_markup(name)
        )?;
        offset += bytes.len();
    }
    write!(out, "</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_")?;
    arrays.iter().try_for_each(|array| out.write_all(&array.bytes))?;
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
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
