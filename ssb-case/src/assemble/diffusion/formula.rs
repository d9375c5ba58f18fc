//! From the ways to write a diffusivity to tensors.

use std::sync::Arc;

use rayon::prelude::*;
use ssb_core::{Diffusivity, LANES, Point, ScalarField, Tensor, TensorFault};
use ssb_geometry::Shape;
use ssb_io::text::short;
use ssb_models::{Description, Expression, Field, Scope};

use super::law::Law;
use super::sizes::{Meaning, Sizes};
use super::tensor::{Directions, Fault, Form, Parts, put_directions, unit};
use crate::Error;
use crate::assemble::files::meshes::Wanted;
use crate::assemble::numbers::quantity;
use crate::assemble::space::directions::Measured;
use crate::assemble::state_formulas::{Reading, TRIAL_OFFSET};
use crate::assemble::wording::UNDEFINED;
use crate::assemble::{Context, Space};
use crate::schema::{Diffusion, Direction, Number};
use crate::text::Place;

const CELLS_PER_TASK: usize = 16 * LANES;
/// Noise leaves a few voxels of measured tensors indefinite. More than this share is a fault in how they are written.
const MOST_INDEFINITE: f64 = 0.1;

/// Cells whose tensor is not as it is written.
#[derive(Default)]
struct Mended {
    aimless: usize,
    indefinite: Vec<Point>,
}

/// A diffusivity, as a few scalar fields and the way in which they make a tensor.
pub(crate) struct Formula<'a> {
    form: Form,
    /// With each state at some value that it might have.
    parts: Vec<Field>,
    expressions: Vec<Expression>,
    reading: Reading,
    /// For the fibers and the sheets' normals, what stands in for their parts.
    measured: [Option<Measured<'a>>; 2],
    dimensions: usize,
    pub meaning: Meaning,
    pub has_speed: bool,
    /// No wave enters where it has this share of its largest size, or less.
    pub scar: f64,
    pub at: Place<'a>,
}

/// The sum of a formula's diffusivities at one time. It tells where they jump.
pub(crate) struct Size {
    parts: Vec<Field>,
    time: f64,
}

impl ScalarField for Size {
    fn evaluate(&self, _time: f64, points: &[Point], values: &mut [f64]) {
        self.parts[0].evaluate(self.time, points, values);
        let mut terms = [0.0; LANES];
        for part in &self.parts[1..] {
            for (points, values) in points.chunks(LANES).zip(values.chunks_mut(LANES)) {
                part.evaluate(self.time, points, &mut terms[..points.len()]);
                values.iter_mut().zip(&terms).for_each(|(sum, term)| *sum += term);
            }
        }
    }
}

impl<'a> Formula<'a> {
    pub fn new(
        context: &mut Context,
        written: &Diffusion,
        shape: &Shape,
        model: Option<&Description>,
        meaning: Meaning,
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
                measured[1] = Measured::new(
                    context,
                    &sheets.normal,
                    Wanted::Normals { is_with_fibers },
                    shape,
                    at,
                )?;
            }
            if let [Some(fibers), Some(normals)] = &mut measured {
                normals.follow(fibers)?;
            }
        }
        let scope = Reading::scope(&context.scope, model, TRIAL_OFFSET);
        let compiled = |expression: Expression, at: Place| {
            let field = scope.field(&expression).map_err(|error| at.expression_error(error))?;
            Ok::<_, Error>((field, expression))
        };
        let mut sizes = Sizes { context, scope: &scope, meaning };
        let mut size =
            |number: &Number, name: &str, at: Place| compiled(sizes.read(number, name, at)?, at);
        let count = |found: usize, what: &str, at: Place| {
            let message =
                format!("this has {found} {what}, but the geometry has {dimensions} dimensions");
            if found == dimensions {
                Ok(())
            } else {
                Err(at.error(message, "give one for each dimension"))
            }
        };
        // Only a direction counts, so its components may have any unit.
        let list = |numbers: &[Number], at: Place| -> Result<Vec<(Field, Expression)>, Error> {
            count(numbers.len(), "entries", at)?;
            let part = |(index, number)| {
                compiled(quantity(&scope, number, at.index(index))?.0, at.index(index))
            };
            numbers.iter().enumerate().map(part).collect()
        };
        let components = |direction: &Direction, at: Place| match direction {
            Direction::Vector(numbers) => list(numbers, at.index(0)),
            _ => list(&vec![0.0.into(); dimensions], at),
        };
        let mut parts = Vec::new();
        let form = match written {
            Diffusion::Isotropic(value) => {
                parts.push(size(value, "diffusivity", at.index(0))?);
                Form::Isotropic
            }
            Diffusion::Tensor(rows) => {
                count(rows.len(), "rows", at.index(0))?;
                for (index, row) in rows.iter().enumerate() {
                    let at = at.index(0).index(index);
                    count(row.len(), "entries", at)?;
                    for (column, entry) in row.iter().enumerate() {
                        if column != index && entry.is_speed() {
                            let help = "use `Fibers`, with a `direction`";
                            return Err(at
                                .index(column)
                                .error("a speed stands on the diagonal only", help));
                        }
                        let name = format!("diffusivity along {}", ["x", "y", "z"][index]);
                        parts.push(size(entry, &name, at.index(column))?);
                    }
                }
                Form::Tensor
            }
            Diffusion::Fibers { along, across, direction, sheets } => {
                parts.push(size(along, "diffusivity along the fibers", at.key("along"))?);
                parts.push(size(across, "diffusivity across the fibers", at.key("across"))?);
                parts.extend(components(direction, at.key("direction"))?);
                if let Some(sheets) = sheets {
                    let at = at.key("sheets");
                    if dimensions < 3 {
                        return Err(at.name_error("sheets need three dimensions", "leave them out"));
                    }
                    parts.push(size(
                        &sheets.across,
                        "diffusivity across the sheets",
                        at.key("across"),
                    )?);
                    parts.extend(components(&sheets.normal, at.key("normal"))?);
                }
                if sheets.is_some() { Form::Sheets } else { Form::Fibers }
            }
            Diffusion::CahnHilliard { .. } => {
                return Err(at.error("`CahnHilliard` cannot stand here", "give a diffusivity"));
            }
            Diffusion::Bidomain { .. } => {
                let help = "give one tensor here; only the voltage of a run in time has two";
                return Err(at.error("`Bidomain` cannot stand here", help));
            }
        };
        let (parts, expressions): (Vec<Field>, Vec<Expression>) = parts.into_iter().unzip();
        let formula = Self {
            form,
            parts,
            reading: Reading::new(&expressions, &context.scope, model),
            expressions,
            measured,
            dimensions,
            meaning,
            has_speed: written.has_speed(),
            // A front has a width only where a diffusivity gives its speed.
            scar: if meaning == Meaning::SquaredSpeed && written.has_speed() {
                0.0
            } else {
                Diffusivity::SCAR
            },
            at: if form == Form::Isotropic { at.index(0) } else { at },
        };
        formula.uniform().transpose().map_err(|fault| formula.explain(&fault, ""))?;
        Ok(formula)
    }

    /// Multiplies it by a `factor`, which depends on the position alone.
    pub fn multiply(
        &mut self,
        factor: &Expression,
        scope: &Scope,
        model: &Description,
    ) -> Result<(), Error> {
        let (scope, all) = (Reading::scope(scope, Some(model), TRIAL_OFFSET), 0..self.parts.len());
        let sizes = if self.form == Form::Tensor {
            all.collect()
        } else {
            self.form.sizes(self.dimensions)
        };
        for part in sizes {
            let product =
                Expression::composed("a * b", [("a", &self.expressions[part]), ("b", factor)]);
            self.parts[part] =
                scope.field(&product).map_err(|error| self.at.expression_error(error))?;
            self.expressions[part] = product;
        }
        Ok(())
    }

    fn uniform(&self) -> Option<Result<Tensor, Fault>> {
        if self.measured.iter().any(Option::is_some) {
            return None;
        }
        Some(self.form.tensor(
            &self.parts.iter().map(Field::constant).collect::<Option<Vec<f64>>>()?,
            self.dimensions,
        ))
    }

    /// Its place, unless it is the same everywhere with nothing off the diagonal.
    pub fn needs_tensors(&self) -> Option<Place<'a>> {
        let diagonal = self.uniform().and_then(|tensor| tensor.ok()?.as_diagonal(self.dimensions));
        diagonal.is_none().then_some(self.at)
    }

    /// Whether it depends on time or on the states.
    pub fn changes(&self) -> bool {
        self.parts.iter().any(Field::depends_on_time) || !self.reading.states.is_empty()
    }

    pub fn parts(&self) -> &[Field] {
        &self.parts
    }

    pub fn reads(&self, state: usize) -> bool {
        self.reading.states.contains(&state)
    }

    /// The names in its diffusivities that are not states'.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let sizes = self.form.sizes(self.dimensions).into_iter();
        sizes
            .flat_map(|part| self.expressions[part].names())
            .filter(|name| !self.reading.names.iter().any(|known| known == name))
    }

    /// At the start.
    pub fn size(&self) -> Arc<Size> {
        let parts =
            self.form.sizes(self.dimensions).into_iter().map(|part| self.parts[part].clone());
        Arc::new(Size { parts: parts.collect(), time: 0.0 })
    }

    /// At another `time`, and for other values of the states.
    pub fn later_size(&self, scope: &Scope, model: &Description, time: f64) -> Result<Size, Error> {
        let scope = Reading::scope(scope, Some(model), 0.618);
        let parts = self
            .form
            .sizes(self.dimensions)
            .into_iter()
            .map(|part| scope.field(&self.expressions[part]));
        Ok(Size {
            parts: parts
                .collect::<Result<_, _>>()
                .map_err(|error| self.at.expression_error(error))?,
            time,
        })
    }

    pub fn law(
        &self,
        context: &Context,
        space: &Space,
        directions: Directions,
    ) -> Result<Law, Error> {
        let is_zero = |part: usize| self.parts[part].constant() == Some(0.0);
        let is_diagonal = match self.form {
            Form::Isotropic => true,
            Form::Tensor => {
                (0..self.parts.len()).all(|part| part % (self.dimensions + 1) == 0 || is_zero(part))
            }
            _ => false,
        };
        let instance = self
            .reading
            .compile(&self.expressions, &context.scope)
            .map_err(|error| self.at.expression_error(error))?;
        Ok(Law::new(
            &instance,
            self.reading.states.clone(),
            self.form,
            is_diagonal,
            directions,
            space,
        ))
    }

    fn explain(&self, fault: &Fault, place: &str) -> Error {
        match fault {
            Fault::Negative(value) => self.at.error(format!("the diffusivity is {}{place}", short(*value)), "give zero or more"),
            Fault::Matrix(TensorFault::NotFinite) => self.at.error(format!("the diffusivity is not finite{place}"), UNDEFINED),
            Fault::Indefinite(_) => self.explain(&Fault::Matrix(TensorFault::Indefinite), place),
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

    /// A unit vector for each active cell, or zero where there is no fiber.
    pub fn fibers(&self, space: &Space, directions: &Directions) -> Vec<Point> {
        directions[0].clone().unwrap_or_else(|| {
            let mut fibers = vec![[0.0; 3]; space.domain.active_cells()];
            if matches!(self.form, Form::Fibers | Form::Sheets) {
                for (axis, part) in self.parts[2..][..self.dimensions].iter().enumerate() {
                    fibers
                        .iter_mut()
                        .zip(space.sample(part, 0.0))
                        .for_each(|(fiber, x)| fiber[axis] = x);
                }
            }
            fibers.into_iter().map(|fiber| unit(fiber).unwrap_or_default()).collect()
        })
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
        let rows: Vec<Vec<f64>> = self.parts.iter().map(evaluate).collect();
        let tensor = |point: usize| {
            let mut parts: Parts =
                std::array::from_fn(|part| rows.get(part).map_or(0.0, |row| row[point]));
            put_directions(&mut parts, directions, first + point, self.dimensions);
            self.form.tensor(&parts, self.dimensions)
        };
        (0..points.len()).map(tensor).collect()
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
        let offsets: Vec<usize> = space.domain.offsets().collect();
        // They are filled where they stay, since a copy would set a large run's peak of memory.
        let mut shared: Arc<[Tensor]> = std::iter::repeat_n(Tensor::ZERO, offsets.len()).collect();
        let tensors = Arc::make_mut(&mut shared);
        let fill = |(task, (tensors, offsets)): (usize, (&mut [Tensor], &[usize]))| {
            let points: Vec<Point> = offsets.iter().map(|&offset| space.site(offset)).collect();
            let (first, mut mended) = (task * CELLS_PER_TASK, Mended::default());
            for (cell, tensor) in self.at_points(&points, first, directions).into_iter().enumerate()
            {
                let inside = if tensor.is_ok() {
                    points[cell]
                } else {
                    space.geometry.nearest_inside(points[cell])
                };
                tensors[cell] = match tensor
                    .or_else(|_| self.at_points(&[inside], first + cell, directions).swap_remove(0))
                {
                    Ok(tensor) => tensor,
                    Err(Fault::NoDirection(mean)) => {
                        mended.aimless += 1;
                        mean
                    }
                    Err(Fault::Indefinite(nearest)) if self.names().next().is_some() => {
                        mended.indefinite.push(inside);
                        nearest
                    }
                    Err(fault) => return Err((fault, inside)),
                };
            }
            Ok(mended)
        };
        let tasks = tensors.par_chunks_mut(CELLS_PER_TASK).zip(offsets.par_chunks(CELLS_PER_TASK));
        let outcomes: Vec<_> = space.threads.run(|| tasks.enumerate().map(fill).collect());
        let at = |point: Point| format!(" at {}", space.position(point));
        let mended: Vec<Mended> = outcomes
            .into_iter()
            .collect::<Result<_, _>>()
            .map_err(|(fault, point)| self.explain(&fault, &at(point)))?;
        let indefinite: Vec<Point> = mended.iter().flat_map(|it| &it.indefinite).copied().collect();
        let counts = [mended.iter().map(|it| it.aimless).sum(), indefinite.len()];
        let ([aimless, count], cells) = (
            context.ranks.sums(counts.map(|it| it as f64)).map(|it| it as usize),
            space.domain.total_cells(),
        );
        let place = indefinite.first().map_or(String::new(), |&point| format!(", as{}", at(point)));
        if count as f64 > MOST_INDEFINITE * cells as f64 {
            return Err(self.explain(
                &Fault::Matrix(TensorFault::Indefinite),
                &format!(" in {count} of {cells} cells{place}"),
            ));
        } else if count > 0 {
            context.warn(format!("the tensor has a negative eigenvalue in {count} of {cells} cells{place}; those eigenvalues are set to zero"));
        }
        // A few cells with no direction are natural, as on the axis that fibers circle.
        if aimless > cells / 100 {
            context.warn(format!("the fibers or sheets have no direction in {aimless} of {cells} cells; the mean over all directions is used there"));
        }
        Ok(Diffusivity::Varying(shared))
    }
}
