//! Which voxels are inside.

use std::collections::BTreeMap;

use ndarray::{Array3, Axis};

use super::voxels::{Label, Volume};
use crate::FormatError;
use crate::text::short;

/// More different values than this are grey levels, and not labels.
const MOST_LABELS: usize = 256;
const MOST_LISTED: usize = 48;
/// In a picture with blended or compressed colours, a colour stands for all within this distance.
const COLOUR_TOLERANCE: i32 = 64;

/// How to pick the inside.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Choice {
    /// The higher of exactly two values.
    Automatic,
    /// Voxels with any of these labels.
    Labels(Vec<Label>),
    /// Voxels whose value is above this.
    Above(f64),
    /// Opaque pixels with any of these colours, as red, green and blue.
    Colours(Vec<[u8; 3]>),
    /// Pixels that are at least half opaque.
    Opaque,
}

/// How often each item occurs, unless there are too many kinds.
fn tally<T: Ord + Copy>(items: impl Iterator<Item = T>) -> Option<BTreeMap<T, usize>> {
    let mut counts = BTreeMap::new();
    let mut items = items.peekable();
    while let Some(item) = items.next() {
        *counts.entry(item).or_insert(0) +=
            1 + std::iter::from_fn(|| items.next_if_eq(&item)).count();
        if counts.len() > MOST_LABELS {
            return None;
        }
    }
    Some(counts)
}

/// In rising order, without NaN.
fn tally_values(values: impl Iterator<Item = f32>) -> Option<Vec<(f32, usize)>> {
    let counts =
        tally(values.filter(|value| !value.is_nan()).map(|value| (value + 0.0).to_bits()))?;
    let mut counts: Vec<(f32, usize)> =
        counts.into_iter().map(|(bits, count)| (f32::from_bits(bits), count)).collect();
    counts.sort_by(|a, b| a.0.total_cmp(&b.0));
    Some(counts)
}

fn list(mut entries: Vec<String>) -> String {
    if entries.len() > MOST_LISTED {
        let more = entries.len() - MOST_LISTED;
        entries.splice(MOST_LISTED.., [format!("and {more} more")]);
    }
    entries.join(", ")
}

/// Each value with its count, or the range if there are many, for a message.
pub fn list_values(values: impl Iterator<Item = f32> + Clone) -> String {
    match tally_values(values.clone()) {
        Some(counts) => {
            list(counts.into_iter().map(|(value, count)| format!("{value} ({count})")).collect())
        }
        None => {
            let [low, high] =
                [f32::min, f32::max].map(|pick| short(values.clone().fold(f32::NAN, pick).into()));
            format!("from {low} to {high}")
        }
    }
}

impl Volume {
    pub(super) fn list_segments(&self) -> String {
        let names: Vec<String> =
            self.segments.iter().map(|segment| format!("{:?}", segment.name)).collect();
        if names.is_empty() {
            String::new()
        } else {
            format!(", and its segments are {}", list(names))
        }
    }

    /// Takes the voxels that `choice` picks in `layer`, or all the others if `invert`.
    ///
    /// # Errors
    /// If there is no such layer, label or colour, or it is not plain what is inside.
    pub fn select(
        &self,
        choice: &Choice,
        layer: Option<usize>,
        invert: bool,
    ) -> Result<Selection, FormatError> {
        let values = |layer: Option<usize>| {
            Ok::<_, FormatError>(self.values.index_axis(Axis(3), self.layer(layer)?))
        };
        let found = |layer: Option<usize>| {
            Ok::<_, FormatError>(format!(
                "its values are {}{}",
                list_values(values(layer)?.t().iter().copied()),
                self.list_segments()
            ))
        };
        let mut doubt = None;
        let (mut inside, rule) = match choice {
            Choice::Automatic => {
                match tally_values(values(layer)?.t().iter().copied()).as_deref() {
                    Some(&[_, (high, _)] | &[(high, _)]) if high != 0.0 => {
                        (values(layer)?.mapv(|value| value == high), format!("equal to {high}"))
                    }
                    Some([] | [_]) => {
                        return Err(FormatError::new(
                            format!("it is blank: {}", found(layer)?),
                            "check that the segmentation found something",
                        ));
                    }
                    _ => {
                        let help = "choose with `labels: [1, 2]` or `threshold`; `labels: [0], invert: true` takes all but 0";
                        return Err(FormatError::new(
                            format!("it is not plain what is inside: {}", found(layer)?),
                            help,
                        ));
                    }
                }
            }
            Choice::Above(level) => (
                values(layer)?.mapv(|value| value > *level as f32),
                format!("above {}", short(*level)),
            ),
            Choice::Labels(labels) => {
                self.require_exact_labels()?;
                let (nx, ny, nz, _) = self.values.dim();
                let mut inside = Array3::from_elem((nx, ny, nz), false);
                let mut missing: Vec<&Label> = Vec::new();
                for label in labels {
                    let mut is_present = false;
                    inside.zip_mut_with(&values(label.layer.or(layer))?, |inside, &value| {
                        is_present |= value == label.value as f32;
                        *inside |= value == label.value as f32;
                    });
                    missing.extend((!is_present).then_some(label));
                }
                if let Some(first) = missing.first() {
                    let names = list(missing.iter().map(|label| label.value.to_string()).collect());
                    doubt = Some(format!(
                        "no voxel has the label {names}; {}",
                        found(first.layer.or(layer))?
                    ));
                }
                (
                    inside,
                    format!(
                        "labelled {}",
                        list(labels.iter().map(|label| label.value.to_string()).collect())
                    ),
                )
            }
            Choice::Opaque => {
                (self.colours("alpha")?.mapv(|colour| colour[3] >= 128), "opaque".to_owned())
            }
            Choice::Colours(wanted) => self.select_colours(wanted)?,
        };
        if invert {
            inside.mapv_inplace(|inside| !inside);
        }
        let rule = if invert { format!("not {rule}") } else { rule };
        if !inside.iter().any(|&inside| inside) {
            let found = match choice {
                Choice::Colours(_) => self.list_colours(),
                Choice::Labels(labels) => {
                    found(labels.first().and_then(|label| label.layer).or(layer))?
                }
                _ => found(layer)?,
            };
            return Err(FormatError::new(
                format!("nothing in it is {rule}: {found}"),
                "choose among those",
            ));
        }
        Ok(Selection { inside, rule, doubt })
    }

    fn colours(&self, wanted: &str) -> Result<&Array3<[u8; 4]>, FormatError> {
        let colours = self.picture.as_ref().and_then(|picture| picture.colours.as_ref());
        colours.ok_or_else(|| {
            FormatError::new(format!("it has no {wanted}"), "choose with `labels` or `threshold`")
        })
    }

    fn tally_colours(&self) -> Option<BTreeMap<[u8; 3], usize>> {
        tally(self.colours("").ok()?.t().iter().map(|&[red, green, blue, _]| [red, green, blue]))
    }

    fn list_colours(&self) -> String {
        let Some(counts) = self.tally_colours() else {
            return format!("it has over {MOST_LABELS} colours");
        };
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        format!(
            "its colours are {}",
            list(counts.iter().map(|(colour, count)| format!("{colour:?} ({count})")).collect())
        )
    }

    fn select_colours(&self, wanted: &[[u8; 3]]) -> Result<(Array3<bool>, String), FormatError> {
        let tolerance = if self.tally_colours().is_some() { 0 } else { COLOUR_TOLERANCE };
        let is_near = |colour: [u8; 4], other: &[u8; 3]| {
            (0..3)
                .map(|part| (i32::from(colour[part]) - i32::from(other[part])).pow(2))
                .sum::<i32>()
                <= tolerance.pow(2)
        };
        let inside = self
            .colours("colours")?
            .mapv(|colour| colour[3] >= 128 && wanted.iter().any(|other| is_near(colour, other)));
        let near =
            if tolerance == 0 { "coloured".to_owned() } else { format!("within {tolerance} of") };
        Ok((
            inside,
            format!("{near} {}", list(wanted.iter().map(|colour| format!("{colour:?}")).collect())),
        ))
    }
}

/// The pixels of an image that are inside, and how they were chosen.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Selection {
    /// Indexed `[x, y, z]`.
    pub inside: Array3<bool>,
    /// What was taken as inside, such as "brighter than 0.5".
    pub rule: String,
    /// Why that may not be what was meant.
    pub doubt: Option<String>,
}
