//! The parts of a row of pixels: which cells each shows, and what a field is there.

use ssb_core::{Domain, Real};

use super::scale::Scale;
use super::surface::Place;

/// In a stencil, for a cell that is not active.
const NONE: u32 = u32::MAX;

/// Which cells a curve, a map or a slice shows. The rest is blank.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Those inside the boundary, where φ ≥ 1/2.
    Inside,
    /// All active cells, for looking at φ itself.
    Active,
}

/// A part of a pixel.
#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub column: u16,
    /// Where it lies between the cells of its stencil, from 0 to 255.
    fractions: [u8; 3],
    pub shade: u8,
    /// Of the pixel, for each extent.
    covers: [u8; 2],
}

/// The eight cells round some fragments that follow each other.
#[derive(Clone, Copy)]
struct Stencil {
    cells: [u32; 8],
    fragments: u32,
    /// Whether any of them is in each extent.
    is_shown: [bool; 2],
}

/// A field, as a picture takes it.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a, T> {
    /// One for each active cell.
    pub values: &'a [T],
    /// Angles are not averaged across their jump.
    pub are_angles: bool,
    pub extent: Extent,
}

/// What a fragment shows of a field.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub value: f64,
    /// The share of its cells that have a value.
    pub known: f32,
}

#[derive(Clone, Default)]
pub(super) struct Row {
    fragments: Vec<Fragment>,
    stencils: Vec<Stencil>,
    /// Where the cells of the last stencil are on the grid.
    offsets: [usize; 8],
}

/// The offsets of the eight cells round `place`, and how far on from the first it lies.
#[inline(always)]
pub(super) fn surroundings(shape: [usize; 3], place: Place) -> ([usize; 8], Place) {
    let (mut steps, mut fractions) = ([[0; 2]; 3], [0.0; 3]);
    for (axis, stride) in [shape[1] * shape[2], shape[2], 1].into_iter().enumerate() {
        let last = shape[axis] - 1;
        let below = (place[axis] as i32).clamp(0, last as i32) as usize;
        steps[axis] = [below * stride, (below + 1).min(last) * stride];
        fractions[axis] = (place[axis] - below as f64).clamp(0.0, 1.0);
    }
    let mut offsets = [0; 8];
    for (corner, offset) in offsets.iter_mut().enumerate() {
        *offset = steps[0][corner & 1] + steps[1][corner >> 1 & 1] + steps[2][corner >> 2];
    }
    (offsets, fractions)
}

/// It runs for every pixel, where `array::map` is often left as a call.
#[inline(always)]
pub(super) fn trilinear(corner: impl Fn(usize) -> f64, [x, y, z]: Place) -> f64 {
    let mix = |low: f64, high: f64, share: f64| low + share * (high - low);
    let near = mix(mix(corner(0), corner(1), x), mix(corner(2), corner(3), x), y);
    if z == 0.0 {
        return near;
    }
    mix(near, mix(mix(corner(4), corner(5), x), mix(corner(6), corner(7), x), y), z)
}

/// Degrees, from −90 to 90.
fn wrapped(angle: f64) -> f64 {
    angle - 180.0 * (angle / 180.0).round()
}

impl Fragment {
    /// Of its pixel, from 0 to 255.
    pub fn cover(&self, extent: Extent) -> u8 {
        self.covers[extent as usize]
    }

    #[inline(always)]
    fn between(&self, corners: &[f64; 8]) -> f64 {
        let ([x, y, z], share) = (self.fractions, |byte: u8| f64::from(byte) * (1.0 / 255.0));
        trilinear(|corner| corners[corner], [share(x), share(y), share(z)])
    }
}

impl<T: Real> Subject<'_, T> {
    fn at(&self, stencil: &Stencil) -> [f64; 8] {
        let mut corners = [f64::NAN; 8];
        for (corner, &cell) in corners.iter_mut().zip(&stencil.cells) {
            *corner = self.values.get(cell as usize).map_or(f64::NAN, |own| own.widen());
        }
        match corners.into_iter().find(|own| self.are_angles && own.is_finite()) {
            Some(first) => corners.map(|own| first + wrapped(own - first)),
            None => corners,
        }
    }

    /// Those of `fragments` that are in the extent go to `take`.
    #[inline(always)]
    fn sample(
        &self,
        (stencil, fragments): (&Stencil, &[Fragment]),
        corners: [f64; 8],
        mut take: impl FnMut(&Fragment, Sample),
    ) {
        let shown = fragments.iter().filter(|own| own.cover(self.extent) > 0);
        let settled = |value: f64| if self.are_angles { wrapped(value) } else { value };
        if corners.iter().all(|own| own.is_finite()) {
            for fragment in shown {
                take(fragment, Sample { value: settled(fragment.between(&corners)), known: 1.0 });
            }
            return;
        }
        let active = stencil.cells.map(|own| f64::from(own != NONE));
        let known = corners.map(|own| f64::from(own.is_finite()));
        let corners = corners.map(|own| if own.is_finite() { own } else { 0.0 });
        for fragment in shown {
            let (sum, known) = (fragment.between(&corners), fragment.between(&known));
            let share = known / fragment.between(&active).max(1e-9);
            take(fragment, Sample { value: settled(sum / known), known: share as f32 });
        }
    }
}

impl Row {
    pub fn reserve(&mut self, fragments: usize) {
        self.fragments.reserve(fragments);
    }

    /// `covers` are the shares of the pixel for each extent.
    #[inline(always)]
    pub fn add(
        &mut self,
        domain: &Domain,
        column: usize,
        place: Place,
        shade: u8,
        covers: [f64; 2],
    ) {
        let (offsets, fractions) = surroundings(domain.grid().array_shape(), place);
        if self.stencils.is_empty() || offsets[0] != self.offsets[0] {
            self.add_stencil(domain, offsets);
        }
        let Some(stencil) = self.stencils.last_mut().filter(|own| own.cells != [NONE; 8]) else {
            return;
        };
        let byte = |share: f64| (255.0 * share + 0.5) as u8;
        let covers = [byte(covers[0]), byte(covers[1])];
        stencil.fragments += 1;
        stencil.is_shown[0] |= covers[0] > 0;
        stencil.is_shown[1] |= covers[1] > 0;
        let fractions = [byte(fractions[0]), byte(fractions[1]), byte(fractions[2])];
        self.fragments.push(Fragment { column: column as u16, fractions, shade, covers });
    }

    fn add_stencil(&mut self, domain: &Domain, offsets: [usize; 8]) {
        let mut cells = [NONE; 8];
        for (corner, &offset) in offsets.iter().enumerate() {
            // Finding a cell is a search, and most have just been found.
            let beside = self.stencils.last().filter(|_| self.offsets[corner ^ 1] == offset);
            cells[corner] = match beside {
                _ if corner >= 4 && offsets[corner - 4] == offset => cells[corner - 4],
                Some(last) => last.cells[corner ^ 1],
                None => domain.cell_at(offset).map_or(NONE, |cell| cell as u32),
            };
        }
        self.offsets = offsets;
        self.stencils.push(Stencil { cells, fragments: 0, is_shown: [false; 2] });
    }

    pub fn cells(&self) -> impl Iterator<Item = u32> {
        self.stencils.iter().flat_map(|own| own.cells).filter(|&cell| cell != NONE)
    }

    fn shown(&self, extent: Extent) -> impl Iterator<Item = (&Stencil, &[Fragment])> {
        let mut rest = self.fragments.as_slice();
        self.stencils.iter().filter_map(move |stencil| {
            let fragments = rest.split_off(..stencil.fragments as usize)?;
            stencil.is_shown[extent as usize].then_some((stencil, fragments))
        })
    }

    /// Hands `take` each fragment that shows some of `subject`.
    #[inline(always)]
    pub fn sample<T: Real>(&self, subject: Subject<T>, mut take: impl FnMut(&Fragment, Sample)) {
        for part in self.shown(subject.extent) {
            subject.sample(part, subject.at(part.0), &mut take);
        }
    }

    /// `scale`, widened to the values that it shows of `subject`.
    pub fn widen<T: Real>(&self, mut scale: Scale, subject: Subject<T>) -> Scale {
        for part in self.shown(subject.extent) {
            let corners = subject.at(part.0);
            // What lies between cells is within their range.
            if subject.are_angles || corners.iter().any(|&own| own < scale.low || own > scale.high)
            {
                subject.sample(part, corners, |_, Sample { value, known }| {
                    scale = scale.including((known > 0.5).then_some(value).into_iter());
                });
            }
        }
        scale
    }
}
