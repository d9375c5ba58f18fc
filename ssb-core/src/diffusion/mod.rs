//! The diffusion of all states, each by the scheme that is chosen for it.

pub(crate) mod bidomain;
pub(crate) mod cut;
mod dense;
pub(crate) mod diffusivity;
mod heat;
pub(crate) mod law;
mod lines;
pub(crate) mod scheme;
pub(crate) mod schemes;
mod symbol;

use std::collections::BTreeMap;

use ndarray::Array2;

use self::bidomain::scheme::BidomainScheme;
use self::diffusivity::Tensors;
use self::scheme::{DiffusionScheme, Group, Integrator, Setting, StepSize};
use self::schemes::Method;
use crate::error::require;
use crate::motion::Passage;
use crate::{Bidomain, Capability, DiffusivityLaw, Error, Flow, Real, Scheme, Stimulus, Wall};

pub(crate) struct Diffusion<T: Real> {
    schemes: Vec<Box<dyn DiffusionScheme<T>>>,
    pub bidomain: Option<BidomainScheme<T>>,
    /// For each state, if it diffuses.
    pub chosen: Vec<Option<Scheme>>,
    pub integrator: Integrator,
}

/// What the states of `group` need, or without one, what any problem on this domain does.
fn needs(setting: &Setting, group: Option<&Group>) -> Vec<Capability> {
    let domain = setting.domain;
    let each = [
        (Capability::OpenWalls, group.is_some_and(|group| !group.walls.is_empty())),
        (Capability::MovingWalls, setting.is_moving),
        (Capability::Ranks, !domain.ranks().is_alone()),
        (Capability::CutCells, group.is_some() && domain.is_sharp()),
        (Capability::ChangingDiffusivity, group.is_some_and(|group| group.law.is_some())),
        (Capability::Seals, group.is_some() && domain.has_seals()),
        (
            Capability::Tensors,
            group.is_some_and(|group| group.tensors.as_diagonal(domain).is_none()),
        ),
    ];
    each.into_iter().filter_map(|(need, holds)| holds.then_some(need)).collect()
}

/// How one state diffuses.
#[derive(Default)]
pub(crate) struct Transport {
    /// Unless it does not.
    pub tensors: Option<Tensors>,
    pub law: Option<Box<dyn DiffusivityLaw>>,
    pub has_fronts: bool,
    /// If there is one, `tensors` are its monodomain's.
    pub bidomain: Option<Bidomain>,
}

fn groups(setting: &Setting, transports: Vec<Transport>, mut walls: Vec<Wall>) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for (state, Transport { tensors, law, has_fronts, .. }) in transports.into_iter().enumerate() {
        let Some(tensors) = tensors else { continue };
        let walls: Vec<Wall> = walls.extract_if(.., |wall| wall.state == state).collect();
        let has_fronts = has_fronts && setting.domain.is_sharp();
        let is_alike = |group: &&mut Group| {
            let are_sealed = walls.is_empty() && group.walls.is_empty();
            let are_fixed = law.is_none() && group.law.is_none();
            are_sealed
                && are_fixed
                && has_fronts == group.has_fronts
                && setting.domain.ranks().all(group.tensors == tensors)
        };
        match groups.iter_mut().find(is_alike) {
            Some(group) => group.states.push(state),
            None => groups.push(Group { states: vec![state], tensors, walls, law, has_fronts }),
        }
    }
    groups
}

impl<T: Real> Diffusion<T> {
    pub fn new(
        setting: &Setting,
        mut transports: Vec<Transport>,
        walls: Vec<Wall>,
        method: Method,
    ) -> Result<Self, Error> {
        let choose = |group: Option<&Group>| {
            Scheme::choose(method.scheme(), &needs(setting, group)).map_err(|lack| {
                Error::Invalid(format!("the method {method:?} does not support {lack}"))
            })
        };
        let general = choose(None)?;
        require(
            general.needs_whole_box() || setting.domain.phi().iter().all(|&phi| phi > 0.0),
            "only the paper's scheme runs where φ is zero",
        )?;
        let (mut chosen, mut shares) = (vec![None; transports.len()], BTreeMap::<_, Vec<_>>::new());
        let mut bidomain = None;
        for (state, transport) in transports.iter_mut().enumerate() {
            let Some(own) = transport.bidomain.take() else { continue };
            let is_sealed = walls.iter().all(|wall| wall.state != state);
            require(
                bidomain.is_none() && method == Method::Compact && is_sealed,
                "one state may be a bidomain's, with the compact operator and no open wall",
            )?;
            (transport.tensors, chosen[state]) = (None, Some(Scheme::Compact));
            bidomain = Some(BidomainScheme::new(setting, state, &own)?);
        }
        for group in groups(setting, transports, walls) {
            let scheme = choose(Some(&group))?;
            group.states.iter().for_each(|&state| chosen[state] = Some(scheme));
            shares.entry(scheme).or_default().push(group);
        }
        let schemes = shares.into_iter().map(|(scheme, groups)| scheme.build(setting, groups));
        Ok(Self {
            schemes: schemes.collect::<Result<_, _>>()?,
            bidomain,
            chosen,
            integrator: general.properties().integrator,
        })
    }

    /// Returns how many operators had to be built.
    pub fn prepare(&mut self, step: StepSize) -> Result<u64, Error> {
        self.bidomain.iter_mut().try_for_each(|own| own.prepare(step.length))?;
        self.schemes.iter_mut().map(|scheme| scheme.prepare(step)).sum()
    }

    pub fn follow(&mut self, passage: &Passage) -> Result<u64, Error> {
        self.schemes.iter_mut().map(|scheme| scheme.follow(passage)).sum()
    }

    /// Call before any state diffuses, so that all walls see the same states.
    pub fn update_walls(&mut self, states: &Array2<T>, time: f64) {
        self.schemes.iter_mut().for_each(|scheme| scheme.update_walls(states, time));
    }

    pub fn read_flows(&mut self, states: &Array2<T>, flows: &mut [Flow]) {
        self.schemes.iter_mut().for_each(|scheme| scheme.read_flows(states, flows));
    }

    pub fn diffuse(&mut self, states: &mut Array2<T>, flows: &mut [Flow]) -> u64 {
        self.schemes.iter_mut().map(|scheme| scheme.diffuse(states, flows)).sum()
    }

    /// Call after each step.
    pub fn check(&mut self) -> Result<(), Error> {
        self.schemes.iter_mut().find_map(|scheme| scheme.take_failure()).map_or(Ok(()), Err)
    }

    pub fn diffuse_half(&mut self, states: &mut Array2<T>) -> u64 {
        self.schemes.iter_mut().map(|scheme| scheme.diffuse_half(states)).sum()
    }

    pub fn add_rates(&mut self, states: &Array2<T>, rates: &mut Array2<T>) -> u64 {
        self.schemes.iter_mut().map(|scheme| scheme.add_rates(states, rates)).sum()
    }

    pub fn require_electrode_of(&self, stimulus: &Stimulus) -> Result<(), Error> {
        let count = || self.bidomain.as_ref().map_or(0, BidomainScheme::electrodes);
        require(stimulus.electrode().is_none_or(|own| own < count()), "there is no such electrode")
    }

    pub fn scheme(&self, state: usize) -> Option<Scheme> {
        *self.chosen.get(state)?
    }

    pub fn stages(&self) -> usize {
        let bidomain = self.bidomain.iter().map(|own| own.stages());
        self.schemes.iter().map(|scheme| scheme.stages()).chain(bidomain).max().unwrap_or(0)
    }

    pub fn transform_lengths(&self) -> Vec<usize> {
        self.schemes.iter().map(|scheme| scheme.transform_lengths()).max().unwrap_or_default()
    }
}
