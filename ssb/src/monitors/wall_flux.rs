//! What passes the open walls.

use ssb_case::assemble::{Place, Setup};

use crate::{Error, Findings, Layout, Monitor, Solution};

pub(super) struct WallFlux {
    walls: Vec<String>,
}

impl WallFlux {
    pub fn new(setup: &Setup, at: Place) -> Result<Self, Error> {
        if setup.walls.is_empty() {
            return Err(
                at.error("every wall is sealed, so nothing passes", "open one with `walls`")
            );
        }
        Ok(Self { walls: setup.walls.clone() })
    }
}

impl Monitor for WallFlux {
    fn layout(&self) -> Layout {
        let columns =
            self.walls.iter().flat_map(|name| [format!("{name} flux"), format!("{name} total")]);
        Layout::new("wall-flux", columns).reading(&[])
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(solution.flows().flat_map(|(_, flow)| [flow.rate, flow.total]).collect())
    }

    fn conclude(&mut self, solution: &Solution, findings: &mut Findings) {
        solution
            .flows()
            .for_each(|(name, flow)| findings.measure(&format!("{name} flux"), flow.rate));
    }
}
