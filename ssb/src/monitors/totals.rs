//! Integrals, means and ranges.

use std::sync::Arc;

use ssb_case::assemble::{Context, Place, Setup, shares_of};
use ssb_case::schema::Shape;

use super::monitor::Measure;
use super::parts;
use crate::{Error, Layout, Monitor, Solution, Totals};

pub(super) struct DomainTotals {
    name: String,
    /// For each quantity, those of its cells, if it is for a region.
    shares: Vec<Option<Arc<[f64]>>>,
    quantities: Vec<usize>,
    columns: Vec<String>,
}

impl DomainTotals {
    /// The first of a case has the `number` 1.
    pub fn new(
        context: &mut Context,
        setup: &Setup,
        number: usize,
        states: &Option<Vec<String>>,
        region: Option<&Shape>,
        at: Place,
    ) -> Result<Self, Error> {
        let quantities = parts::quantities(setup, states, at)?;
        let mut shares: Vec<Option<Arc<[f64]>>> = Vec::new();
        for &quantity in &quantities {
            let space = setup.space_of(quantity);
            let known = quantities
                .iter()
                .zip(&shares)
                .find(|(other, _)| std::ptr::eq(setup.space_of(**other), space));
            let find = |region| shares_of(context, region, space, at.key("region")).map(Arc::from);
            shares.push(match known {
                Some((_, known)) => known.clone(),
                None => region.map(find).transpose()?,
            });
        }
        let columns = |&quantity: &usize| {
            ["integral", "mean", "min", "max"]
                .map(|what| format!("{} {what}", setup.name(quantity)))
        };
        let name = if number == 1 { "totals".to_owned() } else { format!("totals-{number}") };
        Ok(Self {
            name,
            shares,
            columns: quantities.iter().flat_map(columns).collect(),
            quantities,
        })
    }
}

impl Monitor for DomainTotals {
    fn layout(&self) -> Layout {
        let kinds = [Measure::Integral, Measure::Quantity, Measure::Quantity, Measure::Quantity];
        let measures =
            self.quantities.iter().flat_map(|&quantity| kinds.map(|kind| kind(quantity)));
        Layout::new(&self.name, &self.columns).reading(&self.quantities).measuring(measures)
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        let mut row = Vec::with_capacity(self.columns.len());
        for (&quantity, shares) in self.quantities.iter().zip(&self.shares) {
            let Totals { integral, mean, min, max } =
                solution.quantity(quantity)?.totals_within(shares.as_deref());
            row.extend([integral, mean, min, max]);
        }
        Ok(row)
    }
}
