//! A monitor of your own: how much of a disc a population has invaded, and each cell's exposure to it.
//!
//!     du/dt = laplacian(u) + u (1 - u)      (Fisher-KPP)
//!
//!     cargo run --release -p ssb --example own_monitor [FOLDER]

use std::path::PathBuf;

use ssb::{Archive, Case, Destination, Error, Findings, Layout, Monitor, Row, Run, Solution};

const INTERVAL: f64 = 0.25;

#[derive(Default)]
struct Invasion {
    phi: Vec<f64>,
    /// ∫u dt in each cell.
    exposure: Vec<f64>,
}

impl Monitor for Invasion {
    fn layout(&self) -> Layout {
        Layout::new("invasion", ["share"])
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        let u = solution.field("u")?;
        self.phi = u.phi().to_vec();
        Ok(u.to_vec())
    }

    fn record(&mut self, time: f64, u: Vec<f64>) -> Vec<Row> {
        self.exposure.resize(u.len(), 0.0);
        self.exposure.iter_mut().zip(&u).for_each(|(sum, u)| *sum += INTERVAL * u);
        let invaded: f64 =
            u.iter().zip(&self.phi).filter(|(u, _)| **u > 0.5).map(|(_, phi)| phi).sum();
        vec![Row::new(time, [invaded / self.phi.iter().sum::<f64>()])]
    }

    fn conclude(&mut self, _: &Solution, findings: &mut Findings) {
        findings.measure("greatest exposure", self.exposure.iter().copied().fold(0.0, f64::max));
        findings.set_map("exposure", self.exposure.clone());
    }

    fn save(&self, archive: &mut Archive) {
        archive.put("invasion exposure", self.exposure.iter().copied());
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        self.exposure = archive.row("invasion exposure")?.to_vec();
        Ok(())
    }
}

/// Prints the monitor's table. With a `folder`, that gets the table, the map and a report too.
pub(crate) fn invade(folder: Option<PathBuf>) -> Result<(), Error> {
    let case: Case = r#"(
        geometry: Ball(center: [0, 0], radius: 20),
        grid: (spacing: 0.4),
        model: Equations(rates: {"u": "u * (1 - u)"}),
        diffusion: {"u": Isotropic(1)},
        initial: {"u": "exp(-((x - 8)^2 + y^2) / 4)"},
        time: (end: 24),
    )"#
    .parse()?;
    let mut run = Run::new(&case).monitor(INTERVAL, Invasion::default());
    if let Some(folder) = folder {
        run = run.output(Destination::new(folder));
    }
    let results = run.solve()?;
    let table = results.table("invasion")?;
    for row in table.rows().step_by(12) {
        println!("t = {:4.1}: {:5.1}% invaded", row[0], 100.0 * row[1]);
    }
    assert_eq!(table.column("share")?.last(), Some(&1.0), "the front has crossed the disc");
    Ok(())
}

#[cfg_attr(test, expect(dead_code, reason = "a test has arguments of its own"))]
fn main() -> Result<(), Error> {
    invade(std::env::args_os().nth(1).map(PathBuf::from))
}
