//! NIfTI 1 and 2, plain or gzipped, in one file or as `.hdr` with `.img`.

use std::borrow::Cow;
use std::io::Read;

use ssb_geometry::Placement;

use super::{Space, Volume};
use crate::samples::{self, Order, Packing, Type, whole};
use crate::{FormatError, Source};

const GZIP: &[u8] = b"\x1f\x8b";

/// Where one version keeps its fields, and in what types.
struct Layout {
    length: usize,
    magic: usize,
    datatype: usize,
    dim: (usize, Type),
    vox_offset: (usize, Type),
    /// qform_code, and then sform_code.
    codes: (usize, Type),
    real: Type,
    pixdim: usize,
    /// scl_slope, and then scl_inter.
    scaling: usize,
    /// quatern_b, c and d, the three of qoffset, and the twelve of srow.
    transforms: usize,
}

#[rustfmt::skip]
const VERSIONS: [Layout; 2] = [
    Layout { length: 348, magic: 344, datatype: 70, dim: (40, Type::I16), vox_offset: (108, Type::F32),
             codes: (252, Type::I16), real: Type::F32, pixdim: 76, scaling: 112, transforms: 256 },
    Layout { length: 540, magic: 4, datatype: 12, dim: (16, Type::I64), vox_offset: (168, Type::I64),
             codes: (344, Type::I32), real: Type::F64, pixdim: 104, scaling: 176, transforms: 352 },
];

struct Header {
    bytes: Vec<u8>,
    layout: &'static Layout,
    order: Order,
}

impl Header {
    fn find(file: &[u8]) -> Option<Self> {
        let mut bytes = Vec::new();
        let stream: Box<dyn Read> = if file.starts_with(GZIP) {
            Box::new(flate2::bufread::GzDecoder::new(file))
        } else {
            Box::new(file)
        };
        // Damage further on is reported with the data.
        let _ = stream.take(VERSIONS[1].length as u64).read_to_end(&mut bytes);
        let mut forms =
            VERSIONS.iter().flat_map(|layout| [(layout, Order::Little), (layout, Order::Big)]);
        let (layout, order) = forms.find(|(layout, order)| {
            Type::I32.read(&bytes, 0, *order) == Some(layout.length as f64)
        })?;
        Some(Self { bytes, layout, order })
    }

    fn field(&self, (offset, kind): (usize, Type), index: usize) -> f64 {
        kind.read(&self.bytes, offset + index * kind.size(), self.order).unwrap_or(f64::NAN)
    }

    fn real(&self, offset: usize, index: usize) -> f64 {
        self.field((offset, self.layout.real), index)
    }

    fn sample_type(&self) -> Result<Type, FormatError> {
        Ok(match self.field((self.layout.datatype, Type::I16), 0) as i32 {
            2 => Type::U8,
            4 => Type::I16,
            8 => Type::I32,
            16 => Type::F32,
            64 => Type::F64,
            256 => Type::I8,
            512 => Type::U16,
            768 => Type::U32,
            1024 => Type::I64,
            1280 => Type::U64,
            code => {
                return Err(FormatError::new(
                    format!("its datatype is {code}"),
                    "save it with integers or floats, not colours or complex numbers",
                ));
            }
        })
    }

    /// x, y, z, and all further axes as one.
    fn sizes(&self) -> Result<[usize; 4], FormatError> {
        let dim = |index: usize| whole(self.field(self.layout.dim, index));
        let sizes = dim(0)
            .filter(|axes| (1..=7).contains(axes))
            .and_then(|axes| (1..=axes).map(dim).collect());
        let sizes: Vec<usize> =
            sizes.ok_or_else(|| FormatError::damaged("its `dim` is not one to seven sizes"))?;
        samples::count(&sizes)?;
        let [x, y, z] = [0, 1, 2].map(|axis| sizes.get(axis).copied().unwrap_or(1));
        Ok([x, y, z, sizes.iter().skip(3).product()])
    }

    /// The sform, or else the qform. With neither, only the spacing is known.
    fn placement(&self) -> (Placement, Option<Space>) {
        let transform = |index: usize| self.real(self.layout.transforms, index);
        if self.field(self.layout.codes, 1) > 0.0 {
            let column = |column: usize| [0, 1, 2].map(|row| transform(6 + 4 * row + column));
            return (
                Placement { origin: column(3), steps: [0, 1, 2].map(column) },
                Some(Space::Ras),
            );
        }
        let mut voxel = [1, 2, 3].map(|axis| self.real(self.layout.pixdim, axis).abs());
        if self.field(self.layout.codes, 0) <= 0.0 {
            return (Placement { origin: [0.0; 3], ..Placement::aligned(voxel) }, None);
        }
        if self.real(self.layout.pixdim, 0) < 0.0 {
            voxel[2] = -voxel[2];
        }
        let [b, c, d] = [0, 1, 2].map(transform);
        let squared = b * b + c * c + d * d;
        // A half turn is stored with rounding, which the root would magnify.
        let (a, scale) = if squared > 1.0 - 1e-7 {
            (0.0, squared.sqrt())
        } else {
            ((1.0 - squared).sqrt(), 1.0)
        };
        let [b, c, d] = [b, c, d].map(|part| part / scale);
        let columns = [
            [a * a + b * b - c * c - d * d, 2.0 * (b * c + a * d), 2.0 * (b * d - a * c)],
            [2.0 * (b * c - a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d + a * b)],
            [2.0 * (b * d + a * c), 2.0 * (c * d - a * b), a * a + d * d - b * b - c * c],
        ];
        let steps = [0, 1, 2].map(|axis| columns[axis].map(|x| x * voxel[axis]));
        (Placement { origin: [3, 4, 5].map(transform), steps }, Some(Space::Ras))
    }
}

pub(super) fn is_nifti(bytes: &[u8]) -> bool {
    Header::find(bytes).is_some()
}

pub(super) fn read(source: &mut Source) -> Result<Volume, FormatError> {
    let header =
        Header::find(source.bytes).filter(|header| header.bytes.len() >= header.layout.length);
    let header = header.ok_or_else(|| FormatError::damaged("it is cut short within its header"))?;
    let layout = header.layout;
    let (file, earliest) = match &header.bytes[layout.magic..][..2] {
        b"n+" => (Cow::Borrowed(source.bytes), layout.length + 4),
        b"ni" => (Cow::Owned(source.required(&source.name.replace(".hdr", ".img"))?), 0),
        _ => {
            return Err(FormatError::new(
                "it is Analyze 7.5, which does not say which way is left",
                "save it as NIfTI",
            ));
        }
    };
    let (kind, sizes) = (header.sample_type()?, header.sizes()?);
    let count = samples::count(&sizes)?;
    let start = whole(header.field(layout.vox_offset, 0))
        .ok_or_else(|| FormatError::damaged("its `vox_offset` is not a whole number"))?
        .max(earliest);
    let is_packed = source.bytes.starts_with(GZIP);
    let file = if is_packed {
        Packing::Gzip.unpack(&file, start + count * kind.size())?.into()
    } else {
        file
    };
    let (slope, intercept) = match [0, 1].map(|index| header.real(layout.scaling, index)) {
        [slope, intercept] if slope.is_normal() && intercept.is_finite() => (slope, intercept),
        _ => (1.0, 0.0),
    };
    let values = kind.decode(file.get(start..).unwrap_or_default(), count, header.order)?;
    let mut volume = Volume::from_samples(
        values.map(|value| (value * slope + intercept) as f32).collect(),
        &sizes,
        Some(3),
    )?;
    let (placement, space) = header.placement();
    (volume.placement, volume.space) = (Some(placement), space);
    Ok(volume)
}
