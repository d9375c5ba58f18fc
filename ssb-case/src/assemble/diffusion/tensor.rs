//! How a few numbers make a diffusion tensor.

use ssb_core::{Point, Tensor, TensorFault};

type Matrix = [[f64; 3]; 3];
/// The fibers and the sheets' normals in each active cell, where they come from a file or a rule.
pub(crate) type Directions = [Option<Vec<Point>>; 2];

/// Where their components start among the parts.
const FIRST_COMPONENT: [usize; 2] = [2, 6];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Isotropic,
    /// The entries, row by row.
    Tensor,
    /// Along, across, and the direction's components.
    Fibers,
    /// The same, and then the diffusivity across the sheets and their normal's components.
    Sheets,
}

/// Why there is no tensor at a point.
pub(super) enum Fault {
    Negative(f64),
    Matrix(TensorFault),
    /// The nearest tensor to a matrix that has a negative eigenvalue.
    Indefinite(Tensor),
    /// The tensor for a direction that could be any.
    NoDirection(Tensor),
}

/// The numbers of any form.
pub(super) type Parts = [f64; 9];

/// Puts in what a file or a rule gives for an active cell.
pub(super) fn put_directions(
    parts: &mut Parts,
    directions: &Directions,
    cell: usize,
    dimensions: usize,
) {
    for (vectors, start) in directions.iter().zip(FIRST_COMPONENT) {
        vectors.iter().for_each(|own| {
            parts[start..start + dimensions].copy_from_slice(&own[cell][..dimensions])
        });
    }
}

impl Form {
    /// The parts that are diffusivities, and not directions or entries off the diagonal.
    pub fn sizes(self, dimensions: usize) -> Vec<usize> {
        match self {
            Self::Isotropic => vec![0],
            Self::Tensor => (0..dimensions).map(|axis| axis * (dimensions + 1)).collect(),
            Self::Fibers => vec![0, 1],
            Self::Sheets => vec![0, 1, 5],
        }
    }

    pub fn tensor(self, values: &[f64], dimensions: usize) -> Result<Tensor, Fault> {
        let checked = |matrix: Matrix| {
            Tensor::new(matrix).map_err(|fault| match fault {
                TensorFault::Indefinite => {
                    Fault::Indefinite(Tensor::new(positive_part(matrix)).unwrap_or(Tensor::ZERO))
                }
                other => Fault::Matrix(other),
            })
        };
        let entries = |entry: &dyn Fn(usize, usize) -> f64| -> Matrix {
            std::array::from_fn(|i| {
                std::array::from_fn(|j| if i.max(j) < dimensions { entry(i, j) } else { 0.0 })
            })
        };
        let size = |value: f64| if value < 0.0 { Err(Fault::Negative(value)) } else { Ok(value) };
        let isotropic = |value: f64| checked(entries(&|i, j| if i == j { value } else { 0.0 }));
        let (along, across) = match self {
            Form::Isotropic => return isotropic(size(values[0])?),
            Form::Tensor => return checked(entries(&|i, j| values[i * dimensions + j])),
            Form::Fibers | Form::Sheets => (size(values[0])?, size(values[1])?),
        };
        let normal_size = if self == Form::Sheets { size(values[5])? } else { across };
        let aimless = |tensor: Result<Tensor, Fault>| {
            tensor.and_then(|tensor| Err(Fault::NoDirection(tensor)))
        };
        let Some(fiber) =
            unit(std::array::from_fn(
                |axis| if axis < dimensions { values[2 + axis] } else { 0.0 },
            ))
        else {
            return aimless(isotropic(
                [along, across, normal_size][..dimensions].iter().sum::<f64>() / dimensions as f64,
            ));
        };
        let with = |across: f64, normal: Point| {
            checked(entries(&|i, j| {
                across * (f64::from(i == j) - fiber[i] * fiber[j])
                    + along * fiber[i] * fiber[j]
                    + (normal_size - across) * normal[i] * normal[j]
            }))
        };
        if self == Form::Fibers {
            return with(across, [0.0; 3]);
        }
        // Only the part of the normal that is at right angles to the fiber counts.
        let normal = unit([values[6], values[7], values[8]]).and_then(|normal| {
            let parallel: f64 = (0..3).map(|axis| normal[axis] * fiber[axis]).sum();
            unit(std::array::from_fn(|axis| normal[axis] - parallel * fiber[axis]))
                .filter(|_| parallel.abs() < 1.0 - 1e-9)
        });
        normal.map_or_else(
            || aimless(with(across.midpoint(normal_size), [0.0; 3])),
            |normal| with(across, normal),
        )
    }
}

/// With its negative eigenvalues at zero: (A + A sign A)/2, with the sign by the Newton-Schulz iteration.
fn positive_part(matrix: Matrix) -> Matrix {
    let table = |entry: &dyn Fn(usize, usize) -> f64| {
        [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j).midpoint(entry(j, i))))
    };
    let product = |a: Matrix, b: Matrix| table(&|i, j| (0..3).map(|k| a[i][k] * b[k][j]).sum());
    let size: f64 = matrix.as_flattened().iter().map(|entry| entry.abs()).sum();
    let sign = (0..80).fold(table(&|i, j| matrix[i][j] / size), |sign, _| {
        let cube = product(sign, product(sign, sign));
        table(&|i, j| 1.5 * sign[i][j] - 0.5 * cube[i][j])
    });
    let absolute = product(matrix, sign);
    table(&|i, j| matrix[i][j].midpoint(absolute[i][j]))
}

pub(super) fn unit(vector: Point) -> Option<Point> {
    let length = vector[0].hypot(vector[1]).hypot(vector[2]);
    length.is_normal().then(|| vector.map(|component| component / length))
}
