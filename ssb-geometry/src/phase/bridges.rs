//! Places where two parts of a shape lie close together, with no short way between them. Lengths are in cells.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rayon::prelude::*;
use ssb_core::Point;

use super::sight::Sight;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;
use crate::{Geometry, Shape};

/// A way round a gap counts if it stays this close to it.
const DETOUR: f64 = 3.0;
/// The steps across a gap, and on a way round it.
const ACROSS: f64 = 0.25;
const ROUND: f64 = 0.5;
/// The depths at which the inside is looked for behind a facet. Those of a smoothed mask lie off its voxels.
const DEPTHS: [f64; 4] = [0.012, 0.1, 0.3, 0.6];

/// A gap that the shape keeps open.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "cleft", alias = "connectivity")]
pub struct Bridge {
    /// Its width, in cells.
    pub cells: f64,
    /// A point in it.
    pub point: Point,
}

impl Geometry {
    /// The first gap that is narrower than `cells`, and that no short way leads round. Every cell's worth of
    /// wall is looked at, and masks are taken by their voxels.
    pub fn bridge(&self, cells: f64) -> Option<Bridge> {
        let (_span, source) =
            (tracing::info_span!("look for bridges").entered(), self.wall.shape().unsmoothed());
        let search = Search { geometry: self, source, widest: cells };
        let probes = self.spread_over_wall(|area| {
            (if self.wall.dimensions() == 3 { 1.0 } else { 2.0 } * area).ceil()
        });
        let probe = |&(point, normal): &(Vector, Option<Vector>)| search.probe(point, normal?);
        self.threads
            .run(|| probes.chunks(4096).find_map(|some| some.par_iter().find_map_first(probe)))
    }
}

struct Search<'a> {
    geometry: &'a Geometry,
    source: Shape,
    widest: f64,
}

impl Search<'_> {
    fn contains(&self, point: Vector) -> bool {
        let wall = &self.geometry.wall;
        self.source.contains(wall.lattice().fold(point).times(wall.spacing()).0)
    }

    fn probe(&self, point: Vector, normal: Vector) -> Option<Bridge> {
        let (wall, point) = (&self.geometry.wall, point + self.geometry.wall.askew() * 1e-3);
        let sides =
            |depth: f64| (depth, [-depth, depth].map(|lift| self.contains(point + normal * lift)));
        let (depth, [is_behind, _]) = DEPTHS.into_iter().map(sides).find(|(_, [a, b])| a != b)?;
        let at = |lift: f64| point + normal * if is_behind { lift } else { -lift };
        let radius = self.widest / 2.0;
        if wall.nearest(at(radius), 0.9 * radius).is_none() && !self.contains(at(radius)) {
            return None;
        }
        let lifts = (1..).map(|steps| depth + ACROSS * f64::from(steps));
        let width =
            lifts.take_while(|&lift| lift < self.widest).find(|&lift| self.contains(at(lift)))?;
        let ends = [at(-depth), at(width)];
        let is_bridge = ends.iter().all(|&end| self.geometry.keeps(end)) && !self.connects(ends);
        is_bridge.then(|| Bridge {
            cells: width - ACROSS / 2.0,
            point: at(width / 2.0).times(wall.spacing()).0,
        })
    }

    /// By the best step first, on a lattice through the start.
    fn connects(&self, [start, goal]: [Vector; 2]) -> bool {
        let (wall, middle) = (&self.geometry.wall, start.toward(goal, 0.5));
        let radius = (goal - start).length() + DETOUR;
        let is_clear = |from: Vector, to: Vector| {
            let contains = |point: Vector| self.contains(point);
            let is_open = [0.5, 1.0].iter().all(|&share| contains(from.toward(to, share)));
            is_open && Sight::new(wall, &Bounds::around([from, to])).is_clear(from, to, contains)
        };
        let point = |place: [i32; 3]| start + Vector(place.map(f64::from)) * ROUND;
        let (mut seen, mut open) =
            (HashSet::from([[0; 3]]), BinaryHeap::from([(Reverse(0), [0; 3])]));
        while let Some((_, place)) = open.pop() {
            if (goal - point(place)).length() < 1.5 * ROUND && is_clear(point(place), goal) {
                return true;
            }
            for side in 0..2 * wall.dimensions() {
                let mut next = place;
                next[side / 2] += if side % 2 == 0 { -1 } else { 1 };
                if !seen.contains(&next)
                    && (point(next) - middle).length() < radius
                    && is_clear(point(place), point(next))
                {
                    seen.insert(next);
                    open.push((Reverse((1e3 * (goal - point(next)).length()) as u32), next));
                }
            }
        }
        false
    }
}
