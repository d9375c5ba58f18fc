//! Checkpoints: a header of text and named rows of numbers, under a checksum.
//!
//! After the magic and the version, all integers are 64-bit and little-endian. The header and each
//! row's name are a length and UTF-8. A row is the size of its numbers, 4 or 8, their count, and the
//! numbers. The last four bytes are the CRC-32 of all before them.

use std::io::{self, Write};

use flate2::{Crc, CrcWriter};
use ssb_core::Archive;

use crate::FormatError;
use crate::samples::{Order, Type};

const MAGIC: &[u8; 16] = b"ssb checkpoint\n\0";
const VERSION: u64 = 1;

/// All that a checkpoint holds.
#[derive(Debug, Clone, PartialEq)]
pub struct Checkpoint {
    /// What the numbers belong to.
    pub header: String,
    /// The numbers.
    pub archive: Archive,
}

/// Why bytes are no checkpoint.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// Its checksum is wrong.
    #[error("it is damaged or cut short")]
    Damaged,
    /// A later ssb wrote it.
    #[error("it has format {0}, which this ssb cannot read")]
    Later(u64),
}

impl Checkpoint {
    /// Rows that lose nothing by it are stored in single precision.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let mut out = CrcWriter::new(out);
        let text = |text: &str| [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
        out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &text(&self.header)].concat())?;
        for (name, row) in self.archive.rows() {
            let is_single =
                row.iter().all(|&value| value.is_nan() || f64::from(value as f32) == value);
            let sizes = [if is_single { 4 } else { 8 }, row.len() as u64].map(u64::to_le_bytes);
            out.write_all(&[&text(name), sizes.as_flattened()].concat())?;
            for chunk in row.chunks(1 << 14) {
                let bytes: Vec<u8> = if is_single {
                    chunk.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect()
                } else {
                    chunk.iter().flat_map(|value| value.to_le_bytes()).collect()
                };
                out.write_all(&bytes)?;
            }
        }
        let sum = out.crc().sum();
        out.into_inner().write_all(&sum.to_le_bytes())
    }

    /// Reads one, if it is whole.
    pub fn read(bytes: &[u8]) -> Result<Self, Fault> {
        let (body, sum) = bytes.split_last_chunk().ok_or(Fault::Damaged)?;
        let mut crc = Crc::new();
        crc.update(body);
        let rest = body.strip_prefix(MAGIC).filter(|_| crc.sum() == u32::from_le_bytes(*sum));
        let mut reader = Reader(rest.ok_or(Fault::Damaged)?);
        match reader.integer() {
            Some(VERSION) => reader.contents().ok_or(Fault::Damaged),
            version => Err(version.map_or(Fault::Damaged, Fault::Later)),
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, count: u64) -> Option<&'a [u8]> {
        self.0.split_off(..usize::try_from(count).ok()?)
    }

    fn integer(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(*self.bytes(8)?.first_chunk()?))
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.integer()?;
        str::from_utf8(self.bytes(length)?).ok()
    }

    fn contents(&mut self) -> Option<Checkpoint> {
        let (header, mut archive) = (self.text()?.to_owned(), Archive::default());
        while !self.0.is_empty() {
            let (name, size, count) = (self.text()?, self.integer()?, self.integer()?);
            let kind =
                [Type::F32, Type::F64].into_iter().find(|kind| kind.size() as u64 == size)?;
            let row: Result<_, FormatError> =
                kind.decode(self.bytes(count.checked_mul(size)?)?, count as usize, Order::Little);
            archive.put(name, row.ok()?);
        }
        Some(Checkpoint { header, archive })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_back_exactly_and_any_damage_is_noticed() {
        let mut checkpoint = Checkpoint { header: "µ".to_owned(), archive: Archive::default() };
        checkpoint.archive.put("single", [0.5, f64::INFINITY]);
        checkpoint.archive.put("double", [0.1, 1e-300]);
        let mut bytes = Vec::new();
        checkpoint.write(&mut bytes).unwrap();
        assert_eq!(Checkpoint::read(&bytes), Ok(checkpoint));
        for place in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[place] ^= 4;
            assert_eq!(
                [&flipped, &bytes[..place]].map(Checkpoint::read),
                [Err(Fault::Damaged), Err(Fault::Damaged)]
            );
        }
    }
}
