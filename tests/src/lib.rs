//! Runs cases from text, and reads their output folders back.
#![expect(clippy::missing_errors_doc, clippy::missing_panics_doc, reason = "these fail tests")]

use std::path::PathBuf;

use ssb_cli::{Destination, Error, Observer, Options, Silent, Summary};
use ssb_io::table::Table;
use tempfile::TempDir;

/// A finished run, whose files go when it does.
pub struct Run {
    /// What it reported.
    pub summary: Summary,
    scratch: TempDir,
}

/// One cell of an output array.
#[derive(Debug, Clone, Copy)]
pub struct Cell {
    /// Its centre.
    pub point: [f64; 3],
    /// Its value.
    pub value: f64,
}

impl Run {
    /// Runs the case in `text`, which must succeed.
    pub fn of(text: &str) -> Self {
        Self::attempt(text, &Silent).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Runs the case in `text`.
    pub fn attempt(text: &str, observer: &dyn Observer) -> Result<Self, Error> {
        Self::with(text, &Options::default(), observer)
    }

    /// As [`of`](Self::of), for many small cases that run side by side.
    pub fn on_one_thread(text: &str) -> Self {
        let mut options = Options::default();
        options.threads = Some(1);
        Self::with(text, &options, &Silent).unwrap_or_else(|error| panic!("{error}"))
    }

    fn with(text: &str, options: &Options, observer: &dyn Observer) -> Result<Self, Error> {
        let scratch = TempDir::new().unwrap();
        let case = scratch.path().join("case.ron");
        std::fs::write(&case, text).unwrap();
        let summary =
            ssb_cli::run(&case, options, &Destination::new(scratch.path().join("out")), observer)?;
        Ok(Self { summary, scratch })
    }

    /// The path of one of its files.
    pub fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join("out").join(name)
    }

    /// An array, such as `final/u`, in standard order.
    pub fn array(&self, name: &str) -> ndarray::ArrayD<f64> {
        ssb_io::npy::read(&std::fs::read(self.file(&format!("{name}.npy"))).unwrap()).unwrap()
    }

    /// The columns of a table, such as `probes`.
    pub fn columns(&self, name: &str) -> Vec<Vec<f64>> {
        Table::read(&std::fs::read(self.file(&format!("{name}.csv"))).unwrap()).unwrap().columns
    }

    /// The cells of an array that are inside the wall.
    pub fn inside(&self, name: &str) -> Vec<Cell> {
        self.cells_where(name, |phi, _| phi >= 0.5)
    }

    /// Those that have a value, wherever they are.
    pub fn cells(&self, name: &str) -> Vec<Cell> {
        self.cells_where(name, |_, value| !value.is_nan())
    }

    /// `holds` takes φ and the value.
    fn cells_where(&self, name: &str, holds: impl Fn(f64, f64) -> bool) -> Vec<Cell> {
        let (grid, phi, values) = (&self.summary.grid, self.array("phi"), self.array(name));
        assert_eq!(values.shape(), grid.shape);
        let cells =
            values.indexed_iter().zip(&phi).filter(|((_, value), phi)| holds(**phi, **value)).map(
                |((index, &value), _)| {
                    let coordinate = |axis: usize| {
                        grid.origin
                            .get(axis)
                            .map_or(0.0, |first| first + grid.spacing[axis] * index[axis] as f64)
                    };
                    Cell { point: [0, 1, 2].map(coordinate), value }
                },
            );
        cells.collect()
    }

    /// The largest error inside the wall, against the largest exact value. NaN counts as infinite.
    pub fn relative_error(&self, name: &str, exact: impl Fn([f64; 3]) -> f64) -> f64 {
        let cells = self.inside(name);
        let error = largest(cells.iter().map(|cell| cell.value - exact(cell.point)));
        error / largest(cells.iter().map(|cell| exact(cell.point)))
    }

    /// The mean size of the error inside the wall.
    pub fn mean_error(&self, name: &str, exact: impl Fn([f64; 3]) -> f64) -> f64 {
        let cells = self.inside(name);
        cells.iter().map(|cell| (cell.value - exact(cell.point)).abs()).sum::<f64>()
            / cells.len() as f64
    }

    /// The speed of a plane wave along `direction`, fitted to the activation times where `holds`.
    pub fn wave_speed(&self, direction: [f64; 3], holds: impl Fn([f64; 3]) -> bool) -> f64 {
        let mut cells = self.inside("activation");
        cells.retain(|cell| holds(cell.point));
        let along =
            |cell: &Cell| (0..3).map(|axis| cell.point[axis] * direction[axis]).sum::<f64>();
        let middle = cells.iter().map(along).sum::<f64>() / cells.len() as f64;
        let moment = |weight: &dyn Fn(&Cell) -> f64| {
            cells.iter().map(|cell| (along(cell) - middle) * weight(cell)).sum::<f64>()
        };
        moment(&along) / moment(&|cell| cell.value)
    }
}

/// The largest magnitude. NaN counts as infinite.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() })
        .fold(0.0, f64::max)
}

/// Asserts that each error is about a quarter of the one before.
pub fn assert_second_order(errors: &[f64]) {
    assert!(
        errors.windows(2).all(|pair| (1.7..2.4).contains(&(pair[0] / pair[1]).log2())),
        "{errors:?}"
    );
}

/// The steady state of du/dt = Δu − r cos 2θ in the annulus 1 ≤ r ≤ 2.
pub fn steady_annulus([x, y, _]: [f64; 3]) -> f64 {
    let r = x.hypot(y);
    (r.powi(3) / 5.0 - 0.62 * r * r - 0.32 / (r * r)) * (x * x - y * y) / (r * r)
}

/// A file of the public test data, which `SSB_TEST_DATA` must point to.
pub fn test_data(name: &str) -> PathBuf {
    let folder = std::env::var_os("SSB_TEST_DATA")
        .expect("set SSB_TEST_DATA to the folder of public test data");
    std::path::absolute(PathBuf::from(folder).join(name)).unwrap()
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The most memory that this process has held, for people to read.
pub fn peak_memory() -> String {
    peak_megabytes().map_or("unknown".to_owned(), |peak| format!("{peak:.0} MB"))
}

/// One beat in the public rabbit ventricles, and one more every 400 ms.
pub fn rabbit_case(end: f64, outputs: &str) -> String {
    format!(
        r#"(geometry: Mesh(path: {:?}, scale: 10), grid: (spacing: 0.3), precision: Single,
            model: Builtin(name: "fenton-karma", preset: "mbr"), diffusion: {{"u": Isotropic(0.1)}},
            stimuli: [(region: Ball(center: [19, 2, -1], radius: 4), start: 0, period: 400, duration: 1, rate: 0.5)],
            time: (end: {end}, step: 0.2), outputs: [{outputs}])"#,
        test_data("meshes/derived/rabbit_ucsd.stl")
    )
}
