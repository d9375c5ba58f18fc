//! Anatomical coordinates.

use std::fmt;

/// Which way x, y and z point in a patient. The two are half a turn about z apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Space {
    /// Right, anterior, superior: NIfTI's.
    Ras,
    /// Left, posterior, superior: that of DICOM and ITK.
    Lps,
}

impl Space {
    pub(crate) fn named(name: &[u8]) -> Option<Self> {
        [(b"RAS", Self::Ras), (b"LPS", Self::Lps)]
            .into_iter()
            .find_map(|(known, space)| name.starts_with(known).then_some(space))
    }

    /// 3D Slicer marks a model with `SPACE=LPS` in its header or its first comment.
    pub(crate) fn marked_in(bytes: &[u8]) -> Option<Self> {
        let mut places = bytes[..bytes.len().min(1024)].windows(9);
        places.find_map(|place| Self::named(place.strip_prefix(b"SPACE=")?))
    }
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Ras { "RAS" } else { "LPS" })
    }
}
