//! Figures of the maps of a wave. None is taken from the site of a stimulus alone.

use std::cell::OnceCell;

use ssb_core::{Domain, Links};

use super::spread::Spread;
use crate::guards::excitation::Firing;
use crate::stepping::protocol::Protocol;

/// A stimulus that covers this share of the tissue is meant to excite all of it at once.
const EVERYWHERE: f64 = 0.9;

/// Tells what a wave did from what a stimulus did.
pub(crate) struct Waves<'a> {
    domain: &'a Domain,
    protocol: &'a Protocol,
    /// If the tissue is excitable.
    firing: Option<&'a Firing>,
    links: OnceCell<Links>,
}

/// One map of activation times.
pub(crate) struct Wave<'a> {
    waves: &'a Waves<'a>,
    times: &'a [f64],
    /// Empty if there is none.
    site: Vec<bool>,
}

pub(crate) struct Velocity {
    pub map: Vec<f64>,
    pub median: f64,
}

impl<'a> Waves<'a> {
    pub fn new(domain: &'a Domain, protocol: &'a Protocol, firing: Option<&'a Firing>) -> Self {
        Self { domain, protocol, firing, links: OnceCell::new() }
    }

    fn links(&self) -> &Links {
        self.links.get_or_init(|| Links::new(self.domain))
    }

    pub fn with_times(&'a self, times: &'a [f64]) -> Wave<'a> {
        let site =
            self.firing.map(|firing| firing.stimulus_site(self.protocol, self.links(), times));
        Wave { waves: self, times, site: site.unwrap_or_default() }
    }
}

impl Wave<'_> {
    fn median_beyond_site(&self, values: &[f64]) -> f64 {
        let mut beyond = values.to_vec();
        let cells = beyond.iter_mut().zip(&self.site);
        cells.filter(|(_, is_site)| **is_site).for_each(|(value, _)| *value = f64::NAN);
        Spread::of(&beyond, self.waves.domain).median
    }

    /// All NaN if the wave has not left its stimulus.
    pub fn velocity(&self) -> Velocity {
        let mut map = self.waves.links().speeds(self.times);
        let median = self.median_beyond_site(&map);
        if median.is_nan() {
            map.fill(f64::NAN);
        }
        Velocity { map, median }
    }

    /// NaN if only stimulated cells have a value, unless that is nearly all of the tissue.
    pub fn mean(&self, values: &[f64]) -> f64 {
        let site = || -> Vec<f64> {
            self.site.iter().map(|&is_in| if is_in { 0.0 } else { f64::NAN }).collect()
        };
        let is_of_site = self.waves.firing.is_some()
            && self.median_beyond_site(values).is_nan()
            && Spread::of(&site(), self.waves.domain).share < EVERYWHERE;
        if is_of_site { f64::NAN } else { Spread::of(values, self.waves.domain).mean }
    }
}
