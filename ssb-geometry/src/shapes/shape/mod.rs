mod parts;

use std::sync::Arc;

use ssb_core::{Point, ScalarField};

use super::contour;
use super::mesh::{Flat, Sheet};
use super::primitive::Primitive;
use crate::error::{Error, require};
use crate::euclid::affine::Affine;
use crate::euclid::bounds::Bounds;
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;
use crate::{Mask, Mesh, Placement, Triangle};

/// A bounded set of points in one, two or three dimensions. Clones share their storage.
///
/// The number of coordinates given decides the dimensions.
#[derive(Clone)]
pub struct Shape {
    dimensions: usize,
    bounds: Bounds,
    kind: Arc<Kind>,
}

enum Kind {
    Primitive(Primitive),
    Implicit(Arc<dyn ScalarField>),
    Mesh(Mesh),
    Sheet(Sheet),
    Flat(Flat),
    Mask(Mask),
    Union(Tree<Shape>),
    Intersection(Vec<Shape>),
    Difference { from: Shape, remove: Shape },
    Moved { shape: Shape, forward: Affine, back: Affine },
}

fn require_size(size: f64, rule: &str) -> Result<(), Error> {
    require(size > 0.0 && size <= Vector::LARGEST, rule)
}

fn require_radii(inner: f64, outer: f64) -> Result<(), Error> {
    require(inner >= 0.0, "the inner radius must not be negative")?;
    require_size(outer - inner, "the outer radius must be larger than the inner one")
}

fn corners(min: &[f64], max: &[f64]) -> Result<Bounds, Error> {
    require(min.len() == max.len(), "min and max must have the same number of coordinates")?;
    require(
        min.iter().zip(max).all(|(min, max)| min < max),
        "max must be above min on every axis",
    )?;
    Ok(Bounds { min: Vector::padded(min)?, max: Vector::padded(max)? })
}

impl Shape {
    fn new(dimensions: usize, bounds: Bounds, kind: Kind) -> Self {
        Self { dimensions, bounds, kind: Arc::new(kind) }
    }

    fn primitive(dimensions: usize, primitive: Primitive) -> Self {
        Self::new(dimensions, primitive.bounds(), Kind::Primitive(primitive))
    }

    /// An interval, a disc or a ball.
    ///
    /// # Errors
    /// Unless the centre has one to three finite coordinates, and the radius is positive.
    pub fn ball(center: &[f64], radius: f64) -> Result<Self, Error> {
        Self::ellipsoid(center, &vec![radius; center.len()])
    }

    /// An ellipse or an ellipsoid along the axes.
    ///
    /// # Errors
    /// Unless the centre has one to three finite coordinates, with a positive radius for each.
    pub fn ellipsoid(center: &[f64], radii: &[f64]) -> Result<Self, Error> {
        require(
            radii.len() == center.len(),
            "there must be one radius per coordinate of the center",
        )?;
        radii.iter().try_for_each(|&radius| require_size(radius, "a radius must be positive"))?;
        let primitive =
            Primitive::Ellipsoid { center: Vector::padded(center)?, radii: Vector::padded(radii)? };
        Ok(Self::primitive(center.len(), primitive))
    }

    /// An interval, a rectangle or a box along the axes.
    ///
    /// # Errors
    /// Unless the corners have one to three finite coordinates, and `min` is below `max` in each.
    pub fn cuboid(min: &[f64], max: &[f64]) -> Result<Self, Error> {
        Ok(Self::primitive(min.len(), Primitive::Cuboid(corners(min, max)?)))
    }

    /// The points between two radii: a ring in 2D, a shell in 3D.
    ///
    /// # Errors
    /// As for a [`ball`](Self::ball), or unless `inner` is from zero to under `outer`.
    pub fn annulus(center: &[f64], inner: f64, outer: f64) -> Result<Self, Error> {
        require_radii(inner, outer)?;
        let ball = Self::ball(center, outer)?;
        if inner == 0.0 { Ok(ball) } else { ball.without(vec![Self::ball(center, inner)?]) }
    }

    /// The part of a ring from one angle to another, anticlockwise from +x.
    ///
    /// # Errors
    /// As for an [`annulus`](Self::annulus) in two dimensions, or unless the second angle is above the
    /// first by at most 360.
    pub fn sector(
        center: &[f64],
        inner: f64,
        outer: f64,
        degrees: [f64; 2],
    ) -> Result<Self, Error> {
        require(
            center.len() == 2,
            "a sector is two-dimensional, so its center must have two coordinates",
        )?;
        require_radii(inner, outer)?;
        let sweep = degrees[1] - degrees[0];
        require(
            sweep > 0.0 && sweep <= 360.0,
            "the second angle must be above the first, by at most 360; write [-30, 30] for [330, 30]",
        )?;
        if sweep > 359.999 {
            return Self::annulus(center, inner, outer);
        }
        let (start, sweep) = (degrees[0].rem_euclid(360.0).to_radians(), sweep.to_radians());
        Ok(Self::primitive(
            2,
            Primitive::Sector { center: Vector::padded(center)?, inner, outer, start, sweep },
        ))
    }

    /// A solid cylinder, between the centres of its two ends.
    ///
    /// # Errors
    /// Unless the ends differ and have three coordinates, and the radius is positive.
    pub fn cylinder(from: &[f64], to: &[f64], radius: f64) -> Result<Self, Error> {
        require(from.len() == 3 && to.len() == 3, "a cylinder's ends must have three coordinates")?;
        require_size(radius, "a radius must be positive")?;
        let base = Vector::padded(from)?;
        let axis = Vector::padded(to)? - base;
        require(axis.length() > 0.0, "a cylinder's ends must differ")?;
        Ok(Self::primitive(3, Primitive::Cylinder { base, axis, radius }))
    }

    /// All within `radius` of the lines from each point to the next.
    ///
    /// # Errors
    /// Unless there are points, with two or three coordinates each, and the radius is positive.
    pub fn path(through: &[Vec<f64>], radius: f64) -> Result<Self, Error> {
        let balls = through.iter().map(|point| Self::ball(point, radius));
        let lines = through.windows(2).filter(|ends| ends[0] != ends[1]).map(|ends| {
            match (&ends[0][..], &ends[1][..]) {
                (&[x, y], &[to_x, to_y]) => {
                    Self::cuboid(&[x, y - radius], &[x + (to_x - x).hypot(to_y - y), y + radius])?
                        .rotated((to_y - y).atan2(to_x - x).to_degrees(), [0.0, 0.0, 1.0], &[x, y])
                }
                (from, to) => Self::cylinder(from, to, radius),
            }
        });
        require(
            through.iter().all(|point| point.len() > 1),
            "a path's points must have two or three coordinates",
        )?;
        Self::union(balls.chain(lines).collect::<Result<_, _>>()?)
    }

    /// The points of a box at which `field` is negative. Features thinner than a cell may be lost.
    ///
    /// # Errors
    /// Unless the box has one to three axes, and `min` is below `max` on each.
    #[doc(alias = "level set")]
    pub fn implicit(field: Arc<dyn ScalarField>, min: &[f64], max: &[f64]) -> Result<Self, Error> {
        Ok(Self::new(min.len(), corners(min, max)?, Kind::Implicit(field)))
    }

    /// The inside of a mesh.
    pub fn mesh(mesh: Mesh) -> Self {
        Self::new(3, mesh.bounds(), Kind::Mesh(mesh))
    }

    /// The points within half of `thickness` of a surface, which may be open.
    ///
    /// # Errors
    /// If the thickness is not positive, or the triangles are too many, not finite or without area.
    pub fn sheet(triangles: &[Triangle], thickness: f64) -> Result<Self, Error> {
        require_size(thickness, "the thickness must be positive")?;
        let sheet = Sheet::new(triangles, thickness)?;
        Ok(Self::new(3, sheet.bounds(), Kind::Sheet(sheet)))
    }

    /// The region that `triangles` cover in two dimensions, if they all lie in one plane of constant z.
    ///
    /// # Errors
    /// If they do, and have no area or a coordinate that is not finite.
    pub fn flat(triangles: &[Triangle]) -> Result<Option<Self>, Error> {
        let flat = Flat::fits(triangles).then(|| Flat::new(triangles)).transpose()?;
        Ok(flat.map(|flat| Self::new(2, flat.bounds(), Kind::Flat(flat))))
    }

    /// The inside of a mask.
    pub fn mask(mask: Mask) -> Self {
        Self::new(mask.dimensions(), mask.bounds(), Kind::Mask(mask))
    }

    /// The inside of a mask whose voxels have a size of one, put where `placement` says.
    ///
    /// # Errors
    /// If `placement` flattens it.
    pub fn placed_mask(mask: Mask, placement: &Placement) -> Result<Self, Error> {
        let dimensions = mask.dimensions();
        let to_centers =
            Affine::translation(Vector::from_fn(|axis| if axis < dimensions { -0.5 } else { 0.0 }));
        Ok(Self::mask(mask).moved(placement.map(dimensions)?.after(&to_centers)))
    }

    /// The points in any of `parts`.
    ///
    /// # Errors
    /// If there are none, or their dimensions differ.
    pub fn union(parts: Vec<Self>) -> Result<Self, Error> {
        let dimensions = Self::common_dimensions(&parts)?;
        let parts = Tree::new(parts, |part| part.bounds);
        Ok(Self::new(dimensions, parts.bounds(), Kind::Union(parts)))
    }

    /// The points in all of `parts`.
    ///
    /// # Errors
    /// If there are none, or their dimensions differ.
    pub fn intersection(parts: Vec<Self>) -> Result<Self, Error> {
        let dimensions = Self::common_dimensions(&parts)?;
        let bounds =
            parts.iter().fold(parts[0].bounds, |bounds, part| bounds.intersection(part.bounds));
        Ok(Self::new(dimensions, bounds, Kind::Intersection(parts)))
    }

    /// Its points that are in none of `parts`.
    ///
    /// # Errors
    /// If their dimensions differ.
    pub fn without(self, parts: Vec<Self>) -> Result<Self, Error> {
        if parts.is_empty() {
            return Ok(self);
        }
        let remove = Self::union(parts)?;
        let dimensions = Self::common_dimensions(&[self.clone(), remove.clone()])?;
        Ok(Self::new(dimensions, self.bounds, Kind::Difference { from: self, remove }))
    }

    fn common_dimensions(parts: &[Self]) -> Result<usize, Error> {
        require(!parts.is_empty(), "there must be at least one shape")?;
        let agree = parts.iter().all(|part| part.dimensions == parts[0].dimensions);
        require(agree, "shapes that are combined must have the same number of dimensions")?;
        Ok(parts[0].dimensions)
    }

    /// The shape, shifted.
    ///
    /// # Errors
    /// Unless there is one finite coordinate for each dimension.
    pub fn translated(self, offset: &[f64]) -> Result<Self, Error> {
        require(
            offset.len() == self.dimensions,
            "the offset must have one coordinate per dimension",
        )?;
        Ok(self.moved(Affine::translation(Vector::padded(offset)?)))
    }

    /// The shape, with every coordinate multiplied by `factor`.
    ///
    /// # Errors
    /// Unless `factor` is from 1e-30 to 1e30.
    pub fn scaled(self, factor: f64) -> Result<Self, Error> {
        require(
            (1e-30..=1e30).contains(&factor),
            "the scale must be positive, from 1e-30 to 1e30",
        )?;
        Ok(self.moved(Affine::scaling(Vector([factor; 3]))))
    }

    /// The shape, turned right-handed about `axis` through `center`. In 2D the axis is ±z.
    ///
    /// # Errors
    /// In one dimension, or if the angle, the axis or the centre does not fit the shape.
    pub fn rotated(self, degrees: f64, axis: Point, center: &[f64]) -> Result<Self, Error> {
        require(self.dimensions > 1, "a one-dimensional shape cannot be rotated")?;
        require(
            center.len() == self.dimensions,
            "the center must have one coordinate per dimension",
        )?;
        require(degrees.is_finite(), "the angle must be finite")?;
        require(
            self.dimensions == 3 || axis[..2] == [0.0; 2],
            "a flat shape can turn only about z",
        )?;
        let axis = Vector::padded(&axis)?
            .unit()
            .ok_or(Error::Invalid("the axis must not be zero".to_owned()))?;
        Ok(self.moved(Affine::rotation(Vector::padded(center)?, axis, degrees.to_radians())))
    }

    fn moved(self, forward: Affine) -> Self {
        let (dimensions, bounds) = (self.dimensions, forward.bounds(self.bounds));
        Self::new(dimensions, bounds, Kind::Moved { shape: self, forward, back: forward.inverse() })
    }

    /// One, two or three.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// Whether `point` is inside. On the surface itself, either answer may come.
    pub fn contains(&self, point: Point) -> bool {
        self.bounds.contains(Vector(point))
            && match &*self.kind {
                Kind::Primitive(primitive) => primitive.contains(Vector(point)),
                Kind::Implicit(field) => contour::is_negative(&**field, Vector(point)),
                Kind::Mesh(mesh) => mesh.contains(Vector(point)),
                Kind::Sheet(sheet) => sheet.contains(Vector(point)),
                Kind::Flat(flat) => flat.contains(Vector(point)),
                Kind::Mask(mask) => mask.contains(Vector(point)),
                Kind::Union(parts) => {
                    parts.any(|bounds| bounds.contains(Vector(point)), |part| part.contains(point))
                }
                Kind::Intersection(parts) => parts.iter().all(|part| part.contains(point)),
                Kind::Difference { from, remove } => {
                    from.contains(point) && !remove.contains(point)
                }
                Kind::Moved { shape, back, .. } => shape.contains(back.apply(Vector(point)).0),
            }
    }

    /// The sides of a box that holds it, with zero on the axes that it lacks.
    pub fn extent(&self) -> Point {
        self.bounds.size().0.map(|side| side.max(0.0))
    }

    /// The lowest and the highest corner of that box.
    pub fn corners(&self) -> [Point; 2] {
        [self.bounds.min.0, self.bounds.max.0]
    }

    /// The lowest and the highest corner of the sample that it is cut from: a whole image, or the first
    /// part of a difference or an intersection.
    pub fn sample_box(&self) -> [Point; 2] {
        let frame = self.frame();
        [frame.min.0, frame.max.0]
    }
}
