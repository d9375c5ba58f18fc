//! The cells of a case: its model, and the presets and models of its `regions`.

use std::sync::Arc;

use ssb_io::text::{roughly, short};
use ssb_models::{Description, Expression, Field, Guest, Instance, Pacing, Settings};

use super::apd::Durations;
use super::cell_type::KindOfCell;
use super::changes::Changes;
use super::instance;
use super::kinds::Blend;
use super::potentials::{Potential, beats};
use super::prepace::{Cycles, Group, Request};
use super::retuning::{Retuning, multiply};
use crate::Error;
use crate::assemble::context::late::Later;
use crate::assemble::numbers::expression;
use crate::assemble::regions::region::Region;
use crate::assemble::space::fields::require_fields_in_order;
use crate::assemble::wording::required;
use crate::assemble::{Context, Space};
use crate::schema::{self, Case};
use crate::text::Place;

/// The field with the number of each cell's region, which is zero outside all.
const NUMBER: &str = "number_of_the_region";
const MAX_REGIONS: usize = 64;
/// Kinds of cell whose speeds are within this share of each other get one diffusivity.
const ALIKE: f64 = 0.005;
/// Action potentials are interpolated between so many kinds in each region, or fewer that are as alike as that.
const MOST_POTENTIALS: usize = 48;

pub(crate) struct Cells<'a> {
    pub instance: Instance,
    /// With the initial values outside any region, or in its own for a region's model.
    pub description: Description,
    /// Whether a wave's speed at one diffusivity was found to differ between regions.
    speeds_differ: bool,
    /// For each kind, whether a cable has carried its wave. It is empty until that is tried.
    carry_waves: Vec<bool>,
    /// The first is the case's own, and the others are those of `regions`.
    kinds: Vec<KindOfCell<'a>>,
    regions: Vec<Region<'a>>,
    field: Arc<Later>,
    /// For each active cell, its kind, if there are regions.
    numbers: Vec<u8>,
    /// For each kind, which of the instance's models it has.
    choices: Vec<usize>,
    prepacing: Option<Request<'a>>,
    cycles: Option<Cycles>,
    /// What `apd` asks for, and how the case's own kind can follow it.
    pub apd: Option<(Field, Durations)>,
    pub changes: Changes<'a>,
}

/// The entry of `values` for each cell's region.
fn by_region(values: &[f64]) -> Expression {
    let differing = (1..values.len()).filter(|&number| values[number] != values[0]);
    differing.fold(Expression::number(values[0]), |otherwise, number| {
        in_region(number, &Expression::number(values[number]), &otherwise)
    })
}

fn membership(number: usize) -> Expression {
    in_region(number, &Expression::number(1.0), &Expression::number(0.0))
}

fn in_region(number: usize, inside: &Expression, otherwise: &Expression) -> Expression {
    let formula = format!("if(round({NUMBER}) == {number}, inside, otherwise)");
    Expression::composed(&formula, [("inside", inside), ("otherwise", otherwise)])
}

/// Scales a parameter in `settings` so that each kind that `is_preset` has the duration that `apd` asks for.
fn follow_apd(
    context: &mut Context,
    apd: &schema::Apd,
    kinds: &[KindOfCell],
    is_preset: &[bool],
    prelude: Option<Pacing>,
    settings: &mut Settings,
) -> Result<(Field, Durations), Error> {
    let (_span, at) = (tracing::info_span!("durations").entered(), context.file.root().key("apd"));
    let duration = expression(&context.scope, &apd.duration, at.time("duration"))?;
    let field = context.field(&apd.duration, at.time("duration"))?;
    if field.depends_on_time() {
        return Err(at
            .key("duration")
            .error("this cannot depend on `t`", "use the model's `scale`"));
    }
    let host = Durations::new(context, &kinds[0], apd.by.as_deref(), prelude, at)?;
    let (name, [shortest, longest]) = (&host.parameter, host.range());
    let mut given =
        settings.scale.get(name).into_iter().chain(kinds[0].settings.parameters.get(name));
    if given.any(|value| context.scope.number(value).is_err()) {
        let help = "take it out of the model's `scale` and `parameters`, or name another with `by`";
        return Err(
            at.name_error(format!("`apd` sets `{name}`, which the model lets vary too"), help)
        );
    }
    let mut factor = host.factor(&duration);
    for number in (1..kinds.len()).filter(|&number| is_preset[number]) {
        let durations = Durations::new(context, &kinds[number], Some(name), prelude, at)?;
        factor = in_region(number, &durations.factor(&duration), &factor);
    }
    multiply(settings, name, &factor);
    context.observer.note(
        "apd",
        &format!("by a factor on `{name}`, which gives from {shortest:.0} to {longest:.0}"),
    );
    context.plan.resolved.apd.iter_mut().for_each(|resolved| resolved.by = Some(name.clone()));
    Ok((field, host))
}

/// The host's settings, with each parameter in which the presets of `kinds` differ set by region.
fn merged(
    context: &mut Context,
    kinds: &[KindOfCell],
    is_preset: &[bool],
) -> Result<Settings, Error> {
    let of_host = |(kind, is_preset): (&KindOfCell, &bool)| {
        if *is_preset { kind } else { &kinds[0] }.parameters()
    };
    let rows: Vec<Vec<f64>> = kinds.iter().zip(is_preset).map(of_host).collect::<Result<_, _>>()?;
    let mut settings = kinds[0].settings.clone();
    for (index, parameter) in kinds[0].description.parameters.iter().enumerate() {
        let (values, name): (Vec<f64>, _) =
            (rows.iter().map(|row| row[index]).collect(), &parameter.name);
        if values.iter().all(|&value| value == values[0]) {
            continue;
        } else if settings.parameters.contains_key(name) {
            context.warn(format!("`parameters` sets `{name}` in every region, whatever its preset; `scale` would keep their differences"));
        } else {
            settings.parameters.insert(name.clone(), by_region(&values));
        }
    }
    Ok(settings)
}

impl<'a> Cells<'a> {
    /// The keys of its model stand under `root`.
    pub fn new(context: &mut Context<'a>, case: &Case, root: Place<'a>) -> Result<Self, Error> {
        let _span = tracing::info_span!("model").entered();
        let written =
            required(case.model.as_ref(), root, r#"model: Builtin(name: "fenton-karma")"#)?;
        let host = instance::load(context, written, root.key("model"))?;
        let (field, at_regions) = (Arc::<Later>::default(), root.key("regions"));
        if case.regions.len() > MAX_REGIONS {
            let help = "let `parameters` or `scale` vary with a field";
            return Err(
                at_regions.name_error(format!("there are more than {MAX_REGIONS} regions"), help)
            );
        }
        if !case.regions.is_empty() {
            context
                .scope
                .define_field(NUMBER, field.clone())
                .map_err(|error| at_regions.expression_error(error))?;
        }

        let mut kinds = vec![KindOfCell::new(context, &host, None, &case.prepaced, root)?];
        let (mut regions, mut guests, mut choices) = (Vec::new(), Vec::new(), vec![0.0]);
        for (index, schema::Region { region, preset, model, prepaced, parameters, scale }) in
            case.regions.iter().enumerate()
        {
            let at = at_regions.index(index);
            regions.push(Region::new(context, region, at.key("region"))?);
            let is_retuned = !(parameters.is_empty() && scale.is_empty());
            kinds.push(match (preset.is_some() || prepaced.is_some() || is_retuned, model) {
                (_, Some(model)) if preset.is_none() && !is_retuned => {
                    let loaded = instance::load(context, model, at.key("model"))?;
                    let mut settings = loaded.settings.clone();
                    settings.needs_jacobian = context.plan.needs_jacobian();
                    let instance = loaded.instantiate(context, &settings)?;
                    guests.push((Guest { prefix: format!("region{}", index + 1), instance }, index + 1));
                    KindOfCell::new(context, &loaded, None, prepaced, at)?
                }
                (true, None) => {
                    let saved = if prepaced.is_some() { prepaced } else { &case.prepaced };
                    let preset = preset.as_ref().map(|name| (name, at));
                    let retuning = Retuning::new(context, [parameters, scale], host.model.description(), at)?;
                    KindOfCell { at, retuning, ..KindOfCell::new(context, &host, preset, saved, at)? }
                }
                _ => {
                    let help = "give a `preset`, `parameters` or a `scale` of the case's model, or else a `model` with those inside it";
                    return Err(at.error("a region needs one kind of cell", help));
                }
            });
            choices.push(
                guests
                    .last()
                    .filter(|guest| guest.1 == index + 1)
                    .map_or(0.0, |_| guests.len() as f64),
            );
        }

        let is_preset: Vec<bool> = choices.iter().map(|&choice| choice == 0.0).collect();
        let mut settings = merged(context, &kinds, &is_preset)?;
        let request = |written| {
            Request::new(
                context,
                written,
                &kinds[0].instance(context, |_| false)?,
                root.key("prepace"),
            )
        };
        let prepacing = case.prepace.as_ref().map(request).transpose()?;
        let prelude = prepacing.map(|request| request.pacing);
        let follow = |apd| follow_apd(context, apd, &kinds, &is_preset, prelude, &mut settings);
        let apd = case.apd.as_ref().map(follow).transpose()?;
        let (model, usual) = (&kinds[0].description, kinds[0].parameters()?);
        for (number, kind) in kinds.iter().enumerate() {
            kind.retuning.apply(&membership(number), model, &usual, &mut settings);
        }
        let changes = Changes::new(context, case, model)?;
        changes.retune(model, &usual, &mut settings);
        settings.needs_jacobian = context.plan.needs_jacobian();
        settings.recorded = instance::recorded(&case.outputs);
        settings
            .recorded
            .retain(|name| name != ssb_core::Bidomain::POTENTIAL || case.bidomain().is_none());
        let mut instance = host.instantiate(context, &settings)?;
        let (mut next, voltage) = (kinds[0].rows.len(), kinds[0].description.voltage);
        for (guest, number) in &guests {
            let KindOfCell { rows, description, at, .. } = &mut kinds[*number];
            instance
                .require_compatible(&guest.instance)
                .map_err(|error| at.error(error.message, error.help))?;
            *rows = (next..next + rows.len() - 1).collect();
            next += rows.len();
            rows.insert(description.voltage, voltage);
        }
        if !guests.is_empty() {
            let guests: Vec<Guest> = guests.into_iter().map(|guest| guest.0).collect();
            instance = instance.hosting(&guests, context.scope.field(&by_region(&choices))?)?;
        }
        context.scope.adopt(instance.parameters());
        let mut cells = Self {
            prepacing,
            apd,
            changes,
            description: instance.description().clone(),
            instance,
            speeds_differ: false,
            carry_waves: Vec::new(),
            kinds,
            regions,
            field,
            numbers: Vec::new(),
            choices: choices.iter().map(|&choice| choice as usize).collect(),
            cycles: None,
        };
        cells.gather_initial_values();
        Ok(cells)
    }

    fn gather_initial_values(&mut self) {
        // The host comes last, so that it has the voltage and its own states.
        for kind in self.kinds.iter().rev() {
            let states = kind.rows.iter().zip(&kind.description.states);
            states.for_each(|(&row, state)| self.description.states[row].initial = state.initial);
        }
    }

    fn groups(&self, space: &Space) -> Vec<Group<'_>> {
        let group = |number: usize| Group {
            instance: self.instance.member(self.choices[number]),
            description: &self.kinds[number].description,
            has_cell: (0..space.domain.active_cells())
                .map(|cell| self.kind_of(cell) == number)
                .collect(),
        };
        (0..self.kinds.len()).map(group).collect()
    }

    fn check_apd(&self, context: &mut Context, space: &Space) -> Result<(), Error> {
        let Some((field, durations)) = &self.apd else { return Ok(()) };
        let (values, [shortest, longest]) = (space.sample(field, 0.0), durations.range());
        let at = context.file.root().key("apd").key("duration");
        space.require_all(&values, |value| value > 0.0, at, "keep it above zero")?;
        let inside = || values.iter().zip(space.domain.phi()).filter(|(_, phi)| **phi >= 0.5);
        let beyond = inside().filter(|(value, _)| !(shortest..=longest).contains(*value)).count();
        let [beyond, all] = context.ranks.sums([beyond as f64, inside().count() as f64]);
        if beyond > 0.0 {
            context.warn(format!(
                "`{}` gives action potentials from {shortest:.0} to {longest:.0}, so {}% of the tissue gets the nearer of those for its `apd`; name another parameter with `by`",
                durations.parameter,
                roughly(100.0 * beyond / all)
            ));
        }
        Ok(())
    }

    /// Some that span the tissue's, after any `prepace`, and where each active cell lies among them.
    pub fn potentials(
        &mut self,
        context: &mut Context,
        space: &Space,
    ) -> Result<(Vec<Potential>, Vec<Blend>), Error> {
        let (_span, at) =
            (tracing::info_span!("action potentials").entered(), context.file.root().key("model"));
        self.check_apd(context, space)?;
        self.place(context, space)?;
        let (mut all, mut blends) =
            (Vec::new(), vec![Blend::default(); space.domain.active_cells()]);
        for group in self.groups(space) {
            let sorted = group.sort(space, ALIKE, MOST_POTENTIALS, at)?;
            let prelude = self.prepacing.map(|request| request.pacing);
            let found =
                beats(group.instance, group.description, &sorted.inputs, prelude, &space.threads);
            for (cell, Blend { kinds, share }) in sorted.blends {
                blends[cell] = Blend { kinds: kinds.map(|kind| all.len() + kind), share };
            }
            all.extend(found.map_err(|error| {
                at.name_error(error.to_string(), "check the model's parameters with `ssb cell`")
            })?);
        }
        Ok((all, blends))
    }

    /// Carries out `prepace`, if the case has it. Each region's initial values become those of one of its cells.
    pub fn prepace(&mut self, context: &mut Context, space: &Space) -> Result<(), Error> {
        self.check_apd(context, space)?;
        let Some(request) = self.prepacing else { return Ok(()) };
        self.place(context, space)?;
        let cycles = request.carry_out(context, space, &self.groups(space))?;
        for (kind, paced) in self.kinds.iter_mut().zip(&cycles.states) {
            let states = kind.description.states.iter_mut().zip(paced.iter().take(1).flatten());
            states.for_each(|(state, &value)| state.initial = value);
        }
        self.gather_initial_values();
        self.cycles = Some(cycles);
        Ok(())
    }

    /// Forgets where its cells lie, so that they can be placed on a patch. Returns the fields that depend on that.
    pub fn lift(&mut self) -> Vec<Arc<Later>> {
        self.numbers.clear();
        self.changes.fields().chain([self.field.clone()]).collect()
    }

    fn kind_of(&self, cell: usize) -> usize {
        self.numbers.get(cell).map_or(0, |&number| number.into())
    }

    /// Lets the context turn speeds into diffusivities, and back.
    pub fn measure_speed(&mut self, context: &mut Context) -> Result<(), Error> {
        let _span = tracing::info_span!("measure the speed").entered();
        let found: Vec<Option<f64>> =
            self.kinds.iter().map(|kind| kind.unit_speed(context)).collect::<Result<_, _>>()?;
        let Some(first) = found.iter().find_map(|&speed| speed) else {
            return Err(self.kinds[0].at.name_error(
                "this model carries no wave on a cable, so its speed and its diffusivity do not tell each other",
                "check it with `ssb cell`, or give a diffusivity for a run in time and a `Speed` for arrival times",
            ));
        };
        self.carry_waves = found.iter().map(Option::is_some).collect();
        let is_apart = |speed: &f64| (speed / first - 1.0).abs() > ALIKE;
        let speeds: Vec<f64> =
            found.into_iter().map(|speed| speed.filter(is_apart).unwrap_or(first)).collect();
        let others = speeds.iter().enumerate().filter(|region| is_apart(region.1));
        let others: String = others
            .map(|(number, &speed)| format!(", and {} times in region {number}", short(speed)))
            .collect();
        let text = format!(
            "on a resolved cable, a wave runs at {} times the root of D{others}",
            short(first)
        );
        context.observer.note("speed", &text);
        (self.speeds_differ, context.found.unit_speed) =
            (!others.is_empty(), Some(by_region(&speeds)));
        Ok(())
    }

    /// Gives each cell to the last region that covers half of it, or else to the largest of those that together do.
    pub fn place(&mut self, context: &mut Context, space: &Space) -> Result<(), Error> {
        if self.regions.is_empty() || !self.numbers.is_empty() {
            return Ok(());
        }
        let count = space.domain.active_cells();
        let (mut numbers, mut largest, mut total) =
            (vec![0u8; count], vec![0.0f64; count], vec![0.0; count]);
        for (region, number) in self.regions.iter().zip(1..) {
            for (cell, share) in region.cover(context, space)?.shares.into_iter().enumerate() {
                if share >= 0.5 || share > largest[cell] {
                    (numbers[cell], largest[cell]) = (number, share);
                }
                total[cell] += share;
            }
        }
        require_fields_in_order(context)?;
        let mut counts = vec![0.0; self.kinds.len()];
        for ((number, total), &phi) in numbers.iter_mut().zip(total).zip(space.domain.phi()) {
            *number = if total >= 0.5 { *number } else { 0 };
            counts[usize::from(*number)] += f64::from(phi >= space.domain.inside_level());
        }
        context.ranks.add_up(&mut counts);
        for (number, count) in counts.iter().enumerate().skip(1) {
            if *count == 0.0 {
                context.warn(format!(
                    "region {number} has no cell: it is thinner than one, or later regions cover it"
                ));
            }
            context.observer.note(
                "regions",
                &format!(
                    "region {number} is {:.1}% of the tissue",
                    100.0 * count / counts.iter().sum::<f64>()
                ),
            );
        }
        self.field.bind(
            space.field_of(&numbers.iter().map(|&number| number.into()).collect::<Vec<f64>>()),
        );
        self.numbers = numbers;
        Ok(())
    }

    /// For each active cell, the factor on the speed that a wave would have there by its tensor: zero where the
    /// cells cannot fire, and with `by_parameters` also what parameters that vary do. `None` if all are one.
    pub fn paces(
        &mut self,
        context: &mut Context,
        space: &Space,
        by_parameters: bool,
    ) -> Result<Option<Vec<f64>>, Error> {
        let _span = tracing::info_span!("measure the speeds").entered();
        let fires = |(number, kind): (usize, &KindOfCell)| {
            self.carry_waves.get(number).map_or_else(|| kind.is_excitable(context), |&it| Ok(it))
        };
        let has_regions = !self.regions.is_empty();
        let fire: Vec<bool> = self
            .kinds
            .iter()
            .enumerate()
            .filter(|_| has_regions)
            .map(fires)
            .collect::<Result<_, _>>()?;
        let has_silent = fire.contains(&true) && fire.contains(&false);
        // Regions may lie by arrival times, unless those depend on the regions.
        if self.speeds_differ
            || has_silent
            || !self.regions.iter().any(|it| it.awaits_wave(context))
        {
            self.place(context, space)?;
        }
        let mut paces = vec![1.0; space.domain.active_cells()];
        for (number, kind) in self.kinds.iter().enumerate() {
            let is_of_kind = |cell: &usize| self.kind_of(*cell) == number;
            let cells: Vec<usize> = (0..paces.len()).filter(is_of_kind).collect();
            let varied = by_parameters
                .then(|| kind.paces(context, space, &cells, &membership(number)))
                .transpose()?;
            match varied.flatten() {
                Some(varied) => cells.iter().zip(varied).for_each(|(&at, pace)| paces[at] = pace),
                None if has_silent && !fire[number] => cells.iter().for_each(|&at| paces[at] = 0.0),
                None => {}
            }
        }
        Ok(Some(paces).filter(|paces| paces.iter().any(|pace| (pace - 1.0).abs() > ALIKE)))
    }

    /// Of one state, in each of this many active cells.
    pub fn initial(&self, state: usize, cells: usize) -> Vec<f64> {
        let place_in = |kind: &KindOfCell| kind.rows.iter().position(|&row| row == state);
        let places: Vec<Option<usize>> = self.kinds.iter().map(place_in).collect();
        let value =
            |cell: usize| match (self.kind_of(cell), places[self.kind_of(cell)], &self.cycles) {
                (_, None, _) => self.description.states[state].initial,
                (kind, Some(place), None) => self.kinds[kind].description.states[place].initial,
                (kind, Some(place), Some(paced)) => {
                    paced.blends[cell].of(|own| paced.states[kind][own][place])
                }
            };
        (0..cells).map(value).collect()
    }
}
