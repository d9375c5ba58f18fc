//! The voxels of a scan without its values, and writing new ones on them as NIfTI-1.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use ssb_core::Point;
use ssb_geometry::Placement;

use super::voxels::Volume;
use crate::space::Space;
use crate::vectors::{along, cross, dot, unit};

/// Where the voxels of a scan lie, in its own coordinates.
#[derive(Debug, Clone, Copy)]
pub struct ScanFrame {
    shape: [usize; 3],
    /// In RAS, if it has anatomical directions.
    placement: Placement,
    /// Whether it has a transform, and not only a size of voxel.
    is_placed: bool,
    /// NIfTI's code for the unit of length.
    unit_code: u8,
}

/// b, c and d of the turn whose matrix has these columns.
fn quaternion([x, y, z]: [Point; 3]) -> Point {
    let rows = [
        [1.0 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]],
        [y[2] - z[1], 1.0 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]],
        [z[0] - x[2], x[1] + y[0], 1.0 - x[0] + y[1] - z[2], y[2] + z[1]],
        [x[1] - y[0], z[0] + x[2], y[2] + z[1], 1.0 - x[0] - y[1] + z[2]],
    ];
    // Each row is the quaternion times four times one of its parts, and the largest part loses least to rounding.
    let best = (0..4).max_by(|&a, &b| rows[a][a].total_cmp(&rows[b][b])).unwrap_or(0);
    let scale = 0.5 / rows[best][best].sqrt() * if rows[best][0] < 0.0 { -1.0 } else { 1.0 };
    [1, 2, 3].map(|part| scale * rows[best][part])
}

impl ScanFrame {
    /// With no anatomical directions. An axis that has no step gets one of length 1.
    pub fn new(shape: [usize; 3], Placement { origin, steps }: Placement) -> Self {
        let steps =
            [0, 1, 2].map(|axis| if steps[axis] == [0.0; 3] { along(axis) } else { steps[axis] });
        Self { shape, placement: Placement { origin, steps }, is_placed: true, unit_code: 0 }
    }

    /// That of `volume`, which lies as `otherwise` says if it does not say itself.
    pub fn of(volume: &Volume, otherwise: Placement) -> Self {
        let mut placement =
            volume.placement.filter(|own| own.voxel() != [0.0; 3]).unwrap_or(otherwise);
        if volume.space == Some(Space::Lps) {
            let turned = |[x, y, z]: Point| [-x, -y, z];
            placement =
                Placement { origin: turned(placement.origin), steps: placement.steps.map(turned) };
        }
        let (x, y, z, _) = volume.values.dim();
        Self {
            is_placed: volume.nifti_unit.is_none() || volume.space.is_some(),
            unit_code: volume.nifti_unit.unwrap_or(0),
            ..Self::new([x, y, z], placement)
        }
    }

    /// The number of voxels along each index.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// Writes `values`, which run fastest along the first index, as a `.nii.gz`.
    ///
    /// # Errors
    /// If writing fails, or an axis has more voxels than the format can count.
    pub fn write_nifti(
        &self,
        out: impl Write,
        description: &str,
        values: &[f32],
    ) -> io::Result<()> {
        let mut header = [0; 352];
        let mut put =
            |at: usize, bytes: Vec<u8>| header[at..][..bytes.len()].copy_from_slice(&bytes);
        let shorts = |own: &[i16]| own.iter().flat_map(|own| own.to_le_bytes()).collect();
        let floats = |own: &[f64]| own.iter().flat_map(|&own| (own as f32).to_le_bytes()).collect();
        let [Ok(nx), Ok(ny), Ok(nz)] = self.shape.map(i16::try_from) else {
            return Err(io::Error::other("NIfTI-1 takes up to 32767 voxels along an axis"));
        };
        let (Placement { origin, steps }, [dx, dy, dz]) = (self.placement, self.placement.voxel());
        let [x, y, z] = steps.map(unit);
        let handedness = dot(cross(x, y), z).signum();
        let is_square = [dot(x, y), dot(y, z), dot(z, x)].iter().all(|own| own.abs() < 1e-4);
        put(0, 348i32.to_le_bytes().to_vec());
        put(40, shorts(&[3, nx, ny, nz, 1, 1, 1, 1]));
        // Floats of 32 bits.
        put(70, shorts(&[16, 32]));
        // pixdim, and then vox_offset and scl_slope.
        put(76, floats(&[handedness, dx, dy, dz, 1.0, 1.0, 1.0, 1.0, 352.0, 1.0]));
        put(123, vec![self.unit_code]);
        put(148, description.bytes().filter(|own| (b' '..=b'~').contains(own)).take(79).collect());
        put(252, shorts(&[(self.is_placed && is_square).into(), self.is_placed.into()]));
        put(
            256,
            floats([quaternion([x, y, z.map(|own| own * handedness)]), origin].as_flattened()),
        );
        put(
            280,
            floats(
                [0, 1, 2]
                    .map(|row| [steps[0][row], steps[1][row], steps[2][row], origin[row]])
                    .as_flattened(),
            ),
        );
        put(344, b"n+1".to_vec());
        let mut encoder = GzEncoder::new(out, Compression::fast());
        encoder.write_all(&header)?;
        values.chunks(1 << 16).try_for_each(|part| {
            encoder.write_all(&Vec::from_iter(part.iter().flat_map(|own| own.to_le_bytes())))
        })?;
        encoder.finish().map(drop)
    }
}
