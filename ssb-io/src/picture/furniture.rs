//! What stands round a picture: axes, the colour bar, a scale bar and the directions of x, y and z.

use ssb_core::Point;

use super::canvas::{Canvas, Panel};
use super::look::Colouring;
use super::pen::{Anchor, Colour, Pen};
use super::scale::{Scale, round_step};
use crate::text::short;

const RULE: Colour = [90; 3];
/// The room that axes take to the left of a panel, and below it.
pub(super) const AXES: [f64; 2] = [68.0, 46.0];
/// The same for a colour bar, from its left side.
pub(super) const COLOUR_BAR: f64 = 100.0;

/// Along the bottom of `panel`, and up its left side.
pub(super) fn draw_axes(pen: &mut impl Pen, panel: Panel, spans: [Scale; 2], labels: &[String; 2]) {
    let (left, bottom) = (panel.left - 3.5, panel.bottom() + 3.5);
    let mut rules = vec![
        vec![[left, panel.top], [left, panel.bottom()]],
        vec![[panel.left, bottom], [panel.right(), bottom]],
    ];
    for (share, label) in spans[0].ticks(panel.width, (panel.width / 4.0).clamp(32.0, 44.0)) {
        let x = panel.left + share * panel.width;
        rules.push(vec![[x, bottom], [x, bottom + 4.0]]);
        pen.text([x, bottom + 14.0], Anchor::Middle, &label);
    }
    let mut longest = 0;
    for (share, label) in spans[1].ticks(panel.height, 34.0) {
        let y = panel.bottom() - share * panel.height;
        rules.push(vec![[left - 4.0, y], [left, y]]);
        pen.text([left - 7.0, y], Anchor::End, &label);
        longest = label.len().max(longest);
    }
    pen.lines(&rules, RULE, 1.0);
    pen.text([panel.middle()[0], bottom + 32.0], Anchor::Middle, &labels[0]);
    let beside = (18.0 + 7.5 * longest as f64).min(AXES[0] - 11.0);
    pen.text([left - beside, panel.middle()[1]], Anchor::Upright, &labels[1]);
}

/// An end past which there are values is pointed.
pub(super) fn draw_colour_bar(canvas: &mut Canvas, bar: Panel, colouring: Colouring, unit: &str) {
    let ([columns, rows], colours) = (canvas.within(bar), colouring.palette.colours());
    for row in rows.clone() {
        let level = (rows.end - 1 - row) * 255 / (rows.len() - 1).max(1);
        canvas.pixels[row * canvas.width..][columns.clone()].fill(colours[level]);
    }
    let ends = [(bar.bottom(), 1.0, colours[0]), (bar.top, -1.0, colours[255])];
    for ((y, way, colour), _) in ends.into_iter().zip(colouring.is_clipped).filter(|own| own.1) {
        let tip = [bar.middle()[0], y + 10.0 * way];
        let fan =
            (1..bar.width as u32).map(|own| vec![[bar.left + f64::from(own), y + 2.0 * way], tip]);
        canvas.lines(&Vec::from_iter(fan), colour, 2.0);
    }
    let mut ticks = Vec::new();
    for (share, label) in colouring.scale.ticks(bar.height, 32.0) {
        let y = bar.bottom() - share * bar.height;
        ticks.push(vec![[bar.right(), y], [bar.right() + 4.0, y]]);
        canvas.text([bar.right() + 8.0, y], Anchor::Start, &label);
    }
    canvas.lines(&ticks, RULE, 1.0);
    canvas.text([bar.left - 2.0, bar.top - 22.0], Anchor::Start, unit);
}

/// Under a view that is `field` wide, and whose `right` and `up` are these directions.
pub(super) fn draw_bearings(
    pen: &mut impl Pen,
    panel: Panel,
    field: f64,
    [right, up]: [Point; 2],
    unit: &str,
) {
    let (length, y) = (round_step(field / 9.0), panel.bottom() + 18.0);
    let [from, to] = [panel.right() - 10.0 - length / field * panel.width, panel.right() - 10.0];
    pen.lines(&[vec![[from, y], [to, y]]], [0; 3], 2.0);
    pen.text(
        [from.midpoint(to), y - 11.0],
        Anchor::Middle,
        format!("{} {unit}", short(length)).trim(),
    );
    let root = [panel.left + 34.0, panel.bottom() - 2.0];
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let seen = right[axis].hypot(up[axis]);
        if seen > 0.3 {
            let at = |reach: f64| [root[0] + reach * right[axis], root[1] - reach * up[axis]];
            pen.lines(&[vec![root, at(22.0)]], RULE, 1.3);
            pen.text(at(22.0 + 8.0 / seen), Anchor::Middle, name);
        }
    }
}
