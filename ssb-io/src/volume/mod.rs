//! Scans, segmentations and pictures: NIfTI, NRRD, MetaImage, npy, TIFF, PNG and JPEG.

mod header;
mod metaimage;
mod nifti;
mod nrrd;
mod numpy;
mod page;
mod select;
mod tiff;

use ndarray::{Array3, Array4, ArrayD, Axis, IxDyn, ShapeBuilder};
use ssb_core::Point;
use ssb_geometry::Placement;

pub use self::page::Slices;
pub(crate) use self::page::luma;
pub use self::select::{Choice, Label, list_values};
use crate::{FormatError, Source};

/// From here on, single precision cannot tell whole numbers apart.
const EXACT_LABELS: f32 = (1 << 24) as f32;

/// Values on voxels, and what the file says about them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Volume {
    /// Indexed `[x, y, z, layer]`. In a picture y is up, and a value is a grey level or a palette's index.
    pub values: Array4<f32>,
    /// Where the voxels lie, if the file says.
    pub placement: Option<Placement>,
    /// The anatomical directions of x, y and z, if the file says.
    pub space: Option<Space>,
    /// The parts of a 3D Slicer segmentation.
    pub segments: Vec<Segment>,
    /// The directions that a vector's components are along, if the file says.
    pub vector_axes: Option<[Point; 3]>,
    pub(crate) picture: Option<Picture>,
}

/// Which way x, y and z point in a patient.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Space {
    /// Right, anterior, superior: NIfTI's.
    Ras,
    /// Left, posterior, superior: that of DICOM and ITK.
    Lps,
}

/// A named label.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// Its name.
    pub name: String,
    /// Its voxels.
    pub label: Label,
}

#[derive(Debug, Clone)]
pub(crate) struct Picture {
    /// The value of white, unless values are indices.
    pub white: Option<f32>,
    /// Red, green, blue and alpha, unless it is opaque and grey.
    pub colours: Option<Array3<[u8; 4]>>,
}

impl Volume {
    /// Reads any of the formats. Its contents decide which it is.
    pub fn read(source: &mut Source) -> Result<Self, FormatError> {
        let bytes = source.bytes;
        if Slices::takes(bytes) {
            Self::read_picture(bytes)
        } else if bytes.starts_with(b"\x93NUMPY") {
            numpy::read(bytes)
        } else if header::unmarked(bytes).starts_with(b"NRRD") {
            nrrd::read(source)
        } else if nifti::is_nifti(bytes) {
            nifti::read(source)
        } else if metaimage::is_metaimage(bytes) {
            metaimage::read(source)
        } else {
            let what = match bytes.get(128..132) {
                Some(b"DICM") => "it is DICOM",
                _ if bytes.is_empty() => "it is empty",
                _ => "it is not in a known format",
            };
            Err(FormatError::new(what, "save it as NIfTI, NRRD, MetaImage, npy, TIFF, PNG or JPEG"))
        }
    }

    /// Reads a PNG, a JPEG, or every page of a TIFF.
    pub fn read_picture(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut slices = Slices::default();
        slices.push(bytes)?;
        slices.finish()
    }

    /// `sizes` start with the axis that runs fastest. The one at `layers` is not an axis of space.
    fn from_samples(
        values: Vec<f32>,
        sizes: &[usize],
        layers: Option<usize>,
    ) -> Result<Self, FormatError> {
        let spatial = sizes.len() - usize::from(layers.is_some());
        if !(1..=3).contains(&spatial) {
            return Err(FormatError::new(
                format!("it has {spatial} axes of space"),
                "give one to three, and at most one axis of layers",
            ));
        }
        let mut array =
            ArrayD::from_shape_vec(IxDyn(sizes).f(), values).expect("callers count the values");
        let layers = layers.unwrap_or_else(|| {
            array.insert_axis_inplace(Axis(spatial));
            spatial
        });
        let order: Vec<usize> =
            (0..=spatial).filter(|&axis| axis != layers).chain([layers]).collect();
        array = array.permuted_axes(order);
        (spatial..3).for_each(|axis| array.insert_axis_inplace(Axis(axis)));
        let values = array.into_dimensionality().expect("there are four axes");
        Ok(Self {
            values,
            placement: None,
            space: None,
            segments: Vec::new(),
            vector_axes: None,
            picture: None,
        })
    }

    /// The axes up to the last that has more than one voxel. A picture has at least two.
    pub fn dimensions(&self) -> usize {
        let least = if self.picture.is_some() { 2 } else { 1 };
        (least..3).rfind(|&axis| self.values.shape()[axis] > 1).map_or(least, |axis| axis + 1)
    }

    /// The number of values at each voxel.
    pub fn layers(&self) -> usize {
        self.values.shape()[3]
    }

    /// `wanted`, or the only layer.
    pub fn layer(&self, wanted: Option<usize>) -> Result<usize, FormatError> {
        let layers = self.layers();
        match wanted {
            None if layers == 1 => Ok(0),
            Some(layer) if layer < layers => Ok(layer),
            _ => Err(FormatError::new(
                format!("it has {layers} layers{}", self.list_segments()),
                format!("choose one with `layer`, from 0 to {}", layers - 1),
            )),
        }
    }

    /// Fails if it holds whole numbers that are too large to be told apart.
    pub fn require_exact_labels(&self) -> Result<(), FormatError> {
        if self.values.iter().any(|value| value.abs() >= EXACT_LABELS) {
            return Err(FormatError::new(
                format!("it has labels of {EXACT_LABELS} and more"),
                "number its labels from 1",
            ));
        }
        Ok(())
    }
}
