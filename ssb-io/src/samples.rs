//! Numbers as files store them: their types, their byte order and their compression.

use std::io::Read;

use crate::FormatError;

/// The most numbers that a file may hold, and the most bytes that it may unpack to.
pub(crate) const MAX_SAMPLES: usize = 1 << 30;
const MAX_UNPACKED: u64 = 4 << 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Type {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Little,
    Big,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Packing {
    Gzip,
    Zlib,
    Bzip2,
}

impl Type {
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    /// The number at `offset`, unless the bytes end first.
    #[inline]
    pub fn read(self, bytes: &[u8], offset: usize, order: Order) -> Option<f64> {
        macro_rules! read {
            ($number:ty) => {{
                let bytes = *bytes.get(offset..)?.first_chunk()?;
                (if order == Order::Big {
                    <$number>::from_be_bytes(bytes)
                } else {
                    <$number>::from_le_bytes(bytes)
                }) as f64
            }};
        }
        Some(match self {
            Self::I8 => read!(i8),
            Self::U8 => read!(u8),
            Self::I16 => read!(i16),
            Self::U16 => read!(u16),
            Self::I32 => read!(i32),
            Self::U32 => read!(u32),
            Self::I64 => read!(i64),
            Self::U64 => read!(u64),
            Self::F32 => read!(f32),
            Self::F64 => read!(f64),
        })
    }

    /// The first `count` numbers of `bytes`.
    pub fn decode(
        self,
        bytes: &[u8],
        count: usize,
        order: Order,
    ) -> Result<impl Iterator<Item = f64>, FormatError> {
        if bytes.len() / self.size() < count {
            return Err(cut_short(count, bytes.len() / self.size()));
        }
        Ok((0..count)
            .map(move |index| self.read(bytes, index * self.size(), order).unwrap_or(f64::NAN)))
    }
}

pub(crate) fn cut_short(count: usize, found: usize) -> FormatError {
    FormatError::damaged(format!(
        "it is cut short: its header promises {count} values, and it holds {found}"
    ))
}

/// The product of `sizes`, if it is within the limit and not zero.
pub(crate) fn count(sizes: &[usize]) -> Result<usize, FormatError> {
    let shape = || sizes.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
    match sizes.iter().try_fold(1usize, |product, &size| product.checked_mul(size)) {
        Some(0) => Err(FormatError::damaged(format!("it is empty: its size is {}", shape()))),
        Some(count @ ..=MAX_SAMPLES) => Ok(count),
        _ => Err(FormatError::new(
            format!("it has {} values, and the limit is {MAX_SAMPLES} in all", shape()),
            "crop it or scale it down",
        )),
    }
}

/// A count or an index that was read as a number.
pub(crate) fn whole(value: f64) -> Option<usize> {
    (value >= 0.0 && value.fract() == 0.0 && value < 9e15).then_some(value as usize)
}

/// The same for many, with an error for one that is not.
pub(crate) fn indices(values: Vec<f64>) -> Result<Vec<usize>, FormatError> {
    let index = |value: f64| {
        whole(value).ok_or_else(|| {
            FormatError::damaged(format!("it has {value} for an index or an offset"))
        })
    };
    values.into_iter().map(index).collect()
}

/// Bits from the highest of each byte down, as zeros and ones.
pub(crate) fn bits(bytes: &[u8], count: usize) -> Result<Vec<f64>, FormatError> {
    if bytes.len() < count.div_ceil(8) {
        return Err(cut_short(count, 8 * bytes.len()));
    }
    Ok((0..count).map(|bit| f64::from(bytes[bit / 8] >> (7 - bit % 8) & 1)).collect())
}

impl Packing {
    /// Unpacks at most `length` bytes. Memory grows with what is there, not with what is promised.
    pub fn unpack(self, bytes: &[u8], length: usize) -> Result<Vec<u8>, FormatError> {
        let mut unpacked = self.unpack_past(bytes, length)?;
        unpacked.truncate(length);
        Ok(unpacked)
    }

    /// Unpacks all that there is, which must be at most `length` bytes.
    pub fn unpack_all(self, bytes: &[u8], length: usize) -> Result<Vec<u8>, FormatError> {
        let too_long = || FormatError::damaged("it unpacks to far more than its header promises");
        Some(self.unpack_past(bytes, length)?)
            .filter(|all| all.len() <= length)
            .ok_or_else(too_long)
    }

    /// Unpacks at most one byte more than `length`.
    fn unpack_past(self, bytes: &[u8], length: usize) -> Result<Vec<u8>, FormatError> {
        if length as u64 > MAX_UNPACKED {
            let message = format!(
                "it would unpack to {length} bytes, and the limit is {} GiB",
                MAX_UNPACKED >> 30
            );
            return Err(FormatError::new(message, "crop it, or store it in a smaller type"));
        }
        let stream: Box<dyn Read> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
            Self::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(bytes)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        };
        let mut unpacked = Vec::new();
        // Asking for one byte more is what reaches the checksum.
        match stream.take(length as u64 + 1).read_to_end(&mut unpacked) {
            // After a whole stream, padding looks like the start of another.
            Err(error)
                if unpacked.len() < length
                    || error.to_string().contains("checksum")
                    || self != Self::Gzip =>
            {
                Err(FormatError::damaged(format!("its compressed data is damaged ({error})")))
            }
            _ => Ok(unpacked),
        }
    }
}
