//! The filaments of scrolls.

use ssb_case::assemble::Threshold;
use ssb_core::Links;

use super::monitor::Measure;
use crate::{Archive, Error, Layout, Monitor, Point, Row, Solution};

pub(super) struct Filaments {
    links: Links,
    level: Threshold,
    /// The state at the last sample, and its time.
    before: Vec<f64>,
    then: f64,
}

impl Filaments {
    pub fn new(links: Links, level: Threshold) -> Self {
        Self { links, level, before: Vec::new(), then: 0.0 }
    }
}

impl Monitor for Filaments {
    fn layout(&self) -> Layout {
        let layout = Layout::new("filaments", ["filament", "length", "x", "y", "z"]);
        let layout = layout.measuring([Measure::Number].into_iter().chain([Measure::Length; 4]));
        Layout { reads_cells: true, ..layout.reading(&[self.level.state]) }
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(solution.state(self.level.state).to_vec())
    }

    /// What is found belongs midway between the two samples.
    fn record(&mut self, time: f64, now: Vec<f64>) -> Vec<Row> {
        let (middle, mut rows) =
            (std::mem::replace(&mut self.then, time).midpoint(time), Vec::new());
        if self.before.len() == now.len() {
            for (filament, number) in
                self.links.filaments(&now, &self.before, self.level.value).into_iter().zip(1..)
            {
                let row = |&[x, y, z]: &Point| {
                    Row::new(middle, [f64::from(number), filament.length, x, y, z])
                };
                rows.extend(filament.points.iter().map(row));
            }
        }
        self.before = now;
        rows
    }

    fn save(&self, archive: &mut Archive) {
        archive.put("rotors", [self.then, 1.0]);
        archive.put("rotors before", self.before.iter().copied());
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        [self.then, _] = archive.numbers("rotors")?;
        self.before = archive.row("rotors before")?.to_vec();
        Ok(())
    }
}
