//! The slow parts of set-up, taken from a cache if nothing that they depend on has changed.

use super::Context;
use super::files::frame::Framed;
use super::files::store::Access;
use crate::Error;

/// A value, and all else that came of making it.
struct Made<T> {
    value: T,
    accesses: Vec<Access>,
    warnings: Vec<String>,
    anatomy: Option<Framed>,
}

impl Context<'_> {
    /// What `make` gives. `spelling` holds the keys that it reads, and the files that it reads are checked.
    pub(crate) fn reuse<T: Clone + Send + Sync + 'static>(
        &mut self,
        what: &str,
        spelling: &str,
        make: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(cache) = self.cache.clone() else { return make(self) };
        let own_file = self.own_file.as_ref().map(|own| (&own.path, &own.scale));
        let key = self.definitions.expand(&format!(
            "{what}: {spelling} {own_file:?} {:?} {}",
            self.anatomy, self.keeps_voxels
        ));
        if let Some(made) = cache.get::<Made<T>>(&key)
            && self.files.repeat(&made.accesses)
        {
            self.note_reuse(what);
            made.warnings.iter().for_each(|warning| self.warn(warning.clone()));
            self.anatomy = made.anatomy.clone();
            return Ok(made.value.clone());
        }
        let (accesses, warnings) = (self.files.accesses.len(), self.warnings.len());
        let value = make(self)?;
        let made = Made {
            value: value.clone(),
            accesses: self.files.accesses[accesses..].to_vec(),
            warnings: self.warnings[warnings..].to_vec(),
            anatomy: self.anatomy.clone(),
        };
        cache.insert(key, made);
        Ok(value)
    }

    pub(crate) fn note_reuse(&self, what: &str) {
        self.observer.note("reused", what);
    }

    /// Stands for a value that was built from `spelling`, and from the files that were read since `first_access`.
    pub(crate) fn fingerprint(&self, spelling: &str, first_access: usize) -> String {
        let first = if self.definitions.has_field_in(spelling) { 0 } else { first_access };
        let checksums: Vec<_> = self.files.accesses[first..].iter().map(Access::checksum).collect();
        format!("{} {checksums:?} {}", self.definitions.expand(spelling), self.keeps_voxels)
    }
}
