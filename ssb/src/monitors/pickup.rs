//! What electrodes pick up: a bidomain's own potential, or else the tissue's currents through lead fields.

use ssb_case::assemble::{
    Arrivals, Bath, Context, Place, Setup, Sources, Space, Voltage, onto_conductor,
};
use ssb_case::schema::Number;
use ssb_core::{Diffusivity, Domain, Lead, LeadFields, Links, Probe};
use ssb_io::vectors;
use ssb_models::{Description, Excitability, Unit};

use crate::field::with_values;
use crate::{Error, Findings, Monitor, Point, Solution};

/// That of a body with no `bath`, in S/m.
const CONDUCTIVITY: f64 = 0.22;

enum Taps {
    Leads(Vec<Lead>),
    Probes(Vec<Probe>),
}

/// A monitor of electrodes. Arrival times can feed it as well as a run in time.
pub(crate) trait OfElectrodes: Monitor {
    fn pickup(&self) -> &Pickup;

    /// What it reads, from the potential at each of its sites and the share of the tissue that is excited.
    fn reading(&self, potentials: Vec<f64>, _excited: f64) -> Vec<f64> {
        potentials
    }

    /// As [`Monitor::conclude`], at the last `time`.
    fn finish(&mut self, _time: f64, _findings: &mut Findings) {}
}

pub(crate) struct Pickup {
    taps: Taps,
    /// What it reads.
    pub quantity: usize,
    /// Whether it gives potentials. Otherwise it gives those of an unbounded conductor, times its conductivity.
    is_bounded: bool,
    /// The key `scale` of `conductivities`, if it reads those.
    pub scale: f64,
}

/// Where an electrode is, and where the case says so.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub point: Point,
    pub at: Place<'a>,
}

impl<'a> Site<'a> {
    pub fn new(
        context: &Context,
        space: &Space,
        written: &[Number],
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let numbers = context.numbers(written, at.of(Unit::MILLIMETRE))?;
        if !(space.domain.grid().dimensions()..=3).contains(&numbers.len()) {
            return Err(at.error(
                format!("the electrode has {} coordinates", numbers.len()),
                "give x, y and z",
            ));
        }
        Ok(Self { point: vectors::point(&numbers), at })
    }
}

/// How a state's currents flow.
#[derive(Clone, Copy)]
struct Currents<'a> {
    diffusivity: &'a Diffusivity,
    films: Option<&'a [[f32; 3]]>,
}

/// What all of a case's pickups are made from.
pub(crate) struct Pickups<'a> {
    pub(super) space: &'a Space,
    pub(super) model: &'a Description,
    pub(super) beat: Option<Excitability>,
    /// A reason why electrograms near a front are not true to its shape.
    pub(super) distortion: Option<&'static str>,
    bath: &'a Bath,
    /// The quantity that is a bidomain's potential, and its cells.
    potential: Option<(usize, &'a Domain)>,
    /// For each state.
    currents: Vec<Option<Currents<'a>>>,
    sources: Option<&'a Sources>,
    fields: Option<LeadFields>,
}

impl<'a> Pickups<'a> {
    pub fn of_run(
        setup: &'a Setup,
        diffusivities: &'a [Option<Diffusivity>],
        sources: Option<&'a Sources>,
    ) -> Self {
        let currents = |(state, diffusivity): (usize, &'a Option<Diffusivity>)| {
            Some(Currents {
                diffusivity: diffusivity.as_ref()?,
                films: setup.obstacles[state].films.as_deref(),
            })
        };
        Self {
            space: &setup.space,
            model: &setup.model,
            beat: setup.tissue.as_ref().map(|tissue| tissue.beat),
            distortion: setup.front.map(|_| "a thickened front makes electrograms near it wider and lower than they are; their timing holds"),
            bath: &setup.bath,
            potential: setup.potential().map(|quantity| (quantity, setup.domain_of(quantity))),
            currents: diffusivities.iter().enumerate().map(currents).collect(),
            sources,
            fields: None,
        }
    }

    pub fn of_arrivals(arrivals: &'a Arrivals, voltage: &'a Voltage) -> Self {
        let mut currents = vec![None; voltage.model.states.len()];
        currents[voltage.model.voltage] =
            Some(Currents { diffusivity: &voltage.diffusivity, films: voltage.films.as_deref() });
        Self {
            space: &arrivals.space,
            model: &voltage.model,
            beat: Some(voltage.beat),
            distortion: Some(
                "arrival times give a front no width, so electrograms near it change in steps, one for each cell; their timing holds",
            ),
            bath: &voltage.bath,
            potential: None,
            currents,
            sources: voltage.sources.as_ref(),
            fields: None,
        }
    }

    /// Of a bidomain's potential. `None` for any other case.
    pub(super) fn direct(
        &self,
        context: &Context,
        sites: &[Site],
    ) -> Result<Option<Pickup>, Error> {
        let Some((quantity, conductor)) = self.potential else { return Ok(None) };
        let probe = |&Site { point, at }: &Site| {
            let point = onto_conductor(context, conductor, point, self.space, at)?;
            self.space.probe_in(conductor, &point[..conductor.grid().dimensions()], at)
        };
        let taps = Taps::Probes(sites.iter().map(probe).collect::<Result<_, _>>()?);
        Ok(Some(Pickup { taps, quantity, is_bounded: true, scale: 1.0 }))
    }

    /// Of the currents of `state`, in the bath if there is one. `at` is the output. With no bath, one that
    /// `is_pseudo` weighs them by the state's own diffusivity, whatever the tissue's conductivities.
    pub(super) fn of_state(
        &mut self,
        context: &mut Context,
        sites: &[Site],
        state: usize,
        is_pseudo: bool,
        at: Place,
    ) -> Result<Pickup, Error> {
        let (space, is_bounded, is_voltage) =
            (self.space, !self.bath.is_empty(), state == self.model.voltage);
        if is_bounded && self.potential.is_some() && !is_voltage {
            return Err(at.key("state").error(
                "a bidomain's bath carries the voltage's currents alone",
                "leave `state` out",
            ));
        } else if let Some(pickup) =
            is_bounded.then(|| self.direct(context, sites)).transpose()?.flatten()
        {
            return Ok(pickup);
        }
        let Currents { diffusivity, films } = self.currents[state].ok_or_else(|| {
            at.error(
                format!(
                    "`{}` does not diffuse, so it drives no current",
                    self.model.states[state].name
                ),
                "give it a `diffusion`",
            )
        })?;
        let sources = self.sources.filter(|_| is_voltage && (is_bounded || !is_pseudo));
        let diffusivity = sources.map_or(diffusivity, |sources| &sources.intracellular);
        let bytes = 8.0 * sites.len() as f64 * space.domain.active_cells() as f64;
        context.memory.reserve(bytes, at, "use fewer electrodes")?;
        if is_bounded && self.fields.is_none() {
            self.fields =
                Some(self.bath.lead_fields(context, space, self.sources.map(|it| &it.bulk))?);
        }
        let domain = space.domain.through(films);
        let (links, threads) = (Links::new(&domain), context.threads.clone());
        if domain.grid().periodic_axes().contains(&true) && !is_bounded {
            let warning = "along a periodic axis, an electrode picks up the one period that it is in the middle of; for a ring or a tube, give the geometry that shape";
            context.warn(warning.to_owned());
        }
        let lead = |&Site { point, at }: &Site| {
            let Some(fields) = &mut self.fields else {
                return Ok(threads.run(|| links.lead(point, diffusivity)));
            };
            let point = onto_conductor(context, fields.domain_at(point), point, space, at)?;
            let field = fields.solve(point).map_err(|error| {
                at.error(
                    format!("this electrode has no lead field: {error}"),
                    "move it further into the bath",
                )
            })?;
            Some(threads.run(|| links.lead_in(&field, diffusivity)))
                .filter(|lead| !lead.is_silent())
                .ok_or_else(|| {
                    at.error(
                        "nothing conducts between this electrode and the tissue",
                        "let the bath's shapes touch the tissue",
                    )
                })
        };
        let taps = Taps::Leads(sites.iter().map(lead).collect::<Result<_, _>>()?);
        Ok(Pickup { taps, quantity: state, is_bounded, scale: sources.map_or(1.0, |it| it.scale) })
    }

    /// The spacing on which lead fields are found at a point, if any are.
    pub fn spacing_at(&self, point: Point) -> Option<f64> {
        Some(self.fields.as_ref()?.domain_at(point).grid().largest_spacing())
    }
}

impl Pickup {
    pub fn is_bounded(&self) -> bool {
        self.is_bounded
    }

    /// From what it reads to potentials in the voltage's unit, by the key `conductivity` under `at`.
    pub fn gain(
        &self,
        context: &Context,
        conductivity: &Option<Number>,
        at: Place,
    ) -> Result<f64, Error> {
        let at = at.key("conductivity").of(Unit::SIEMENS_PER_METRE);
        match (self.is_bounded, context.optional(conductivity, at)?) {
            (true, None) => Ok(1.0),
            (true, Some(_)) => Err(at.name_error(
                "the bath or the bidomain tells the conductivity",
                "leave this key out",
            )),
            (false, given) => {
                Ok(context.membrane.capacitance_per_volume() / given.unwrap_or(CONDUCTIVITY))
            }
        }
    }

    /// One for each site, unless it reads a bidomain's potential. Their [`scale`](Self::scale) is still to come.
    pub fn leads(&self) -> &[Lead] {
        if let Taps::Leads(leads) = &self.taps { leads } else { &[] }
    }

    /// One for each site.
    pub fn read(&self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(match &self.taps {
            Taps::Leads(leads) => {
                let voltage = solution.state(self.quantity).values;
                leads
                    .iter()
                    .map(|lead| with_values!(&voltage, |values| self.scale * lead.read(values)))
                    .collect()
            }
            Taps::Probes(probes) => {
                let field = solution.quantity(self.quantity)?;
                probes.iter().map(|probe| field.read(probe).unwrap_or(f64::NAN)).collect()
            }
        })
    }
}
