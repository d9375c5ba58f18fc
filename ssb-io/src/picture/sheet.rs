//! The panels of a picture of a plane or a solid, and where each stands.

use ndarray::Array3;
use ssb_core::Domain;

use super::canvas::{Canvas, Panel};
use super::fragments::Row;
use super::furniture::{AXES, COLOUR_BAR, draw_axes, draw_bearings};
use super::pen::{Anchor, Pen};
use super::scale::Scale;
use super::staging::{Plane, Section, Staging, Viewpoint};
use super::surface::Camera;
use super::tracer::Tracer;
use crate::vectors::{cross, dot, moved};

const TOP: f64 = 44.0;
const GAP: f64 = 20.0;
/// The longer side of a panel that stands alone, of each of two views, and of each of three slices.
const ALONE: f64 = 520.0;
const SURFACE: f64 = 380.0;
const SLICE: f64 = 216.0;
/// There is room for a title in any.
const LEAST_WIDTH: f64 = 420.0;
const BELOW_SURFACE: f64 = 36.0;

/// All of a picture that does not depend on the field.
pub(super) struct Sheet {
    pub backdrop: Canvas,
    pub rows: Vec<Row>,
    pub bar: Panel,
    pub is_shaded: bool,
    /// About how many pixels a cell spans.
    pub magnification: f32,
}

/// A plane, and what is shown of it.
struct Slice {
    plane: Plane,
    spans: [Scale; 2],
}

/// The φ at which the boundary is drawn. A wall too thin to reach 1/2 should still be seen.
pub(super) fn boundary_level(domain: &Domain) -> f64 {
    domain.phi().iter().fold(0.0, |top: f64, &phi| top.max(phi)).min(1.0) / 2.0
}

impl Slice {
    /// Across an axis of the grid it shows all of that, and else all of the inside.
    fn new(tracer: &Tracer, staging: &Staging, section: Section) -> Self {
        let (domain, grid) = (tracer.domain, tracer.domain.grid());
        let plane = staging.plane(section, grid);
        let (points, margin) = if matches!(section, Section::Across { .. }) {
            (
                vec![
                    grid.center([0; 3]),
                    grid.center(grid.array_shape().map(|own| own.max(2) - 1)),
                ],
                0.0,
            )
        } else {
            let inside =
                domain.offsets().zip(domain.phi()).filter(|own| *own.1 >= tracer.level).step_by(7);
            (
                inside.map(|own| grid.center(grid.index(own.0))).collect(),
                3.0 * grid.largest_spacing(),
            )
        };
        let spans = plane.axes.map(|axis| {
            let own = Scale::EMPTY
                .including(points.iter().map(|&point| dot(moved(point, plane.origin, -1.0), axis)));
            Scale { low: own.low - margin, high: own.high + margin }
        });
        Self { plane, spans }
    }

    fn longest(&self) -> f64 {
        self.spans[0].span().max(self.spans[1].span())
    }

    /// A thin one is stretched, as its axes show.
    fn size(&self, pixels_to_a_length: f64) -> [f64; 2] {
        self.spans.map(|own| (own.span() * pixels_to_a_length).round().max(24.0))
    }
}

impl Sheet {
    pub fn new(domain: &Domain, phi: &Array3<f64>, staging: &Staging) -> Self {
        let (grid, level) = (domain.grid(), boundary_level(domain));
        let mut tracer = Tracer { domain, phi, level, rows: Vec::new() };
        let across = |axis: usize| Section::Across { axis, position: None };
        let oblique = |azimuth: f64, elevation: f64| Viewpoint::Angles { azimuth, elevation };
        let (viewpoints, sections) = match (staging.viewpoint, staging.section) {
            _ if grid.dimensions() < 3 => (vec![], vec![across(2)]),
            (Some(viewpoint), _) => (vec![viewpoint], vec![]),
            (None, Some(section)) => (vec![], vec![section]),
            _ if staging.heart.is_some() => (
                vec![Viewpoint::Anterior, Viewpoint::Posterior],
                vec![
                    Section::ShortAxis(Section::MID_CAVITY),
                    Section::FourChamber,
                    Section::TwoChamber,
                ],
            ),
            _ => (
                vec![oblique(-70.0, 40.0), oblique(110.0, -20.0)],
                vec![across(2), across(1), across(0)],
            ),
        };
        let slices: Vec<Slice> =
            sections.into_iter().map(|own| Slice::new(&tracer, staging, own)).collect();
        let [side, slice_side] =
            if viewpoints.len() + slices.len() == 1 { [ALONE; 2] } else { [SURFACE, SLICE] };
        let pixels_to_a_length = slice_side / slices.iter().map(Slice::longest).fold(0.0, f64::max);

        let surface = |index: usize| Panel {
            left: GAP + index as f64 * (side + GAP),
            top: TOP,
            width: side,
            height: side,
        };
        let surfaces: Vec<Panel> = (0..viewpoints.len()).map(surface).collect();
        let captions = surfaces.first().map_or(TOP, |own| own.bottom() + BELOW_SURFACE + GAP);
        let top = if grid.dimensions() < 3 { TOP } else { captions + 14.0 };
        let panel = |(index, slice): (usize, &Slice)| {
            let [width, height] = slice.size(pixels_to_a_length);
            let inset = if slices.len() > 1 { ((slice_side - width) / 2.0).round() } else { 0.0 };
            Panel {
                left: AXES[0] + 4.0 + index as f64 * (slice_side + AXES[0] + 12.0) + inset,
                top,
                width,
                height,
            }
        };
        let panels: Vec<Panel> = slices.iter().enumerate().map(panel).collect();
        let main = surfaces.last().unwrap_or_else(|| &panels[0]);
        let bar = Panel {
            left: (main.right() + GAP).max(LEAST_WIDTH - COLOUR_BAR),
            top: main.top + 32.0,
            width: 16.0,
            height: (main.height - 48.0).clamp(140.0, 360.0),
        };
        let bottoms = panels
            .iter()
            .map(|own| own.bottom() + AXES[1])
            .chain(surfaces.iter().map(|own| own.bottom() + BELOW_SURFACE));
        let size = [bar.left + COLOUR_BAR, bottoms.fold(bar.bottom() + 12.0, f64::max) + 8.0];
        let zoom = staging.width.map_or(1.0, |own| own as f64 / size[0]);
        let mut backdrop =
            Canvas::new(size, staging.height.map_or(zoom, |own| zoom.min(own as f64 / size[1])));
        tracer.rows = vec![Row::default(); backdrop.height];

        let field = draw_surfaces(&mut tracer, &mut backdrop, staging, &viewpoints, &surfaces);
        for (Slice { plane, spans }, &panel) in slices.iter().zip(&panels) {
            tracer.add_slice(&backdrop, panel, plane, *spans);
            draw_axes(&mut backdrop, panel, *spans, &plane.labels);
            if grid.dimensions() == 3 {
                backdrop.text([panel.middle()[0], captions], Anchor::Middle, plane.caption.trim());
            }
        }
        let pixels = if slices.is_empty() { side / field } else { pixels_to_a_length };
        let magnification = (pixels * backdrop.zoom * grid.spacing()[0]).max(1.0) as f32;
        Self { backdrop, rows: tracer.rows, bar, is_shaded: !surfaces.is_empty(), magnification }
    }
}

/// All on one scale. Returns how wide each is.
fn draw_surfaces(
    tracer: &mut Tracer,
    canvas: &mut Canvas,
    staging: &Staging,
    viewpoints: &[Viewpoint],
    panels: &[Panel],
) -> f64 {
    let (domain, phi, level) = (tracer.domain, tracer.phi, tracer.level);
    let cut = staging.section.map(|own| staging.plane(own, domain.grid()));
    let view = |&viewpoint: &Viewpoint| {
        let (axes, mut caption) = staging.bearings_from(viewpoint);
        let mut camera = Camera::new(domain, phi, level, axes);
        if let Some(Plane { origin, axes: [right, up], caption: name, .. }) = &cut {
            camera.cut =
                Some([moved(*origin, domain.grid().center([0; 3]), -1.0), cross(*right, *up)]);
            caption += &format!(", cut: {}", name.trim());
        }
        (camera, axes, caption)
    };
    let views: Vec<_> = viewpoints.iter().map(view).collect();
    let field = views.iter().map(|own| own.0.field_of_view()).fold(0.0, f64::max);
    for ((camera, [right, up, _], caption), &panel) in views.iter().zip(panels) {
        tracer.add_surface(canvas, panel, camera, field);
        draw_bearings(canvas, panel, field, [*right, *up], &staging.length_unit);
        canvas.text([panel.middle()[0] - 14.0, panel.bottom() + 16.0], Anchor::Middle, caption);
    }
    field
}
