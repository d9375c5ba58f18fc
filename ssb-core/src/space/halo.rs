//! Which cells each rank lends to each other, so that every rank has all cells in a window of the grid.

use std::ops::Range;

use bytemuck::Pod;

use crate::Domain;
use crate::ranks::Ranks;

#[derive(Debug, Clone)]
pub(crate) struct HaloExchange {
    ranks: Ranks,
    /// The own cells that are sent, in the order of their destinations.
    sent: Vec<Range<usize>>,
    /// The cells that go to each rank, and that come from each.
    counts: [Vec<usize>; 2],
}

/// Room for values on their way, which is kept so that steps allocate nothing.
pub(crate) struct ExchangeBuffer<P> {
    packed: Vec<P>,
    /// One for each cell of the window.
    pub received: Vec<P>,
    sizes: [Vec<usize>; 2],
}

impl<P> Default for ExchangeBuffer<P> {
    fn default() -> Self {
        Self { packed: Vec::new(), received: Vec::new(), sizes: Default::default() }
    }
}

impl Domain {
    /// The cells of all ranks, on each. Every rank makes this call.
    pub(crate) fn pooled(&self) -> Self {
        if self.ranks().is_alone() {
            return self.clone();
        }
        HaloExchange::new(self, 0, 0..self.grid().whole().shape()[0]).1.separated_like(self)
    }
}

impl HaloExchange {
    /// To the own planes across x, and `reach` more on each side.
    pub fn to_surroundings(domain: &Domain, reach: usize) -> (Self, Domain) {
        let planes = [0, domain.active_cells() - 1].map(|cell| domain.whole_index(cell)[0]);
        let planes = planes[0].saturating_sub(reach)
            ..(planes[1] + 1 + reach).min(domain.grid().whole().shape()[0]);
        Self::new(domain, 0, planes)
    }

    /// To whole planes across x, of which each rank gets its own.
    pub fn to_planes(domain: &Domain) -> (Self, Domain) {
        let (ranks, mut starts) = (domain.ranks(), domain.ranks().counts(domain.whole_index(0)[0]));
        starts.push(domain.whole_index(domain.active_cells() - 1)[0] + 1);
        let (halo, planes) = Self::new(domain, 0, starts[ranks.rank()]..starts[ranks.rank() + 1]);
        (halo, planes.shared_among(ranks))
    }

    /// To whole lines along x, of which each rank gets its own, with about as many cells. A rank may get none.
    pub fn to_lines(domain: &Domain) -> (Self, Domain) {
        let (ranks, grid) = (domain.ranks(), domain.grid());
        let mut cells = vec![0.0; grid.shape()[1]];
        domain.offsets().for_each(|offset| cells[grid.index(offset)[1]] += 1.0);
        ranks.add_up(&mut cells);
        let before: Vec<f64> = cells
            .iter()
            .scan(0.0, |sum, cells| Some(std::mem::replace(sum, *sum + cells)))
            .collect();
        let start = |rank: usize| {
            before.partition_point(|&cells| {
                cells < (rank * domain.total_cells() / ranks.count()) as f64
            })
        };
        Self::new(domain, 1, start(ranks.rank())..start(ranks.rank() + 1))
    }

    /// To the cells whose index along `axis` of the whole grid lies in `window`.
    fn new(domain: &Domain, axis: usize, window: Range<usize>) -> (Self, Domain) {
        let (ranks, whole) = (domain.ranks(), domain.grid().whole());
        let (mut sent, mut runs) = (Vec::new(), Vec::new());
        let (mut cells, mut run_counts) = (Vec::new(), Vec::new());
        for (start, end) in ranks.counts(window.start).into_iter().zip(ranks.counts(window.end)) {
            let mut bounds = whole.array_shape().map(|cells| 0..cells);
            bounds[axis] = start..end;
            let before = sent.len();
            for (index, cells) in domain.runs_in_box(&bounds) {
                runs.push([index[0], index[1], index[2], cells.len()]);
                sent.push(cells);
            }
            cells.push(sent[before..].iter().map(Range::len).sum());
            run_counts.push(sent.len() - before);
        }
        let (runs, _) = ranks.deliver(&runs, &run_counts);
        let phi: Vec<f64> =
            sent.iter().flat_map(|cells| &domain.phi()[cells.clone()]).copied().collect();
        let (phi, received) = ranks.deliver(&phi, &cells);
        sent.dedup_by(|next, last| (last.end == next.start).then(|| last.end = next.end).is_some());
        let halo = Self { ranks: ranks.clone(), sent, counts: [cells, received] };
        let seals = domain.seals().map(|seals| {
            let bytes: Vec<[u8; 3]> = seals.iter().map(|seals| seals.map(u8::from)).collect();
            halo.fetched(&bytes).into_iter().map(|seals| seals.map(|seal| seal == 1)).collect()
        });
        let runs = runs.into_iter().map(|[x, y, z, len]| ([x, y, z], len));
        let elements = domain.elements().map(|shares| halo.fetched(shares));
        let apertures = domain.apertures().map(|shares| halo.fetched(shares));
        let window = Domain::of_runs(whole.window(axis, window), runs, phi, seals);
        (halo, window.with_own_elements(elements).with_own_apertures(apertures))
    }

    /// Where the cells that this rank lends to itself lie in the window.
    pub fn own(&self) -> Range<usize> {
        let first: usize = self.counts[1][..self.ranks.rank()].iter().sum();
        first..first + self.counts[1][self.ranks.rank()]
    }

    /// Fills `buffer.received`. `pack` writes the values of some own cells.
    pub fn fetch_with<P: Pod>(
        &self,
        buffer: &mut ExchangeBuffer<P>,
        pack: impl Fn(Range<usize>, &mut [P]),
    ) {
        self.fit(buffer);
        let mut rest = &mut buffer.packed[..];
        for cells in &self.sent {
            pack(cells.clone(), rest.split_off_mut(..cells.len()).expect("it has been fitted"));
        }
        self.ranks.exchange(
            &buffer.packed,
            &buffer.sizes[0],
            &mut buffer.received,
            &buffer.sizes[1],
        );
    }

    pub fn fetch<P: Pod>(&self, buffer: &mut ExchangeBuffer<P>, values: &[P]) {
        self.fetch_with(buffer, |cells, packed| packed.copy_from_slice(&values[cells]));
    }

    pub fn fetched<P: Pod>(&self, values: &[P]) -> Vec<P> {
        let mut buffer = ExchangeBuffer::default();
        self.fetch(&mut buffer, values);
        buffer.received
    }

    /// Sends `buffer.received` back to the cells' owners, where no two windows overlap.
    pub fn send_back<P: Pod>(&self, buffer: &mut ExchangeBuffer<P>, values: &mut [P]) {
        self.ranks.exchange(
            &buffer.received,
            &buffer.sizes[1],
            &mut buffer.packed,
            &buffer.sizes[0],
        );
        let mut rest = &buffer.packed[..];
        for cells in &self.sent {
            values[cells.clone()]
                .copy_from_slice(rest.split_off(..cells.len()).expect("it has been fitted"));
        }
    }

    fn fit<P: Pod>(&self, ExchangeBuffer { packed, received, sizes }: &mut ExchangeBuffer<P>) {
        for ((values, sizes), counts) in [packed, received].into_iter().zip(sizes).zip(&self.counts)
        {
            values.resize(counts.iter().sum(), P::zeroed());
            sizes.clear();
            sizes.extend(counts.iter().map(|count| count * size_of::<P>()));
        }
    }
}
