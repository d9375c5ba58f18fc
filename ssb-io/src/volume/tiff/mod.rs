//! TIFF pictures and stacks.

mod arrangement;
mod fax;
mod pixels;
mod tag;

use std::borrow::Cow;
use std::io::Cursor;

use ::tiff::decoder::{Decoder, Limits};

pub(super) use self::arrangement::Arrangement;
use self::pixels::{Samples, fault};
use super::ifd::Directory;
use super::page::{self, Page};
use crate::FormatError;

const MAX_PAGES: usize = 100_000;

/// What the directories of a file tell, before any pixel is read.
pub(super) struct Stack<'a> {
    bytes: &'a [u8],
    directories: Vec<Directory<'a>>,
    /// Of the first page.
    pub size: [usize; 2],
    pub pages: usize,
    /// Whether its pages follow each other behind one directory, as in files too large for more.
    is_truncated: bool,
    pub arrangement: Arrangement,
}

fn size_of(directory: &Directory) -> Result<[usize; 2], FormatError> {
    let size = [tag::WIDTH, tag::LENGTH]
        .map(|tag| directory.value(tag).unwrap_or(0).min(u32::MAX as usize));
    page::require_size(size).map(|()| size)
}

fn is_thumbnail(directory: &Directory) -> bool {
    directory.value(tag::SUBFILE_TYPE).is_some_and(|kind| kind & 1 == 1)
}

impl<'a> Stack<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, FormatError> {
        let directories: Vec<Directory> = Directory::all(bytes).take(MAX_PAGES + 1).collect();
        let first = *directories
            .first()
            .ok_or_else(|| FormatError::damaged("it is cut short before its first page"))?;
        let others = directories[1..].iter().copied().filter(|other| !is_thumbnail(other));
        let shown: Vec<Directory> = std::iter::once(first).chain(others).collect();
        let hidden = (shown.len() == 1)
            .then(|| arrangement::pages_behind(&first))
            .flatten()
            .filter(|&pages| pages > 1);
        let pages = hidden.unwrap_or(shown.len());
        if pages.max(directories.len()) > MAX_PAGES {
            return Err(FormatError::new(format!("it has more than {MAX_PAGES} pages"), "crop it"));
        }
        let (size, arrangement) = (size_of(&first)?, Arrangement::new(&shown, pages)?);
        Ok(Self { bytes, directories, size, pages, is_truncated: hidden.is_some(), arrangement })
    }

    /// The file as the decoder can read it.
    fn mended(&self) -> Result<Cow<'a, [u8]>, FormatError> {
        let mut bytes = Cow::Borrowed(self.bytes);
        for directory in &self.directories {
            let mut patch = |tag: u16, value: usize| {
                let patched = directory.patch(bytes.to_mut(), tag, value);
                patched.ok_or_else(|| {
                    FormatError::new("its tiles cannot be read", "save it in strips")
                })
            };
            // It refuses palettes and inverts white-is-zero. Labels are the values as they are stored.
            if matches!(directory.value(tag::PHOTOMETRIC), Some(tag::WHITE_IS_ZERO | tag::PALETTE))
            {
                patch(tag::PHOTOMETRIC, tag::BLACK_IS_ZERO)?;
            }
            // It cuts off the overhang of the last row of tiles in the first plane only, so there must be none.
            if directory.value(tag::PLANAR_CONFIGURATION) == Some(tag::PLANAR)
                && let Some(tile @ 1..) = directory.value(tag::TILE_LENGTH)
            {
                patch(
                    tag::LENGTH,
                    size_of(directory)?[1].checked_next_multiple_of(tile).unwrap_or(usize::MAX),
                )?;
            }
        }
        Ok(bytes)
    }
}

/// Hands over each page.
pub(super) fn read(
    stack: &Stack,
    mut add: impl FnMut(Page) -> Result<(), FormatError>,
) -> Result<(), FormatError> {
    if stack.is_truncated {
        let first = &stack.directories[0];
        return (0..stack.pages)
            .try_for_each(|page| add(Samples::plain(first, stack.size, page)?.into_page(first)));
    }
    let (bytes, mut limits) = (stack.mended()?, Limits::default());
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (1 << 31, 1 << 31);
    let mut decoder = Decoder::new(Cursor::new(&*bytes)).map_err(fault)?.with_limits(limits);
    for (index, directory) in stack.directories.iter().enumerate() {
        if index > 0 {
            decoder.next_image().map_err(fault)?;
        }
        if index == 0 || !is_thumbnail(directory) {
            let size = size_of(directory)?;
            let samples = match fax::decode(directory, size)? {
                Some(bits) => Samples::of_bits(bits, size),
                None => Samples::decode(&mut decoder, size)?,
            };
            add(samples.into_page(directory))?;
        }
    }
    if decoder.more_images() {
        return Err(FormatError::damaged(format!(
            "it is cut short after {} pages",
            stack.directories.len()
        )));
    }
    Ok(())
}
