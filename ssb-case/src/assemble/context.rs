use std::collections::HashMap;
use std::sync::Arc;

use ssb_core::{Ranks, Threads};
use ssb_geometry::{Plane, Readings, Shape};
use ssb_models::{Definition, Expression, Field, Scope, Site};

use super::files::frame::Framed;
use super::files::store::Files;
use super::machine;
use super::space::anatomy::Anatomy;
use super::space::late::Deferred;
use crate::schema::{Case, Named, Number, PerAxis};
use crate::text::{CaseFile, Place};
use crate::{Error, Input, Observer, Options};

const MAX_THREADS: usize = 1024;

/// What every part of the assembly needs, and what it gathers on the way.
pub struct Context<'a> {
    pub file: &'a CaseFile,
    pub observer: &'a dyn Observer,
    pub threads: Threads,
    pub ranks: Ranks,
    pub scope: Scope,
    pub warnings: Vec<String>,
    pub(super) files: Files,
    /// Meshes and images that have been read, by how the case spells them.
    pub(super) shapes: HashMap<String, Shape>,
    /// What `scope` is without any field.
    pub(super) constants: Scope,
    /// The fields that wait for φ.
    pub(super) deferred: Vec<Deferred>,
    /// The fields that come from scans and meshes.
    pub(super) readings: HashMap<String, Readings>,
    /// Whether masks are known to need no smoothing.
    pub(super) keeps_voxels: bool,
    pub(super) spacing: PerAxis,
    /// The file of a shape that gives the case its coordinates.
    pub(super) anatomy: Option<Framed>,
    /// The bytes that this rank may take, if that is known.
    pub(super) memory_limit: Option<f64>,
    /// The Laplace fields for the last base plane, which a rule and a depth may share.
    pub(super) ventricles: Option<(Plane, Arc<Anatomy>)>,
}

impl<'a> Context<'a> {
    /// Starts the threads, and defines the case's constants.
    pub fn new(
        file: &'a CaseFile,
        case: &mut Case,
        options: &Options,
        observer: &'a dyn Observer,
    ) -> Result<Self, Error> {
        let threads = match options.threads {
            None => Threads::all()?,
            Some(count @ 1..=MAX_THREADS) => Threads::new(count)?,
            Some(count) => {
                return Err(Error::input(
                    format!("--threads is {count}"),
                    format!("choose from 1 to {MAX_THREADS}"),
                ));
            }
        };
        let mut context = Self {
            file,
            observer,
            threads,
            ranks: options.ranks.clone(),
            scope: Scope::default(),
            files: Files::new(case, file.input.clone()),
            warnings: Vec::new(),
            shapes: HashMap::new(),
            constants: Scope::default(),
            deferred: Vec::new(),
            readings: HashMap::new(),
            keeps_voxels: false,
            spacing: case.grid.spacing.clone(),
            anatomy: None,
            memory_limit: machine::memory_limit(&options.ranks),
            ventricles: None,
        };
        let constants = file.root().key("constants");
        context.scope.define_constants(&definitions(&case.constants, constants)?).map_err(
            |error| match &error.site {
                Some(Site::Constant(name)) => constants.key(name).expression_error(error),
                _ => constants.expression_error(error),
            },
        )?;
        context.constants = context.scope.clone();
        Ok(context)
    }

    /// The files that have been read, starting with the case.
    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.files.inputs.iter()
    }

    pub fn warn(&mut self, warning: String) {
        self.observer.warning(&warning);
        self.warnings.push(warning);
    }

    pub fn number(&self, number: &Number, at: Place) -> Result<f64, Error> {
        evaluate(&self.scope, number, at)
    }

    pub fn positive(&self, number: &Number, at: Place) -> Result<f64, Error> {
        let value = self.number(number, at)?;
        if value > 0.0 {
            Ok(value)
        } else {
            Err(at.error(format!("`{}` is {value}", at.name()), "give a value above zero"))
        }
    }

    /// The value of a `scale` key under `at`, or one.
    pub fn scale(&self, scale: &Option<Number>, at: Place) -> Result<f64, Error> {
        scale.as_ref().map_or(Ok(1.0), |scale| self.positive(scale, at.key("scale")))
    }

    pub fn numbers(&self, numbers: &[Number], at: Place) -> Result<Vec<f64>, Error> {
        numbers
            .iter()
            .enumerate()
            .map(|(index, number)| self.number(number, at.index(index)))
            .collect()
    }

    /// One positive length for each of `dimensions` axes.
    pub fn lengths(
        &self,
        lengths: &PerAxis,
        dimensions: usize,
        at: Place,
    ) -> Result<Vec<f64>, Error> {
        match lengths {
            PerAxis::All(length) => Ok(vec![self.positive(length, at)?; dimensions]),
            PerAxis::Each(lengths) if lengths.len() == dimensions => lengths
                .iter()
                .enumerate()
                .map(|(axis, length)| self.positive(length, at.index(axis)))
                .collect(),
            PerAxis::Each(lengths) => {
                let message = format!(
                    "`{}` has {} values for {dimensions} dimensions",
                    at.name(),
                    lengths.len()
                );
                Err(at.error(message, "give one value, or a list with one for each axis"))
            }
        }
    }

    pub fn field(&self, number: &Number, at: Place) -> Result<Field, Error> {
        self.scope.field(&expression(number, at)?).map_err(|error| at.expression_error(error))
    }
}

pub(crate) fn evaluate(scope: &Scope, number: &Number, at: Place) -> Result<f64, Error> {
    scope.number(&expression(number, at)?).map_err(|error| at.expression_error(error))
}

/// `at` is only asked for on failure, because finding a key in a long map is slow.
fn parse<'a>(number: &Number, at: impl FnOnce() -> Place<'a>) -> Result<Expression, Error> {
    match number {
        Number::Literal(value) => Ok(Expression::number(*value)),
        Number::Formula(text) => {
            Expression::parse(text).map_err(|error| at().expression_error(error))
        }
    }
}

pub(crate) fn expression(number: &Number, at: Place) -> Result<Expression, Error> {
    parse(number, || at)
}

pub(crate) fn definitions(entries: &Named<Number>, at: Place) -> Result<Vec<Definition>, Error> {
    let define = |(name, number): (&String, &Number)| {
        Ok(Definition { name: name.clone(), value: parse(number, || at.key(name))? })
    };
    entries.iter().map(define).collect()
}
