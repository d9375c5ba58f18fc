//! Measurements of fields on the active cells.

pub(crate) mod activation;
pub(crate) mod beats;
pub(crate) mod block;
mod gaps;
mod mean_speed;
mod probe;
mod rotors;
pub(crate) mod sample;
mod spectra;

pub use self::probe::Probe;
pub use self::rotors::{Filament, Tip};
pub use self::spectra::Spectra;
use crate::space::halo::HaloExchange;
use crate::{DisjointSets, Domain, Ranks};

/// For each active cell, the next one up each axis. It is what differences and faces are taken on.
#[derive(Debug, Clone)]
#[doc(alias = "stencil", alias = "neighbours")]
pub struct Links {
    /// With a plane more on each side, if other ranks hold those.
    pub(crate) domain: Domain,
    pub(crate) halo: Option<HaloExchange>,
    pub(crate) ranks: Ranks,
    /// One more than the number of that cell, or zero.
    next: Vec<[u32; 3]>,
}

impl Links {
    /// Cells that a seal parts are not linked. Periodic axes close on themselves.
    /// On a shared domain it gives speeds and leads, and no rotors.
    pub fn new(domain: &Domain) -> Self {
        Self::reaching(domain, 1)
    }

    /// The same, with so many `planes` of other ranks on each side.
    #[doc(hidden)]
    pub fn reaching(domain: &Domain, planes: usize) -> Self {
        let ranks = domain.ranks().clone();
        let (halo, wider) =
            (!ranks.is_alone()).then(|| HaloExchange::to_surroundings(domain, planes)).unzip();
        let domain = wider.as_ref().unwrap_or(domain);
        let mut next = vec![[0; 3]; domain.active_cells()];
        (0..domain.grid().dimensions()).for_each(|axis| {
            domain.for_each_link(axis, |low, high| next[low][axis] = high as u32 + 1)
        });
        Self { next, domain: domain.clone(), halo, ranks }
    }

    /// Leaves the own cells of `values`.
    pub(crate) fn own_part(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.halo.iter().for_each(|halo| values = values[halo.own()].to_vec());
        values
    }

    pub(crate) fn next(&self, cell: usize, axis: usize) -> Option<usize> {
        (self.next[cell][axis] as usize).checked_sub(1)
    }

    /// The two cells of each link, in one process.
    #[doc(hidden)]
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..3 * self.next.len()).filter_map(|at| Some([at / 3, self.next(at / 3, at % 3)?]))
    }

    /// For each own cell and axis, whether it has a link for whose two cells `holds`.
    fn mark(&self, holds: impl Fn(usize, usize) -> bool) -> Vec<[bool; 3]> {
        let own = self.halo.as_ref().map_or(0..self.next.len(), HaloExchange::own);
        let up = |cell| [0, 1, 2].map(|a| self.next(cell, a).is_some_and(|next| holds(cell, next)));
        own.map(up).collect()
    }

    /// The cells of `region`, and those that are linked to one.
    pub fn dilate(&self, region: &[bool]) -> Vec<bool> {
        let marks: Vec<f64> = region.iter().map(|&is_in| f64::from(is_in)).collect();
        let before = self.halo.as_ref().map(|halo| halo.fetched(&marks)).unwrap_or(marks);
        let mut after = before.clone();
        for cell in 0..before.len() {
            for next in (0..3).filter_map(|axis| self.next(cell, axis)) {
                after[cell] = after[cell].max(before[next]);
                after[next] = after[next].max(before[cell]);
            }
        }
        self.own_part(after).into_iter().map(|value| value > 0.0).collect()
    }

    /// Lets `amounts` diffuse along the links for so many `rounds`, in one process. Their sum stays.
    #[doc(hidden)]
    pub fn blur(&self, amounts: &mut [f64], rounds: usize) {
        let (phi, share) = (self.domain.phi(), 0.25 / self.domain.grid().dimensions() as f64);
        for _ in 0..rounds {
            let before = amounts.to_vec();
            for [low, high] in self.pairs() {
                let flow = share
                    * phi[low].min(phi[high])
                    * (before[low] / phi[low] - before[high] / phi[high]);
                (amounts[low], amounts[high]) = (amounts[low] - flow, amounts[high] + flow);
            }
        }
    }

    /// The cells of `region`, and all that any chain of links joins to one.
    #[doc(hidden)]
    pub fn flood(&self, region: &[bool]) -> Vec<bool> {
        let mut sets = DisjointSets::new(self.next.len());
        self.pairs().for_each(|[low, high]| sets.join(low, high));
        let (sets, count) = sets.numbered(|_| true);
        let mut marks: Vec<f64> = region.iter().map(|&is_in| f64::from(is_in)).collect();
        loop {
            let (wider, mut is_reached) =
                (self.halo.as_ref().map(|halo| halo.fetched(&marks)), vec![false; count]);
            let each = sets.iter().zip(wider.as_ref().unwrap_or(&marks));
            each.for_each(|(&set, &mark)| is_reached[set as usize] |= mark > 0.0);
            let after =
                self.own_part(sets.iter().map(|&set| is_reached[set as usize].into()).collect());
            if self.ranks.all(after == marks) {
                return after.into_iter().map(|mark| mark > 0.0).collect();
            }
            marks = after;
        }
    }

    /// The speed of the front whose arrival `times` these are: 1/|∇t|. NaN where it has no value.
    pub fn speeds(&self, times: &[f64]) -> Vec<f64> {
        let wider = self.halo.as_ref().map(|halo| halo.fetched(times));
        let times = wider.as_deref().unwrap_or(times);
        let mut squares = vec![0.0; times.len()];
        for (axis, spacing) in self.domain.grid().spacing().iter().enumerate() {
            // The sum of the slopes to either side, and their number.
            let mut slopes = vec![[0.0f64; 2]; times.len()];
            for (cell, next) in
                (0..times.len()).filter_map(|cell| Some((cell, self.next(cell, axis)?)))
            {
                let slope = (times[next] - times[cell]) / spacing;
                for end in [cell, next].into_iter().filter(|_| !slope.is_nan()) {
                    slopes[end] = [slopes[end][0] + slope, slopes[end][1] + 1.0];
                }
            }
            squares
                .iter_mut()
                .zip(slopes)
                .for_each(|(square, [sum, count])| *square += (sum / count).powi(2));
        }
        self.own_part(squares)
            .into_iter()
            .map(|square| if square > 0.0 { 1.0 / square.sqrt() } else { f64::NAN })
            .collect()
    }
}

impl Domain {
    /// With seals round the `insulators`, and in each link that all of the `films` close. Every rank makes this call.
    #[doc(hidden)]
    pub fn parted(&self, insulators: &[usize], films: &[&[[f32; 3]]]) -> Self {
        if self.ranks().all(insulators.is_empty() && films.is_empty()) {
            return self.clone();
        }
        let (links, mut marks) = (Links::new(self), vec![0u8; self.active_cells()]);
        insulators.iter().for_each(|&cell| marks[cell] = 1);
        let marks = links.halo.as_ref().map(|halo| halo.fetched(&marks)).unwrap_or(marks);
        let mut seals = links.mark(|low, high| marks[low] != marks[high]);
        for (cell, seals) in seals.iter_mut().enumerate() {
            for (axis, is_sealed) in seals.iter_mut().enumerate() {
                let most = films.iter().map(|films| films[cell][axis]).reduce(f32::max);
                *is_sealed |=
                    self.is_sealed(cell, axis) || most.is_some_and(|most| most <= Self::CLOSED);
            }
        }
        self.clone().with_seals(seals).unwrap_or_else(|_| self.clone())
    }

    /// For each cell and axis, whether the next cell is active and yet does not touch it. Every rank makes this call.
    #[doc(hidden)]
    pub fn closed_faces(&self) -> Vec<[bool; 3]> {
        let mut closed = Links::new(&self.opened()).mark(|_, _| true);
        for (cell, closed) in closed.iter_mut().enumerate() {
            *closed = [0, 1, 2].map(|axis| closed[axis] && self.is_sealed(cell, axis));
        }
        closed
    }
}
