//! Which reader a scan or a picture goes to.

mod header;
mod metaimage;
mod nifti;
mod nrrd;
mod numpy;
mod vtk_image;

use super::slices::Slices;
use super::voxels::{ArrayChoice, Volume};
use crate::text::unmarked;
use crate::{FormatError, Source, contain_panic, foreign, npy};

struct Format {
    /// From the file's name and its first bytes.
    fits: fn(&str, &[u8]) -> bool,
    read: fn(&mut Source) -> Result<Volume, FormatError>,
}

/// The first that fits is taken. VTK comes before them all, and alone has arrays by name.
const FORMATS: &[Format] = &[
    Format { fits: |name, _| nifti::is_data_of_pair(name), read: nifti::read },
    Format {
        fits: |_, bytes| Slices::takes(bytes),
        read: |source| Volume::read_picture(source.bytes),
    },
    Format {
        fits: |_, bytes| bytes.starts_with(npy::MAGIC),
        read: |source| numpy::read(source.bytes),
    },
    Format { fits: |_, bytes| unmarked(bytes).starts_with(b"NRRD"), read: nrrd::read },
    Format { fits: |_, bytes| nifti::is_nifti(bytes), read: nifti::read },
    Format { fits: |_, bytes| metaimage::is_metaimage(bytes), read: metaimage::read },
];

fn format_of(name: &str, bytes: &[u8]) -> Option<&'static Format> {
    FORMATS.iter().find(|format| (format.fits)(name, bytes))
}

fn unknown(name: &str, bytes: &[u8]) -> FormatError {
    foreign::refusal(name, bytes).unwrap_or_else(|| {
        let what = if bytes.is_empty() { "it is empty" } else { "it is not in a known format" };
        let help = "save it as NIfTI, NRRD, MetaImage, VTI, npy, TIFF, PNG or JPEG, or read a mesh with `Mesh`";
        FormatError::new(what, help)
    })
}

impl Volume {
    /// Reads any of the formats. Its contents decide which it is.
    ///
    /// # Errors
    /// If the file is damaged, too large or of another kind. The error says how to convert one that is
    /// known.
    pub fn read(source: &mut Source) -> Result<Self, FormatError> {
        Self::read_array(source, ArrayChoice::Scalars)
    }

    /// The same, with a choice among the arrays of a VTK image.
    ///
    /// # Errors
    /// Also if an array is named, and the format has none by name.
    pub fn read_array(source: &mut Source, choice: ArrayChoice) -> Result<Self, FormatError> {
        let (name, bytes) = (source.name, source.bytes);
        contain_panic(|| match choice {
            _ if vtk_image::is_image(bytes) => vtk_image::read(bytes, choice),
            ArrayChoice::Named(_) => {
                Err(FormatError::new("its format has no named arrays", "leave out `array`"))
            }
            _ => (format_of(name, bytes).ok_or_else(|| unknown(name, bytes))?.read)(source),
        })?
    }

    /// Whether a file with this name that begins with these bytes is in one of the formats.
    pub fn takes(name: &str, bytes: &[u8]) -> bool {
        vtk_image::is_image(bytes) || format_of(name, bytes).is_some()
    }

    /// Reads a PNG, a JPEG, every page of a TIFF, or grey levels in npy.
    ///
    /// # Errors
    /// If the file is damaged, too large or of another kind. The error says how to convert one that is
    /// known.
    pub fn read_picture(bytes: &[u8]) -> Result<Self, FormatError> {
        if bytes.starts_with(npy::MAGIC) {
            return contain_panic(|| numpy::read_picture(bytes))?;
        }
        let mut slices = Slices::default();
        slices.push(bytes)?;
        slices.finish()
    }
}
