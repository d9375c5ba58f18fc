//! Charts of lines and dots.

use serde::Serialize;

use super::canvas::Canvas;
use super::pen::{Anchor, Colour, Pen, Spot, Svg};
use super::scale::Scale;

/// Okabe and Ito's colours, which readers who are colour-blind can tell apart.
const COLOURS: [Colour; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
];
const LEFT: usize = 84;
const RIGHT: usize = 28;
const TOP: usize = 34;
const BOTTOM: usize = 48;
const LEGEND_ROW: usize = 18;

/// How points are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub enum Marks {
    /// Joined in their order.
    Line,
    /// One by one, with both axes on one scale.
    Dots,
    /// Joined, and each shown.
    LineAndDots,
}

/// The points of one colour. One that is not finite leaves a gap.
#[derive(Debug, Clone, Serialize)]
pub struct Series {
    name: String,
    points: Vec<[f64; 2]>,
}

impl Series {
    /// It has a line in the legend, unless it is alone.
    pub fn new(name: &str, points: Vec<[f64; 2]>) -> Self {
        Self { name: name.to_owned(), points }
    }
}

/// Any number of series on two axes.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Chart {
    /// Above it. It says what the upright axis shows.
    pub title: String,
    /// Under the level axis.
    pub across: String,
    /// The ends of the upright axis, unless they are those of the points.
    pub range: Option<[f64; 2]>,
    /// The same for the level axis.
    pub window: Option<[f64; 2]>,
    /// Its width and height in pixels, without the legend.
    pub size: [usize; 2],
    series: Vec<Series>,
    marks: Marks,
}

impl Chart {
    /// Of the usual size.
    pub fn new(title: &str, across: &str, series: Vec<Series>, marks: Marks) -> Self {
        let size = [572, if marks == Marks::Dots { 460 + TOP + BOTTOM } else { 290 }];
        Self {
            title: title.to_owned(),
            across: across.to_owned(),
            range: None,
            window: None,
            size,
            series,
            marks,
        }
    }

    /// Those that have a line in the legend. The rest would share their colours.
    fn named(&self) -> &[Series] {
        if (2..=2 * COLOURS.len()).contains(&self.series.len()) { &self.series } else { &[] }
    }

    pub(super) fn whole_size(&self) -> [usize; 2] {
        [self.size[0], self.size[1] + LEGEND_ROW * self.named().len().div_ceil(2)]
    }

    fn colour(&self, index: usize) -> Colour {
        match self.series.len() {
            count if count <= COLOURS.len() => COLOURS[index],
            count => colorous::VIRIDIS
                .eval_continuous(0.9 * index as f64 / (count - 1) as f64)
                .into_array(),
        }
    }

    fn scales(&self, room: [usize; 2]) -> [Scale; 2] {
        let is_shown = |point: &&[f64; 2]| {
            self.window.is_none_or(|[low, high]| (low..=high).contains(&point[0]))
        };
        let points = || self.series.iter().flat_map(|own| &own.points).filter(is_shown);
        let mut scales = [0, 1].map(|axis| Scale::EMPTY.including(points().map(|own| own[axis])));
        scales = [
            if scales[0].span() > 0.0 { scales[0] } else { scales[0].widened_to(0.0) },
            scales[1].widened_to(0.0),
        ];
        let mut halves = scales.map(|own| 0.5 * (own.high - own.low));
        if self.marks == Marks::Dots {
            let pixel = 1.1 * (halves[0] / room[0] as f64).max(halves[1] / room[1] as f64);
            halves = room.map(|pixels| pixel * pixels as f64);
        } else {
            halves =
                [if self.marks == Marks::Line { 1.0 } else { 1.05 } * halves[0], 1.08 * halves[1]];
        }
        for (scale, half) in scales.iter_mut().zip(halves) {
            let middle = scale.low.midpoint(scale.high);
            *scale = Scale { low: middle - half, high: middle + half };
        }
        [(self.window, scales[0]), (self.range, scales[1])]
            .map(|(given, own)| given.map_or(own, |[low, high]| Scale { low, high }))
    }

    pub(super) fn draw(&self, pen: &mut impl Pen) {
        let room @ [width, height] =
            [self.size[0].saturating_sub(LEFT + RIGHT), self.size[1].saturating_sub(TOP + BOTTOM)]
                .map(|own| own.max(40));
        let [across, up] = self.scales(room);
        let [left, top, right, bottom] =
            [LEFT, TOP, LEFT + width - 1, TOP + height - 1].map(|own| own as f64 + 0.5);
        let mut rules = Vec::new();
        for (share, label) in across.ticks(right - left, 70.0) {
            let x = left + (share * (right - left)).round();
            rules.push(vec![[x, top], [x, bottom]]);
            pen.text([x, bottom + 13.0], Anchor::Middle, &label);
        }
        for (share, label) in up.ticks(bottom - top, 30.0) {
            let y = bottom - (share * (bottom - top)).round();
            rules.push(vec![[left, y], [right, y]]);
            pen.text([left - 6.0, y], Anchor::End, &label);
        }
        pen.lines(&rules, [226; 3], 1.0);
        pen.lines(&[vec![[left, top], [left, bottom], [right, bottom]]], [90; 3], 1.0);
        pen.text([12.0, 15.0], Anchor::Start, &self.title);
        pen.text([left.midpoint(right), bottom + 34.0], Anchor::Middle, &self.across);
        let place = |[x, y]: Spot| [left + x * (right - left), bottom - y * (bottom - top)];
        for (index, Series { points, .. }) in self.series.iter().enumerate() {
            let shares = points
                .iter()
                .map(|[x, y]| [(x - across.low) / across.span(), (y - up.low) / up.span()]);
            let shares: Vec<Spot> = shares.collect();
            let lines: Vec<Vec<Spot>> = clipped(&shares)
                .into_iter()
                .map(|own| own.into_iter().map(place).collect())
                .collect();
            if self.marks != Marks::Dots {
                pen.lines(
                    &lines
                        .iter()
                        .map(|line| thinned(line, |spot| (2.0 * spot[0]).floor()))
                        .collect::<Vec<_>>(),
                    self.colour(index),
                    1.6,
                );
            }
            if self.marks != Marks::Line {
                let dots: Vec<_> = shares
                    .iter()
                    .filter(|own| is_within(own))
                    .map(|&own| vec![place(own)])
                    .collect();
                pen.lines(
                    &dots,
                    self.colour(index),
                    if self.marks == Marks::Dots { 3.0 } else { 6.0 },
                );
            }
        }
        for (index, Series { name, .. }) in self.named().iter().enumerate() {
            let [x, y] = [LEFT + index % 2 * width / 2, self.size[1] + index / 2 * LEGEND_ROW + 5]
                .map(|own| own as f64);
            pen.lines(&[vec![[x, y], [x + 18.0, y]]], self.colour(index), 3.0);
            pen.text([x + 26.0, y], Anchor::Start, name);
        }
    }

    /// An `<svg>` element, which is also a file.
    pub fn to_svg(&self) -> String {
        let mut svg = Svg::default();
        self.draw(&mut svg);
        svg.finish(self.whole_size(), &self.title)
    }

    pub(super) fn to_canvas(&self, width: Option<usize>) -> Canvas {
        let size = self.whole_size().map(|own| own as f64);
        let mut canvas = Canvas::new(size, width.map_or(1.0, |own| own as f64 / size[0]));
        self.draw(&mut canvas);
        canvas
    }

    /// With about `most` points or fewer in each series. A line keeps its extremes.
    pub fn thinned(mut self, most: usize) -> Self {
        for Series { points, .. } in self.series.iter_mut().filter(|own| own.points.len() > most) {
            let across = Scale::EMPTY.including(points.iter().map(|own| own[0]));
            *points = match self.marks {
                Marks::Dots => {
                    points.iter().copied().step_by(points.len().div_ceil(most)).collect()
                }
                _ => thinned(points, |point| (across.share(point[0]) * (most / 4) as f64).floor()),
            };
        }
        self
    }
}

fn is_within(shares: &Spot) -> bool {
    shares.iter().all(|own| (-1e-9..1.0 + 1e-9).contains(own))
}

/// The stretches of a line that lie within the unit square.
fn clipped(line: &[Spot]) -> Vec<Vec<Spot>> {
    let mut stretches: Vec<Vec<Spot>> =
        line.first().filter(|own| is_within(own)).map(|&own| vec![own]).into_iter().collect();
    for (&from, &to) in line.iter().zip(line.iter().skip(1)) {
        let [mut first, mut last] = [0.0f64, 1.0];
        for axis in [0, 1] {
            let [a, b] =
                [-1e-9, 1.0 + 1e-9].map(|edge| (edge - from[axis]) / (to[axis] - from[axis]));
            [first, last] = [first.max(a.min(b)), last.min(a.max(b))];
        }
        if first > last || !from.iter().chain(&to).all(|own| own.is_finite()) {
            stretches.extend(is_within(&to).then(|| vec![to]));
            continue;
        }
        let at = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
        match stretches.last_mut().filter(|_| is_within(&from)) {
            Some(stretch) => stretch.push(at(last)),
            None => stretches.push(vec![at(first), at(last)]),
        }
    }
    stretches
}

/// Of the points in each `column`, only the ends and the extremes can be seen.
fn thinned(line: &[Spot], column: impl Fn(&Spot) -> f64) -> Vec<Spot> {
    let kept = |column: &[Spot]| {
        let by_height = |a: &usize, b: &usize| column[*a][1].total_cmp(&column[*b][1]);
        let extremes = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        let mut places: Vec<usize> =
            extremes.into_iter().flatten().chain([0, column.len() - 1]).collect();
        places.sort_unstable();
        places.dedup();
        places.into_iter().map(|place| column[place]).collect::<Vec<_>>()
    };
    line.chunk_by(|a, b| column(a) == column(b)).flat_map(kept).collect()
}

/// An `<svg>` element that shows `points`, with `across` under its horizontal axis.
pub fn chart(title: &str, across: &str, points: &[[f64; 2]], marks: Marks) -> String {
    Chart::new(title, across, vec![Series::new("", points.to_vec())], marks).to_svg()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_leaves_its_range_is_cut_and_not_flattened() {
        let stretches = clipped(&[[0.0, 0.5], [0.2, 1.5], [0.4, 1.5], [0.6, 0.5], [2.6, 0.5]]);
        let rounded = stretches
            .iter()
            .map(|own| own.iter().map(|spot| spot.map(|x| (10.0 * x).round())).collect());
        assert_eq!(
            rounded.collect::<Vec<Vec<_>>>(),
            [vec![[0.0, 5.0], [1.0, 10.0]], vec![[5.0, 10.0], [6.0, 5.0], [10.0, 5.0]]]
        );
    }

    #[test]
    fn a_long_trace_keeps_its_one_spike_and_its_gap() {
        let value = |index: u32| match index {
            123_456 => 1.0,
            500_000..600_000 => f64::NAN,
            _ => 0.0,
        };
        let points: Vec<[f64; 2]> =
            (0..1_000_000).map(|index| [index.into(), value(index)]).collect();
        let svg = chart("a <spike>", "time", &points, Marks::Line);
        let trace = svg.rsplit("<path").next().unwrap();
        assert!(svg.len() < 40_000 && svg.contains("a &lt;spike&gt;"));
        assert_eq!([trace.matches('M').count(), trace.matches(" 42.2").count()], [2, 1]);
    }
}
