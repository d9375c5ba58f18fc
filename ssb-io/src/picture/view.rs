use std::io;
use std::io::Write;
use std::ops::Range;

use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::{Domain, Real};

use super::canvas::{Canvas, LINE_HEIGHT, Panel};
use super::palette::Ink;
use super::scale::Scale;
use super::surface::{Camera, Place, corners, interpolate};
use crate::text::short;

const TOP: usize = 44;
const AXIS_LABELS: usize = 80;
const COLOUR_BAR: usize = 120;
const MAP_SIDE: usize = 560;
const SURFACE_SIDE: usize = 390;
const SLICE_SIDE: usize = 240;
const GAP: usize = 20;
const SLICES_TOP: usize = TOP + SURFACE_SIDE + 2 * GAP;

/// Which cells a curve, a map or a slice shows. The rest is blank.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Those inside the wall, where φ ≥ 1/2.
    Inside,
    /// All active cells, for looking at φ itself.
    Active,
}

/// How the cells of a domain map to pixels. Building it is slow, and drawing with it is quick.
#[derive(Clone)]
pub struct View {
    /// All that does not depend on the field.
    backdrop: Canvas,
    pixels: Vec<Pixel>,
    taps: Vec<Tap>,
    /// The active cells that are seen.
    cells: Vec<u32>,
    style: Style,
}

#[derive(Clone, Copy)]
enum Style {
    /// The pixels are the columns of this panel.
    Curve(Panel),
    Map {
        bar: Panel,
        is_shaded: bool,
    },
}

#[derive(Clone)]
struct Pixel {
    offset: u32,
    shade: u8,
    taps: Range<u32>,
}

#[derive(Clone, Copy)]
struct Tap {
    /// An index into `View::cells`.
    seen: u32,
    weight: f32,
}

#[derive(Clone)]
struct Builder<'a> {
    domain: &'a Domain,
    phi: &'a Array3<f64>,
    /// The φ at which the wall is drawn.
    wall: f64,
    view: View,
    /// For each active cell, its index among the seen ones.
    seen: Vec<Option<u32>>,
}

impl View {
    /// Lays out pictures of `domain`, whose φ on the whole grid is `phi`.
    pub fn new(domain: &Domain, phi: &Array3<f64>, extent: Extent) -> Self {
        Builder::new(domain, phi).finish(extent)
    }

    /// The same for each of `extents`, in little more time than for one.
    pub fn several<const N: usize>(
        domain: &Domain,
        phi: &Array3<f64>,
        extents: [Extent; N],
    ) -> [Self; N] {
        let builder = Builder::new(domain, phi);
        extents.map(|extent| builder.clone().finish(extent))
    }

    /// Draws `values`, one per active cell, as a PNG. NaN is grey.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_png<T: Real>(&self, out: impl Write, title: &str, values: &[T]) -> io::Result<()> {
        let seen: Vec<f64> = self.seen(values).collect();
        self.draw(title, &seen, self.scale(Scale::EMPTY, &seen).widened()).write_png(out)
    }

    pub(super) fn seen<T: Real>(&self, values: &[T]) -> impl Iterator<Item = f64> {
        self.cells.iter().map(|&cell| values[cell as usize].widen())
    }

    pub(super) fn seen_cells(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn is_shaded(&self) -> bool {
        matches!(self.style, Style::Map { is_shaded: true, .. })
    }

    pub(super) fn size(&self) -> [usize; 2] {
        [self.backdrop.width, self.backdrop.height]
    }

    /// Extends `scale` to what the pixels show of `seen`.
    pub(super) fn scale(&self, scale: Scale, seen: &[f64]) -> Scale {
        scale.including(self.pixels.iter().map(|pixel| self.value(pixel, seen)))
    }

    /// The offset and the value of each pixel, unless it is a curve.
    pub(super) fn map_values(&self, seen: &[f64]) -> Option<impl Iterator<Item = (usize, f64)>> {
        let values =
            self.pixels.iter().map(move |pixel| (pixel.offset as usize, self.value(pixel, seen)));
        matches!(self.style, Style::Map { .. }).then_some(values)
    }

    fn value(&self, pixel: &Pixel, seen: &[f64]) -> f64 {
        let (mut sum, mut known, mut all) = (0.0, 0.0, 0.0);
        for tap in &self.taps[pixel.taps.start as usize..pixel.taps.end as usize] {
            let (value, weight) = (seen[tap.seen as usize], f64::from(tap.weight));
            all += weight;
            if value.is_finite() {
                (sum, known) = (sum + weight * value, known + weight);
            }
        }
        if known > all / 2.0 { sum / known } else { f64::NAN }
    }

    pub(super) fn draw(&self, title: &str, seen: &[f64], scale: Scale) -> Canvas {
        let mut canvas = self.backdrop.clone();
        canvas.write(GAP, 12, title);
        let values = self.pixels.iter().map(|pixel| (pixel, self.value(pixel, seen)));
        match self.style {
            Style::Map { bar, .. } => {
                scale.draw_colour_bar(&mut canvas, bar);
                for (pixel, value) in values {
                    let no_value = Ink::Grey((u16::from(pixel.shade) * 4 / 5) as u8);
                    canvas.pixels[pixel.offset as usize] =
                        if value.is_nan() { no_value } else { scale.ink(value, pixel.shade) };
                }
            }
            Style::Curve(panel) => {
                scale.draw_left_of(&mut canvas, panel);
                let mut previous = None;
                for (pixel, value) in values.filter(|(_, value)| !value.is_nan()) {
                    let x = pixel.offset as usize % canvas.width;
                    let y = panel.bottom()
                        - 1
                        - (scale.share(value) * (panel.height - 1) as f64).round() as usize;
                    let from =
                        previous.filter(|&(column, _)| column + 1 == x).map_or(y, |(_, row)| row);
                    canvas.fill(
                        x..x + 2,
                        y.min(from)..y.max(from) + 2,
                        Ink::Value { level: 10, shade: 255 },
                    );
                    previous = Some((x, y));
                }
            }
        }
        canvas
    }
}

impl<'a> Builder<'a> {
    /// With the surfaces of a solid, which are the same for any extent.
    fn new(domain: &'a Domain, phi: &'a Array3<f64>) -> Self {
        // A wall too thin to reach 1/2 should still be seen.
        let wall = domain.phi().iter().fold(0.0, |top: f64, &phi| top.max(phi)).min(1.0) / 2.0;
        let no_panel = Panel { left: 0, top: 0, width: 0, height: 0 };
        let view = View {
            backdrop: Canvas::new(0, 0),
            pixels: Vec::new(),
            taps: Vec::new(),
            cells: Vec::new(),
            style: Style::Curve(no_panel),
        };
        let mut builder = Self { domain, phi, wall, view, seen: vec![None; domain.active_cells()] };
        if domain.grid().dimensions() == 3 {
            builder.lay_out_surfaces();
        }
        builder
    }

    fn finish(mut self, extent: Extent) -> View {
        let level = if extent == Extent::Inside { self.wall } else { Domain::CUT };
        match self.domain.grid().dimensions() {
            1 => self.lay_out_curve(level),
            2 => self.lay_out_map(level),
            _ => self.lay_out_slices(level),
        }
        self.view
    }

    /// From the first cell's centre to the last's.
    fn span(&self, axis: usize) -> Scale {
        let grid = self.domain.grid();
        let low = grid.origin()[axis];
        Scale { low, high: low + grid.spacing()[axis] * (grid.shape()[axis] - 1).max(1) as f64 }
    }

    fn length(&self, axis: usize) -> f64 {
        self.span(axis).high - self.span(axis).low
    }

    /// A panel in the proportions of two axes, with `side` pixels to the length `longest`.
    fn panel(&self, axes: [usize; 2], side: usize, longest: f64) -> Panel {
        let [width, height] =
            axes.map(|axis| ((side as f64 * self.length(axis) / longest).round() as usize).max(24));
        Panel { left: 0, top: 0, width, height }
    }

    fn lay_out_curve(&mut self, level: f64) {
        let panel = Panel { left: AXIS_LABELS + GAP, top: TOP, width: MAP_SIDE, height: 300 };
        self.view.backdrop = Canvas::new(panel.right() + 2 * GAP, panel.bottom() + 2 * GAP);
        self.view.style = Style::Curve(panel);
        self.span(0).draw_below(&mut self.view.backdrop, panel);
        self.add_slice(Panel { height: 1, ..panel }, [0, 1], 0, level);
    }

    fn lay_out_map(&mut self, level: f64) {
        let panel = Panel {
            left: AXIS_LABELS,
            top: TOP,
            ..self.panel([0, 1], MAP_SIDE, self.length(0).max(self.length(1)))
        };
        let bar = Panel {
            left: panel.right().max(200) + GAP,
            top: TOP,
            width: 16,
            height: panel.height.clamp(160, 400),
        };
        self.view.backdrop =
            Canvas::new(bar.left + COLOUR_BAR, panel.bottom().max(bar.bottom()) + 2 * GAP);
        self.view.style = Style::Map { bar, is_shaded: false };
        self.span(0).draw_below(&mut self.view.backdrop, panel);
        self.span(1).draw_left_of(&mut self.view.backdrop, panel);
        self.add_slice(panel, [0, 1], 0, level);
    }

    /// The axes and the size of each slice of a solid, and the top of their captions.
    fn slices(&self) -> ([([usize; 2], Panel); 3], usize) {
        let longest = (0..3).map(|axis| self.length(axis)).fold(0.0, f64::max);
        let planes =
            [[0, 1], [0, 2], [1, 2]].map(|axes| (axes, self.panel(axes, SLICE_SIDE, longest)));
        (planes, SLICES_TOP + planes.iter().map(|(_, panel)| panel.height).max().unwrap_or(0))
    }

    /// Two of them, from opposite sides.
    fn lay_out_surfaces(&mut self) {
        let bar = Panel {
            left: 2 * SURFACE_SIDE + 3 * GAP,
            top: TOP + GAP,
            width: 16,
            height: SURFACE_SIDE - 2 * GAP,
        };
        let (_, captions_top) = self.slices();
        self.view.backdrop = Canvas::new(bar.left + COLOUR_BAR, captions_top + LINE_HEIGHT + GAP);
        self.view.style = Style::Map { bar, is_shaded: true };

        let camera =
            |azimuth, elevation| Camera::new(self.domain, self.phi, self.wall, azimuth, elevation);
        let cameras: [Camera; 2] =
            rayon::join(|| camera(-70.0, 40.0), || camera(110.0, -20.0)).into();
        let field = cameras[0].field_of_view().max(cameras[1].field_of_view());
        for (index, (camera, caption)) in
            cameras.iter().zip(["from -y, above", "from +y, below"]).enumerate()
        {
            let panel = Panel {
                left: GAP + index * (SURFACE_SIDE + GAP),
                top: TOP,
                width: SURFACE_SIDE,
                height: SURFACE_SIDE,
            };
            self.add_panel(panel, |right, up| {
                camera.look((right - 0.5) * field, (up - 0.5) * field)
            });
            self.view.backdrop.write_centered(
                panel.left + panel.width / 2,
                panel.bottom() + 4,
                caption,
            );
        }
    }

    /// One across each axis, below the surfaces.
    fn lay_out_slices(&mut self, level: f64) {
        let (grid, (planes, captions_top)) = (self.domain.grid(), self.slices());
        for (index, (axes, panel)) in planes.into_iter().enumerate() {
            let middle = GAP + (2 * index + 1) * (2 * SURFACE_SIDE + GAP) / 6;
            let across = 3 - axes[0] - axes[1];
            let layer = grid.shape()[across] / 2;
            self.add_slice(
                Panel {
                    left: middle - panel.width / 2,
                    top: (SLICES_TOP + captions_top - panel.height) / 2,
                    ..panel
                },
                axes,
                layer,
                level,
            );
            let position = short(grid.center([layer; 3])[across]);
            let [across, right, up] = [across, axes[0], axes[1]].map(|axis| ["x", "y", "z"][axis]);
            self.view.backdrop.write_centered(
                middle,
                captions_top + 4,
                &format!("{across} = {position} ({right} right, {up} up)"),
            );
        }
    }

    fn add_slice(&mut self, panel: Panel, axes: [usize; 2], layer: usize, level: f64) {
        let phi = self.phi;
        self.add_panel(panel, |right, up| {
            let mut place = [layer as f64; 3];
            place[axes[0]] = right * (phi.shape()[axes[0]] - 1) as f64;
            place[axes[1]] = up * (phi.shape()[axes[1]] - 1) as f64;
            (interpolate(phi, place) >= level).then_some((place, 255))
        });
    }

    /// `look` takes shares of the panel's width and height, from its lower left corner.
    fn add_panel(&mut self, panel: Panel, look: impl Fn(f64, f64) -> Option<(Place, u8)> + Sync) {
        let share = |index: usize, count: usize| (index as f64 + 0.5) / count as f64;
        let [_, ny, nz] = self.domain.grid().array_shape();
        for row in 0..panel.height {
            let columns = (0..panel.width).into_par_iter();
            let hits: Vec<_> = columns
                .map(|column| look(share(column, panel.width), 1.0 - share(row, panel.height)))
                .collect();
            for (column, (place, shade)) in
                (panel.left..).zip(hits).filter_map(|(column, hit)| Some((column, hit?)))
            {
                let first = self.view.taps.len() as u32;
                for ([i, j, k], weight) in
                    corners(place).filter(|&([_, j, k], weight)| weight > 0.0 && j < ny && k < nz)
                {
                    let Some(cell) = self.domain.cell_at((i * ny + j) * nz + k) else { continue };
                    let seen = *self.seen[cell].get_or_insert_with(|| {
                        self.view.cells.push(cell as u32);
                        self.view.cells.len() as u32 - 1
                    });
                    self.view.taps.push(Tap { seen, weight: weight as f32 });
                }
                let offset = ((panel.top + row) * self.view.backdrop.width + column) as u32;
                self.view.pixels.push(Pixel {
                    offset,
                    shade,
                    taps: first..self.view.taps.len() as u32,
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ssb_core::Grid;

    use super::*;

    fn draw_ball(dimensions: usize, field: fn([f64; 3]) -> f64) -> Canvas {
        let grid =
            Grid::new(&vec![31; dimensions], &vec![0.1; dimensions], &vec![-1.5; dimensions])
                .unwrap();
        let phi =
            grid.sample(|[x, y, z]| (0.5 + 3.0 * (1.0 - x.hypot(y).hypot(z))).clamp(0.0, 1.0));
        let domain = Domain::new(grid, &phi).unwrap();
        let view = View::new(&domain, &phi, Extent::Inside);
        let seen: Vec<f64> = view.seen(&domain.sample(field)).collect();
        view.draw("", &seen, Scale { low: -1.0, high: 1.0 })
    }

    #[test]
    fn a_map_has_y_up_and_a_blank_outside_and_grey_for_nan() {
        let canvas = draw_ball(2, |[x, y, _]| if x < 0.5 { y } else { f64::NAN });
        let at = |x: f64, y: f64| {
            let pixel = |coordinate: f64| ((coordinate + 1.5) / 3.0 * MAP_SIDE as f64) as usize;
            canvas.pixels[(TOP + pixel(-y)) * canvas.width + AXIS_LABELS + pixel(x)]
        };
        assert!(matches!(at(0.0, 0.5), Ink::Value { level: 190..=192, shade: 255 }));
        assert_eq!([at(0.8, 0.0), at(0.8, 0.8)], [Ink::Grey(204), Ink::Grey(255)]);
    }

    #[test]
    fn a_solid_shows_its_near_side_and_is_lit_from_the_upper_left() {
        let canvas = draw_ball(3, |[_, _, z]| z);
        let at = |x: usize, y: usize| match canvas.pixels[(TOP + y) * canvas.width + GAP + x] {
            Ink::Value { level, shade } => (level, shade),
            Ink::Grey(_) => panic!("the ball is not seen at {x}, {y}"),
        };
        // The camera is 40° above, so it faces z = sin 40°.
        assert!(at(195, 195).0.abs_diff(209) <= 1);
        assert!(at(140, 120).1 > at(290, 300).1 + 60);
    }
}
