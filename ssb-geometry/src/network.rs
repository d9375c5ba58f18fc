//! Branching lines that carry a wave, such as Purkinje fibers.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use ssb_core::{DisjointSets, Point, distance};

use crate::error::{Error, require};
use crate::euclid::vector::Vector;
use crate::random::uniform;

/// A new branch joins where its own length, plus this share of the way back to the root, is least. With none
/// the tree is as short as can be, and with all every path is straight.
const DIRECTNESS: f64 = 0.8;
/// No branch is longer than this many spacings.
const LONGEST_BRANCH: f64 = 2.0;

/// Points, and straight segments between them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Network {
    points: Vec<Point>,
    segments: Vec<[usize; 2]>,
}

/// A point at which a wave enters a network.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Root {
    /// Its number.
    pub point: usize,
    /// When the wave does.
    pub time: f64,
}

fn box_of(point: Point, size: f64) -> [i64; 3] {
    point.map(|x| (x / size).floor() as i64)
}

/// One of `surface` in each box that has any: the nearest to a random place in it.
fn scatter(surface: &[Point], spacing: f64, seed: u64) -> Vec<Point> {
    let mut chosen = BTreeMap::new();
    for &point in surface {
        let own = box_of(point, spacing);
        let aim = [0, 1, 2].map(|axis| {
            (own[axis] as f64 + uniform(seed, own.into_iter().chain([axis as i64]))) * spacing
        });
        let best = chosen.entry(own).or_insert(point);
        if distance(point, aim) < distance(*best, aim) {
            *best = point;
        }
    }
    chosen.into_values().collect()
}

impl Network {
    /// Points that coincide are joined, and those that no segment uses stay apart.
    ///
    /// # Errors
    /// If a point is not finite, or a segment names one that is not there.
    pub fn new(points: Vec<Point>, mut segments: Vec<[usize; 2]>) -> Result<Self, Error> {
        require(
            points.as_flattened().iter().all(|x| x.abs() <= Vector::LARGEST),
            "a point is not finite",
        )?;
        require(
            segments.as_flattened().iter().all(|&end| end < points.len()),
            "a line has a point that is not listed",
        )?;
        let mut first = HashMap::new();
        // Adding zero makes one number of 0 and −0.
        let mut join = |point: usize| {
            *first.entry(points[point].map(|x| (x + 0.0).to_bits())).or_insert(point)
        };
        let joined: Vec<usize> = (0..points.len()).map(&mut join).collect();
        for ends in &mut segments {
            *ends = ends.map(|end| joined[end]);
            ends.sort_unstable();
        }
        segments.retain(|[a, b]| a != b);
        segments.sort_unstable();
        segments.dedup();
        Ok(Self { points, segments })
    }

    /// Joins each end to any other part that passes within `reach` of it. Returns how many joints that made.
    #[doc(hidden)]
    pub fn close_joints(&mut self, reach: f64) -> usize {
        let length = |&[a, b]: &[usize; 2]| distance(self.points[a], self.points[b]);
        let mean = self.segments.iter().map(length).sum::<f64>() / self.segments.len() as f64;
        let (size, mut boxes) = (mean.max(2.0 * reach), HashMap::<_, Vec<usize>>::new());
        let mut parts = DisjointSets::new(self.points.len());
        for (index, ends @ &[a, b]) in self.segments.iter().enumerate() {
            parts.join(a, b);
            let steps = (length(ends) / size).ceil();
            for step in 0..=steps as usize {
                let point =
                    Vector(self.points[a]).toward(Vector(self.points[b]), step as f64 / steps);
                boxes.entry(box_of(point.0, size)).or_default().push(index);
            }
        }
        // For each segment, the ends that meet it, by the share of its length at which they do.
        let mut joints = BTreeMap::<usize, Vec<(f64, usize)>>::new();
        for end in self.ends() {
            let (point, [i, j, k]) = (Vector(self.points[end]), box_of(self.points[end], size));
            let near = (0..27)
                .filter_map(|n| boxes.get(&[i + n / 9 - 1, j + n / 3 % 3 - 1, k + n % 3 - 1]));
            let meeting = |&index: &usize| {
                let [from, to] = self.segments[index].map(|end| Vector(self.points[end]));
                let share =
                    ((point - from).dot(to - from) / (to - from).dot(to - from)).clamp(0.0, 1.0);
                let gap = (from.toward(to, share) - point).length();
                (gap <= reach).then_some((gap, index, share))
            };
            let mut meetings: Vec<_> = near.flatten().filter_map(meeting).collect();
            meetings.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (_, index, share) in meetings {
                if parts.root(end) != parts.root(self.segments[index][0]) {
                    parts.join(end, self.segments[index][0]);
                    joints.entry(index).or_default().push((share, end));
                }
            }
        }
        let count = joints.values().map(Vec::len).sum();
        for (index, mut ends) in joints {
            ends.sort_by(|a, b| a.0.total_cmp(&b.0));
            let ([first, last], mut open) = (self.segments[index], index);
            for (share, end) in ends {
                let gap = |point: usize| distance(self.points[point], self.points[end]);
                let tip = if share < 0.5 { first } else { last };
                if gap(tip) <= 2.0 * reach {
                    self.segments.push([tip, end]);
                } else {
                    // The segment takes its way through the end.
                    (self.segments[open][1], open) = (end, self.segments.len());
                    self.segments.push([end, last]);
                }
            }
        }
        count
    }

    /// Grows a tree from each of `roots` over a `surface`, with nodes about `spacing` apart. The roots are
    /// its first points, and each has the length of the path that leads to it.
    pub fn grown(surface: &[Point], roots: &[(Point, f64)], spacing: f64, seed: u64) -> Self {
        let mut points: Vec<Point> = roots.iter().map(|root| root.0).collect();
        points.extend(
            scatter(surface, spacing, seed)
                .into_iter()
                .filter(|own| roots.iter().all(|root| root.0 != *own)),
        );
        let (reach, mut boxes) = (LONGEST_BRANCH * spacing, HashMap::<_, Vec<usize>>::new());
        (0..points.len())
            .for_each(|point| boxes.entry(box_of(points[point], reach)).or_default().push(point));
        let (mut paths, mut segments) = (vec![f64::NAN; points.len()], Vec::new());
        // Lengths are not negative, so their bits are in order.
        let mut queue: BinaryHeap<_> =
            (0..roots.len()).map(|root| Reverse((0, root, root))).collect();
        while let Some(Reverse((_, point, parent))) = queue.pop() {
            if !paths[point].is_nan() {
                continue;
            } else if point == parent {
                paths[point] = roots[point].1;
            } else {
                paths[point] = paths[parent] + distance(points[point], points[parent]);
                segments.push([parent, point]);
            }
            let [i, j, k] = box_of(points[point], reach);
            let near = (0..27)
                .filter_map(|n| boxes.get(&[i + n / 9 - 1, j + n / 3 % 3 - 1, k + n % 3 - 1]));
            for &next in near.flatten().filter(|&&next| paths[next].is_nan()) {
                let length = distance(points[point], points[next]);
                let cost = DIRECTNESS * paths[point] + length;
                queue.extend((length <= reach).then_some(Reverse((cost.to_bits(), next, point))));
            }
        }
        Self { points, segments }
    }

    /// Its points.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The numbers of the two ends of each segment.
    pub fn segments(&self) -> &[[usize; 2]] {
        &self.segments
    }

    /// Adds the points and segments of `other` after its own.
    pub fn append(&mut self, other: &Self) {
        let first = self.points.len();
        self.points.extend(&other.points);
        self.segments.extend(other.segments.iter().map(|ends| ends.map(|end| first + end)));
    }

    fn neighbours(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.points.len()];
        for &[a, b] in &self.segments {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        neighbours
    }

    /// The first point of each connected part that has a segment.
    pub fn first_points(&self) -> Vec<usize> {
        let (neighbours, mut is_seen, mut firsts) =
            (self.neighbours(), vec![false; self.points.len()], Vec::new());
        for first in (0..self.points.len()).filter(|&point| !neighbours[point].is_empty()) {
            firsts.extend((!is_seen[first]).then_some(first));
            let mut stack = vec![first];
            while let Some(point) = stack.pop() {
                if !std::mem::replace(&mut is_seen[point], true) {
                    stack.extend(&neighbours[point]);
                }
            }
        }
        firsts
    }

    /// The points that one segment alone leads to.
    pub fn ends(&self) -> Vec<usize> {
        let neighbours = self.neighbours();
        (0..self.points.len()).filter(|&point| neighbours[point].len() == 1).collect()
    }

    /// When a wave at `speed` reaches each point, or NaN. The roots' times are zero or more.
    pub fn arrivals(&self, roots: &[Root], speed: f64) -> Vec<f64> {
        let (neighbours, mut times) = (self.neighbours(), vec![f64::NAN; self.points.len()]);
        let mut queue: BinaryHeap<_> =
            roots.iter().map(|root| Reverse((root.time.abs().to_bits(), root.point))).collect();
        while let Some(Reverse((time, point))) = queue.pop() {
            let Some(slot) = times.get_mut(point).filter(|own| own.is_nan()) else { continue };
            *slot = f64::from_bits(time);
            let time = |next: usize| {
                times[point] + distance(self.points[point], self.points[next]) / speed
            };
            queue.extend(
                neighbours[point].iter().map(|&next| Reverse((time(next).to_bits(), next))),
            );
        }
        times
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_takes_the_shorter_way_round_a_loop_whose_points_are_listed_twice() {
        let corners = [
            [0.0; 3],
            [3.0, 0.0, 0.0],
            [3.0, 4.0, 0.0],
            [-0.0; 3],
            [3.0, 4.0, 0.0],
            [3.0, 4.0, 2.0],
        ];
        let network = Network::new(corners.to_vec(), vec![[0, 1], [1, 2], [3, 4], [4, 5]]).unwrap();
        let times = network.arrivals(&[Root { point: 0, time: 1.0 }], 2.0);
        assert_eq!((network.first_points(), network.ends()), (vec![0], vec![5]));
        assert_eq!([times[1], times[2], times[5]], [2.5, 3.5, 4.5]);
    }

    #[test]
    fn loose_ends_join_other_parts_at_their_ends_and_along_them() {
        let trunk = [[0.0; 3], [10.0, 0.0, 0.0]];
        let branches = [[10.01, 0.0], [7.0, 0.01], [3.0, -0.01], [5.0, 0.5]]
            .map(|[x, y]| [[x, y, 0.0], [x, y, 4.0]]);
        let points = [&trunk[..], branches.as_flattened()].concat();
        let mut network =
            Network::new(points, (0..5).map(|at| [2 * at, 2 * at + 1]).collect()).unwrap();
        assert_eq!((network.close_joints(0.05), network.first_points()), (3, vec![0, 8]));
        assert_eq!(network.ends(), [0, 3, 5, 7, 8, 9]);
        let times = network.arrivals(&[Root { point: 0, time: 0.0 }], 1.0);
        assert!(
            [(3, 14.0), (5, 11.0), (7, 7.0)]
                .iter()
                .all(|&(end, time)| (times[end] - time).abs() < 0.02)
        );
    }

    #[test]
    fn a_grown_tree_covers_its_surface_by_nearly_straight_paths() {
        let plane: Vec<Point> =
            (0..10_000).map(|n| [f64::from(n / 100), f64::from(n % 100), 0.5]).collect();
        let tree = Network::grown(&plane, &[(plane[0], 0.0)], 4.0, 1);
        assert_eq!(tree.segments.len() + 1, tree.points.len());
        let times = tree.arrivals(&[Root { point: 0, time: 0.0 }], 1.0);
        let ends = tree.ends();
        assert!(
            ends.iter().all(|&end| times[end] <= 1.15 * distance(tree.points[end], plane[0]) + 2.0)
        );
        assert!(
            plane
                .iter()
                .all(|&point| ends.iter().any(|&end| distance(point, tree.points[end]) < 14.0))
        );
        assert_ne!(tree, Network::grown(&plane, &[(plane[0], 0.0)], 4.0, 2));
    }
}
