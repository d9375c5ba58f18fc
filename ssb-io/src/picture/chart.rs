//! Charts in SVG.

use super::scale::Scale;
use crate::text::escape_markup;

const WIDTH: usize = 460;
const LEFT: usize = 76;
const TOP: usize = 30;

/// How points are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marks {
    /// Joined in their order.
    Line,
    /// One by one, with both axes on one scale.
    Dots,
}

/// An `<svg>` element that shows `points`, with `across` under its horizontal axis.
pub fn chart(title: &str, across: &str, points: &[[f64; 2]], marks: Marks) -> String {
    let mut scales =
        [0, 1].map(|axis| Scale::EMPTY.including(points.iter().map(|point| point[axis])).widened());
    let height = if marks == Marks::Dots { WIDTH } else { 170 };
    if marks == Marks::Dots {
        let half = 0.55 * (scales[0].high - scales[0].low).max(scales[1].high - scales[1].low);
        scales = scales
            .map(|scale| scale.low.midpoint(scale.high))
            .map(|middle| Scale { low: middle - half, high: middle + half });
    }
    let (bottom, title) = (TOP + height - 1, escape_markup(title));
    let mut svg = format!(
        r#"<svg viewBox="0 0 {} {}" role="img" aria-label="{title}" font-size="13"><text x="{LEFT}" y="16" font-weight="bold">{title}</text>"#,
        LEFT + WIDTH + 24,
        bottom + 46
    );
    for (offset, label) in scales[0].ticks(WIDTH, 70) {
        let x = LEFT + offset;
        svg += &format!(
            r##"<path d="M{x} {TOP}V{bottom}" stroke="#ddd"/><text x="{x}" y="{}" text-anchor="middle">{label}</text>"##,
            bottom + 18
        );
    }
    for (offset, label) in scales[1].ticks(height, 34) {
        let y = bottom - offset;
        svg += &format!(
            r##"<path d="M{LEFT} {y}h{WIDTH}" stroke="#ddd"/><text x="{}" y="{}" text-anchor="end">{label}</text>"##,
            LEFT - 6,
            y + 4
        );
    }
    let mut path = String::new();
    for [x, y] in points.iter().filter(|point| point.iter().all(|value| value.is_finite())) {
        let (x, y) = (
            LEFT as f64 + scales[0].share(*x) * (WIDTH - 1) as f64,
            bottom as f64 - scales[1].share(*y) * (height - 1) as f64,
        );
        path += &if marks == Marks::Dots || path.is_empty() {
            format!("M{x:.1} {y:.1}h0")
        } else {
            format!("L{x:.1} {y:.1}")
        };
    }
    let width = if marks == Marks::Dots { 3.0 } else { 1.5 };
    svg + &format!(
        r##"<path d="{path}" fill="none" stroke="#1f5fbf" stroke-width="{width}" stroke-linecap="round"/><text x="{}" y="{}" text-anchor="middle">{}</text></svg>"##,
        LEFT + WIDTH / 2,
        bottom + 38,
        escape_markup(across)
    )
}
