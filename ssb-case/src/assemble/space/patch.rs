//! The space of a patch, and the values that it takes from the grid round it.

use rayon::prelude::*;
use ssb_core::Point;

use super::discrete::{Nest, Space};
use super::separation::separation;
use crate::Error;
use crate::assemble::context::memory;
use crate::text::Place;

impl Space {
    /// A patch with this `spacing`, which is written `at` a place.
    pub(crate) fn patch(nest: Nest, spacing: Vec<f64>, at: Place) -> Result<Self, Error> {
        let (outer, ranks) = (&nest.outer, nest.outer.domain.ranks());
        let mut sampling = outer.sampling.clone();
        (sampling.spacing, sampling.smoothing) = (spacing, Some(outer.geometry.smoothing()));
        let geometry =
            outer.geometry.patch(&outer.shape, &sampling, &nest.nesting).map_err(|error| {
                let is_uneven = matches!(error, ssb_geometry::Error::UnevenPeriod { .. });
                at.error(
                    error.to_string(),
                    if is_uneven {
                        "divide the grid's spacing by a whole number"
                    } else {
                        memory::COARSEN
                    },
                )
            })?;
        let mut domain = geometry
            .domain(outer.cut)
            .map_err(|_| at.error("the patch has no cell", outer.help_to_aim()))?;
        let mut own = None;
        if !ranks.is_alone() {
            let cells = domain.even_share(ranks).ok_or_else(|| {
                at.error(
                    format!("the patch is too small for {} ranks", ranks.count()),
                    "use fewer ranks, or refine a region that is longer in x",
                )
            })?;
            domain = domain.share(own.insert(cells).clone(), ranks)?;
        }
        let domain = domain.with_separation(separation(&outer.shape, Vec::new()));
        let space = outer.beside(geometry, domain, outer.shape.clone());
        Ok(Self { own, sampling, nest: Some(nest), ..space })
    }

    /// For each active cell of a patch, the `blend` of the outer grid's `rows` round it. Those come with their
    /// weights, the nearest first. Every rank makes this call.
    pub fn inherit<const N: usize>(
        &self,
        nest: &Nest,
        rows: &[[f64; N]],
        blend: impl Fn(&[([f64; N], f64)]) -> [f64; N] + Sync,
    ) -> Vec<[f64; N]> {
        let all = nest.outer.domain.ranks().pool(rows.as_flattened());
        let (all, points) = (all.as_chunks().0, Vec::from_iter(self.domain.points()));
        let of_point = |taps: &mut Vec<([f64; N], f64)>, point: Point| {
            taps.clear();
            taps.extend(nest.nesting.taps(point).map(|(cell, weight)| (all[cell], weight)));
            taps.sort_by(|a, b| b.1.total_cmp(&a.1));
            blend(taps)
        };
        self.threads.run(|| points.into_par_iter().map_init(Vec::new, of_point).collect())
    }

    /// The same for one value in each cell, linearly. It is NaN where none of the cells round it has one.
    pub fn interpolate(&self, nest: &Nest, values: &[f64]) -> Vec<f64> {
        let mean = |taps: &[([f64; 1], f64)]| {
            let known = || taps.iter().filter(|([value], _)| !value.is_nan());
            let sum: f64 = known().map(|([value], weight)| value * weight).sum();
            [sum / known().map(|tap| tap.1).sum::<f64>()]
        };
        self.inherit(nest, values.as_chunks().0, mean).into_flattened()
    }
}
