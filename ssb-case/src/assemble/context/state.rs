use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use ssb_core::{Ranks, Threads};
use ssb_geometry::{Network, Plane, Readings, Shape};
use ssb_models::{Expression, Field, Scope, Unit};

use super::anatomy::{Anatomy, LandmarkSummary};
use super::dependencies::Fingerprint;
use super::frame::Framed;
use super::late::Deferred;
use super::main_file::MainFile;
use super::memory::Memory;
use super::store::Files;
use crate::assemble::numbers::{self, Membrane, evaluate, expression};
use crate::plan::choices::Plan;
use crate::schema::{Case, Named, Number, PerAxis};
use crate::text::{CaseFile, Place};
use crate::{Cache, Error, Input, Observer, Options};

const MAX_THREADS: usize = 1024;

/// What every part of the assembly needs, and what it gathers on the way.
pub struct Context<'a> {
    pub file: &'a CaseFile,
    pub observer: &'a dyn Observer,
    pub threads: Threads,
    pub ranks: Ranks,
    pub plan: Plan,
    /// The constants, and the fields that are defined so far.
    pub scope: Scope,
    pub membrane: Membrane,
    pub memory: Memory,
    pub warnings: Vec<String>,
    pub found: Found,
    pub(crate) files: Files,
    pub(crate) shapes: Shapes,
    pub(crate) fields: Fields,
    pub(crate) cache: Option<Cache>,
}

/// What set-up finds out, for the summary and the pictures.
#[derive(Default)]
pub struct Found {
    pub measurements: Named<f64>,
    /// Those of the ventricles that were last looked for. Only the first rank has them.
    pub landmarks: Option<LandmarkSummary>,
    /// All Purkinje networks, and when the wave reaches each of their points.
    pub purkinje: (Network, Vec<f64>),
    /// Wall time in finding arrival times.
    pub marching: Duration,
    /// The speed of the model's plane wave at a diffusivity of one, if anything needs it.
    pub(crate) unit_speed: Option<Expression>,
    /// The Laplace fields for each base plane, or for none, which a rule and a depth may share.
    pub(crate) ventricles: Vec<(Option<Plane>, Arc<Anatomy>)>,
}

/// The shapes that come from files.
#[derive(Default)]
pub(crate) struct Shapes {
    /// Those that have been read, by their keys as JSON.
    pub read: HashMap<String, Shape>,
    pub main_file: Option<MainFile>,
    /// The file of a shape that gives the case its coordinates.
    pub anatomy: Option<Framed>,
    /// Whether masks are known to need no smoothing.
    pub keeps_voxels: bool,
    /// Whether they are those of the bath, and not of the tissue.
    pub is_reading_bath: bool,
    /// What `Torso` stands for, while the bath is read.
    pub torso: Option<Shape>,
    /// That of the geometry, if there is a cache.
    pub outline: Option<Fingerprint>,
}

/// The key `fields`.
#[derive(Default)]
pub(crate) struct Fields {
    /// The scope without them.
    pub constants: Scope,
    /// Those that wait for φ.
    pub deferred: Vec<Deferred>,
    /// Those that come from scans and meshes.
    pub readings: HashMap<String, Readings>,
}

impl<'a> Context<'a> {
    /// Starts the threads, and defines the case's constants.
    pub fn new(
        file: &'a CaseFile,
        case: &Case,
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
        let scope = numbers::constants(&case.constants, file.root().key("constants"))?;
        let membrane = case.membrane.clone().unwrap_or_default();
        let cache = options.cache.clone().filter(|_| options.ranks.is_alone());
        cache.iter().for_each(Cache::begin_set_up);
        Ok(Self {
            file,
            observer,
            threads,
            ranks: options.ranks.clone(),
            plan: Plan::new(case, file.root(), &options.ranks),
            membrane: Membrane::new(&scope, &membrane, file.root().key("membrane"))?,
            scope: scope.clone(),
            memory: Memory::new(&options.ranks),
            warnings: Vec::new(),
            found: Found::default(),
            files: Files::new(case, file.input.clone()),
            shapes: Shapes { main_file: MainFile::of(&case.geometry), ..Shapes::default() },
            fields: Fields { constants: scope, ..Fields::default() },
            cache,
        })
    }

    /// The same, with errors that point into another `file`.
    pub(crate) fn moved_to<'b>(
        self,
        file: &'b CaseFile,
        observer: &'b dyn Observer,
    ) -> Context<'b> {
        macro_rules! with {
            ($($field:ident)*) => { Context { file, observer, $($field: self.$field),* } };
        }
        with!(threads ranks plan scope membrane memory warnings found files shapes fields cache)
    }

    /// Has the boundary be sharp from now on.
    pub(crate) fn sharpen(&mut self, reason: &str) {
        self.observer.note("smoothing", &format!("Sharp, because {reason}"));
        self.plan.sharpen();
        self.found.ventricles.clear();
    }

    /// The files that have been read, starting with the case.
    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.files.inputs.iter()
    }

    /// Files that were read for the run, and that the case does not name.
    pub fn add_inputs(&mut self, inputs: &[Input]) {
        self.files.inputs.extend(inputs.iter().cloned());
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.observer.warning(&warning);
            self.warnings.push(warning);
        }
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

    /// A time from the start of the run, or from a trigger.
    pub fn moment(&self, number: &Number, at: Place) -> Result<f64, Error> {
        match self.number(number, at.of(Unit::MILLISECOND))? {
            time if time >= 0.0 => Ok(time),
            time => {
                Err(at.error(format!("the time is {time}"), "a run begins at 0; give zero or more"))
            }
        }
    }

    /// Unless it is left out.
    pub fn optional(&self, number: &Option<Number>, at: Place) -> Result<Option<f64>, Error> {
        number.as_ref().map(|number| self.positive(number, at)).transpose()
    }

    /// The value of a `scale` key under `at`, or one. It may be the file's unit of length.
    pub fn scale(&self, scale: &Option<Number>, at: Place) -> Result<f64, Error> {
        scale.as_ref().map_or(Ok(1.0), |scale| self.positive(scale, at.length("scale")))
    }

    pub fn numbers(&self, numbers: &[Number], at: Place) -> Result<Vec<f64>, Error> {
        numbers
            .iter()
            .enumerate()
            .map(|(index, number)| self.number(number, at.index(index)))
            .collect()
    }

    /// Whether the spacing has a unit, which makes all lengths mm.
    pub fn is_in_millimetres(&self) -> bool {
        let spacings = match &self.plan.case.grid.spacing {
            PerAxis::All(spacing) => std::slice::from_ref(spacing),
            PerAxis::Each(spacings) => spacings,
        };
        let dimension =
            |spacing| numbers::quantity(&self.fields.constants, spacing, self.file.root()).ok()?.1;
        spacings.iter().any(|spacing| dimension(spacing) == Some(Unit::MILLIMETRE.dimension))
    }

    /// One positive length for each of `dimensions` axes.
    pub fn lengths(
        &self,
        lengths: &PerAxis,
        dimensions: usize,
        at: Place,
    ) -> Result<Vec<f64>, Error> {
        let at = at.of(Unit::MILLIMETRE);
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
        self.scope
            .field(&expression(&self.scope, number, at)?)
            .map_err(|error| at.expression_error(error))
    }
}
