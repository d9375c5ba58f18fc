//! The file in which a movie's frames wait.
//!
//! Format 2 has a line that names it, a count, the numbers of that many active cells, and then a value on each
//! of those for each frame. All take four bytes, the least first. A domain that moves has the frames alone,
//! as any had in format 1, whose cells `first_format` finds.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

const NAME: &[u8] = b"ssb movie, format 2\n";

pub(super) struct Spool {
    file: File,
    /// Where the frames start.
    start: u64,
    frame_length: usize,
}

fn missing() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "some of its frames are missing")
}

fn read_words(mut from: impl Read, count: usize) -> io::Result<Vec<[u8; 4]>> {
    let mut bytes = Vec::new();
    from.by_ref().take(4 * count as u64).read_to_end(&mut bytes)?;
    Some(bytes.as_chunks().0.to_vec()).filter(|words| words.len() == count).ok_or_else(missing)
}

fn header(cells: &[u32]) -> Vec<u8> {
    let numbers = [cells.len() as u32].into_iter().chain(cells.iter().copied());
    NAME.iter().copied().chain(numbers.flat_map(u32::to_le_bytes)).collect()
}

/// The cells that it lists, unless it is of format 1.
fn read_header(mut file: &File) -> io::Result<Option<Vec<u32>>> {
    let mut name = Vec::new();
    file.rewind().and_then(|()| file.take(NAME.len() as u64).read_to_end(&mut name))?;
    if name != NAME {
        return Ok(None);
    }
    let count = u32::from_le_bytes(read_words(file, 1)?[0]);
    Ok(Some(read_words(file, count as usize)?.into_iter().map(u32::from_le_bytes).collect()))
}

impl Spool {
    /// Keeps the first `frames` that it has, each of this length.
    pub fn bare(file: File, start: u64, frame_length: usize, frames: usize) -> io::Result<Self> {
        let length = start + (4 * frames * frame_length) as u64;
        if file.metadata()?.len() < length {
            return Err(missing());
        }
        file.set_len(length).and_then(|()| (&file).seek(SeekFrom::End(0)))?;
        Ok(Self { file, start, frame_length })
    }

    /// The same, with the cells that it lists. One with no frames takes those that are `wanted`.
    pub fn listed(mut file: File, wanted: Vec<u32>, frames: usize) -> io::Result<(Self, Vec<u32>)> {
        let cells = if frames == 0 {
            file.rewind().and_then(|()| file.write_all(&header(&wanted))).map(|()| wanted)?
        } else {
            read_header(&file)?.ok_or_else(missing)?
        };
        Ok((
            Self::bare(file, (NAME.len() + 4 + 4 * cells.len()) as u64, cells.len(), frames)?,
            cells,
        ))
    }

    pub fn add(&mut self, frame: impl Iterator<Item = f64>) -> io::Result<()> {
        let bytes: Vec<u8> = frame.flat_map(|value| (value as f32).to_le_bytes()).collect();
        if bytes.len() != 4 * self.frame_length {
            return Err(io::Error::other("a frame does not fit its movie"));
        }
        self.file.write_all(&bytes)
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.start)).map(drop)
    }

    /// The next `count` frames.
    pub fn read(&self, count: usize) -> io::Result<Vec<Vec<f32>>> {
        let frame = |_| {
            Ok(read_words(&self.file, self.frame_length)?
                .into_iter()
                .map(f32::from_le_bytes)
                .collect())
        };
        (0..count).map(frame).collect()
    }
}

pub(super) fn is_format_1(file: &File) -> io::Result<bool> {
    read_header(file).map(|cells| cells.is_none())
}

/// Writes the first `frames` of `old` in format 2, on the `wanted` cells. Those that it lacks have no value.
pub(super) fn migrate(
    mut old: &File,
    frames: usize,
    had: &[u32],
    wanted: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    old.rewind().and_then(|()| out.write_all(&header(wanted)))?;
    let mut old = BufReader::new(old);
    let mut all = vec![
        f32::NAN.to_le_bytes();
        had.iter().chain(wanted).max().map_or(0, |&own| own as usize + 1)
    ];
    for _ in 0..frames {
        had.iter()
            .zip(read_words(&mut old, had.len())?)
            .for_each(|(&cell, word)| all[cell as usize] = word);
        wanted.iter().try_for_each(|&cell| out.write_all(&all[cell as usize]))?;
    }
    Ok(())
}
