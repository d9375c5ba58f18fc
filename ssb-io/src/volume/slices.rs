//! Stacks of pictures.

use ndarray::{Array3, Axis, ShapeBuilder};

use super::page::Page;
use super::tiff::{Arrangement, Stack};
use super::voxels::{Picture, Volume};
use super::{ifd, tiff};
use crate::{FormatError, contain_panic, foreign, samples};

const PNG: &[u8] = b"\x89PNG";
const JPEG: &[u8] = b"\xff\xd8\xff";

/// Pictures of one size, which become the planes of a volume from z = 0 up.
#[derive(Default)]
pub struct Slices {
    all: Page,
    count: usize,
    /// What the first file says of its pages, while it is the only one.
    arrangement: Option<Arrangement>,
}

impl Slices {
    /// Whether `bytes` begin as a PNG, a JPEG or a TIFF does.
    pub(super) fn takes(bytes: &[u8]) -> bool {
        bytes.starts_with(PNG) || bytes.starts_with(JPEG) || ifd::is_tiff(bytes)
    }

    /// Adds a PNG, a JPEG, or every page of a TIFF.
    ///
    /// # Errors
    /// If the picture is damaged, unlike those before it, or one too many.
    pub fn push(&mut self, bytes: &[u8]) -> Result<(), FormatError> {
        contain_panic(|| self.push_any(bytes))?
    }

    fn push_any(&mut self, bytes: &[u8]) -> Result<(), FormatError> {
        // A file does not know how far it is from the next.
        self.arrangement.take().map_or(Ok(()), |first| first.require_slices_only())?;
        if bytes.starts_with(PNG) {
            self.add(Page::read_png(bytes)?)
        } else if bytes.starts_with(JPEG) {
            self.add(Page::read_jpeg(bytes)?)
        } else if ifd::is_tiff(bytes) {
            let stack = Stack::new(bytes)?;
            self.require_room(stack.size, stack.pages)?;
            if self.count == 0 {
                self.arrangement = Some(stack.arrangement.clone());
            } else {
                stack.arrangement.require_slices_only()?;
            }
            tiff::read(&stack, |page| self.add(page))
        } else {
            Err(foreign::refusal("", bytes).unwrap_or_else(|| {
                let what =
                    if bytes.starts_with(b"BM") { "it is a BMP picture, and" } else { "it is" };
                FormatError::new(
                    format!("{what} not a valid PNG, JPEG or TIFF image"),
                    "save the image as one of those, or read a scan with `Volume`",
                )
            }))
        }
    }

    /// Fails if `more` pictures of `size` would pass the limit.
    fn require_room(&self, [width, height]: [usize; 2], more: usize) -> Result<(), FormatError> {
        samples::count(&[width, height, self.count + more]).map(|_| ())
    }

    fn add(&mut self, mut page: Page) -> Result<(), FormatError> {
        self.require_room(page.size, 1)?;
        self.count += 1;
        let all = &mut self.all;
        if self.count == 1 {
            *all = page;
            return Ok(());
        }
        // Editors give each file the smallest palette that holds it, so indices need not agree.
        if page.palette != all.palette {
            page.forget_palette();
            all.forget_palette();
        }
        if page.size != all.size || page.white != all.white {
            let describe = |page: &Page| {
                format!("{} x {} pixels up to {}", page.size[0], page.size[1], page.white)
            };
            let message = format!(
                "slice {} has {}, and the first has {}",
                self.count,
                describe(&page),
                describe(all)
            );
            return Err(FormatError::new(message, "give all slices one size and one depth"));
        }
        if !(page.colours.is_empty() && all.colours.is_empty()) {
            page.add_colours();
            all.add_colours();
        }
        all.values.append(&mut page.values);
        all.colours.append(&mut page.colours);
        Ok(())
    }

    /// The volume, with y up in each slice.
    ///
    /// # Errors
    /// If there is no slice, or the pages do not fit the arrangement that they declare.
    pub fn finish(self) -> Result<Volume, FormatError> {
        let Page { size: [width, height], values, white, colours, palette } = self.all;
        let shape = [width, height, self.count];
        samples::count(&shape)?;
        let mut volume = Volume::from_samples(values, &shape, None)?;
        let mut colours = Array3::from_shape_vec(shape.f(), colours).ok();
        if let Some(arrangement) = self.arrangement {
            (volume.values, colours) = arrangement.arrange(volume.values, colours)?;
            (volume.placement, volume.layer_kind) =
                (arrangement.placement, arrangement.layer_kind());
            volume.doubt = arrangement.doubt;
        }
        volume.values.invert_axis(Axis(1));
        colours.iter_mut().for_each(|colours| colours.invert_axis(Axis(1)));
        volume.picture = Some(Picture { white: palette.is_empty().then_some(white), colours });
        Ok(volume)
    }
}
