//! All that moves within compartments and between them: its rates, and how those answer to a change.

use ndarray::Array2;

use super::interface::{Interface, Reacting};
use super::law::Changes;
use super::member::{Address, Member, Mobility};
use crate::compute::rows::{row, row_mut};
use crate::elliptic::k_cycle::each;
use crate::{Domain, Error, Flow, Tensor, Threads};

/// The cells of a compartment or of a surface, and how each of its states moves.
pub(crate) struct Compartment {
    pub domain: Domain,
    pub states: Vec<Mobility>,
}

/// Its vectors hold the unknowns of one member after another.
pub(crate) struct System {
    pub(super) members: Vec<Member>,
    interfaces: Vec<Reacting>,
    /// For each compartment, where each of its states starts in a vector.
    starts: Vec<Vec<Option<usize>>>,
    /// φ times the rates, as they were last evaluated.
    inflows: Vec<f64>,
}

impl System {
    pub fn new(
        compartments: Vec<Compartment>,
        interfaces: Vec<Interface>,
        threads: &Threads,
    ) -> Result<Self, Error> {
        let measures: Vec<f64> = compartments.iter().map(|it| it.domain.cell_measure()).collect();
        let (mut members, mut starts, mut number) = (Vec::<Member>::new(), Vec::new(), 0);
        for (compartment, Compartment { domain, states }) in compartments.into_iter().enumerate() {
            let own = starts.push_mut(vec![None; states.len()]);
            for (state, mobility) in states.into_iter().enumerate() {
                let reacts = interfaces.iter().any(|Interface { sides, reactants, .. }| {
                    let mut changed = reactants.iter().filter(|it| it.changes());
                    changed.any(|it| it.state == state && sides[it.side].compartment == compartment)
                });
                if reacts || !mobility.is_still() {
                    let start = *own[state].insert(members.last().map_or(0, |last| last.span.end));
                    let address = Address { compartment, state, number };
                    members
                        .push_mut(Member::new(address, start, mobility, &domain, threads)?)
                        .is_driven |= reacts;
                }
                number += 1;
            }
        }
        let reacting =
            |interface| Reacting::new(interface, |at, state| starts[at][state], |at| measures[at]);
        let mut system = Self {
            interfaces: interfaces.into_iter().map(reacting).collect(),
            inflows: vec![0.0; members.last().map_or(0, |last| last.span.end)],
            members,
            starts,
        };
        system.follow_diffusivities();
        Ok(system)
    }

    pub(super) fn unknowns(&self) -> usize {
        self.inflows.len()
    }

    pub(super) fn depends_on_time(&self) -> bool {
        self.members.iter().any(|member| member.depends_on_time)
            || self.interfaces.iter().any(|it| it.interface.law.depends_on_time)
    }

    fn follow_diffusivities(&mut self) {
        let (members, starts) = (&self.members, &self.starts);
        let tensor = |[compartment, state]: [usize; 2], cell: usize| {
            let member = |start| &members[members.partition_point(|it| it.span.start < start)];
            starts[compartment][state].map_or(Tensor::ZERO, |start| member(start).tensor(cell))
        };
        self.interfaces.iter_mut().for_each(|interface| interface.conduct_by(tensor));
    }

    /// Follows the `states` of each compartment. All else then holds for those.
    pub(super) fn evaluate(&mut self, time: f64, states: &[Array2<f64>]) -> Result<(), Error> {
        for member in &mut self.members {
            let inflows = &mut self.inflows[member.cells()];
            member.write_inflows(time, &states[member.address.compartment], inflows)?;
        }
        if self.members.iter().any(Member::has_changing_diffusivity) {
            self.follow_diffusivities();
        }
        for interface in &mut self.interfaces {
            interface.update(time, states);
            interface.add_inflows(&mut self.inflows);
        }
        for member in &self.members {
            let inflows = &self.inflows[member.cells()];
            if let Some(cell) = inflows.iter().position(|inflow| !inflow.is_finite()) {
                let (state, position) = (member.address.number, member.domain().point(cell));
                return Err(Error::NonFinite { state, value: inflows[cell], position, time });
            }
        }
        Ok(())
    }

    pub(super) fn add_rates(&self, rates: &mut [Array2<f64>]) {
        for member in &self.members {
            let (Address { compartment, state, .. }, phi) = (member.address, member.domain().phi());
            let (rates, inflows) =
                (row_mut(&mut rates[compartment], state), &self.inflows[member.cells()]);
            each(&mut rates[..phi.len()], |cell, rate| *rate += inflows[cell] / phi[cell]);
        }
    }

    /// Writes what passes the walls if each compartment has these `values`.
    pub(super) fn read_flows(&self, values: &[Array2<f64>], flows: &mut [Flow]) {
        for member in &self.members {
            member
                .read_flows(row(&values[member.address.compartment], member.address.state), flows);
        }
    }

    /// Gets ready to solve with this `weight`. It takes a vector of `room`.
    pub(super) fn prepare(&mut self, weight: f64, room: &mut [f64]) {
        room.fill(0.0);
        self.interfaces.iter().for_each(|interface| interface.add_sinks(room));
        self.members.iter_mut().for_each(|member| member.prepare(weight, &room[member.cells()]));
    }

    /// Writes φ times the `changes`, less `weight` times what they do to the inflows.
    pub(super) fn multiply(&mut self, weight: f64, vector: &[f64], product: &mut [f64]) {
        for member in &mut self.members {
            let changes = Changes { vector, starts: &self.starts[member.address.compartment] };
            member.write_response(changes, &mut product[member.span.clone()]);
        }
        self.interfaces.iter_mut().for_each(|interface| interface.add_response(vector, product));
        for member in &self.members {
            let (phi, changes) = (member.domain().phi(), &vector[member.cells()]);
            each(&mut product[member.cells()], |cell, slot| {
                *slot = phi[cell] * changes[cell] - weight * *slot
            });
        }
    }
}
