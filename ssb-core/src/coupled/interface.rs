//! Reactions on a surface, among its own states and those on either side of it.
//!
//! A cell's value holds a little inside the wall, and what reacts has to diffuse that far. So the rates r solve
//! r = f(u + ρ ν r), with ρ the resistance of that way and ν the stoichiometry. A fast reaction is then limited by
//! diffusion, as it should be, and is no stiffer than that.

use ndarray::Array2;

use super::law::{Block, Law};
use crate::compute::rows::row;
use crate::{Coupling, LANES, Point, Tensor};

const MOST_ROUNDS: usize = 40;
/// For so many rounds a value at the wall may not cross zero, where a saturating rate has its pole.
const CAREFUL_ROUNDS: usize = 12;
const ACCURACY: f64 = 1e-7;
/// A reaction that feeds itself faster than diffusion carries it off has no solution. Its step is kept finite.
const LEAST_PIVOT: f64 = 0.1;

/// Some sites of a surface, at which the same compartments meet.
pub struct Interface {
    /// One for each site.
    pub areas: Vec<f64>,
    /// The unit normal at each, either way round.
    pub normals: Vec<Point>,
    /// Those that have states in the reactions.
    pub sides: Vec<Side>,
    /// The states that the reactions read or change.
    pub reactants: Vec<Reactant>,
    /// The rate of each reaction for a unit of area. Its states are places among the reactants.
    pub law: Law,
}

/// The cells of one compartment that each site of an interface touches.
pub struct Side {
    /// The problem's own cells are 0, and the compartments count from 1.
    pub compartment: usize,
    /// Where each site's taps start, and where the last end.
    pub starts: Vec<usize>,
    /// Those of all sites.
    pub taps: Vec<Tap>,
    /// For each site, how far from it the values hold.
    pub depths: Vec<f64>,
}

/// A cell, and its share of a site.
#[derive(Clone, Copy)]
pub struct Tap {
    /// Among the compartment's.
    pub cell: usize,
    /// Those of a site add up to one.
    pub weight: f64,
}

/// A state that takes part in an interface's reactions.
pub struct Reactant {
    /// Its place among the interface's sides.
    pub side: usize,
    /// Among those of that compartment.
    pub state: usize,
    /// How much of it each reaction makes.
    pub gains: Vec<f64>,
}

impl Side {
    #[inline(always)]
    pub(super) fn taps(&self, site: usize) -> &[Tap] {
        &self.taps[self.starts[site]..self.starts[site + 1]]
    }

    #[inline(always)]
    fn read(&self, site: usize, value: impl Fn(usize) -> f64) -> f64 {
        self.taps(site).iter().map(|tap| tap.weight * value(tap.cell)).sum()
    }
}

impl Reactant {
    pub(super) fn changes(&self) -> bool {
        self.gains.iter().any(|&gain| gain != 0.0)
    }

    #[inline(always)]
    fn gain(&self, rates: &[f64]) -> f64 {
        self.gains.iter().zip(rates).map(|(gain, rate)| gain * rate).sum()
    }
}

/// An interface at work.
pub(super) struct Reacting {
    pub interface: Interface,
    /// For each reactant, where it starts in the solver's vectors if it is there, and what its cells measure.
    starts: Vec<Option<usize>>,
    measures: Vec<f64>,
    block: Block,
    couplings: Vec<Coupling>,
    /// For each site, ρ of each state that is read.
    resistances: Vec<f64>,
    /// For each site, the rate of each reaction.
    rates: Vec<f64>,
    /// For each site and each reaction, its derivative by each state that is read, in the cells.
    slopes: Vec<f64>,
    /// For each state that is read, its values in the cells at a block of sites.
    in_cells: Vec<[f64; LANES]>,
    at_wall: Vec<[f64; LANES]>,
    /// The rows of Newton's system at one site.
    room: Vec<f64>,
}

/// Gauss-Jordan elimination on rows of this `width`, which begin with a square matrix.
fn eliminate(rows: &mut [f64], width: usize) {
    for pivot in 0..rows.len() / width {
        let (before, rest) = rows.split_at_mut(pivot * width);
        let (own, after) = rest.split_at_mut(width);
        let scale = own[pivot].max(LEAST_PIVOT).recip();
        own.iter_mut().for_each(|entry| *entry *= scale);
        for row in before.chunks_exact_mut(width).chain(after.chunks_exact_mut(width)) {
            let factor = row[pivot];
            if factor != 0.0 {
                row.iter_mut().zip(&*own).for_each(|(entry, own)| *entry -= factor * own);
            }
        }
    }
}

impl Reacting {
    /// `locate` gives a state's start in the solver's vectors, and `measure` what a compartment's cells measure.
    pub fn new(
        interface: Interface,
        locate: impl Fn(usize, usize) -> Option<usize>,
        measure: impl Fn(usize) -> f64,
    ) -> Self {
        let Interface { areas, sides, reactants, law, .. } = &interface;
        let (sites, reactions, reads) = (areas.len(), law.formulas(), law.states.len());
        let compartments = || reactants.iter().map(|it| (sides[it.side].compartment, it.state));
        Self {
            starts: compartments().map(|(compartment, state)| locate(compartment, state)).collect(),
            measures: compartments().map(|(compartment, _)| measure(compartment)).collect(),
            block: Block::new(law),
            couplings: law.slopes(),
            resistances: vec![0.0; sites * reads],
            rates: vec![0.0; sites * reactions],
            slopes: vec![0.0; sites * reactions * reads],
            in_cells: vec![[0.0; LANES]; reads],
            at_wall: vec![[0.0; LANES]; reads],
            room: vec![0.0; reactions * (reactions + 1 + reads) + reads],
            interface,
        }
    }

    /// Takes the diffusivity that a state of a compartment has in a cell.
    pub fn conduct_by(&mut self, tensor: impl Fn([usize; 2], usize) -> Tensor) {
        let Interface { normals, sides, reactants, law, .. } = &self.interface;
        for (place, slot) in self.resistances.iter_mut().enumerate() {
            let site = place / law.states.len();
            let reactant = &reactants[law.states[place % law.states.len()]];
            let (side, normal) = (&sides[reactant.side], normals[site]);
            *slot = 0.0;
            if side.depths[site] > 0.0 && reactant.changes() {
                let across =
                    |cell: usize| tensor([side.compartment, reactant.state], cell).across(normal);
                // What does not diffuse has its cells' values at the wall.
                *slot = Some(side.depths[site] / side.read(site, across))
                    .filter(|it| it.is_finite())
                    .unwrap_or(0.0);
            }
        }
    }

    /// Finds the rates and their slopes for these `states` of each compartment.
    pub fn update(&mut self, time: f64, states: &[Array2<f64>]) {
        let sites = self.interface.areas.len();
        self.rates.fill(0.0);
        for first in (0..sites).step_by(LANES) {
            let Interface { sides, reactants, law, .. } = &self.interface;
            self.block.move_to(&law.inputs, first);
            for (lanes, &read) in self.in_cells.iter_mut().zip(&law.states) {
                let (side, state) = (&sides[reactants[read].side], reactants[read].state);
                let values = row(&states[side.compartment], state);
                *lanes = std::array::from_fn(|lane| {
                    side.read((first + lane).min(sites - 1), |cell| values[cell])
                });
            }
            self.at_wall.copy_from_slice(&self.in_cells);
            if !(0..MOST_ROUNDS).any(|round| self.improve(time, first, round < CAREFUL_ROUNDS)) {
                // A shorter step may keep the states where the rates have a solution.
                let reactions = self.interface.law.formulas();
                self.rates[first * reactions..][..reactions].fill(f64::NAN);
            }
        }
    }

    /// One round of Newton's method on the block of sites from `first` on. Returns whether that has settled them.
    fn improve(&mut self, time: f64, first: usize, is_careful: bool) -> bool {
        let Interface { areas, reactants, law, .. } = &self.interface;
        let (reactions, reads) = (law.formulas(), law.states.len());
        let width = reactions + 1 + reads;
        self.block
            .states()
            .iter_mut()
            .zip(&self.at_wall)
            .for_each(|(lanes, values)| lanes.0 = *values);
        let [values, derivatives] = self.block.evaluate(time);
        let mut is_settled = true;
        for (lane, site) in (first..areas.len().min(first + LANES)).enumerate() {
            let (rows, moves) = self.room.split_at_mut(reactions * width);
            let resistances = &self.resistances[site * reads..][..reads];
            let rates = &mut self.rates[site * reactions..][..reactions];
            rows.fill(0.0);
            for (reaction, row) in rows.chunks_exact_mut(width).enumerate() {
                (row[reaction], row[reactions]) = (1.0, values[reaction][lane] - rates[reaction]);
            }
            for (&Coupling { rate, state }, derivative) in self.couplings.iter().zip(derivatives) {
                let row = &mut rows[rate * width..][..width];
                let (gains, lag) =
                    (&reactants[law.states[state]].gains, derivative[lane] * resistances[state]);
                row.iter_mut().zip(gains).for_each(|(entry, gain)| *entry -= lag * gain);
                row[reactions + 1 + state] = derivative[lane];
            }
            eliminate(rows, width);
            let mut share = 1.0f64;
            for (read, slot) in moves.iter_mut().enumerate() {
                let each = reactants[law.states[read]].gains.iter().zip(rows.chunks_exact(width));
                *slot =
                    resistances[read] * each.map(|(gain, row)| gain * row[reactions]).sum::<f64>();
                let (now, in_cell) = (self.at_wall[read][lane], self.in_cells[read][lane]);
                if is_careful && now > 0.0 && now + *slot < 0.0 {
                    share = share.min(-0.9 * now / *slot);
                }
                is_settled &= slot.is_nan() || slot.abs() <= ACCURACY * (now.abs() + in_cell.abs());
            }
            moves
                .iter()
                .zip(&mut self.at_wall)
                .for_each(|(step, lanes)| lanes[lane] += share * step);
            for (reaction, row) in rows.chunks_exact(width).enumerate() {
                rates[reaction] += share * row[reactions];
                self.slopes[(site * reactions + reaction) * reads..][..reads]
                    .copy_from_slice(&row[reactions + 1..]);
            }
        }
        is_settled
    }

    /// Adds what reactions at these `rates` bring into the cells at a site.
    #[inline(always)]
    fn deliver(&self, site: usize, rates: &[f64], inflows: &mut [f64]) {
        let Interface { areas, sides, reactants, .. } = &self.interface;
        for ((reactant, start), measure) in reactants.iter().zip(&self.starts).zip(&self.measures) {
            let amount = reactant.gain(rates) * areas[site] / measure;
            if let Some(start) = start.filter(|_| reactant.changes()) {
                let taps = sides[reactant.side].taps(site);
                taps.iter().for_each(|tap| inflows[start + tap.cell] += tap.weight * amount);
            }
        }
    }

    pub fn add_inflows(&self, inflows: &mut [f64]) {
        let rates = self.rates.chunks_exact(self.interface.law.formulas());
        rates.enumerate().for_each(|(site, rates)| self.deliver(site, rates, inflows));
    }

    /// Adds how they answer to `changes`.
    pub fn add_response(&mut self, changes: &[f64], inflows: &mut [f64]) {
        let mut room = std::mem::take(&mut self.room);
        let Interface { areas, sides, reactants, law, .. } = &self.interface;
        let (reactions, reads) = (law.formulas(), law.states.len());
        let (rates, read) = room[..reactions + reads].split_at_mut(reactions);
        for site in 0..areas.len() {
            for (slot, &place) in read.iter_mut().zip(&law.states) {
                let side = &sides[reactants[place].side];
                *slot = self.starts[place]
                    .map_or(0.0, |start| side.read(site, |cell| changes[start + cell]));
            }
            for (reaction, rate) in rates.iter_mut().enumerate() {
                let slopes = &self.slopes[(site * reactions + reaction) * reads..][..reads];
                *rate = slopes.iter().zip(&*read).map(|(slope, change)| slope * change).sum();
            }
            self.deliver(site, rates, inflows);
        }
        self.room = room;
    }

    /// Adds how fast each cell loses a state for each unit that it has of it.
    pub fn add_sinks(&self, sinks: &mut [f64]) {
        let Interface { areas, sides, reactants, law, .. } = &self.interface;
        let (reactions, reads) = (law.formulas(), law.states.len());
        for (read, &place) in law.states.iter().enumerate() {
            let (Reactant { side, gains, .. }, Some(start)) =
                (&reactants[place], self.starts[place])
            else {
                continue;
            };
            for (site, area) in areas.iter().enumerate() {
                let slope =
                    |reaction: usize| self.slopes[(site * reactions + reaction) * reads + read];
                let loss = -(0..reactions).map(|it| gains[it] * slope(it)).sum::<f64>();
                let sink = loss.max(0.0) * area / self.measures[place];
                sides[*side]
                    .taps(site)
                    .iter()
                    .for_each(|tap| sinks[start + tap.cell] += tap.weight * sink);
            }
        }
    }
}
