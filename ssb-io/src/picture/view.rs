//! Pictures of the fields on one domain.

use std::io;
use std::io::Write;
use std::sync::Arc;

use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::{Domain, Real};

use super::canvas::{BAND, Canvas};
use super::chart::{Chart, Marks, Series};
use super::fragments::{Extent, Row, Subject};
use super::furniture::draw_colour_bar;
use super::isolines;
use super::look::{Colouring, Look};
use super::palette::{NO_VALUE, blend};
use super::pen::{Anchor, Pen};
use super::scale::Scale;
use super::sheet::{Sheet, boundary_level};
use super::staging::Staging;
use crate::text::short;

const CURVE: [usize; 2] = [680, 380];

/// How the cells of a domain map to pixels. Building it is slow, and drawing with it is quick.
#[derive(Clone)]
pub struct View {
    layout: Arc<Layout>,
    extent: Extent,
}

struct Layout {
    staging: Staging,
    /// For each active cell.
    is_inside: Vec<bool>,
    form: Form,
}

enum Form {
    /// Where each active cell lies.
    Curve(Vec<f64>),
    Sheet(Sheet),
}

impl View {
    /// Lays out pictures of `domain`, whose φ on the whole grid is `phi`.
    pub fn new(domain: &Domain, phi: &Array3<f64>, extent: Extent) -> Self {
        Self::staged(domain, phi, &Staging::default()).showing(extent)
    }

    /// The same for the inside, as `staging` says. [Check](Staging::check) that first.
    pub fn staged(domain: &Domain, phi: &Array3<f64>, staging: &Staging) -> Self {
        let form = match domain.grid().dimensions() {
            1 => Form::Curve(domain.points().map(|point| point[0]).collect()),
            _ => Form::Sheet(Sheet::new(domain, phi, staging)),
        };
        let (level, whole) = (boundary_level(domain), phi.as_standard_layout());
        let flat = whole.as_slice().unwrap_or_default();
        let is_inside = domain.offsets().map(|offset| flat[offset] >= level).collect();
        Self {
            layout: Arc::new(Layout { staging: staging.clone(), is_inside, form }),
            extent: Extent::Inside,
        }
    }

    /// The same view of other cells. It costs nothing.
    pub fn showing(&self, extent: Extent) -> Self {
        Self { layout: self.layout.clone(), extent }
    }

    /// Draws `values`, one per active cell, as a PNG. NaN is grey.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_png<T: Real>(&self, out: impl Write, title: &str, values: &[T]) -> io::Result<()> {
        self.write_picture(out, &Look::titled(title, ""), values)
    }

    /// Like [`write_png`](Self::write_png), with a line at each multiple of a round number.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_png_with_lines<T: Real>(
        &self,
        out: impl Write,
        title: &str,
        values: &[T],
    ) -> io::Result<()> {
        self.write_picture(out, &Look { isolines: true, ..Look::titled(title, "") }, values)
    }

    /// The same in any `look`.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_picture<T: Real>(
        &self,
        out: impl Write,
        look: &Look,
        values: &[T],
    ) -> io::Result<()> {
        self.draw(look, values, None).write_png(out)
    }

    /// What it draws of `values`, if it is a view of a line.
    pub fn chart<T: Real>(&self, look: &Look, values: &[T]) -> Option<Chart> {
        let Form::Curve(cells) = &self.layout.form else { return None };
        let point = |((&x, &is_inside), value): ((&f64, &bool), &T)| {
            [x, if is_inside || self.extent == Extent::Active { value.widen() } else { f64::NAN }]
        };
        let points: Vec<[f64; 2]> =
            cells.iter().zip(&self.layout.is_inside).zip(values).map(point).collect();
        let found = Scale::EMPTY.including(points.iter().map(|own| own[1]));
        let least = look
            .least_span
            .filter(|&least| found.span() < least)
            .map(|least| found.widened_to(least));
        let title = if look.unit.is_empty() {
            look.title.clone()
        } else {
            format!("{}, in {}", look.title, look.unit)
        };
        let mut chart = Chart::new(
            &title,
            &self.staging().label("x"),
            vec![Series::new("", points)],
            Marks::Line,
        );
        (chart.range, chart.size) = (look.range.or(least.map(|own| [own.low, own.high])), CURVE);
        Some(chart)
    }

    pub(super) fn staging(&self) -> &Staging {
        &self.layout.staging
    }

    pub(super) fn active_cells(&self) -> usize {
        self.layout.is_inside.len()
    }

    pub(super) fn is_inside(&self, cell: usize) -> bool {
        self.layout.is_inside[cell]
    }

    /// In pixels.
    pub(super) fn size(&self) -> [usize; 2] {
        match &self.layout.form {
            Form::Curve(_) => CURVE.map(|own| {
                (own as f64 * self.staging().width.unwrap_or(CURVE[0]) as f64 / CURVE[0] as f64)
                    .round() as usize
            }),
            Form::Sheet(sheet) => [sheet.backdrop.width, sheet.backdrop.height],
        }
    }

    pub(super) fn is_shaded(&self) -> bool {
        matches!(&self.layout.form, Form::Sheet(sheet) if sheet.is_shaded)
    }

    /// The active cells that it reads, in no order and with repeats.
    pub(super) fn cells(&self) -> Vec<u32> {
        match &self.layout.form {
            Form::Curve(cells) => (0..cells.len() as u32).collect(),
            Form::Sheet(sheet) => sheet.rows.iter().flat_map(Row::cells).collect(),
        }
    }

    /// The colours follow from the values that are seen, unless they are `settled`.
    pub(super) fn draw<T: Real>(
        &self,
        look: &Look,
        values: &[T],
        settled: Option<Colouring>,
    ) -> Canvas {
        let Form::Sheet(sheet) = &self.layout.form else {
            let mut chart = self.chart(look, values).expect("it is a curve");
            let padded = |Colouring { scale, .. }| [scale.at(-0.04), scale.at(1.04)];
            chart.range = settled.map(padded).or(chart.range);
            return chart.to_canvas(self.staging().width);
        };
        let subject = Subject { values, are_angles: look.angles, extent: self.extent };
        let colouring = settled.unwrap_or_else(|| {
            let widen = |scale: Scale, row: &Row| row.widen(scale, subject);
            let seen = sheet.rows.par_iter().with_min_len(4 * BAND).fold(|| Scale::EMPTY, widen);
            look.colouring(seen.reduce(|| Scale::EMPTY, Scale::joined))
        });
        let mut canvas = paint(sheet, subject, colouring);
        let mut title = look.title.clone();
        if look.isolines {
            let step = isolines::step(colouring.scale);
            isolines::draw(&mut canvas, &sheet.rows, subject, step);
            title += format!(", lines every {} {}", short(step), look.unit).trim_end();
        }
        canvas.text([16.0, 20.0], Anchor::Start, &title);
        draw_colour_bar(&mut canvas, sheet.bar, colouring, &look.unit);
        canvas
    }
}

fn paint<T: Real>(sheet: &Sheet, subject: Subject<T>, colouring: Colouring) -> Canvas {
    let (colours, Scale { low, .. }, to_level) =
        (colouring.palette.colours(), colouring.scale, 255.0 / colouring.scale.span());
    let mut canvas = sheet.backdrop.clone();
    let rows = canvas.pixels.par_chunks_mut(canvas.width).zip(&sheet.rows);
    rows.with_min_len(BAND).for_each(|(pixels, row)| {
        row.sample(
            subject,
            #[inline(always)]
            |fragment, sample| {
                let (pixel, cover) =
                    (&mut pixels[usize::from(fragment.column)], fragment.cover(subject.extent));
                let mut colour =
                    colours[usize::from(((sample.value - low) * to_level + 0.5) as u8)];
                if sample.known < 1.0 {
                    let share = 0.5 + (sample.known - 0.5) * sheet.magnification;
                    colour = blend(NO_VALUE, colour, share.clamp(0.0, 1.0));
                }
                if (cover, fragment.shade) == (u8::MAX, u8::MAX) {
                    *pixel = colour;
                    return;
                }
                // Each part takes its share of the white away.
                for (channel, own) in pixel.iter_mut().zip(colour) {
                    let darkness = 255 - u32::from(own) * u32::from(fragment.shade) / 255;
                    *channel =
                        channel.saturating_sub(((darkness * u32::from(cover) + 127) / 255) as u8);
                }
            },
        );
    });
    canvas
}

#[cfg(test)]
mod tests {
    use ssb_core::Grid;

    use super::*;
    use crate::picture::{HeartAxes, Palette, Section, Viewpoint};

    fn draw_ball(dimensions: usize, staging: &Staging, field: fn([f64; 3]) -> f64) -> Canvas {
        let grid =
            Grid::new(&vec![31; dimensions], &vec![0.1; dimensions], &vec![-1.5; dimensions])
                .unwrap();
        let phi =
            grid.sample(|[x, y, z]| (0.5 + 3.0 * (1.0 - x.hypot(y).hypot(z))).clamp(0.0, 1.0));
        let domain = Domain::new(grid, &phi).unwrap();
        let look =
            Look { range: Some([-1.0, 1.0]), palette: Some(Palette::Viridis), ..Look::default() };
        View::staged(&domain, &phi, staging).draw(&look, &domain.sample(field), None)
    }

    /// Of the colour that is nearest in hue.
    fn value_at(canvas: &Canvas, [x, y]: [f64; 2]) -> f64 {
        let pixel =
            canvas.pixels[(y * canvas.zoom) as usize * canvas.width + (x * canvas.zoom) as usize];
        let direction = |colour: [u8; 3]| crate::vectors::unit(colour.map(f64::from));
        let likeness = Palette::Viridis
            .colours()
            .map(|own| crate::vectors::dot(direction(own), direction(pixel)));
        (0..256).max_by(|&a, &b| likeness[a].total_cmp(&likeness[b])).unwrap() as f64 / 127.5 - 1.0
    }

    #[test]
    fn a_map_has_y_up_and_a_blank_outside_and_grey_for_nan_at_any_size() {
        for width in [None, Some(1500)] {
            let staging = Staging { width, ..Staging::default() };
            let canvas = draw_ball(2, &staging, |[x, y, _]| if x < 0.5 { y } else { f64::NAN });
            let spot =
                |x: f64, y: f64| [72.0 + (x + 1.5) / 3.0 * 520.0, 44.0 + (1.5 - y) / 3.0 * 520.0];
            let at = |[x, y]: [f64; 2]| {
                canvas.pixels
                    [(y * canvas.zoom) as usize * canvas.width + (x * canvas.zoom) as usize]
            };
            assert!((value_at(&canvas, spot(0.0, 0.5)) - 0.5).abs() < 0.02);
            assert_eq!([at(spot(0.8, 0.0)), at(spot(0.8, 0.8))], [NO_VALUE, [255; 3]]);
            assert_eq!(canvas.width, width.unwrap_or(712));
        }
    }

    #[test]
    fn an_edge_covers_its_pixels_in_part_and_so_keeps_the_area() {
        let canvas = draw_ball(2, &Staging::default(), |_| -1.0);
        let green = f64::from(Palette::Viridis.colours()[0][1]);
        let within = |offset: &usize| {
            (80..580).contains(&(offset % canvas.width))
                && (50..560).contains(&(offset / canvas.width))
        };
        let covers: Vec<f64> = (0..canvas.pixels.len())
            .filter(within)
            .map(|own| (255.0 - f64::from(canvas.pixels[own][1])) / (255.0 - green))
            .collect();
        assert!(covers.iter().filter(|own| (0.1..0.9).contains(*own)).count() > 600);
        let area = covers.iter().sum::<f64>() * (3.0f64 / 520.0).powi(2);
        assert!((area / std::f64::consts::PI - 1.0).abs() < 3e-3, "{area}");
    }

    #[test]
    fn a_solid_shows_its_near_side_and_a_cut_its_inside() {
        let middle = [280.0, 304.0];
        let mut staging = Staging {
            viewpoint: Some(Viewpoint::Angles { azimuth: 10.0, elevation: 40.0 }),
            ..Staging::default()
        };
        assert!(
            (value_at(&draw_ball(3, &staging, |[_, _, z]| z), middle) - 40f64.to_radians().sin())
                .abs()
                < 0.02
        );
        staging.section = Some(Section::Across { axis: 2, position: Some(0.3) });
        assert!((value_at(&draw_ball(3, &staging, |[_, _, z]| z), middle) - 0.3).abs() < 0.02);
    }

    #[test]
    fn a_short_axis_lies_across_the_heart_with_its_right_ventricle_on_the_left() {
        let heart =
            HeartAxes::new([-0.6, 0.0, -0.8], [0.6, 0.0, 0.8], [0.0; 3], Some([0.0, 1.0, 0.0]));
        let staging = Staging {
            heart: Some(heart),
            section: Some(Section::ShortAxis(0.75)),
            ..Staging::default()
        };
        let heights = draw_ball(3, &staging, |[x, _, z]| 0.6 * x + 0.8 * z);
        for spot in [[250.0, 320.0], [400.0, 240.0], [330.0, 420.0]] {
            assert!((value_at(&heights, spot) - 0.5).abs() < 0.02);
        }
        assert!(value_at(&draw_ball(3, &staging, |[_, y, _]| y), [220.0, 320.0]) > 0.4);
    }
}
