use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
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
/// The scale is known only after the last frame, so frames wait in a file that has no name.
pub struct Movie {
    view: Arc<View>,
    spool: BufWriter<File>,
    titles: Vec<String>,
    scale: Scale,
}

impl Movie {
    /// Starts a movie, whose frames wait on the disk that holds `folder`.
    pub fn new(view: Arc<View>, folder: &Path) -> io::Result<Self> {
        Ok(Self {
            view,
            spool: BufWriter::new(tempfile::tempfile_in(folder)?),
            titles: Vec::new(),
            scale: Scale::EMPTY,
        })
    }

    /// Adds a frame, from one value per active cell.
    pub fn add_frame<T: Real>(&mut self, title: String, values: &[T]) -> io::Result<()> {
        let seen: Vec<f64> = self.view.seen(values).collect();
        self.scale = self.view.scale(self.scale, &seen);
        seen.iter().try_for_each(|&value| self.spool.write_all(&(value as f32).to_le_bytes()))?;
        self.titles.push(title);
        Ok(())
    }

    /// Writes the frames as a GIF that loops.
    pub fn write_gif(self, out: impl Write) -> io::Result<()> {
        let Self { view, spool, titles, scale } = self;
        let mut spool = BufReader::new(spool.into_inner()?);
        spool.rewind()?;
        let (palette, scale) = (Palette::new(view.is_shaded()), scale.widened());
        let [width, height] = view.size();
        let failed = |error| match error {
            gif::EncodingError::Io(error) => error,
            other => io::Error::other(other),
        };
        let mut encoder = gif::Encoder::new(out, width as u16, height as u16, &palette.entries())
            .map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        let draw = |(title, bytes): (&String, Vec<u8>)| {
            let seen: Vec<f64> =
                bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect();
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
        for titles in titles.chunks(BATCH) {
            let mut frames = vec![vec![0; size_of::<f32>() * view.seen_cells()]; titles.len()];
            frames.iter_mut().try_for_each(|bytes| spool.read_exact(bytes))?;
            let frames: Vec<_> = titles.par_iter().zip(frames).map(draw).collect();
            frames
                .iter()
                .try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))
                .map_err(failed)?;
        }
        encoder.into_inner().map_err(failed)?.flush()
    }
}
