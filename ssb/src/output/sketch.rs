//! What pictures are drawn from: the domain itself, or if it is shared, a sketch of it on the first rank.

use std::borrow::Cow;

use ndarray::{Array3, Axis};
use ssb_core::{Domain, Excerpt, Grid, Real};

/// A sketch has about as many cells as a picture can show.
const SKETCH_CELLS: f64 = 1e6;

pub(crate) struct Sketcher {
    domain: Domain,
    /// The cells that a sketch takes.
    excerpt: Option<Excerpt>,
    /// The cells that are drawn. Only the first rank has any.
    drawn: Option<Domain>,
}

impl Sketcher {
    pub fn new(domain: &Domain) -> Self {
        let grid = domain.grid().whole();
        let stride = (grid.cells() as f64 / SKETCH_CELLS)
            .powf(1.0 / grid.dimensions() as f64)
            .ceil() as usize;
        let excerpt = (!domain.ranks().is_alone())
            .then(|| Excerpt { bounds: grid.array_shape().map(|cells| 0..cells), stride });
        let drawn = excerpt.as_ref().map_or(Some(domain.clone()), |excerpt| {
            let phi = domain.gather(domain.phi(), 0.0, excerpt)?.remove_axis(Axis(3));
            let spacing: Vec<f64> =
                grid.spacing().iter().map(|spacing| spacing * stride as f64).collect();
            Domain::new(
                Grid::new(&phi.shape()[..grid.dimensions()], &spacing, grid.origin()).ok()?,
                &phi,
            )
            .ok()
        });
        Self { domain: domain.clone(), excerpt, drawn }
    }

    /// The cells that are drawn, with their φ for a wall at this `phi`, which is on this rank's grid.
    pub fn drawn<'a>(&self, phi: &'a Array3<f64>) -> Option<(&Domain, Cow<'a, Array3<f64>>)> {
        let drawn = self.drawn.as_ref()?;
        let sketched =
            self.excerpt.as_ref().map(|_| Cow::Owned(drawn.expand_over(drawn.phi(), 0.0)));
        Some((drawn, sketched.unwrap_or(Cow::Borrowed(phi))))
    }

    /// What a view takes for `values`. Every rank must call it.
    pub fn shown<'a, T: Real>(&self, values: &'a [T]) -> Option<Cow<'a, [T]>> {
        let Some(excerpt) = &self.excerpt else { return Some(values.into()) };
        let sketch = self.domain.gather(values, T::of(f64::NAN), excerpt)?;
        let flat = sketch.as_slice()?;
        Some(self.drawn.as_ref()?.offsets().map(|offset| flat[offset]).collect())
    }
}
