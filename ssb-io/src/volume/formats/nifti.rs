//! NIfTI 1 and 2, plain or gzipped, in one file or as `.hdr` with `.img`.

use std::borrow::Cow;
use std::io::Read;

use ssb_geometry::Placement;

use crate::samples::{Order, Packing, Type, whole};
use crate::volume::Space;
use crate::volume::voxels::{VectorConvention, Volume};
use crate::{FormatError, Source, samples};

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
    descrip: usize,
    intent_code: (usize, Type),
    xyzt_units: (usize, Type),
}

#[rustfmt::skip]
const VERSIONS: [Layout; 2] = [
    Layout { length: 348, magic: 344, datatype: 70, dim: (40, Type::I16), vox_offset: (108, Type::F32),
             codes: (252, Type::I16), real: Type::F32, pixdim: 76, scaling: 112, transforms: 256,
             descrip: 148, intent_code: (68, Type::I16), xyzt_units: (123, Type::U8) },
    Layout { length: 540, magic: 4, datatype: 12, dim: (16, Type::I64), vox_offset: (168, Type::I64),
             codes: (344, Type::I32), real: Type::F64, pixdim: 104, scaling: 176, transforms: 352,
             descrip: 240, intent_code: (504, Type::I32), xyzt_units: (500, Type::I32) },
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

    /// ITK marks its vectors by their intent, as nibabel can. But only the C library under it sets
    /// the unused field `regular`. FSL puts its name, or its version and a date, in the description.
    fn vector_convention(&self) -> VectorConvention {
        const VECTOR: f64 = 1007.0;
        const REGULAR: usize = 38;
        let description = String::from_utf8_lossy(&self.bytes[self.layout.descrip..][..80]);
        let mut words = description.split([' ', '\0']);
        let (version, date) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        let is_dated = version.find('.') == Some(4) && date.starts_with("20") && date.contains('T');
        let is_vector = self.field(self.layout.intent_code, 0) == VECTOR;
        match () {
            _ if version.starts_with("FSL") || version.starts_with("6.0") || is_dated => {
                VectorConvention::Fsl
            }
            _ if is_vector && self.layout.length == 348 && self.bytes[REGULAR] == b'r' => {
                VectorConvention::Itk
            }
            _ => VectorConvention::World,
        }
    }
}

pub(super) fn is_data_of_pair(name: &str) -> bool {
    name.to_ascii_lowercase().trim_end_matches(".gz").ends_with(".img")
}

/// The other file of a pair. Either may be gzipped without the other.
fn read_twin(source: &mut Source, extension: &str) -> Result<Vec<u8>, FormatError> {
    let name =
        source.name.strip_suffix(".gz").or(source.name.strip_suffix(".GZ")).unwrap_or(source.name);
    let (stem, own) = name.rsplit_once('.').unwrap_or((name, ""));
    let is_upper = own.starts_with(|letter: char| letter.is_ascii_uppercase());
    let plain = format!(
        "{stem}.{}",
        if is_upper { extension.to_ascii_uppercase() } else { extension.to_owned() }
    );
    let mut names = [format!("{plain}.gz"), plain];
    if name == source.name {
        names.reverse();
    }
    let [likely, other] = names;
    match source.optional(&likely)? {
        Some(bytes) => Ok(bytes),
        None => source.optional(&other)?.map_or_else(|| source.required(&likely), Ok),
    }
}

/// Writers that scale whole numbers into a type's range leave each up to half a step off.
fn undo_quantization(values: &mut [f32], step: f64) {
    let is_near_whole = |value: &f32| {
        f64::from((value - value.round()).abs()) <= 0.6 * step + 1e-6 * f64::from(value.abs())
    };
    if step < 0.5 && values.iter().all(is_near_whole) {
        values.iter_mut().for_each(|value| *value = value.round());
    }
}

pub(super) fn is_nifti(bytes: &[u8]) -> bool {
    Header::find(bytes).is_some()
}

pub(super) fn read(source: &mut Source) -> Result<Volume, FormatError> {
    let twin = is_data_of_pair(source.name).then(|| read_twin(source, "hdr")).transpose()?;
    let header = Header::find(twin.as_deref().unwrap_or(source.bytes));
    let header = header.filter(|header| header.bytes.len() >= header.layout.length);
    let header = header.ok_or_else(|| FormatError::damaged("it is cut short within its header"))?;
    let layout = header.layout;
    let (file, earliest) = match &header.bytes[layout.magic..][..2] {
        b"n+" | b"ni" if twin.is_some() => (Cow::Borrowed(source.bytes), 0),
        b"n+" => (Cow::Borrowed(source.bytes), layout.length + 4),
        b"ni" => (Cow::Owned(read_twin(source, "img")?), 0),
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
    // Plain data may begin like gzip by chance, but then has the right length.
    let length = start + count * kind.size();
    let is_packed = file.starts_with(GZIP) && (earliest > 0 || file.len() != length);
    let file = if is_packed { Packing::Gzip.unpack(&file, length)?.into() } else { file };
    let (slope, intercept) = match [0, 1].map(|index| header.real(layout.scaling, index)) {
        [slope, intercept] if slope.is_normal() && intercept.is_finite() => (slope, intercept),
        _ => (1.0, 0.0),
    };
    let values = kind.decode(file.get(start..).unwrap_or_default(), count, header.order)?;
    let mut values: Vec<f32> = values.map(|value| (value * slope + intercept) as f32).collect();
    if !matches!(kind, Type::F32 | Type::F64) {
        undo_quantization(&mut values, slope.abs());
    }
    let mut volume = Volume::from_samples(values, &sizes, Some(3))?;
    volume.vector_convention = Some(header.vector_convention());
    volume.nifti_unit = Some(header.field(layout.xyzt_units, 0) as u8 & 7);
    let (placement, space) = header.placement();
    (volume.placement, volume.space) = (Some(placement), space);
    Ok(volume)
}
