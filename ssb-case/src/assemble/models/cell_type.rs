//! One kind of cell, and how fast it carries a wave.

use ssb_models::{Description, Expression, Instance, Model, Settings};

use super::cable::Cable;
use super::instance::{self, Loaded};
use super::kinds::Kinds;
use super::model_file::blame;
use super::retuning::{Retuning, multiply};
use crate::Error;
use crate::assemble::space::fields::awaits_wave;
use crate::assemble::{Context, Space};
use crate::text::Place;

/// A cable is run for fronts that are this far apart, and speeds are interpolated between those.
const ALIKE: f64 = 0.05;

/// The cells of one region, or of none, as they would be alone.
pub(super) struct KindOfCell<'a> {
    pub model: Model,
    pub settings: Settings,
    /// With their initial values.
    pub description: Description,
    /// The place of each of their states among all.
    pub rows: Vec<usize>,
    /// What their region changes. As with parameters that vary, a `Speed` is that without it.
    pub retuning: Retuning,
    pub at: Place<'a>,
}

impl<'a> KindOfCell<'a> {
    pub fn new(
        context: &mut Context,
        loaded: &Loaded<'a>,
        preset: Option<(&String, Place<'a>)>,
        prepaced: &Option<String>,
        at: Place,
    ) -> Result<Self, Error> {
        let (mut settings, mut blamed) = (loaded.settings.clone(), loaded.at);
        if let Some((name, at)) = preset {
            (settings.preset, blamed) = (Some(name.clone()), at);
        }
        let description = loaded.model.description().starting_as(settings.preset.as_deref());
        let mut description = description.map_err(|error| blame(error, blamed))?;
        if let Some(path) = prepaced {
            instance::start_from(context, path, &mut description, at.key("prepaced"))?;
        }
        Ok(Self {
            model: loaded.model.clone(),
            settings,
            rows: (0..description.states.len()).collect(),
            description,
            retuning: Retuning::default(),
            at: blamed,
        })
    }

    /// The values of its preset.
    pub fn parameters(&self) -> Result<Vec<f64>, Error> {
        let values = self.description.preset_values(self.settings.preset.as_deref());
        values.map_err(|error| self.at.key("preset").error(error.message, error.help))
    }

    /// With those entries of `parameters` and `scale` that are numbers, or that it `keeps`.
    fn settings(&self, context: &Context, keeps: impl Fn(&Expression) -> bool) -> Settings {
        let mut settings = self.settings.clone();
        for entries in [&mut settings.parameters, &mut settings.scale] {
            entries.retain(|_, value| context.scope.number(value).is_ok() || keeps(value));
        }
        settings
    }

    pub fn instance(
        &self,
        context: &Context,
        keeps: impl Fn(&Expression) -> bool,
    ) -> Result<Instance, Error> {
        Ok(self.model.instantiate(&self.settings(context, keeps), &context.scope)?)
    }

    /// With nothing that varies but this `factor` on a `parameter`.
    pub fn scaled(
        &self,
        context: &Context,
        parameter: &str,
        factor: &Expression,
    ) -> Result<Instance, Error> {
        let mut settings = self.settings(context, |_| false);
        multiply(&mut settings, parameter, factor);
        Ok(self.model.instantiate(&settings, &context.scope)?)
    }

    fn cable<'c>(&'c self, instance: &'c Instance, context: &'c Context) -> Option<Cable<'c>> {
        Some(Cable {
            instance,
            model: &self.description,
            beat: instance.excitability()?,
            inputs: Vec::new(),
            method: Default::default(),
            longest_step: instance.suggested_step().and_then(ssb_models::Field::constant),
            threads: &context.threads,
        })
    }

    /// Whether a kick sets off an action potential.
    pub fn is_excitable(&self, context: &Context) -> Result<bool, Error> {
        Ok(self.instance(context, |_| false)?.excitability().is_some())
    }

    /// That of a resolved plane wave at a diffusivity of one. Parameters that vary keep their defaults.
    pub fn unit_speed(&self, context: &Context) -> Result<Option<f64>, Error> {
        let instance = self.instance(context, |_| false)?;
        // Only a model's own equations can still vary.
        if !instance.inputs().is_empty() {
            let help = "move what varies into `parameters` or `scale` of a model `File`, or give a diffusivity";
            return Err(self
                .at
                .name_error("these equations vary in space, so they have no one speed", help));
        }
        Ok(self.cable(&instance, context).and_then(|cable| cable.unit_speed()))
    }

    /// If its parameters vary, the speed in each of these active `cells` over the [usual one](Self::unit_speed).
    /// Those that depend on arrival times keep their defaults. `membership` is 1 in their region.
    pub fn paces(
        &self,
        context: &Context,
        space: &Space,
        cells: &[usize],
        membership: &Expression,
    ) -> Result<Option<Vec<f64>>, Error> {
        let is_known = |value: &Expression| {
            context.scope.field(value).is_ok_and(|field| !awaits_wave(context, &field))
        };
        let mut settings = self.settings(context, is_known);
        self.retuning.apply(membership, &self.description, &self.parameters()?, &mut settings);
        let instance = self.model.instantiate(&settings, &context.scope)?;
        let fields = instance.inputs();
        let is_at_hand = !(fields.is_empty() || cells.is_empty())
            && fields.iter().all(|field| !awaits_wave(context, field));
        let Some(cable) = self.cable(&instance, context).filter(|_| is_at_hand) else {
            return Ok(None);
        };
        let (mut typical, mut inputs) = (Vec::new(), Vec::new());
        for field in fields {
            let all = space.sample(field, 0.0);
            let mut sorted: Vec<f64> = cells.iter().map(|&cell| all[cell]).collect();
            let median = *sorted.select_nth_unstable_by(cells.len() / 2, f64::total_cmp).1;
            let mut values = vec![median; all.len()];
            cells.iter().for_each(|&cell| values[cell] = all[cell]);
            typical.push(median);
            inputs.push(values);
        }
        let cable = cable.with_inputs(typical);
        let kinds = Kinds::new(&cable, &inputs, &space.domain, ALIKE);
        let speed = |inputs| cable.with_inputs(inputs).unit_speed();
        let speeds: Vec<Option<f64>> = kinds.inputs.iter().cloned().map(speed).collect();
        let usual = self.unit_speed(context).ok().flatten().or(speeds.iter().find_map(|&it| it));
        let of_cell = |&cell: &usize| kinds.between(&speeds, cell, &inputs);
        Ok(usual.map(|usual| cells.iter().map(|at| of_cell(at).unwrap_or(0.0) / usual).collect()))
    }
}
