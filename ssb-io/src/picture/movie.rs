use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use ssb_core::Real;

use super::View;
use super::palette::Palette;
use super::scale::Scale;

/// Hundredths of a second per frame.
const DELAY: u16 = 6;
/// Frames that are drawn and compressed at once.
const BATCH: usize = 8;

/// Frames of one field, for a GIF with a single colour scale.
///
/// The scale is known only after the last frame, so frames wait in a file.
pub struct Movie {
    view: Arc<View>,
    spool: File,
    titles: Vec<String>,
}

/// One frame of a movie, as a GIF of its own.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Still {
    /// The text above it.
    pub title: String,
    /// The file.
    pub gif: Vec<u8>,
}

impl Movie {
    /// Starts a movie, whose frames wait on the disk that holds `folder`.
    pub fn new(view: Arc<View>, folder: &Path) -> io::Result<Self> {
        Self::in_file(view, tempfile::tempfile_in(folder)?, Vec::new())
    }

    /// Goes on with a movie whose frames wait in `spool`. It keeps one for each of `titles`.
    pub fn in_file(view: Arc<View>, mut spool: File, titles: Vec<String>) -> io::Result<Self> {
        let length = (titles.len() * size_of::<f32>() * view.seen_cells()) as u64;
        if spool.metadata()?.len() < length {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "some of its frames are missing",
            ));
        }
        spool.set_len(length)?;
        spool.seek(io::SeekFrom::End(0))?;
        Ok(Self { view, spool, titles })
    }

    /// Adds a frame, from one value per active cell.
    pub fn add_frame<T: Real>(&mut self, title: String, values: &[T]) -> io::Result<()> {
        let bytes: Vec<u8> =
            self.view.seen(values).flat_map(|value| (value as f32).to_le_bytes()).collect();
        self.spool.write_all(&bytes)?;
        self.titles.push(title);
        Ok(())
    }

    /// Reads the next `count` frames.
    fn read(&self, count: usize) -> io::Result<Vec<Vec<f64>>> {
        let mut bytes = vec![0; size_of::<f32>() * self.view.seen_cells()];
        let frame = |_| {
            (&self.spool).read_exact(&mut bytes)?;
            Ok(bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect())
        };
        (0..count).map(frame).collect()
    }

    /// Writes the frames as a GIF that loops.
    pub fn write_gif(self, out: impl Write) -> io::Result<()> {
        self.write_gif_and_stills(out, 0).map(|_| ())
    }

    /// The same, and returns up to `most` of the frames, evenly spread.
    pub fn write_gif_and_stills(mut self, out: impl Write, most: usize) -> io::Result<Vec<Still>> {
        let mut scale = Scale::EMPTY;
        self.spool.rewind()?;
        for titles in self.titles.chunks(BATCH) {
            let frames = self.read(titles.len())?;
            let scales: Vec<Scale> =
                frames.par_iter().map(|seen| self.view.scale(Scale::EMPTY, seen)).collect();
            scale = scale.including(scales.into_iter().flat_map(|scale| [scale.low, scale.high]));
        }
        self.spool.rewind()?;
        let (view, stride) = (&self.view, self.titles.len().div_ceil(most.max(1)));
        let (palette, scale) = (Palette::new(view.is_shaded()), scale.widened());
        let [width, height] = view.size();
        let failed = |error| match error {
            gif::EncodingError::Io(error) => error,
            other => io::Error::other(other),
        };
        let mut encoder = gif::Encoder::new(out, width as u16, height as u16, &palette.entries())
            .map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        let draw = |(title, seen): (&String, Vec<f64>)| {
            let inks = view.draw(title, &seen, scale).pixels.into_iter().enumerate();
            let entries: Vec<u8> = inks
                .map(|(offset, ink)| palette.entry(ink, offset % width, offset / width))
                .collect();
            let mut frame =
                gif::Frame::from_indexed_pixels(width as u16, height as u16, entries, None);
            frame.delay = DELAY;
            frame.make_lzw_pre_encoded();
            frame
        };
        let mut stills = Vec::new();
        for (batch, titles) in self.titles.chunks(BATCH).enumerate() {
            let frames: Vec<_> =
                titles.par_iter().zip(self.read(titles.len())?).map(draw).collect();
            for (index, (frame, title)) in (batch * BATCH..).zip(frames.iter().zip(titles)) {
                encoder.write_lzw_pre_encoded_frame(frame).map_err(failed)?;
                if index % stride == 0 && stills.len() < most {
                    let mut still = gif::Encoder::new(
                        Vec::new(),
                        width as u16,
                        height as u16,
                        &palette.entries(),
                    )
                    .map_err(failed)?;
                    still.write_lzw_pre_encoded_frame(frame).map_err(failed)?;
                    stills.push(Still {
                        title: title.clone(),
                        gif: still.into_inner().map_err(failed)?,
                    });
                }
            }
        }
        encoder.into_inner().map_err(failed)?.flush().map(|()| stills)
    }
}
