use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use ssb_core::{Domain, Real};

use super::canvas::Canvas;
use super::palette::Palette;
use super::scale::Scale;
use super::{Extent, View};

/// Hundredths of a second per frame.
const DELAY: u16 = 6;
/// Frames that are drawn and compressed at once.
const BATCH: usize = 8;

/// Frames of one field, for a GIF with a single colour scale.
///
/// The scale is known only after the last frame, so frames wait in a file.
pub struct Movie {
    view: Arc<View>,
    /// The cells of a domain that moves. Each frame then holds the values and φ on all of them.
    swept: Option<Domain>,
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
    ///
    /// # Errors
    /// If the disk fails.
    pub fn new(view: Arc<View>, folder: &Path) -> io::Result<Self> {
        Self::in_file(view, tempfile::tempfile_in(folder)?, Vec::new())
    }

    /// Goes on with a movie whose frames wait in `spool`. It keeps one for each of `titles`.
    ///
    /// # Errors
    /// If the disk fails, or `spool` holds fewer frames.
    pub fn in_file(view: Arc<View>, spool: File, titles: Vec<String>) -> io::Result<Self> {
        Self { view, swept: None, spool, titles }.taken_up()
    }

    /// The same for a domain that moves over the cells of `swept`, of which `view` is a view.
    ///
    /// # Errors
    /// If the disk fails, or `spool` holds fewer frames.
    pub fn moving_in_file(
        view: Arc<View>,
        swept: Domain,
        spool: File,
        titles: Vec<String>,
    ) -> io::Result<Self> {
        Self { view, swept: Some(swept), spool, titles }.taken_up()
    }

    fn frame_length(&self) -> usize {
        self.swept.as_ref().map_or(self.view.seen_cells(), |swept| 2 * swept.active_cells())
    }

    fn taken_up(mut self) -> io::Result<Self> {
        let length = (self.titles.len() * size_of::<f32>() * self.frame_length()) as u64;
        let spool = &mut self.spool;
        if spool.metadata()?.len() < length {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                "some of its frames are missing",
            ));
        }
        spool.set_len(length)?;
        spool.seek(io::SeekFrom::End(0))?;
        Ok(self)
    }

    /// Adds a frame, from one value per active cell.
    ///
    /// # Errors
    /// If the disk fails.
    pub fn add_frame<T: Real>(&mut self, title: String, values: &[T]) -> io::Result<()> {
        let view = self.view.clone();
        self.add(title, view.seen(values))
    }

    /// Adds a frame of a domain that moves, with its φ on the same cells.
    ///
    /// # Errors
    /// If the disk fails.
    pub fn add_moving_frame<T: Real>(
        &mut self,
        title: String,
        values: &[T],
        phi: &[f64],
    ) -> io::Result<()> {
        self.add(title, values.iter().map(|value| value.widen()).chain(phi.iter().copied()))
    }

    fn add(&mut self, title: String, frame: impl Iterator<Item = f64>) -> io::Result<()> {
        let bytes: Vec<u8> = frame.flat_map(|value| (value as f32).to_le_bytes()).collect();
        if bytes.len() != size_of::<f32>() * self.frame_length() {
            return Err(io::Error::other("a frame does not fit its movie"));
        }
        self.spool.write_all(&bytes)?;
        self.titles.push(title);
        Ok(())
    }

    /// Reads the next `count` frames.
    fn read(&self, count: usize) -> io::Result<Vec<Vec<f64>>> {
        let mut bytes = vec![0; size_of::<f32>() * self.frame_length()];
        let frame = |_| {
            (&self.spool).read_exact(&mut bytes)?;
            Ok(bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect())
        };
        (0..count).map(frame).collect()
    }

    fn scale(&self, frame: &[f64]) -> Scale {
        if self.swept.is_none() {
            return self.view.scale(Scale::EMPTY, frame);
        }
        let (values, phi) = frame.split_at(frame.len() / 2);
        Scale::EMPTY.including(
            values.iter().zip(phi).filter(|(_, phi)| **phi >= 0.5).map(|(&value, _)| value),
        )
    }

    fn draw(&self, title: &str, frame: &[f64], scale: Scale) -> Canvas {
        let Some(swept) = &self.swept else { return self.view.draw(title, frame, scale) };
        let (values, phi) = frame.split_at(frame.len() / 2);
        let view = View::new(swept, &swept.expand_over(phi, 0.0), Extent::Inside);
        view.draw(title, &view.seen(values).collect::<Vec<f64>>(), scale)
    }

    /// Writes the frames as a GIF that loops.
    ///
    /// # Errors
    /// If the disk or writing fails.
    pub fn write_gif(self, out: impl Write) -> io::Result<()> {
        self.write_gif_and_stills(out, 0).map(|_| ())
    }

    /// The same, and returns up to `most` of the frames, evenly spread.
    ///
    /// # Errors
    /// If the disk or writing fails.
    pub fn write_gif_and_stills(mut self, out: impl Write, most: usize) -> io::Result<Vec<Still>> {
        let mut scale = Scale::EMPTY;
        self.spool.rewind()?;
        for titles in self.titles.chunks(BATCH) {
            let frames = self.read(titles.len())?;
            let scales: Vec<Scale> = frames.par_iter().map(|frame| self.scale(frame)).collect();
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
            let inks = self.draw(title, &seen, scale).pixels.into_iter().enumerate();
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
