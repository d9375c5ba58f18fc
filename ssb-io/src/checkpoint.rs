//! Checkpoints: a header of text and named rows of numbers, under a checksum.
//!
//! After the magic and the version, all integers are 64-bit and little-endian. The header and each
//! row's name are a length and UTF-8. A row is the size of its numbers, 4 or 8, their count, and the
//! numbers. The last four bytes are the CRC-32 of all before them.

use std::io::{self, Cursor, Read, Seek, Write};
use std::ops::Range;

use flate2::CrcWriter;
use ssb_core::{Archive, Ranks};

use crate::field::bytes_of;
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
    ///
    /// # Errors
    /// If writing fails.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        self.write_shared(out, &Ranks::default())
    }

    /// The same for rows that `ranks` share. The file is that of one process, and only the first rank's `out` gets it.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_shared(&self, out: impl Write, ranks: &Ranks) -> io::Result<()> {
        let (mut out, alone) = (CrcWriter::new(out), Ranks::default());
        let text = |text: &str| [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
        out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &text(&self.header)].concat())?;
        for (name, row) in self.archive.rows() {
            let holders = if Archive::is_per_cell(name) { ranks } else { &alone };
            let is_single = holders
                .all(row.iter().all(|&value| value.is_nan() || f64::from(value as f32) == value));
            let sizes = [if is_single { 4 } else { 8 }, holders.sum(row.len() as f64) as u64]
                .map(u64::to_le_bytes);
            out.write_all(&[&text(name), sizes.as_flattened()].concat())?;
            holders.stream(row, |chunk| {
                if is_single {
                    return out.write_all(&bytes_of(
                        &chunk.iter().map(|&value| value as f32).collect::<Vec<_>>(),
                    ));
                }
                out.write_all(&bytes_of(chunk))
            })?;
        }
        let sum = out.crc().sum();
        out.into_inner().write_all(&sum.to_le_bytes())
    }

    /// Reads one, if it is whole.
    ///
    /// # Errors
    /// If it is damaged, or of a later format.
    pub fn read(bytes: &[u8]) -> Result<Self, Fault> {
        Self::verify(Cursor::new(bytes))?;
        Self::read_part(Cursor::new(bytes), |_, count| 0..count)
    }

    /// Fails unless its checksum is right. It holds little of the file at a time.
    ///
    /// # Errors
    /// If it is damaged, or cannot be read.
    pub fn verify(file: impl Read + Seek) -> Result<(), Fault> {
        let sums = Reader::new(file).and_then(|mut reader| {
            let (mut summed, mut stored) = (CrcWriter::new(io::sink()), [0; 4]);
            io::copy(&mut reader.file.by_ref().take(reader.left), &mut summed).ok()?;
            reader.file.read_exact(&mut stored).ok()?;
            Some([summed.crc().sum(), u32::from_le_bytes(stored)])
        });
        sums.filter(|[found, stored]| found == stored).map(|_| ()).ok_or(Fault::Damaged)
    }

    /// Reads one that has been verified. `part` chooses the numbers to take, from a row's name and their count.
    ///
    /// # Errors
    /// If it cannot be read, or is of a later format.
    pub fn read_part(
        file: impl Read + Seek,
        part: impl Fn(&str, u64) -> Range<u64>,
    ) -> Result<Self, Fault> {
        let mut reader = Reader::new(file).ok_or(Fault::Damaged)?;
        match reader
            .bytes(MAGIC.len() as u64)
            .filter(|magic| magic == MAGIC)
            .and_then(|_| reader.integer())
        {
            Some(VERSION) => reader.contents(part).ok_or(Fault::Damaged),
            version => Err(version.map_or(Fault::Damaged, Fault::Later)),
        }
    }
}

struct Reader<F> {
    file: F,
    /// The bytes that are still to come before the checksum.
    left: u64,
}

impl<F: Read + Seek> Reader<F> {
    fn new(mut file: F) -> Option<Self> {
        let left = file.seek(io::SeekFrom::End(0)).ok()?.checked_sub(4)?;
        file.rewind().ok().map(|()| Self { file, left })
    }

    fn skip(&mut self, count: u64) -> Option<()> {
        self.left = self.left.checked_sub(count)?;
        self.file.seek_relative(count as i64).ok()
    }

    fn bytes(&mut self, count: u64) -> Option<Vec<u8>> {
        self.left = self.left.checked_sub(count)?;
        let mut bytes = vec![0; usize::try_from(count).ok()?];
        self.file.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    fn integer(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(*self.bytes(8)?.first_chunk()?))
    }

    fn text(&mut self) -> Option<String> {
        let length = self.integer()?;
        String::from_utf8(self.bytes(length)?).ok()
    }

    fn contents(&mut self, part: impl Fn(&str, u64) -> Range<u64>) -> Option<Checkpoint> {
        let (header, mut archive) = (self.text()?, Archive::default());
        while self.left > 0 {
            let (name, size, count) = (self.text()?, self.integer()?, self.integer()?);
            let kind =
                [Type::F32, Type::F64].into_iter().find(|kind| kind.size() as u64 == size)?;
            let Range { start, end } = part(&name, count);
            let lengths = [start, end.checked_sub(start)?, count.checked_sub(end)?];
            self.skip(lengths[0].checked_mul(size)?)?;
            let bytes = self.bytes(lengths[1].checked_mul(size)?)?;
            archive.put(&name, kind.decode(&bytes, lengths[1] as usize, Order::Little).ok()?);
            self.skip(lengths[2].checked_mul(size)?)?;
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
