//! Values on a space's cells: sampled from a field, checked, and read at a point.

use std::sync::Arc;

use rayon::prelude::*;
use ssb_core::{Domain, LANES, Point, Probe, ScalarField};
use ssb_geometry::SampledField;
use ssb_io::text::short;
use ssb_io::vectors;

use super::discrete::Space;
use crate::Error;
use crate::text::Place;

impl Space {
    pub fn probe(&self, coordinates: &[f64], at: Place) -> Result<Probe, Error> {
        self.probe_in(&self.medium, coordinates, at)
    }

    /// The same among other cells of its grid.
    pub fn probe_in(
        &self,
        domain: &Domain,
        coordinates: &[f64],
        at: Place,
    ) -> Result<Probe, Error> {
        let dimensions = self.domain.grid().dimensions();
        if coordinates.len() != dimensions {
            let message = format!(
                "this has {} coordinates, but the geometry has {dimensions} dimensions",
                coordinates.len()
            );
            return Err(at.error(message, "give one for each dimension"));
        }
        let point = vectors::point(coordinates);
        Probe::new(domain, point).ok_or_else(|| {
            at.error(
                "this point is outside the domain",
                format!(
                    "the nearest point inside is {}",
                    self.position(self.geometry.nearest_inside(point))
                ),
            )
        })
    }

    /// `field` on the active cells. Where it is undefined outside the wall, the nearest point inside stands in.
    pub(crate) fn sample(&self, field: &dyn ScalarField, time: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.domain.active_cells()];
        let offsets: Vec<usize> = self.domain.offsets().collect();
        let (grid, parts) = (
            self.domain.grid(),
            values.par_chunks_mut(16 * LANES).zip(offsets.par_chunks(16 * LANES)),
        );
        self.threads.run(|| {
            parts.for_each(|(values, offsets)| {
                let point = |&offset: &usize| {
                    if self.is_surface {
                        self.site(offset)
                    } else {
                        grid.center(grid.index(offset))
                    }
                };
                let points: Vec<Point> = offsets.iter().map(point).collect();
                field.evaluate(time, &points, values);
                for (value, point) in
                    values.iter_mut().zip(points).filter(|(value, _)| !value.is_finite())
                {
                    field.evaluate(
                        time,
                        &[self.geometry.nearest_inside(point)],
                        std::slice::from_mut(value),
                    );
                }
            })
        });
        values
    }

    /// A field with `values` at the centres of the active cells.
    pub(crate) fn field_of(&self, values: &[f64]) -> Arc<dyn ScalarField> {
        let field = SampledField::new(*self.domain.grid(), self.domain.expand(values));
        Arc::new(field.expect("it has the grid's shape"))
    }

    /// Fails at the first active cell whose value breaks a rule.
    pub(crate) fn require_all(
        &self,
        values: &[f64],
        holds: impl Fn(f64) -> bool,
        at: Place,
        help: &str,
    ) -> Result<(), Error> {
        self.require_at(self.domain.points(), values, holds, |_| help, at)
    }

    /// The same for values at any `points`, with a remedy for the value that breaks it.
    pub(crate) fn require_at<'h>(
        &self,
        points: impl Iterator<Item = Point>,
        values: &[f64],
        holds: impl Fn(f64) -> bool,
        help: impl Fn(f64) -> &'h str,
        at: Place,
    ) -> Result<(), Error> {
        let Some((&value, point)) = values.iter().zip(points).find(|(value, _)| !holds(**value))
        else {
            return Ok(());
        };
        Err(at.error(
            format!("this comes out as {} at {}", short(value), self.position(point)),
            help(value),
        ))
    }
}
