//! Lines and text, drawn alike into SVG and into pixels.

use std::fmt::Write;

use crate::text::escape_markup;

pub(super) type Colour = [u8; 3];
/// In pixels, from the upper left.
pub(super) type Spot = [f64; 2];

/// Which part of a line of text lies on its spot. The spot is halfway up the letters.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, of text that reads upwards.
    Upright,
}

pub(super) trait Pen {
    /// With round ends, so that a line of one spot is a dot.
    fn lines(&mut self, lines: &[Vec<Spot>], colour: Colour, width: f64);

    fn text(&mut self, spot: Spot, anchor: Anchor, text: &str);
}

/// The elements within an `<svg>`.
#[derive(Default)]
pub(super) struct Svg(pub String);

impl Svg {
    pub fn finish(self, [width, height]: [usize; 2], label: &str) -> String {
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" role="img" aria-label="{}" font-family="sans-serif" font-size="13"><rect width="{width}" height="{height}" fill="#fff"/>{}</svg>"##,
            escape_markup(label),
            self.0
        )
    }
}

impl Pen for Svg {
    fn lines(&mut self, lines: &[Vec<Spot>], [red, green, blue]: Colour, width: f64) {
        self.0 += r#"<path d=""#;
        for (index, [x, y]) in lines.iter().flat_map(|line| line.iter().enumerate()) {
            let _ = if index == 0 {
                write!(self.0, "M{x:.1} {y:.1}h0")
            } else {
                write!(self.0, "L{x:.1} {y:.1}")
            };
        }
        let _ = write!(
            self.0,
            r##"" fill="none" stroke="#{red:02x}{green:02x}{blue:02x}" stroke-width="{width}" stroke-linecap="round" stroke-linejoin="round"/>"##
        );
    }

    fn text(&mut self, [x, y]: Spot, anchor: Anchor, text: &str) {
        let (anchor, turn) = match anchor {
            Anchor::Start => ("start", 0),
            Anchor::Middle => ("middle", 0),
            Anchor::End => ("end", 0),
            Anchor::Upright => ("middle", -90),
        };
        let _ = write!(
            self.0,
            r#"<text transform="translate({x:.1} {y:.1}) rotate({turn})" y="4.5" text-anchor="{anchor}">{}</text>"#,
            escape_markup(text)
        );
    }
}
