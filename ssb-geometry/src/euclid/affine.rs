use super::bounds::Bounds;
use super::vector::Vector;

/// The map p ↦ M p + offset.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Affine {
    /// The columns of M.
    columns: [Vector; 3],
    offset: Vector,
}

impl Affine {
    pub fn new(columns: [Vector; 3], offset: Vector) -> Self {
        Self { columns, offset }
    }

    pub fn scaling(factors: Vector) -> Self {
        Self {
            columns: [0, 1, 2].map(|axis| Vector::along(axis) * factors[axis]),
            offset: Vector::default(),
        }
    }

    pub fn translation(offset: Vector) -> Self {
        Self { offset, ..Self::scaling(Vector([1.0; 3])) }
    }

    /// A right-handed turn about the line through `center` along the unit vector `axis`.
    pub fn rotation(center: Vector, axis: Vector, radians: f64) -> Self {
        let (sin, cos) = radians.sin_cos();
        let turn = |v: Vector| v * cos + axis.cross(v) * sin + axis * (axis.dot(v) * (1.0 - cos));
        Self { columns: [0, 1, 2].map(Vector::along).map(turn), offset: center - turn(center) }
    }

    pub fn linear(&self, direction: Vector) -> Vector {
        self.columns[0] * direction[0]
            + self.columns[1] * direction[1]
            + self.columns[2] * direction[2]
    }

    pub fn apply(&self, point: Vector) -> Vector {
        self.linear(point) + self.offset
    }

    /// The map that applies `first`, and then this one.
    pub fn after(&self, first: &Self) -> Self {
        Self {
            columns: first.columns.map(|column| self.linear(column)),
            offset: self.apply(first.offset),
        }
    }

    pub fn inverse(&self) -> Self {
        let [a, b, c] = self.columns;
        let rows = [b.cross(c), c.cross(a), a.cross(b)].map(|row| row * (1.0 / a.dot(b.cross(c))));
        let columns = [0, 1, 2].map(|axis| Vector::from_fn(|row| rows[row][axis]));
        Self { columns, offset: Vector::from_fn(|row| -rows[row].dot(self.offset)) }
    }

    /// How much it multiplies a length, an area or a volume.
    pub fn swelling(&self, dimensions: usize) -> f64 {
        let [a, b, c] = [0, 1, 2]
            .map(|axis| if axis < dimensions { self.columns[axis] } else { Vector::along(axis) });
        a.dot(b.cross(c)).abs()
    }

    /// How much it stretches a step along `axis`.
    pub fn stretch(&self, axis: usize) -> f64 {
        self.columns[axis].length()
    }

    pub fn bounds(&self, bounds: Bounds) -> Bounds {
        if bounds.is_empty() {
            bounds
        } else {
            Bounds::around(bounds.corners().map(|corner| self.apply(corner)))
        }
    }
}
