//! Where a case comes near what thickened fronts get wrong. docs/thickening.md has the measurements.

use std::ops::Range;

use ssb_core::Domain;
use ssb_io::text::short;

use super::excitable::Excitable;
use crate::assemble::protocol::train::PulseTrain;

/// In cells. A ball captures from a radius of 0.8 cells, where a resolved one does from 0.4.
const SMALL_SITE: f64 = 3.0;
/// In amplitudes. A pulse captures from about 0.25, and needs a seventh more than a resolved one.
const WEAK: Range<f64> = 0.15..0.35;
/// In durations of one cell's beat. The refractory period lies here, and is up to 3% too long.
const REFRACTORY: Range<f64> = 1.0..1.2;
/// In cells. A strand between insulators conducts only if it is wider.
const NARROW_STRAND: usize = 2;

/// Cells that a patch `covers` are left out.
pub(crate) fn warnings(tissue: &Excitable, covers: impl Fn(usize) -> bool) -> Vec<String> {
    let domain = &tissue.space.domain;
    let offsets: Vec<usize> = domain.offsets().collect();
    let trains =
        || (1..).zip(tissue.trains).filter(|(_, train)| train.dose.state == tissue.model.voltage);
    let marginal: Vec<usize> = trains()
        .filter(|(_, train)| {
            let dose = train.dose.change / tissue.beat.amplitude();
            let is_small = extent(train, domain, &offsets) <= SMALL_SITE && dose > WEAK.start;
            let is_refined =
                domain.ranks().any(train.site.iter().any(|&cell| covers(cell as usize)));
            (is_small && !is_refined) || WEAK.contains(&dose)
        })
        .map(|(number, _)| number)
        .collect();
    let marginal = marginal.first().map(|number| {
        format!("stimulus {number} is so small or weak that it may capture without thickening, and not with it; widen or strengthen it")
    });
    let premature = premature_interval(trains().map(|(_, train)| train), tissue).map(|interval| {
        format!(
            "two pulses come {} apart, near the refractory period, which thickening lengthens by up to 3%; check whether the second conducts on a resolved grid",
            short(interval)
        )
    });
    let strands = domain.ranks().sum(
        narrow_strands(domain, tissue.insulators, &offsets)
            .into_iter()
            .filter(|&cell| !covers(cell))
            .count() as f64,
    );
    let strands = (strands > 0.0).then(|| {
        format!("{strands} cells lie in strands of tissue at most {NARROW_STRAND} cells wide between insulators, where a thickened front may block although a resolved one conducts; use a finer spacing")
    });
    [marginal, premature, strands].into_iter().flatten().collect()
}

/// The most cells that a stimulus spans along any axis.
fn extent(train: &PulseTrain, domain: &Domain, offsets: &[usize]) -> f64 {
    let grid = domain.grid();
    let span = |axis: usize| {
        let places =
            || train.site.iter().map(|&cell| grid.center(grid.index(offsets[cell as usize]))[axis]);
        let ends =
            [1.0, -1.0].map(|sign| places().map(|place| sign * place).fold(f64::NAN, f64::max));
        (domain.ranks().largest(ends).iter().sum::<f64>() / grid.spacing()[axis]).round() + 1.0
    };
    (0..grid.dimensions()).map(span).fold(0.0, f64::max)
}

/// The first time between two pulses at one site that is close to the refractory period.
fn premature_interval<'a>(
    trains: impl Iterator<Item = &'a PulseTrain>,
    tissue: &Excitable,
) -> Option<f64> {
    let timed = trains.filter(|train| train.trigger.is_none());
    let mut pulses: Vec<(f64, &PulseTrain)> =
        timed.flat_map(|train| train.times.iter().map(move |&time| (time, train))).collect();
    pulses.sort_by(|a, b| a.0.total_cmp(&b.0));
    pulses.windows(2).find_map(|pair| {
        let (interval, [first, second]) =
            (pair[1].0 - pair[0].0, [&pair[0].1.site, &pair[1].1.site]);
        let overlap = || {
            tissue
                .space
                .domain
                .ranks()
                .any(first.iter().any(|cell| second.binary_search(cell).is_ok()))
        };
        (REFRACTORY.contains(&(interval / tissue.beat.duration)) && overlap()).then_some(interval)
    })
}

/// The conducting cells that have an insulator close on both sides along some axis.
fn narrow_strands(domain: &Domain, insulators: &[usize], offsets: &[usize]) -> Vec<usize> {
    let (grid, shape) = (domain.grid(), domain.grid().array_shape());
    let mut found = Vec::new();
    for &insulator in insulators {
        for axis in 0..grid.dimensions() {
            let (offset, stride) =
                (offsets[insulator], shape[axis + 1..].iter().product::<usize>());
            let room = shape[axis] - 1 - grid.index(offset)[axis];
            let ahead = || {
                (1..=room.min(NARROW_STRAND + 1))
                    .map_while(|cells| domain.cell_at(offset + cells * stride))
            };
            let width = ahead().position(|cell| insulators.binary_search(&cell).is_ok());
            found.extend(ahead().take(width.unwrap_or(0)));
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}
