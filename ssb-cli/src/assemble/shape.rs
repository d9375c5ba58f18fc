use std::sync::Arc;

use ssb_geometry::Shape;

use super::Context;
use super::context::expression;
use super::meshes::MeshKeys;
use super::scans::{ChoiceKeys, ScanKeys};
use crate::Error;
use crate::case::schema::Shape as Written;
use crate::case::{Number, Place};

impl Context<'_> {
    pub fn shape(&mut self, written: &mut Written, at: Place) -> Result<Shape, Error> {
        let one = |number: &Number, key| self.number(number, at.key(key));
        let list = |numbers: &[Number], key| self.numbers(numbers, at.key(key));
        let built = match written {
            Written::Ball { center, radius } => {
                Shape::ball(&list(center, "center")?, one(radius, "radius")?)
            }
            Written::Box { min, max } => Shape::cuboid(&list(min, "min")?, &list(max, "max")?),
            Written::Annulus { center, inner, outer } => {
                Shape::annulus(&list(center, "center")?, one(inner, "inner")?, one(outer, "outer")?)
            }
            Written::Sector { center, inner, outer, degrees } => {
                let degrees = list(degrees, "degrees")?.try_into();
                let degrees = degrees.map_err(|_| {
                    at.key("degrees").error("a sector needs two angles", "write degrees: [0, 90]")
                })?;
                Shape::sector(
                    &list(center, "center")?,
                    one(inner, "inner")?,
                    one(outer, "outer")?,
                    degrees,
                )
            }
            Written::Ellipsoid { center, radii } => {
                Shape::ellipsoid(&list(center, "center")?, &list(radii, "radii")?)
            }
            Written::Cylinder { from, to, radius } => {
                Shape::cylinder(&list(from, "from")?, &list(to, "to")?, one(radius, "radius")?)
            }
            Written::Implicit { inside, min, max } => {
                let at = at.key("inside");
                let field = self
                    .scope
                    .field(&expression(inside, at)?.into_level_set())
                    .map_err(|error| at.expression_error(error))?;
                if field.depends_on_time() {
                    return Err(at.error(
                        "a shape cannot depend on `t`",
                        "use `x`, `y`, `z`, constants and fields",
                    ));
                }
                Shape::implicit(Arc::new(field), &list(min, "min")?, &list(max, "max")?)
            }
            Written::Mesh { path, scale, thickness, labels, array } => {
                let keys = MeshKeys { scale, thickness, labels, array };
                Ok(self.mesh_shape(path.as_mut_slice(), &keys, at)?)
            }
            Written::Image { path, pixel, threshold, invert, labels, colors, alpha } => {
                let choice = ChoiceKeys {
                    threshold,
                    labels,
                    colors,
                    alpha: *alpha,
                    invert: *invert,
                    layer: None,
                };
                Ok(self.image_shape(path, pixel, &choice, at)?)
            }
            Written::Volume {
                path,
                voxel,
                origin,
                scale,
                layer,
                threshold,
                invert,
                labels,
                colors,
                alpha,
            } => {
                let choice = ChoiceKeys {
                    threshold,
                    labels,
                    colors,
                    alpha: *alpha,
                    invert: *invert,
                    layer: *layer,
                };
                Ok(self.volume_shape(path, &ScanKeys { voxel, origin, scale }, &choice, at)?)
            }
            Written::Union(parts) => Shape::union(self.shapes(parts, at.index(0))?),
            Written::Intersection(parts) => Shape::intersection(self.shapes(parts, at.index(0))?),
            Written::Difference { from, remove } => {
                self.shape(from, at.key("from"))?.without(self.shapes(remove, at.key("remove"))?)
            }
            Written::Translate { shape, offset } => {
                let offset = list(offset, "offset")?;
                self.shape(shape, at.key("shape"))?.translated(&offset)
            }
            Written::Rotate { shape, degrees, axis, center } => {
                let degrees = one(degrees, "degrees")?;
                let axis = axis
                    .as_ref()
                    .map_or(Ok(vec![0.0, 0.0, 1.0]), |axis| list(axis, "axis"))?
                    .try_into();
                let axis = axis.map_err(|_| {
                    at.key("axis").error("an axis has three coordinates", "write axis: [0, 0, 1]")
                })?;
                let center = center.as_ref().map(|center| list(center, "center")).transpose()?;
                let shape = self.shape(shape, at.key("shape"))?;
                let center = center.unwrap_or(vec![0.0; shape.dimensions()]);
                shape.rotated(degrees, axis, &center)
            }
        };
        built.map_err(|error| at.error("this shape is not valid", error.to_string()))
    }

    fn shapes(&mut self, parts: &mut [Written], at: Place) -> Result<Vec<Shape>, Error> {
        parts
            .iter_mut()
            .enumerate()
            .map(|(index, part)| self.shape(part, at.index(index)))
            .collect()
    }
}
