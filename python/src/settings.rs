//! How a case is to be run.

use std::path::PathBuf;
use std::sync::LazyLock;

use pyo3::prelude::*;
use ssb::{Cache, Define, Destination, Options};

static CACHE: LazyLock<Cache> = LazyLock::new(Cache::default);

/// From the attributes of `ssb._settings.Settings`.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    threads: Option<usize>,
    define: Vec<(String, f64)>,
    out: Option<PathBuf>,
    force: bool,
    resume: bool,
}

pub(crate) fn defines(pairs: &[(String, f64)]) -> Vec<Define> {
    pairs.iter().map(|(name, value)| Define { name: name.clone(), value: *value }).collect()
}

impl Settings {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.threads, options.defines) = (self.threads, defines(&self.define));
        options.cache = Some(CACHE.clone());
        options
    }

    pub fn destination(&self) -> Option<Destination> {
        let mut destination = Destination::new(self.out.as_ref()?);
        (destination.force, destination.resume) = (self.force, self.resume);
        Some(destination)
    }

    pub fn run<'a>(&self, case: &ssb::Case, observer: &'a dyn ssb::Observer) -> ssb::Run<'a> {
        let run = ssb::Run::new(case).options(self.options()).observer(observer);
        self.destination().into_iter().fold(run, ssb::Run::output)
    }
}

/// Frees the geometry and the fibers that are kept from the last runs.
#[pyfunction]
pub(crate) fn clear_cache() {
    CACHE.clear();
}
