//! What a user should know about a shape on its grid.

use serde::Serialize;
use ssb_core::Domain;
use ssb_geometry::{Bridge, Geometry, Narrows, Shape, Smoothing};
use ssb_io::text::{roughly, short};
use ssb_models::{Description, Unit};

use crate::Error;
use crate::assemble::Context;
use crate::assemble::wording::position;
use crate::plan::feature::Feature;
use crate::schema::{Case, Gaps, Pieces, Solve};

/// Smoothing may change the volume by this share of it.
pub(crate) const MOST_SWELLING: f64 = 0.02;
/// In widths of the smoothing. A narrower gap is bridged.
const NARROW_GAP: f64 = 4.0;
/// In cells. Seals close a gap in a shape from this width on, and do not always close one between voxels.
const LEAST_SEALED: f64 = 1.8;
/// The share of the volume that may move out of cells that a gap divides.
const MOST_MOVED: f64 = 0.01;
const LISTED_PIECES: usize = 20;
/// A shape from a file that spans fewer cells is likely to be in another unit than the spacing.
const FEW_CELLS: f64 = 16.0;
/// Hearts, from a mouse's to a horse's, in mm.
const HEART_SIZES: std::ops::Range<f64> = 5.0..500.0;

/// How well the grid holds the shape.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The sides of a box that holds the shape.
    pub extent: Vec<f64>,
    /// The shape's own length, area or volume, before it was smoothed and pieces were dropped.
    pub source_volume: f64,
    /// ∫φ over the pieces that were dropped.
    pub dropped_volume: f64,
    /// What cells have lost at the oblique edges of scars.
    #[serde(skip)]
    pub(crate) insulating_volume: f64,
    /// The number of separate pieces that are kept. Several ranks do not look for them, and give zero.
    pub piece_count: usize,
    /// The largest twenty of them.
    pub pieces: Vec<PieceSummary>,
    /// Walls that are too thin for the grid.
    pub thin_walls: Option<NarrowPlace>,
    /// Gaps that smoothing bridges, unless they are sealed.
    pub gaps: Option<NarrowPlace>,
}

/// A separate piece of the domain.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PieceSummary {
    /// ∫φ over it.
    pub volume: f64,
    /// A point in it.
    pub point: Vec<f64>,
}

/// Where walls lie close together.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct NarrowPlace {
    /// The share of the surface that is affected.
    pub share: f64,
    /// The median width there, in cells.
    pub cells: f64,
    /// A point at which it has that width.
    pub point: Vec<f64>,
}

impl Diagnosis {
    /// What smoothing has added to the volume, as a share of it.
    pub(crate) fn swelling(&self, geometry: &Geometry) -> f64 {
        (geometry.volume() + self.dropped_volume + self.insulating_volume) / self.source_volume
            - 1.0
    }

    /// Drops the pieces that the case does not want, and looks over the rest.
    pub(crate) fn new(
        context: &Context,
        case: &Case,
        shape: &Shape,
        geometry: &mut Geometry,
    ) -> Result<Self, Error> {
        let (dimensions, source_volume, whole) =
            (shape.dimensions(), geometry.source_volume(), geometry.volume());
        let mut pieces = if context.ranks.is_alone() { geometry.pieces() } else { Vec::new() };
        let at = context.file.root().key("pieces");
        let least = match &case.pieces {
            None | Some(Pieces::All) => None,
            Some(Pieces::Largest) => pieces.first().map(|largest| largest.volume),
            Some(Pieces::Above(volume)) => Some(context.positive(
                volume,
                at.index(0).of(Unit::ONE.times(Unit::MILLIMETRE, dimensions as i32)),
            )?),
        };
        if let Some((least, largest)) = least.zip(pieces.first().copied()) {
            if least > largest.volume {
                return Err(at.error(
                    "this drops every piece",
                    format!("the largest measures {}", short(largest.volume)),
                ));
            }
            let is_kept = |piece: &ssb_geometry::Piece| {
                if matches!(case.pieces, Some(Pieces::Largest)) {
                    *piece == largest
                } else {
                    piece.volume >= least
                }
            };
            let found = pieces.len();
            geometry.keep_pieces(is_kept);
            pieces.retain(is_kept);
            context.observer.note("pieces", &format!("kept {} of {found}", pieces.len()));
        }
        let survey = (geometry.smoothing() != Smoothing::Sharp).then(|| geometry.survey());
        let place = |narrows: Narrows| NarrowPlace {
            share: narrows.share,
            cells: narrows.cells,
            point: narrows.point[..dimensions].to_vec(),
        };
        let summarize = |piece: &ssb_geometry::Piece| PieceSummary {
            volume: piece.volume,
            point: piece.point[..dimensions].to_vec(),
        };
        Ok(Self {
            extent: shape.extent()[..dimensions].to_vec(),
            source_volume,
            dropped_volume: whole - geometry.volume(),
            insulating_volume: 0.0,
            piece_count: pieces.len(),
            pieces: pieces.iter().take(LISTED_PIECES).map(summarize).collect(),
            thin_walls: survey.and_then(|survey| survey.thin_walls).map(place),
            gaps: survey.and_then(|survey| survey.gaps).map(place),
        })
    }
}

/// A gap that the smoothing reaches across.
pub(crate) fn bridge(geometry: &Geometry) -> Option<Bridge> {
    (geometry.smoothing() != Smoothing::Sharp)
        .then(|| geometry.bridge(NARROW_GAP * geometry.smoothing().cells()))
        .flatten()
}

fn longest(sides: &[f64]) -> f64 {
    sides.iter().copied().fold(0.0, f64::max)
}

fn cells_across(extent: &[f64], spacing: &[f64]) -> f64 {
    extent.iter().zip(spacing).map(|(side, spacing)| side / spacing).fold(0.0, f64::max)
}

/// The `scale` that would make a heart of this size one in mm, if it is none already.
fn unit_hint(size: f64) -> Option<String> {
    let (unit, scale) = match size {
        _ if HEART_SIZES.contains(&size) => return None,
        ..0.5 => ("m", "1000"),
        ..5.0 => ("cm", "10"),
        _ => ("µm", "0.001"),
    };
    Some(format!("if the file is in {unit} and the case in mm, add `scale: {scale}`"))
}

/// For a message about a grid that came out too large or too small.
pub(crate) fn describe_size(context: &Context, shape: &Shape, spacing: &[f64]) -> String {
    let (size, cells) = (longest(&shape.extent()), cells_across(&shape.extent(), spacing));
    let hint = unit_hint(size)
        .filter(|_| !context.shapes.read.is_empty())
        .map_or(String::new(), |hint| format!("; {hint}"));
    format!(
        "the shape is {} across, which is {} cells{hint}",
        short(size),
        short((10.0 * cells).round() / 10.0)
    )
}

/// Cardiac models work in mm, which tells how large a heart from a file should be.
pub(crate) fn check_size_for_model(context: &mut Context, shape: &Shape, model: &Description) {
    let is_cardiac = model.is_in_milliseconds();
    let size = longest(&shape.extent());
    if let Some(hint) = unit_hint(size)
        .filter(|_| is_cardiac && shape.dimensions() == 3 && !context.shapes.read.is_empty())
    {
        context.warn(format!(
            "the shape is {} across, which is no heart's size in mm; {hint}",
            short(size)
        ));
    }
}

pub(crate) fn report(
    context: &mut Context,
    case: &Case,
    shape: &Shape,
    geometry: &Geometry,
    domain: &Domain,
    found: &Diagnosis,
) {
    let grid = domain.grid();
    let measure = ["length", "area", "volume"][grid.dimensions() - 1];
    let change = found.swelling(geometry);
    let parts =
        [(found.dropped_volume, "was dropped"), (found.insulating_volume, "scars cut from cells")];
    let parts = parts.into_iter().filter(|part| part.0 > 0.0);
    let dropped: String =
        parts.map(|(volume, how)| format!(" with the {} that {how}", short(volume))).collect();
    let note = |topic: &str, text: String| context.observer.note(topic, &text);
    note("size", found.extent.iter().copied().map(short).collect::<Vec<_>>().join(" x "));
    note(
        measure,
        format!(
            "{}, which is {:+.2}% from the source's {}{dropped}",
            short(geometry.volume()),
            100.0 * change,
            short(found.source_volume)
        ),
    );
    note("domain", format!("{} active cells, {:?}", domain.total_cells(), geometry.smoothing()));

    if !context.shapes.read.is_empty() && cells_across(&found.extent, grid.spacing()) < FEW_CELLS {
        context.warn(format!("check the unit: {}", describe_size(context, shape, grid.spacing())));
    }
    if domain.is_sharp() {
        if change.abs() > MOST_SWELLING {
            context.warn(format!("the cells miss the {measure} by {:.0}%, so parts of the shape are far thinner than they; use a finer spacing", 100.0 * change));
        }
        warn_of_untraced_gaps(context, geometry);
        warn_of_division(context, geometry);
    } else {
        if change.abs() > MOST_SWELLING {
            context.warn(format!(
                "smoothing changed the {measure} by {:.0}%; use a finer spacing, or `smoothing: Gaussian()`{}",
                100.0 * change, context.plan.or_remedy(Feature::Sharp)
            ));
        }
        warn_of_thin_walls(context, domain, found);
        warn_of_gaps(context, case, shape, geometry, found);
    }
    // Closed pores are part of any sample.
    let is_expected =
        case.pieces.is_some() || (domain.is_sharp() && case.solve == Some(Solve::Tortuosity));
    if let Some(second) = found.pieces.get(1).filter(|_| !is_expected) {
        let rest = 100.0 * (1.0 - found.pieces[0].volume / geometry.volume());
        let may_drop = context.plan.remedy(Feature::DroppedPieces).is_some();
        let dropping = if may_drop { "`pieces: Largest` to drop those, or " } else { "" };
        context.warn(format!(
            "the domain is in {} pieces, with {}% of it apart from the largest, as at {}; add {dropping}`pieces: All`",
            found.piece_count,
            short(format!("{rest:.1e}").parse().unwrap_or(rest)),
            position(&second.point)
        ));
    }
}

impl NarrowPlace {
    fn describe(&self) -> String {
        let (share, cells) = (100.0 * self.share, short(self.cells));
        format!("{share:.1}% of the surface, such as {cells} cells at {}", position(&self.point))
    }
}

fn warn_of_thin_walls(context: &mut Context, domain: &Domain, found: &Diagnosis) {
    let deepest = context.ranks.max(longest(domain.phi()));
    let or_sharp = context.plan.or_remedy(Feature::Sharp);
    if deepest < 0.95 {
        context.warn(format!("the shape is nowhere much thicker than its smoothed boundary (phi reaches {deepest:.2}); use a finer spacing{or_sharp}, and check its unit"));
    } else if let Some(thin) = &found.thin_walls {
        context.warn(format!(
            "the wall is too thin for the grid over {}; use a finer spacing{or_sharp}",
            thin.describe()
        ));
    }
}

fn warn_of_gaps(
    context: &mut Context,
    case: &Case,
    shape: &Shape,
    geometry: &Geometry,
    found: &Diagnosis,
) {
    let joins = |bridge: Bridge| {
        let (cells, place) = (roughly(bridge.cells), position(&bridge.point[..shape.dimensions()]));
        format!(
            "smoothing joins what the source keeps apart: it bridges a gap of {cells} cells at {place}"
        )
    };
    let or_sharp = context.plan.or_remedy(Feature::Sharp);
    let warning = match case.gaps {
        None => {
            let widespread = found
                .gaps
                .as_ref()
                .map(|gaps| format!("smoothing bridges gaps along {}", gaps.describe()));
            let or_sealed = context.plan.or_remedy(Feature::SealedGaps);
            let remedy =
                format!("use a finer spacing{or_sharp}{or_sealed}; `gaps: Bridged` accepts it");
            widespread
                .or_else(|| bridge(geometry).map(joins))
                .map(|cause| format!("{cause}; {remedy}"))
        }
        Some(Gaps::Sealed) => {
            let leak =
                if shape.has_mask() { bridge(geometry) } else { geometry.bridge(LEAST_SEALED) };
            leak.map(|bridge| {
                format!(
                    "{}, which seals may not close; use a finer spacing{or_sharp}",
                    joins(bridge)
                )
            })
        }
        Some(Gaps::Bridged) => None,
    };
    warning.into_iter().for_each(|warning| context.warn(warning));
}

pub(crate) fn warn_of_untraced_gaps(context: &mut Context, geometry: &Geometry) {
    if let Some(point) = geometry.division().untraced {
        context.warn(format!(
            "an `Implicit` shape has a gap that is too thin to follow, as at {}, so something may cross it; use a finer spacing",
            position(&point[..geometry.grid().dimensions()])
        ));
    }
}

fn warn_of_division(context: &mut Context, geometry: &Geometry) {
    let (division, volume) = (geometry.division(), geometry.volume());
    let effect = match () {
        _ if division.lost > 0.0 => "some passages are closed".to_owned(),
        _ if division.moved > MOST_MOVED * volume => format!(
            "{:.0}% of the domain has moved by up to a cell",
            100.0 * division.moved / volume
        ),
        _ => return,
    };
    context.warn(format!(
        "some cells hold parts that the source keeps apart, as at {}; nothing crosses between those, but {effect}; use a finer spacing",
        position(&division.point[..geometry.grid().dimensions()])
    ));
}
