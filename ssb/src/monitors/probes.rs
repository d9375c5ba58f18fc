//! States at points.

use ssb_case::assemble::{Context, Place, Setup};
use ssb_case::schema::{Named, Number};
use ssb_core::Probe;

use super::parts;
use crate::{Error, Layout, Monitor, Solution};

pub(super) struct Probes {
    probes: Vec<Probe>,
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
        let probe = |(name, point): (&String, &Vec<Number>)| {
            let at = at.key("points").key(name);
            setup.space.probe(&context.numbers(point, at.of(ssb_models::Unit::MILLIMETRE))?, at)
        };
        let probes = points.iter().map(probe).collect::<Result<_, _>>()?;
        let quantities = parts::quantities(&setup.model, states, at)?;
        let columns = |&quantity: &usize| {
            points.keys().map(move |name| format!("{name} {}", setup.name(quantity)))
        };
        Ok(Self { probes, columns: quantities.iter().flat_map(columns).collect(), quantities })
    }
}

impl Monitor for Probes {
    fn layout(&self) -> Layout {
        Layout::new("probes", &self.columns).reading(&self.quantities)
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        let mut row = Vec::with_capacity(self.columns.len());
        for &quantity in &self.quantities {
            let field = solution.quantity(quantity)?;
            row.extend(self.probes.iter().map(|probe| field.read(probe).unwrap_or(f64::NAN)));
        }
        Ok(row)
    }
}
