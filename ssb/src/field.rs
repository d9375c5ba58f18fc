//! Values on the active cells.

use std::borrow::Cow;

use ndarray::{ArrayD, IxDyn};
use ssb_core::{Domain, Probe, Real};
use ssb_io::vectors;

/// Numbers in the precision that they were computed in.
#[derive(Debug, Clone)]
pub(crate) enum Values<'a> {
    Single(Cow<'a, [f32]>),
    Double(Cow<'a, [f64]>),
}

/// Evaluates `$body` with `$name` as the numbers of `$values`, in whichever precision.
macro_rules! with_values {
    ($values:expr, |$name:ident| $body:expr) => {
        match $values {
            $crate::field::Values::Single($name) => $body,
            $crate::field::Values::Double($name) => $body,
        }
    };
}
pub(crate) use with_values;

/// A precision whose numbers can be lent as [`Values`].
pub(crate) trait Precise: Real {
    fn lend(values: Cow<'_, [Self]>) -> Values<'_>;
}

impl Precise for f32 {
    fn lend(values: Cow<'_, [Self]>) -> Values<'_> {
        Values::Single(values)
    }
}

impl Precise for f64 {
    fn lend(values: Cow<'_, [Self]>) -> Values<'_> {
        Values::Double(values)
    }
}

impl Values<'_> {
    pub fn to_vec(&self) -> Vec<f64> {
        with_values!(self, |values| values.iter().map(|value| value.widen()).collect())
    }

    pub fn into_owned(self) -> Values<'static> {
        with_values!(self, |values| Precise::lend(values.into_owned().into()))
    }
}

/// A state or a map: one value for each active cell, in the order of [`Domain::points`].
///
/// The active cells are those inside the wall, where φ is a half or more, and a fringe beyond it. On
/// several ranks it holds this one's cells, and all must call [`at`](Self::at) and [`totals`](Self::totals) alike.
#[derive(Debug, Clone)]
pub struct Field<'a> {
    pub(crate) values: Values<'a>,
    domain: Domain,
    /// If the domain moves.
    phi: Option<Cow<'a, [f64]>>,
}

/// A field over the domain.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// ∫φu. It is NaN if any value is.
    pub integral: f64,
    /// That over ∫φ.
    pub mean: f64,
    /// The least value inside the wall that is a number.
    pub min: f64,
    /// The greatest.
    pub max: f64,
}

impl<'a> Field<'a> {
    pub(crate) fn new(values: Values<'a>, domain: &Domain, moved_phi: Option<&'a [f64]>) -> Self {
        Self { values, domain: domain.clone(), phi: moved_phi.map(Cow::Borrowed) }
    }

    /// Its cells and their grid.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// φ in each cell. It is zero where a moving domain is not now, and the value there means nothing.
    pub fn phi(&self) -> &[f64] {
        self.phi.as_deref().unwrap_or(self.domain.phi())
    }

    /// The values themselves, if they are in single precision.
    pub fn as_f32(&self) -> Option<&[f32]> {
        if let Values::Single(values) = &self.values { Some(values) } else { None }
    }

    /// The values themselves, if they are in double precision.
    pub fn as_f64(&self) -> Option<&[f64]> {
        if let Values::Double(values) = &self.values { Some(values) } else { None }
    }

    /// The values, in whichever precision they are.
    pub fn iter(&self) -> impl Iterator<Item = f64> {
        let single = self.as_f32().unwrap_or_default().iter().map(|&value| value.into());
        single.chain(self.as_f64().unwrap_or_default().iter().copied())
    }

    /// A copy of them.
    pub fn to_vec(&self) -> Vec<f64> {
        self.values.to_vec()
    }

    /// The values on the whole grid, indexed `[x, y, z]` as far as it has axes, with NaN where there is none.
    pub fn to_array(&self) -> ArrayD<f64> {
        let grid = self.domain.grid();
        let mut array = ArrayD::from_elem(IxDyn(grid.shape()), f64::NAN);
        for ((offset, value), &phi) in self.domain.offsets().zip(self.iter()).zip(self.phi()) {
            if phi > 0.0 || self.phi.is_none() {
                array[&grid.index(offset)[..grid.dimensions()]] = value;
            }
        }
        array
    }

    /// On the same grid, whether each cell is inside the domain, and not in its fringe or beyond.
    #[doc(alias = "mask")]
    pub fn inside(&self) -> ArrayD<bool> {
        let grid = self.domain.grid();
        let mut flat = vec![false; grid.cells()];
        for (offset, &phi) in self.domain.offsets().zip(self.phi()) {
            flat[offset] = phi >= self.domain.inside_level();
        }
        ArrayD::from_shape_vec(grid.shape(), flat).unwrap_or_default()
    }

    /// The value at a point, unless that is outside the domain or has other dimensions.
    #[doc(alias = "probe", alias = "interpolate")]
    pub fn at(&self, point: &[f64]) -> Option<f64> {
        self.read(&probe(&self.domain, point)?)
    }

    pub(crate) fn read(&self, probe: &Probe) -> Option<f64> {
        let is_inside = self.phi.as_ref().is_none_or(|phi| probe.is_within(phi));
        is_inside.then(|| with_values!(&self.values, |values| probe.read(values)))
    }

    /// Its integral, its mean and its range.
    #[doc(alias = "integral", alias = "mean", alias = "min", alias = "max")]
    pub fn totals(&self) -> Totals {
        self.totals_within(None)
    }

    /// Over a region that covers these `shares` of the active cells, or over all.
    pub(crate) fn totals_within(&self, shares: Option<&[f64]>) -> Totals {
        with_values!(&self.values, |values| totals(values, self.phi(), shares, &self.domain))
    }

    /// A field that outlives the solver that lent this one.
    pub fn into_owned(self) -> Field<'static> {
        Field {
            values: self.values.into_owned(),
            domain: self.domain,
            phi: self.phi.map(|phi| phi.into_owned().into()),
        }
    }
}

pub(crate) fn probe(domain: &Domain, point: &[f64]) -> Option<Probe> {
    let is_point = point.len() == domain.grid().dimensions() && point.iter().all(|x| x.is_finite());
    Probe::new(domain, is_point.then(|| vectors::point(point))?)
}

fn totals<T: Real>(values: &[T], phi: &[f64], shares: Option<&[f64]>, domain: &Domain) -> Totals {
    let (mut sum, mut size, mut least, mut most) = (0.0, 0.0, f64::NAN, f64::NAN);
    // A region that is thinner than a cell has the range of those that it covers most.
    let fullest =
        shares.map_or(1.0, |all| domain.ranks().max(all.iter().copied().fold(0.0, f64::max)));
    for (cell, (value, &phi)) in
        values.iter().zip(phi).enumerate().filter(|(_, (_, phi))| **phi > 0.0)
    {
        let share = shares.map_or(1.0, |all| all[cell]);
        (sum, size) = (sum + share * phi * value.widen(), size + share * phi);
        if phi >= 0.5 && share >= fullest / 2.0 {
            (least, most) = (least.min(value.widen()), most.max(value.widen()));
        }
    }
    let ([sum, size], [least, most]) =
        (domain.ranks().sums([sum, size]), domain.ranks().largest([-least, most]));
    Totals { integral: sum * domain.cell_measure(), mean: sum / size, min: -least, max: most }
}
