use super::vector::Vector;

/// A closed box along the axes. It is flat at zero on the axes that a shape lacks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    pub min: Vector,
    pub max: Vector,
}

impl Bounds {
    pub const EMPTY: Self =
        Self { min: Vector([f64::INFINITY; 3]), max: Vector([f64::NEG_INFINITY; 3]) };

    pub fn around(points: impl IntoIterator<Item = Vector>) -> Self {
        points
            .into_iter()
            .fold(Self::EMPTY, |bounds, point| bounds.union(Self { min: point, max: point }))
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.zip(other.min, f64::min), max: self.max.zip(other.max, f64::max) }
    }

    pub fn intersection(self, other: Self) -> Self {
        let common =
            Self { min: self.min.zip(other.min, f64::max), max: self.max.zip(other.max, f64::min) };
        if common.is_empty() { Self::EMPTY } else { common }
    }

    pub fn is_empty(&self) -> bool {
        (0..3).any(|axis| self.min[axis] > self.max[axis])
    }

    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    pub fn contains(&self, point: Vector) -> bool {
        (0..3).all(|axis| self.min[axis] <= point[axis] && point[axis] <= self.max[axis])
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min - Vector([margin; 3]), max: self.max + Vector([margin; 3]) }
    }

    /// The same box, in cells of this size.
    pub fn over(self, spacing: Vector) -> Self {
        Self { min: self.min.over(spacing), max: self.max.over(spacing) }
    }

    pub fn size(&self) -> Vector {
        self.max - self.min
    }

    pub fn center(&self) -> Vector {
        self.min.toward(self.max, 0.5)
    }

    pub fn squared_distance(&self, point: Vector) -> f64 {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let gap = (self.min - point)
            .zip(point - self.max, |below, above| larger(larger(below, above), 0.0));
        gap.dot(gap)
    }

    /// Bit `axis` of the index picks the upper end of that axis.
    pub fn corners(&self) -> [Vector; 8] {
        std::array::from_fn(|index| {
            Vector::from_fn(
                |axis| if index >> axis & 1 == 0 { self.min[axis] } else { self.max[axis] },
            )
        })
    }
}
