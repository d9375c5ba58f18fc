//! A bounding volume hierarchy, which makes a query cost the logarithm of the number of items.

use super::bounds::Bounds;
use super::vector::Vector;

const LEAF_ITEMS: usize = 4;

#[derive(Debug, Clone)]
struct Node {
    bounds: Bounds,
    /// The items below it.
    start: u32,
    end: u32,
    /// The index of the second child, which is zero in a leaf. The first child is the next node.
    second: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Tree<T> {
    items: Vec<T>,
    nodes: Vec<Node>,
}

impl<T> Tree<T> {
    pub fn new(mut items: Vec<T>, bounds_of: impl Fn(&T) -> Bounds) -> Self {
        let mut centers: Vec<(Vector, usize)> =
            items.iter().map(|item| bounds_of(item).center()).zip(0..).collect();
        let mut nodes = Vec::with_capacity(items.len());
        split(&mut centers, 0, &mut nodes, &|index| bounds_of(&items[index]));
        nodes.shrink_to_fit();
        // Follows each cycle of the permutation, to sort the items without a second copy.
        for start in 0..items.len() {
            let mut place = start;
            loop {
                let from = std::mem::replace(&mut centers[place].1, place);
                if from == start {
                    break;
                }
                items.swap(place, from);
                place = from;
            }
        }
        Self { items, nodes }
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn bounds(&self) -> Bounds {
        self.nodes[0].bounds
    }

    /// Whether `test` holds for any item, looking only under bounds that `enters`.
    pub fn any(&self, enters: impl Fn(&Bounds) -> bool, test: impl FnMut(&T) -> bool) -> bool {
        self.walk(|_, bounds| enters(bounds), test)
    }

    /// The items below each node, in the order of the numbers that `walk` gives them.
    pub fn below_nodes(&self) -> impl Iterator<Item = &[T]> {
        self.nodes.iter().map(|node| self.leaf(node))
    }

    /// Like `any`, where `enters` is also told the node's number.
    pub fn walk(
        &self,
        mut enters: impl FnMut(usize, &Bounds) -> bool,
        mut test: impl FnMut(&T) -> bool,
    ) -> bool {
        // Halving at most 2³² items nests 32 deep.
        let mut pending = [0u32; 34];
        let mut count = 1;
        while count > 0 {
            count -= 1;
            let index = pending[count];
            let node = &self.nodes[index as usize];
            if !enters(index as usize, &node.bounds) {
                continue;
            }
            if node.second != 0 {
                (pending[count], pending[count + 1]) = (node.second, index + 1);
                count += 2;
            } else if self.leaf(node).iter().any(&mut test) {
                return true;
            }
        }
        false
    }

    /// The closest point within `reach` of `point`, given the closest on each item.
    pub fn nearest(
        &self,
        point: Vector,
        reach: f64,
        on_item: impl Fn(&T) -> Vector,
    ) -> Option<Vector> {
        self.nearest_item(point, reach, on_item).map(|(nearest, _)| nearest)
    }

    /// The same, with the item that it is on.
    pub fn nearest_item(
        &self,
        point: Vector,
        reach: f64,
        on_item: impl Fn(&T) -> Vector,
    ) -> Option<(Vector, &T)> {
        let mut best = Closest { squared_distance: reach * reach, found: None };
        self.search(0, point, &on_item, &mut best);
        best.found
    }

    fn search<'a>(
        &'a self,
        index: usize,
        point: Vector,
        on_item: &impl Fn(&T) -> Vector,
        best: &mut Closest<'a, T>,
    ) {
        let node = &self.nodes[index];
        if node.second == 0 {
            for item in self.leaf(node) {
                let candidate = on_item(item);
                let squared_distance = (candidate - point).dot(candidate - point);
                if squared_distance < best.squared_distance {
                    *best = Closest { squared_distance, found: Some((candidate, item)) };
                }
            }
            return;
        }
        let measured = |child: usize| (self.nodes[child].bounds.squared_distance(point), child);
        let (a, b) = (measured(index + 1), measured(node.second as usize));
        for (squared_distance, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if squared_distance < best.squared_distance {
                self.search(child, point, on_item, best);
            }
        }
    }

    fn leaf(&self, node: &Node) -> &[T] {
        &self.items[node.start as usize..node.end as usize]
    }
}

struct Closest<'a, T> {
    squared_distance: f64,
    found: Option<(Vector, &'a T)>,
}

/// Adds the nodes over `centers`, which begin at item `start`, halving along the longest side.
fn split(
    centers: &mut [(Vector, usize)],
    start: usize,
    nodes: &mut Vec<Node>,
    bounds_of: &impl Fn(usize) -> Bounds,
) -> Bounds {
    let index = nodes.len();
    nodes.push(Node {
        bounds: Bounds::EMPTY,
        start: start as u32,
        end: (start + centers.len()) as u32,
        second: 0,
    });
    nodes[index].bounds = if centers.len() <= LEAF_ITEMS {
        centers.iter().fold(Bounds::EMPTY, |bounds, &(_, item)| bounds.union(bounds_of(item)))
    } else {
        let size = Bounds::around(centers.iter().map(|&(center, _)| center)).size();
        let axis = (0..3).max_by(|&a, &b| size[a].total_cmp(&size[b])).unwrap_or(0);
        let half = centers.len() / 2;
        centers.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let first = split(&mut centers[..half], start, nodes, bounds_of);
        nodes[index].second = nodes.len() as u32;
        first.union(split(&mut centers[half..], start + half, nodes, bounds_of))
    };
    nodes[index].bounds
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn the_nearest_of_many_points_is_found_by_looking_at_a_few() {
        let scatter =
            |n: u32| Vector([0.7549, 0.5698, 0.3147].map(|step| (f64::from(n) * step).sin()));
        let points: Vec<Vector> = (0..20_000).map(scatter).collect();
        let tree = Tree::new(points.clone(), |&point| Bounds::around([point]));
        let looks = Cell::new(0);
        for query in (0..100).map(|n| scatter(30_000 + n) * 0.9) {
            let slow = points
                .iter()
                .copied()
                .min_by(|a, b| (*a - query).length().total_cmp(&(*b - query).length()));
            let look = |point: &Vector| {
                looks.set(looks.get() + 1);
                *point
            };
            assert_eq!(tree.nearest(query, 10.0, look), slow);
        }
        assert!(looks.get() < 100 * 40, "{}", looks.get());
    }
}
