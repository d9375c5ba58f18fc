//! Sorts cells whose parameters differ into a few kinds, whose cells are alike.

use ssb_core::{Domain, Front};

use super::cable::Cable;

const MOST_KINDS: usize = 16;
/// Between a front and none.
const FAR: f64 = 2.0;

pub(crate) struct Kinds {
    /// The inputs of a cell of each kind. The first is the typical one.
    pub inputs: Vec<Vec<f64>>,
    /// The kind of each active cell, if there are several.
    pub of_cell: Vec<u8>,
    /// By how much each input counts.
    weights: Vec<f64>,
}

fn distance(fronts: [Option<Front>; 2]) -> f64 {
    match fronts {
        [Some(a), Some(b)] => (a.speed / b.speed).ln().abs() + (a.upstroke / b.upstroke).ln().abs(),
        [None, None] => 0.0,
        _ => FAR,
    }
}

impl Kinds {
    /// `cable` has the typical inputs, and `inputs` has a row of values for each. An input counts by how
    /// much it changes the front. Each new kind is that of the cell furthest from all so far, until the
    /// fronts within each are estimated to be as `alike` as this, by [`distance`].
    pub fn new(cable: &Cable, inputs: &[Vec<f64>], domain: &Domain, alike: f64) -> Self {
        let ranks = domain.ranks();
        let weigh = |(index, values): (usize, &Vec<f64>)| {
            let least = ranks.min(values.iter().copied().fold(f64::INFINITY, f64::min));
            let most = ranks.max(values.iter().copied().fold(f64::NEG_INFINITY, f64::max));
            let reader = cable.instance.reader_of(index);
            let front = |value: f64| {
                let mut varied = cable.inputs.clone();
                varied[index] = value;
                reader.into_iter().for_each(|choice| varied[inputs.len() - 1] = choice as f64);
                cable.with_inputs(varied).front()
            };
            // Cells of two models are never of one kind.
            if reader.is_none() && cable.instance.member_at(&cable.inputs).is_some() {
                return FAR;
            }
            if most > least { distance([least, most].map(front)) / (most - least) } else { 0.0 }
        };
        let weights: Vec<f64> = inputs.iter().enumerate().map(weigh).collect();
        let mut kinds = Self { inputs: vec![cable.inputs.clone()], of_cell: Vec::new(), weights };
        if kinds.weights.iter().any(|&weight| weight != 0.0) {
            let gaps = vec![f64::INFINITY; domain.active_cells()];
            kinds.spread(inputs, gaps, domain, alike, MOST_KINDS);
        }
        kinds
    }

    /// At `most` so many for the cells that `are_sorted`, until their `inputs` differ from their kind's by under
    /// `alike` in all. Each input counts as a share of its largest value.
    pub fn by_inputs(
        inputs: &[Vec<f64>],
        are_sorted: &[bool],
        domain: &Domain,
        alike: f64,
        most: usize,
    ) -> Self {
        let weigh = |values: &Vec<f64>| {
            let sizes = values.iter().zip(are_sorted).filter(|it| *it.1).map(|it| it.0.abs());
            1.0 / domain.ranks().max(sizes.fold(f64::MIN_POSITIVE, f64::max))
        };
        let weights = inputs.iter().map(weigh).collect();
        let mut kinds = Self { inputs: Vec::new(), of_cell: Vec::new(), weights };
        let gaps = are_sorted.iter().map(|&is_sorted| if is_sorted { f64::MAX } else { 0.0 });
        kinds.spread(inputs, gaps.collect(), domain, alike, most);
        kinds
    }

    /// `gaps` are how far each cell is from the kinds so far.
    fn spread(
        &mut self,
        inputs: &[Vec<f64>],
        mut gaps: Vec<f64>,
        domain: &Domain,
        alike: f64,
        most: usize,
    ) {
        let ranks = domain.ranks();
        self.of_cell = vec![0; gaps.len()];
        loop {
            if let Some(newest) = self.inputs.last() {
                for (cell, (gap, kind)) in gaps.iter_mut().zip(&mut self.of_cell).enumerate() {
                    let terms = inputs.iter().zip(newest).zip(&self.weights);
                    let distance: f64 = terms
                        .map(|((values, value), weight)| weight * (values[cell] - value).abs())
                        .sum();
                    if distance < *gap {
                        (*gap, *kind) = (distance, (self.inputs.len() - 1) as u8);
                    }
                }
            }
            let widest = ranks.max(gaps.iter().copied().fold(0.0, f64::max));
            if widest < alike || self.inputs.len() == most {
                break;
            }
            // Ties go by cell, so the ranks do not change the choice.
            let farthest = gaps.iter().position(|&gap| gap == widest);
            let number = farthest.map_or(f64::NAN, |cell| (domain.own_cells().start + cell) as f64);
            let first = ranks.min(number);
            let farthest = farthest.filter(|_| number == first);
            self.inputs.push(
                inputs
                    .iter()
                    .map(|values| ranks.sum(farthest.map_or(0.0, |cell| values[cell])))
                    .collect(),
            );
        }
        if self.inputs.len() == 1 {
            self.of_cell.clear();
        }
    }

    /// Where a cell with these `inputs` lies: from its own kind towards the nearest one beyond it that `is_usable`.
    pub fn blend(
        &self,
        cell: usize,
        inputs: &[Vec<f64>],
        is_usable: impl Fn(usize) -> bool,
    ) -> Blend {
        let own = self.of_cell.get(cell).map_or(0, |&kind| usize::from(kind));
        let toward = |other: usize| {
            let (start, end, mut along, mut length) =
                (&self.inputs[own], &self.inputs[other], 0.0, 0.0);
            for (index, weight) in self.weights.iter().enumerate() {
                let way = weight * (end[index] - start[index]);
                along += way * weight * (inputs[index][cell] - start[index]);
                length += way * way;
            }
            (along > 0.0 && is_usable(other))
                .then_some((length, Blend { kinds: [own, other], share: along / length }))
        };
        let nearest = (0..self.inputs.len()).filter_map(toward).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or(Blend { kinds: [own; 2], share: 0.0 }, |(_, blend)| blend)
    }

    /// From `values` for each kind to that of a cell with these `inputs`: linear between its own kind and the
    /// nearest one beyond it, if both have a value.
    pub fn between(&self, values: &[Option<f64>], cell: usize, inputs: &[Vec<f64>]) -> Option<f64> {
        let blend = self.blend(cell, inputs, |kind| values[kind].is_some());
        values[blend.kinds[0]].map(|own| blend.of(|kind| values[kind].unwrap_or(own)))
    }
}

/// A place between two kinds.
#[derive(Clone, Copy, Default)]
pub struct Blend {
    pub kinds: [usize; 2],
    /// Of the way to the second.
    pub share: f64,
}

impl Blend {
    pub fn of(self, value: impl Fn(usize) -> f64) -> f64 {
        let [own, other] = self.kinds.map(value);
        own + self.share * (other - own)
    }
}
