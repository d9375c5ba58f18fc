//! What looks on for a result that cannot be trusted.

pub(crate) mod block;
pub(crate) mod excitation;
mod plausibility;
mod resolution;
pub(crate) mod run_time;
mod schedule;
pub(crate) mod time_error;
mod undershoot;

use ssb_case::assemble::{PulseTrain, Setup, position};
use ssb_core::{Archive, Error, Real, Simulation};

use self::block::BlockWatch;
use self::excitation::Firing;
use self::plausibility::Plausibility;
use self::resolution::FrontWatch;
use self::schedule::ScheduleWatch;
use self::undershoot::RangeWatch;

pub(crate) struct Guards<T> {
    /// If the tissue is excitable.
    pub firing: Option<Firing>,
    /// If fronts are thickened.
    pub blocks: Option<BlockWatch>,
    front: Option<FrontWatch<T>>,
    plausibility: Plausibility,
    pub range: RangeWatch,
    pub schedule: Option<ScheduleWatch>,
}

impl<T: Real> Guards<T> {
    /// Call at t = 0.
    pub fn new(
        setup: &Setup,
        trains: &[PulseTrain],
        simulation: &Simulation<T>,
    ) -> Result<Self, Error> {
        let plausibility = Plausibility::new(&setup.model, &setup.plausible, simulation);
        plausibility.arm(simulation)?;
        Ok(Self {
            firing: setup
                .tissue
                .clone()
                .map(|tissue| Firing::new(tissue, simulation, setup.whole_step)),
            blocks: BlockWatch::new(setup),
            front: FrontWatch::new(setup, simulation),
            plausibility,
            range: RangeWatch::new(setup, simulation),
            schedule: ScheduleWatch::new(setup, trains, simulation),
        })
    }

    /// Whether this rank has seen something for [`check_states`](Self::check_states).
    pub fn has_news(&self, simulation: &Simulation<T>) -> bool {
        self.plausibility.has_news(simulation)
    }

    /// Returns the warnings that are new.
    pub fn check_states(&mut self, simulation: &Simulation<T>) -> Result<Vec<String>, Error> {
        let dimensions = simulation.domain().grid().dimensions();
        self.plausibility.look(simulation, |point| position(&point[..dimensions]))
    }

    /// Call in every step. It may give a warning.
    pub fn watch(&mut self, simulation: &Simulation<T>) -> Option<String> {
        self.firing.iter_mut().for_each(|firing| firing.watch(simulation));
        self.blocks.iter_mut().for_each(|blocks| blocks.watch(simulation));
        self.schedule.iter_mut().for_each(|schedule| schedule.watch(simulation));
        self.front.as_mut()?.look(simulation)
    }

    pub fn save(&self, simulation: &Simulation<T>, archive: &mut Archive) {
        self.front.iter().for_each(|front| front.save(archive));
        self.firing.iter().for_each(|firing| firing.save(simulation, archive));
        self.blocks.iter().for_each(|blocks| blocks.save(archive));
        self.plausibility.save(archive);
        self.range.save(archive);
        self.schedule.iter().for_each(|schedule| schedule.save(archive));
    }

    pub fn restore(&mut self, archive: &Archive, simulation: &Simulation<T>) -> Result<(), Error> {
        self.front.iter_mut().try_for_each(|front| front.restore(archive))?;
        self.firing =
            self.firing.take().map(|firing| firing.restore(archive)).transpose()?.flatten();
        self.blocks.iter_mut().try_for_each(|blocks| blocks.restore(archive))?;
        self.plausibility.restore(archive);
        self.range.restore(archive);
        self.schedule.iter_mut().for_each(|schedule| schedule.restore(archive));
        self.plausibility.arm(simulation)
    }
}

/// Thickening has been measured against resolved runs up to this factor.
const LARGEST_TRIED_FACTOR: f64 = 12.0;

pub(crate) fn thickening_warning(largest_factor: f64) -> Option<String> {
    (largest_factor > LARGEST_TRIED_FACTOR).then(|| {
        format!(
            "fronts were thickened up to {largest_factor:.0} times, which is more than they are known to be right for; use a finer spacing, and check the units"
        )
    })
}
