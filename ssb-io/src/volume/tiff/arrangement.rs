//! What the pages of a TIFF are, and how large a voxel is, as ImageJ, OME or tifffile record it.

use std::borrow::Cow;

use ndarray::{Array3, Array4};
use serde_json::Value;
use ssb_geometry::Placement;

use super::tag;
use crate::error::quoted;
use crate::volume::ifd::Directory;
use crate::{FormatError, text};

const ONE_STACK: &str = "save one channel of one series, at one time, as a stack";

/// A letter as tifffile has them, or `R` for a series, and a length.
#[derive(Clone, Copy)]
struct Dimension(char, usize);

#[derive(Clone, Default)]
pub(in crate::volume) struct Arrangement {
    /// What the pages run through, the fastest first. Empty if they are all slices.
    dimensions: Vec<Dimension>,
    /// Which of columns, rows and pages are x, y and z, unless it is in that order.
    axes: Option<[usize; 3]>,
    /// The pages that it should have, if the others may be in other files.
    promised: usize,
    pub placement: Option<Placement>,
    pub doubt: Option<String>,
}

/// The text of a page's description.
struct Description<'a>(Cow<'a, str>);

impl<'a> Description<'a> {
    fn of(directory: &Directory<'a>) -> Self {
        Self(directory.entry(tag::DESCRIPTION).map_or("".into(), |entry| text::decode(entry.data)))
    }

    /// What ImageJ or OME has after `key`.
    fn text(&self, key: &str) -> Option<&str> {
        self.0.split_once(key)?.1.split(['\n', '"', '\0']).next().map(str::trim)
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?.parse().ok()
    }

    fn count(&self, key: &str) -> usize {
        self.number(key).map_or(1, |count| count as usize)
    }

    /// tifffile's record of an array, with the dimensions of its pages and then those within one.
    fn array(&self, directory: &Directory) -> Option<(Value, Vec<Dimension>, Vec<Dimension>)> {
        let record: Value = serde_json::from_str(self.0.trim_end_matches('\0')).ok()?;
        let mut letters = record["axes"].as_str().unwrap_or_default().chars();
        let dimension = |length: &Value| {
            Some(Dimension(
                letters.next().unwrap_or('Q').to_ascii_uppercase(),
                length.as_u64()? as usize,
            ))
        };
        let mut outer: Vec<Dimension> =
            record["shape"].as_array()?.iter().map(dimension).collect::<Option<_>>()?;
        outer.retain(|dimension| dimension.1 != 1);
        let sides = [tag::WIDTH, tag::LENGTH, tag::SAMPLES_PER_PIXEL, tag::IMAGE_DEPTH];
        let within = sides
            .into_iter()
            .filter(|&tag| directory.value(tag).is_some_and(|side| side > 1))
            .count();
        let inner = outer.split_off(outer.len().checked_sub(within)?);
        Some((record, outer, inner))
    }
}

fn product(dimensions: &[Dimension]) -> usize {
    dimensions.iter().fold(1, |product, dimension| product.saturating_mul(dimension.1))
}

/// How many pages a file holds that has only this directory, if it says.
pub(super) fn pages_behind(directory: &Directory) -> Option<usize> {
    let description = Description::of(directory);
    let truncated = description.array(directory).filter(|(record, ..)| record["truncated"] == true);
    let by_tags = || {
        directory
            .entry(tag::UIC2)
            .map(|planes| planes.data.len() / 8)
            .or(directory.value(tag::IMAGE_DEPTH))
    };
    let by_imagej = description.number("\nimages=").map(|count| count as usize);
    truncated.map(|(_, pages, _)| product(&pages)).or(by_imagej).or_else(by_tags)
}

/// In µm.
fn length_of(unit: &str) -> Option<f64> {
    Some(match unit {
        "m" | "meter" => 1e6,
        "cm" => 1e4,
        "mm" => 1e3,
        "um" | "µm" | "μm" | "micron" | "microns" | "\\u00B5m" | "&#181;m" | "&#xB5;m"
        | "&#956;m" => 1.0,
        "nm" => 1e-3,
        "Å" | "\\u00C5" | "&#197;" => 1e-4,
        "pm" => 1e-6,
        _ => return None,
    })
}

/// In the unit of x, although each axis may have its own.
fn voxel(sizes: [f64; 3], units: [&str; 3]) -> Result<Placement, FormatError> {
    let convert = |axis: usize| match (length_of(units[axis]), length_of(units[0])) {
        _ if units[axis] == units[0] => Ok(sizes[axis]),
        (Some(own), Some(common)) => Ok(sizes[axis] * own / common),
        _ => Err(FormatError::new(
            format!(
                "its voxels are measured in both {} and {}",
                quoted(units[0]),
                quoted(units[axis])
            ),
            "save it with one unit for all axes",
        )),
    };
    Ok(Placement::aligned([convert(0)?, convert(1)?, convert(2)?]))
}

fn placement(
    first: &Directory,
    description: &Description,
    pages: usize,
) -> Result<Option<Placement>, FormatError> {
    if let Some(unit) =
        description.text("\nunit=").filter(|unit| !matches!(*unit, "" | "pixel" | "inch"))
    {
        let [x, y] = tag::RESOLUTIONS.map(|tag| {
            let fraction: Vec<f64> =
                first.entry(tag).into_iter().flat_map(|entry| entry.numbers()).take(3).collect();
            if let [pixels, units] = fraction[..] { units / pixels } else { 1.0 }
        });
        let units =
            ["\nunit=", "\nyunit=", "\nzunit="].map(|key| description.text(key).unwrap_or(unit));
        return voxel([x, y, description.number("\nspacing=").unwrap_or(1.0)], units).map(Some);
    }
    let sizes = ["X", "Y", "Z"].map(|axis| description.number(&format!(" PhysicalSize{axis}=\"")));
    let units = ["X", "Y", "Z"]
        .map(|axis| description.text(&format!(" PhysicalSize{axis}Unit=\"")).unwrap_or("µm"));
    match sizes {
        [Some(x), Some(y), Some(z)] => voxel([x, y, z], units).map(Some),
        [Some(x), Some(y), None] if pages == 1 => {
            voxel([x, y, 1.0], [units[0], units[1], units[0]]).map(Some)
        }
        _ => Ok(None),
    }
}

fn kind_of(letter: char) -> &'static str {
    match letter {
        'C' | 'S' => "channels",
        'T' => "times",
        'R' => "series",
        _ => "further axis",
    }
}

impl Arrangement {
    /// `directories` are those of the `pages`, or one for all.
    pub(super) fn new(directories: &[Directory], pages: usize) -> Result<Self, FormatError> {
        let (first, mut found) = (&directories[0], Self::default());
        let description = Description::of(first);
        let (mut series, mut is_named_freely) = (1, true);
        if let Some((_, outer, inner)) = description.array(first) {
            let is_start = |directory: &&Directory| {
                directory.entry(tag::DESCRIPTION).is_some_and(|entry| entry.data.starts_with(b"{"))
            };
            series = directories.iter().filter(is_start).count();
            found.axes = permutation(&outer, &inner);
            found.dimensions = outer.into_iter().rev().filter(|_| found.axes.is_none()).collect();
            is_named_freely = false;
        } else if let Some(order) = description.text(" DimensionOrder=\"") {
            series = description.0.matches(" DimensionOrder=\"").count();
            let samples = first.value(tag::SAMPLES_PER_PIXEL).unwrap_or(1).max(1);
            let length = |letter: char| {
                description.count(&format!(" Size{letter}=\"")).div_ceil(if letter == 'C' {
                    samples
                } else {
                    1
                })
            };
            found.dimensions = order
                .chars()
                .skip(2)
                .take(3)
                .map(|letter| Dimension(letter, length(letter)))
                .collect();
        } else {
            let keys = [('C', "\nchannels="), ('Z', "\nslices="), ('T', "\nframes=")];
            found.dimensions =
                keys.map(|(letter, key)| Dimension(letter, description.count(key))).to_vec();
            found.promised = description.count("\nimages=");
        }
        found.dimensions.retain(|dimension| dimension.1 > 1);
        match found.dimensions[..] {
            [Dimension('Q' | 'I', length)] => found.dimensions = vec![Dimension('Z', length)],
            // ImageJ and OME writers call the pages of a plain stack by any of the three names.
            [Dimension(letter @ ('C' | 'T'), length)] if is_named_freely => {
                found.doubt = Some(format!(
                    "its {length} pages are labelled as {}, and were taken as slices",
                    kind_of(letter)
                ));
                found.dimensions = vec![Dimension('Z', length)];
            }
            _ => {}
        }
        found.promised = found.promised.max(product(&found.dimensions));
        // Pages that were added one by one each count as a series.
        if series > 1 && series < pages {
            found.dimensions.push(Dimension('R', series));
        }
        found.check(pages)?;
        let depth = if found.layer_kind().is_some() { found.depth() } else { pages };
        Ok(Self { placement: placement(first, &description, depth)?, ..found })
    }

    fn depth(&self) -> usize {
        self.dimensions
            .iter()
            .find(|dimension| dimension.0 == 'Z')
            .map_or(1, |dimension| dimension.1)
    }

    fn layers(&self) -> impl Iterator<Item = &Dimension> {
        self.dimensions.iter().filter(|dimension| dimension.0 != 'Z')
    }

    /// What its pages are besides slices, if anything.
    pub fn layer_kind(&self) -> Option<&'static str> {
        self.layers().next().map(|dimension| kind_of(dimension.0))
    }

    fn check(&self, pages: usize) -> Result<(), FormatError> {
        let kinds: Vec<&str> = self.layers().map(|dimension| kind_of(dimension.0)).collect();
        let message = match kinds[..] {
            _ if self.layers().any(|dimension| dimension.0 == 'Q') => {
                "its pages span several axes, such as slices and channels, and it does not say which is z".to_owned()
            }
            [first, second, ..] => format!("its pages mix slices with {first} and {second}"),
            [kind] if pages > 1 && product(&self.dimensions) != pages => format!("its {pages} pages do not make {kind} of one size"),
            _ => return Ok(()),
        };
        Err(FormatError::new(message, ONE_STACK))
    }

    /// For a file among others.
    pub fn require_slices_only(&self) -> Result<(), FormatError> {
        let mixed = |kind| {
            Err(FormatError::new(format!("a file of the stack has several {kind}"), ONE_STACK))
        };
        self.layer_kind().map_or(Ok(()), mixed)
    }

    /// Sorts `values` and `colours`, which are indexed by column, row and page, into x, y, z and layer.
    pub fn arrange(
        &self,
        values: Array4<f32>,
        colours: Option<Colours>,
    ) -> Result<(Array4<f32>, Option<Colours>), FormatError> {
        let (width, height, pages, _) = values.dim();
        if self.promised > pages {
            let message = format!("it should hold {} slices, and lists {pages}", self.promised);
            return Err(FormatError::new(
                message,
                "copy it again, or name the folder that holds its other files",
            ));
        }
        if let Some([x, y, z]) = self.axes {
            return Ok((
                values.permuted_axes([x, y, z, 3]),
                colours.map(|colours| colours.permuted_axes([x, y, z])),
            ));
        }
        let Some(&Dimension(_, layers)) = self.layers().next() else {
            return Ok((values, colours));
        };
        let (depth, is_depth_first) = (pages / layers, self.dimensions[0].0 == 'Z');
        let page = |z: usize, layer: usize| {
            if is_depth_first { layer * depth + z } else { z * layers + layer }
        };
        let sorted = Array4::from_shape_fn((width, height, depth, layers), |(x, y, z, layer)| {
            values[[x, y, page(z, layer), 0]]
        });
        Ok((sorted, None))
    }
}

type Colours = Array3<[u8; 4]>;

/// For an array whose axes are X, Y and Z in another order than the usual.
fn permutation(outer: &[Dimension], inner: &[Dimension]) -> Option<[usize; 3]> {
    let mut letters: Vec<char> =
        outer.iter().chain(inner).rev().map(|dimension| dimension.0).collect();
    letters.retain(|&letter| letter != 'S');
    if letters.len() == 2 && outer.is_empty() {
        letters.push('Z');
    }
    let [x, y, z] =
        ['X', 'Y', 'Z'].map(|wanted| letters.iter().position(|&letter| letter == wanted));
    Some([x?, y?, z?]).filter(|&axes| letters.len() == 3 && axes != [0, 1, 2])
}
