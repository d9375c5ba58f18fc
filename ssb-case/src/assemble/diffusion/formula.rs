//! From the ways to write a diffusivity to tensors.

use ssb_core::{Diffusivity, LANES, Point, ScalarField, Tensor, TensorFault};
use ssb_geometry::Shape;
use ssb_io::text::short;
use ssb_models::Field;

use super::directions::Measured;
use super::files::meshes::Wanted;
use super::wording::UNDEFINED;
use super::{Context, Space};
use crate::Error;
use crate::schema::{Diffusion, Direction, Number};
use crate::text::Place;

type Matrix = [[f64; 3]; 3];
/// The fibers and the sheets' normals in each active cell, where they come from a file or a rule.
type Directions = [Option<Vec<Point>>; 2];

/// Where their components start among the parts.
const FIRST_COMPONENT: [usize; 2] = [2, 6];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Isotropic,
    /// The entries, row by row.
    Tensor,
    /// Along, across, and the direction's components.
    Fibers,
    /// The same, and then the diffusivity across the sheets and their normal's components.
    Sheets,
}

/// A diffusivity, as a few scalar fields and the way in which they make a tensor.
pub(super) struct Formula<'a> {
    form: Form,
    parts: Vec<Field>,
    /// For the fibers and the sheets' normals, what stands in for their parts.
    measured: [Option<Measured<'a>>; 2],
    dimensions: usize,
    at: Place<'a>,
}

/// Why there is no tensor at a point.
enum Fault {
    Negative(f64),
    Matrix(TensorFault),
    /// The tensor for a direction that could be any.
    NoDirection(Tensor),
}

impl<'a> Formula<'a> {
    pub fn new(
        context: &mut Context,
        written: &Diffusion,
        shape: &Shape,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let dimensions = shape.dimensions();
        let mut measured = [None, None];
        if let Diffusion::Fibers { direction, sheets, .. } = written {
            let is_with_fibers = match (&**direction, sheets.as_ref().map(|sheets| &sheets.normal))
            {
                (Direction::File { path, .. }, Some(Direction::File { path: other, .. })) => {
                    path == other
                }
                _ => false,
            };
            measured[0] =
                Measured::new(context, direction, Wanted::Fibers, shape, at.key("direction"))?;
            if let Some(sheets) = sheets {
                let at = at.key("sheets").key("normal");
                if matches!(sheets.normal, Direction::Rule { .. }) {
                    return Err(
                        at.error("the rule gives fibers, and no sheets", "leave `sheets` out")
                    );
                }
                measured[1] = Measured::new(
                    context,
                    &sheets.normal,
                    Wanted::Normals { is_with_fibers },
                    shape,
                    at,
                )?;
            }
        }
        let part = |number: &Number, at: Place| {
            let field = context.field(number, at)?;
            if field.depends_on_time() {
                Err(at.error(
                    "a diffusivity cannot depend on `t`",
                    "use `x`, `y`, `z`, constants and fields",
                ))
            } else {
                Ok(field)
            }
        };
        let count = |found: usize, what: &str, at: Place| {
            let message =
                format!("this has {found} {what}, but the geometry has {dimensions} dimensions");
            if found == dimensions {
                Ok(())
            } else {
                Err(at.error(message, "give one for each dimension"))
            }
        };
        let list = |numbers: &[Number], at: Place| -> Result<Vec<Field>, Error> {
            count(numbers.len(), "entries", at)?;
            numbers
                .iter()
                .enumerate()
                .map(|(index, number)| part(number, at.index(index)))
                .collect()
        };
        let components = |direction: &Direction, at: Place| match direction {
            Direction::Vector(numbers) => list(numbers, at.index(0)),
            _ => list(&vec![0.0.into(); dimensions], at),
        };
        let mut parts = Vec::new();
        let form = match written {
            Diffusion::Isotropic(value) => {
                parts.push(part(value, at.index(0))?);
                Form::Isotropic
            }
            Diffusion::Tensor(rows) => {
                count(rows.len(), "rows", at.index(0))?;
                for (index, row) in rows.iter().enumerate() {
                    parts.extend(list(row, at.index(0).index(index))?);
                }
                Form::Tensor
            }
            Diffusion::Fibers { along, across, direction, sheets } => {
                parts.extend([part(along, at.key("along"))?, part(across, at.key("across"))?]);
                parts.extend(components(direction, at.key("direction"))?);
                if let Some(sheets) = sheets {
                    let at = at.key("sheets");
                    if dimensions < 3 {
                        return Err(at.name_error("sheets need three dimensions", "leave them out"));
                    }
                    parts.push(part(&sheets.across, at.key("across"))?);
                    parts.extend(components(&sheets.normal, at.key("normal"))?);
                }
                if sheets.is_some() { Form::Sheets } else { Form::Fibers }
            }
        };
        let formula = Self {
            form,
            parts,
            measured,
            dimensions,
            at: if form == Form::Isotropic { at.index(0) } else { at },
        };
        formula.uniform().transpose().map_err(|fault| formula.explain(&fault, ""))?;
        Ok(formula)
    }

    fn uniform(&self) -> Option<Result<Tensor, Fault>> {
        if self.measured.iter().any(Option::is_some) {
            return None;
        }
        Some(self.tensor(&self.parts.iter().map(Field::constant).collect::<Option<Vec<f64>>>()?))
    }

    /// Its place, unless it is the same everywhere with nothing off the diagonal.
    pub fn needs_tensors(&self) -> Option<Place<'a>> {
        let diagonal = self.uniform().and_then(|tensor| tensor.ok()?.as_diagonal(self.dimensions));
        diagonal.is_none().then_some(self.at)
    }

    fn tensor(&self, values: &[f64]) -> Result<Tensor, Fault> {
        let dimensions = self.dimensions;
        let checked = |matrix: Matrix| Tensor::new(matrix).map_err(Fault::Matrix);
        let entries = |entry: &dyn Fn(usize, usize) -> f64| -> Matrix {
            std::array::from_fn(|i| {
                std::array::from_fn(|j| if i.max(j) < dimensions { entry(i, j) } else { 0.0 })
            })
        };
        let size = |value: f64| if value < 0.0 { Err(Fault::Negative(value)) } else { Ok(value) };
        let isotropic = |value: f64| checked(entries(&|i, j| if i == j { value } else { 0.0 }));
        let (along, across) = match self.form {
            Form::Isotropic => return isotropic(size(values[0])?),
            Form::Tensor => return checked(entries(&|i, j| values[i * dimensions + j])),
            Form::Fibers | Form::Sheets => (size(values[0])?, size(values[1])?),
        };
        let normal_size = if self.form == Form::Sheets { size(values[5])? } else { across };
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
        if self.form == Form::Fibers {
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

    fn explain(&self, fault: &Fault, place: &str) -> Error {
        match fault {
            Fault::Negative(value) => self.at.error(format!("the diffusivity is {}{place}", short(*value)), "give zero or more"),
            Fault::Matrix(TensorFault::NotFinite) => self.at.error(format!("the diffusivity is not finite{place}"), UNDEFINED),
            Fault::Matrix(fault) => self.at.error(
                format!("the tensor {fault}{place}"),
                "mirror its entries in the diagonal, and keep its eigenvalues at zero or above; in 2D that is xx * yy >= xy^2",
            ),
            Fault::NoDirection(_) => self.at.error("a direction is zero, or the sheets' normal lies along the fibers", "give directions that differ and are not zero"),
        }
    }

    pub fn directions(&self, context: &mut Context, space: &Space) -> Result<Directions, Error> {
        let mut sample = |index: usize| {
            self.measured[index]
                .as_ref()
                .map(|measured| measured.sample(context, space))
                .transpose()
        };
        Ok([sample(0)?, sample(1)?])
    }

    /// `points` stand for the active cells from `first` on.
    fn at_points(
        &self,
        points: &[Point],
        first: usize,
        directions: &Directions,
    ) -> Vec<Result<Tensor, Fault>> {
        let evaluate = |part: &Field| {
            let mut values = vec![0.0; points.len()];
            part.evaluate(0.0, points, &mut values);
            values
        };
        let mut rows: Vec<Vec<f64>> = self.parts.iter().map(evaluate).collect();
        for (vectors, start) in directions.iter().zip(FIRST_COMPONENT) {
            for (point, vector) in
                vectors.iter().flat_map(|vectors| &vectors[first..][..points.len()]).enumerate()
            {
                (0..self.dimensions).for_each(|axis| rows[start + axis][point] = vector[axis]);
            }
        }
        (0..points.len())
            .map(|point| {
                self.tensor(&std::array::from_fn::<_, 9, _>(|part| {
                    rows.get(part).map_or(0.0, |row| row[point])
                }))
            })
            .collect()
    }

    /// Where it is not valid outside the wall, the nearest point inside stands in.
    pub fn sample(
        &self,
        context: &mut Context,
        space: &Space,
        directions: &Directions,
    ) -> Result<Diffusivity, Error> {
        if let Some(tensor) = self.uniform() {
            return tensor.map(Diffusivity::Uniform).map_err(|fault| self.explain(&fault, ""));
        }
        let (mut tensors, mut aimless) = (Vec::with_capacity(space.domain.active_cells()), 0u32);
        let mut points = space.domain.points().peekable();
        while points.peek().is_some() {
            let points: Vec<Point> = points.by_ref().take(16 * LANES).collect();
            for (tensor, &point) in
                self.at_points(&points, tensors.len(), directions).into_iter().zip(&points)
            {
                let inside =
                    if tensor.is_ok() { point } else { space.geometry.nearest_inside(point) };
                tensors.push(
                    match tensor.or_else(|_| {
                        self.at_points(&[inside], tensors.len(), directions).swap_remove(0)
                    }) {
                        Ok(tensor) => tensor,
                        Err(Fault::NoDirection(mean)) => {
                            aimless += 1;
                            mean
                        }
                        Err(fault) => {
                            return Err(
                                self.explain(&fault, &format!(" at {}", space.position(inside)))
                            );
                        }
                    },
                );
            }
        }
        // A few such cells are natural, as on the axis that fibers circle.
        let (aimless, cells) =
            (context.ranks.sum(f64::from(aimless)) as usize, space.domain.total_cells());
        if aimless > cells / 100 {
            context.warn(format!("the fibers or sheets have no direction in {aimless} of {cells} cells; the mean over all directions is used there"));
        }
        Ok(Diffusivity::Varying(tensors.into()))
    }
}

fn unit(vector: Point) -> Option<Point> {
    let length = vector[0].hypot(vector[1]).hypot(vector[2]);
    length.is_normal().then(|| vector.map(|component| component / length))
}
