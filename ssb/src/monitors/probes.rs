//! States at points.

use ssb_case::assemble::{Context, Place, Setup};
use ssb_case::schema::{Named, Number};
use ssb_core::Probe;

use super::monitor::Measure;
use super::parts;
use crate::{Error, Layout, Monitor, Solution};

pub(super) struct Probes {
    /// For each quantity, one at each point, with the level that it reads. A point in another compartment has none.
    probes: Vec<Vec<Option<(usize, Probe)>>>,
    quantities: Vec<usize>,
    columns: Vec<String>,
}

impl Probes {
    pub fn new(
        context: &Context,
        setup: &Setup,
        points: &Named<Vec<Number>>,
        states: &Option<Vec<String>>,
        at: Place,
    ) -> Result<Self, Error> {
        parts::require_points(points, at.key("points"))?;
        let quantities = parts::quantities(setup, states, at)?;
        let probe = |quantity: usize, (name, point): (&String, &Vec<Number>)| {
            let at = at.key("points").length(name);
            let point = context.numbers(point, at)?;
            let (outer, level) = (
                setup.space.probe_in(setup.domain_of(quantity), &point, at)?,
                setup.level_at(&point),
            );
            // The outer grid's fringe reaches further past the wall.
            let inner = (level > 0).then(|| setup.space_at(level).probe(&point, at).ok()).flatten();
            Ok::<_, Error>(inner.map_or((0, outer), |inner| (level, inner)))
        };
        let row = |&quantity: &usize| points.iter().map(|point| probe(quantity, point)).collect();
        let found: Vec<Vec<Result<_, Error>>> = quantities.iter().map(row).collect();
        // Among compartments, each point has to meet some state and each state some point.
        let is_spared = |row: &[Result<_, _>], point: usize| {
            !setup.habitats.is_empty()
                && row.iter().any(Result::is_ok)
                && found.iter().any(|row| row[point].is_ok())
        };
        let kept = |row: &Vec<Result<(usize, Probe), Error>>| {
            let each = row.iter().cloned().enumerate();
            each.map(|(point, probe)| {
                probe.map(Some).or_else(|error| is_spared(row, point).then_some(None).ok_or(error))
            })
            .collect()
        };
        let probes = found.iter().map(kept).collect::<Result<_, _>>()?;
        let columns = |&quantity: &usize| {
            points.keys().map(move |name| format!("{name} {}", setup.name(quantity)))
        };
        Ok(Self { probes, columns: quantities.iter().flat_map(columns).collect(), quantities })
    }
}

impl Monitor for Probes {
    fn layout(&self) -> Layout {
        let each = self.quantities.iter().zip(&self.probes);
        let measures =
            each.flat_map(|(&quantity, probes)| vec![Measure::Quantity(quantity); probes.len()]);
        Layout::new("probes", &self.columns).reading(&self.quantities).measuring(measures)
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        let mut row = Vec::with_capacity(self.columns.len());
        for (&quantity, probes) in self.quantities.iter().zip(&self.probes) {
            let fields: Vec<_> =
                solution.levels().map(|it| it.quantity(quantity)).collect::<Result<_, _>>()?;
            row.extend(probes.iter().map(|probe| {
                probe
                    .as_ref()
                    .and_then(|(level, probe)| fields[*level].read(probe))
                    .unwrap_or(f64::NAN)
            }));
        }
        Ok(row)
    }
}
