//! Several charts in one picture.

use std::io;
use std::io::Write;

use super::canvas::Canvas;
use super::chart::Chart;
use super::pen::{Anchor, Colour, Pen, Spot, Svg};

/// A pen that draws further right and down.
struct Shifted<'a, P>(&'a mut P, Spot);

impl<P: Pen> Pen for Shifted<'_, P> {
    fn lines(&mut self, lines: &[Vec<Spot>], colour: Colour, width: f64) {
        let shifted =
            |line: &Vec<Spot>| line.iter().map(|[x, y]| [x + self.1[0], y + self.1[1]]).collect();
        self.0.lines(&Vec::from_iter(lines.iter().map(shifted)), colour, width);
    }

    fn text(&mut self, [x, y]: Spot, anchor: Anchor, text: &str) {
        self.0.text([x + self.1[0], y + self.1[1]], anchor, text);
    }
}

/// In two columns: the corner of each, and the size of all.
fn arrange(charts: &[Chart]) -> (Vec<Spot>, [usize; 2]) {
    let (mut corners, mut size) = (Vec::new(), [0, 0]);
    for row in charts.chunks(2) {
        corners.extend(
            [0, row[0].size[0]]
                .into_iter()
                .take(row.len())
                .map(|left| [left as f64, size[1] as f64]),
        );
        size[0] = size[0].max(row.iter().map(|own| own.size[0]).sum());
        size[1] += row.iter().map(|own| own.whole_size()[1]).max().unwrap_or(0);
    }
    (corners, size)
}

/// One SVG file with `charts` in two columns.
pub fn sheet_of(charts: &[Chart]) -> String {
    let (mut svg, (corners, mut size)) = (Svg::default(), arrange(charts));
    charts
        .iter()
        .zip(corners)
        .for_each(|(chart, corner)| chart.draw(&mut Shifted(&mut svg, corner)));
    if charts.is_empty() {
        size = [572, 40];
        svg.text(
            [12.0, 20.0],
            Anchor::Start,
            "Nothing was measured. Add an output, such as Activation or Totals.",
        );
    }
    svg.finish(
        size,
        charts.first().filter(|_| charts.len() == 1).map_or("charts", |own| &own.title),
    )
}

/// The same as a PNG of this `width`.
///
/// # Errors
/// If writing fails, or it would have over 100 million pixels.
pub fn write_sheet(out: impl Write, charts: &[Chart], width: usize) -> io::Result<()> {
    let (corners, size) = arrange(charts);
    if width * width * size[1] > 100_000_000 * size[0] {
        return Err(io::Error::other("the picture would have over 100 million pixels"));
    }
    let mut canvas = Canvas::new(size.map(|own| own as f64), width as f64 / size[0].max(1) as f64);
    charts
        .iter()
        .zip(corners)
        .for_each(|(chart, corner)| chart.draw(&mut Shifted(&mut canvas, corner)));
    canvas.write_png(out)
}
