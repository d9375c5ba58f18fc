//! Directions that come from a file or a rule.

use std::sync::Arc;

use ssb_core::{Domain, Point};
use ssb_geometry::{Geometry, Plane, Readings, Shape};

use super::files::meshes::Wanted;
use super::files::scans::ScanKeys;
use super::space::anatomy::Anatomy;
use super::{Context, Space, memory};
use crate::schema::{Direction, Number};
use crate::text::Place;
use crate::{Error, schema};

pub(crate) struct Measured<'a> {
    origin: Origin,
    at: Place<'a>,
}

enum Origin {
    File(Readings),
    /// The helix angles are in degrees.
    Rule {
        base: Plane,
        endocardium: f64,
        epicardium: f64,
    },
}

impl<'a> Measured<'a> {
    /// `None` for a direction that is written as expressions.
    pub fn new(
        context: &mut Context,
        written: &Direction,
        wanted: Wanted,
        shape: &Shape,
        at: Place<'a>,
    ) -> Result<Option<Self>, Error> {
        let origin = match written {
            Direction::Vector(_) => return Ok(None),
            Direction::Rule { base, endocardium, epicardium } => {
                let angle = |angle: &Number, key: &str| match context.number(angle, at.key(key))? {
                    angle if angle.abs() <= 90.0 => Ok(angle),
                    angle => Err(at.key(key).error(
                        format!("the helix angle is {angle}"),
                        "give degrees from the circumference, from -90 to 90",
                    )),
                };
                Origin::Rule {
                    base: context.plane(base, at.key("base"))?,
                    endocardium: angle(endocardium, "endocardium")?,
                    epicardium: angle(epicardium, "epicardium")?,
                }
            }
            Direction::File { path, voxel, origin, scale, array, components, space } => {
                let keys = ScanKeys { voxel, origin, scale, array, space: *space };
                let located = if context.names_mesh(path, &keys, at)? {
                    context.mesh_readings(path, &keys, wanted, at)?
                } else {
                    context.scan_vectors(path, &keys, *components, shape.dimensions(), at)?
                };
                let readings = context.align(&located, shape);
                if !readings.fits(shape) {
                    let message =
                        format!("{path} lies apart from the geometry, or is of another size");
                    return Err(at
                        .key("path")
                        .error(message, "give it the same `scale` and `origin` as the geometry"));
                }
                Origin::File(readings.within(shape, 0.0))
            }
        };
        Ok(Some(Self { origin, at }))
    }

    /// One vector for each active cell.
    pub fn sample(&self, context: &mut Context, space: &Space) -> Result<Vec<Point>, Error> {
        Ok(match &self.origin {
            Origin::File(vectors) => space.fibers(vectors)?,
            Origin::Rule { base, endocardium, epicardium } => context
                .ventricles(base, space, self.at.key("base"))?
                .fibers(*endocardium, *epicardium, &space.domain),
        })
    }
}

fn find_anatomy(base: &Plane, space: &Space) -> Result<Anatomy, ssb_geometry::Error> {
    let ranks = space.domain.ranks();
    let find =
        |geometry: &Geometry, domain: Domain| Ok((geometry.ventricles(base, &domain)?, domain));
    let whole = match () {
        _ if ranks.is_alone() => Some(find(&space.geometry, space.domain.clone())),
        _ if ranks.is_first() => {
            Some(Geometry::new(&space.shape, &space.sampling, &space.threads).and_then(|own| {
                find(&own, own.domain(space.cut).map_err(|_| ssb_geometry::Error::Empty)?)
            }))
        }
        _ => None,
    };
    Ok(Anatomy::new(whole.transpose()?, space.threads.clone()))
}

impl Context<'_> {
    pub(super) fn plane(&self, written: &schema::Plane, at: Place) -> Result<Plane, Error> {
        let point = |numbers: &[Number], key: &str| {
            let wrong = |_| {
                at.key(key).error(format!("`{key}` needs three coordinates"), "give x, y and z")
            };
            self.numbers(numbers, at.key(key))?.try_into().map_err(wrong)
        };
        Ok(Plane {
            point: point(&written.point, "point")?,
            normal: point(&written.normal, "normal")?,
        })
    }

    pub(super) fn ventricles(
        &mut self,
        base: &Plane,
        space: &Space,
        at: Place,
    ) -> Result<Arc<Anatomy>, Error> {
        if space.sweep.is_some() {
            return Err(
                at.error("this needs a geometry at rest", "give it as a formula, or from a file")
            );
        }
        if let Some((_, known)) = self.ventricles.as_ref().filter(|(plane, _)| plane == base) {
            return Ok(known.clone());
        }
        let help = "lay it across the ventricles, just below their openings, with a spacing that leaves no hole in their walls; `ssb geometry` draws them";
        if self.ranks.is_first() && !self.ranks.is_alone() {
            let bytes = memory::for_ventricles(&space.domain);
            let help =
                "run it once at a coarser spacing, and give that run's fibers.npy as a `File`";
            self.require_memory(bytes, at, help)?;
        }
        let found = find_anatomy(base, space);
        let found = Arc::new(found.map_err(|error| at.error(error.to_string(), help))?);
        if let Some(count) = found.cavities() {
            let cavities = if count == 1 { "one cavity" } else { "two cavities" };
            self.observer.note("walls", &format!("the base plane closes {cavities}"));
        }
        self.ventricles = Some((*base, found.clone()));
        Ok(found)
    }
}
