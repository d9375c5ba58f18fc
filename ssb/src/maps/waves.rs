//! Figures of the maps of a wave. None is taken from the site of a stimulus alone.

use std::cell::OnceCell;

use ssb_case::assemble::Space;
use ssb_core::{Domain, Links};

use super::spread::Spread;
use crate::guards::excitation::Firing;
use crate::stepping::protocol::Protocol;

/// A stimulus that covers this share of the tissue is meant to excite all of it at once.
const EVERYWHERE: f64 = 0.9;

/// Where the sites of stimuli leave a smaller share of what was activated, that is where their fronts collide or end.
const LEAST_BEYOND: f64 = 0.02;

/// Tells what a wave did from what a stimulus did.
pub(crate) struct Waves<'a> {
    space: &'a Space,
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

fn beyond(site: &[bool], values: &[f64]) -> Vec<f64> {
    let value = |(cell, &value): (usize, &f64)| {
        if site.get(cell) == Some(&true) { f64::NAN } else { value }
    };
    values.iter().enumerate().map(value).collect()
}

fn middle_speed(speeds: &[f64], domain: &Domain) -> f64 {
    let inside = speeds.iter().zip(domain.phi()).filter(|(_, phi)| **phi >= domain.inside_level());
    domain.ranks().smooth_median(inside.map(|(&speed, _)| speed).collect()).unwrap_or(f64::NAN)
}

impl Velocity {
    /// All NaN if the wave has not left the `site` of its stimulus.
    pub fn new(space: &Space, links: &Links, times: &[f64], site: &[bool]) -> Self {
        let mut map = links.speeds(times);
        let mut median = middle_speed(&beyond(site, &map), &space.domain);
        let share = |times: &[f64]| Spread::of(times, &space.domain).share;
        if median.is_nan() || share(&beyond(site, times)) < LEAST_BEYOND * share(times) {
            median = f64::NAN;
            map.fill(f64::NAN);
        } else if space.medium.has_barriers() {
            // Over a distance, fronts that curve or meet seem faster, and only obstacles make a wave slower.
            let length = space.diagnosis.extent.iter().copied().fold(0.0, f64::max);
            let overall = space.medium.speed_over_distance(&beyond(site, times), length);
            median = median.min(overall.unwrap_or(median));
        }
        Self { map, median }
    }
}

impl<'a> Waves<'a> {
    pub fn new(space: &'a Space, protocol: &'a Protocol, firing: Option<&'a Firing>) -> Self {
        Self { space, protocol, firing, links: OnceCell::new() }
    }

    fn links(&self) -> &Links {
        self.links.get_or_init(|| Links::new(&self.space.medium))
    }

    pub fn with_times(&'a self, times: &'a [f64]) -> Wave<'a> {
        let site = self.firing.map(|firing| {
            firing.stimulus_site(self.protocol, &self.space.domain, self.links(), times)
        });
        Wave { waves: self, times, site: site.unwrap_or_default() }
    }
}

impl Wave<'_> {
    fn median_beyond_site(&self, values: &[f64]) -> f64 {
        Spread::of(&beyond(&self.site, values), &self.waves.space.domain).median
    }

    pub fn velocity(&self) -> Velocity {
        Velocity::new(self.waves.space, self.waves.links(), self.times, &self.site)
    }

    /// NaN if only stimulated cells have a value, unless that is nearly all of the tissue.
    pub fn mean(&self, values: &[f64]) -> f64 {
        let site = || -> Vec<f64> {
            self.site.iter().map(|&is_in| if is_in { 0.0 } else { f64::NAN }).collect()
        };
        let is_of_site = self.waves.firing.is_some()
            && self.median_beyond_site(values).is_nan()
            && Spread::of(&site(), &self.waves.space.domain).share < EVERYWHERE;
        if is_of_site { f64::NAN } else { Spread::of(values, &self.waves.space.domain).mean }
    }
}
