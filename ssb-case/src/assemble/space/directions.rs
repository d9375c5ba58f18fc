//! Directions that come from a file or a rule.

use ssb_core::Point;
use ssb_geometry::{Angles, Plane, Readings, Rule, Shape};

use super::landmarks::{base_plane, ventricles_of};
use crate::assemble::context::dependencies::Fingerprint;
use crate::assemble::context::reuse::fingerprint;
use crate::assemble::files::anatomical::align;
use crate::assemble::files::meshes::{Wanted, mesh_readings, names_mesh};
use crate::assemble::files::scans::ScanKeys;
use crate::assemble::files::vectors::scan_vectors;
use crate::assemble::{Context, Space};
use crate::schema::{Direction, Number};
use crate::text::Place;
use crate::{Error, schema};

pub(crate) struct Measured<'a> {
    origin: Origin,
    at: Place<'a>,
}

enum Origin {
    File { vectors: Readings, key: (Fingerprint, Wanted) },
    Rule { base: Option<Plane>, rule: Rule, wanted: Wanted },
}

/// The keys `endocardium` and `epicardium` under `at`, of the angle that is called `what`.
fn angles(
    context: &Context,
    written: [&Number; 2],
    what: &str,
    at: Place,
) -> Result<Angles, Error> {
    let angle = |angle: &Number, key: &str| match context.number(angle, at.key(key))? {
        angle if angle.abs() <= 90.0 => Ok(angle),
        angle => Err(at
            .key(key)
            .error(format!("the {what} angle is {angle}"), "give degrees, from -90 to 90")),
    };
    Ok(Angles {
        endocardium: angle(written[0], "endocardium")?,
        epicardium: angle(written[1], "epicardium")?,
    })
}

/// Those of a mesh or a scan, which must lie where `shape` does.
pub(crate) fn read_vectors(
    context: &mut Context,
    path: &str,
    keys: &ScanKeys,
    components: Option<schema::Components>,
    wanted: Wanted,
    shape: &Shape,
    at: Place,
) -> Result<Readings, Error> {
    let located = if names_mesh(context, path, keys, at)? {
        mesh_readings(context, path, keys, wanted, at)?
    } else {
        scan_vectors(context, path, keys, components, shape.dimensions(), at)?
    };
    let readings = align(context, &located, shape);
    if !readings.fits(shape) {
        let message = format!("{path} lies apart from the geometry, or is of another size");
        return Err(at
            .key("path")
            .error(message, "give it the same `scale` and `origin` as the geometry"));
    }
    Ok(readings.within(shape, 0.0))
}

/// A direction is the same as its opposite.
fn mean_direction(taps: &[(Point, f64)]) -> Point {
    let mut sum = [0.0; 3];
    for (direction, weight) in taps {
        let along: f64 = (0..3).map(|axis| sum[axis] * direction[axis]).sum();
        (0..3).for_each(|axis| sum[axis] += weight.copysign(along) * direction[axis]);
    }
    let length = sum.iter().map(|x| x * x).sum::<f64>().sqrt();
    sum.map(|x| x / length.max(f64::MIN_POSITIVE))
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
            Direction::Rule { base, endocardium, epicardium, right, sheets } => {
                let pair = |written: &schema::Angles, what: &str, key: &str| {
                    angles(context, [&written.endocardium, &written.epicardium], what, at.key(key))
                };
                let mut rule = Rule::new(angles(context, [endocardium, epicardium], "helix", at)?);
                rule.right =
                    right.as_ref().map_or(Ok(rule.left), |helix| pair(helix, "helix", "right"))?;
                rule.sheets = sheets
                    .as_ref()
                    .map_or(Ok(rule.sheets), |laminae| pair(laminae, "sheet", "sheets"))?;
                Origin::Rule { base: base_plane(context, base, at)?, rule, wanted }
            }
            Direction::File { path, voxel, origin, scale, array, components, space } => {
                let first_access = context.files.accesses.len();
                let keys = ScanKeys { voxel, origin, scale, array, space: *space };
                let vectors = read_vectors(context, path, &keys, *components, wanted, shape, at)?;
                let key = (fingerprint(context, written, first_access), wanted);
                Origin::File { vectors, key }
            }
        };
        Ok(Some(Self { origin, at }))
    }

    /// One vector for each active cell.
    pub fn sample(&self, context: &mut Context, space: &Space) -> Result<Vec<Point>, Error> {
        if let (Origin::Rule { .. }, Some(nest)) = (&self.origin, &space.nest) {
            return Ok(space.inherit(nest, &self.sample(context, &nest.outer)?, mean_direction));
        }
        match &self.origin {
            Origin::File { vectors, key } => {
                space.reuse(context, "fibers", key.clone(), |_| space.fibers(vectors))
            }
            Origin::Rule { base, rule, wanted } => {
                let anatomy = ventricles_of(context, *base, space, self.at)?;
                space.reuse(context, "fibers", (*base, *rule, *wanted), |_| {
                    anatomy.on_cells(&space.domain, |heart| {
                        Ok(match wanted {
                            Wanted::Normals { .. } => heart.ventricles.sheet_normals(rule),
                            _ => heart.ventricles.fibers_by(rule),
                        })
                    })
                })
            }
        }
    }

    /// Has a rule for the sheets keep to the helix of the `fibers`' rule, and take its sheet angles if it has none.
    pub fn follow(&mut self, fibers: &Self) -> Result<(), Error> {
        let (Origin::Rule { base, rule, .. }, Origin::Rule { base: common, rule: helix, .. }) =
            (&mut self.origin, &fibers.origin)
        else {
            return Ok(());
        };
        let usual = Angles { endocardium: 60.0, epicardium: -60.0 };
        let agrees = |mine: Angles, other: Angles| mine == other || mine == usual;
        if !(agrees(rule.left, helix.left)
            && (rule.right == rule.left || agrees(rule.right, helix.right)))
        {
            return Err(self
                .at
                .error("the sheets have another helix than the fibers", "write `Rule()` here"));
        }
        let sheets = if rule.sheets == Angles::default() { helix.sheets } else { rule.sheets };
        (*base, *rule) = (*common, *helix);
        rule.sheets = sheets;
        Ok(())
    }
}
