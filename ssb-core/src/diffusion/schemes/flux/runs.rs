//! The unbroken runs of cells along one axis. Nothing couples across the end of a run.

use crate::Domain;
use crate::diffusion::symbol::fast_length;

/// Zeros after a run. With none, the error is up to 25 times larger.
pub(super) const PADDING: usize = 8;
/// A run that ends on an insulator has no fringe to fade in, and its jump to zero would ring. So it
/// goes on as its own mirror image, which fades by these factors: erfc((n − 4.5) / 2) / 2.
pub(super) const MIRROR: [f64; 10] =
    [0.99927, 0.99334, 0.96145, 0.85558, 0.63816, 0.36184, 0.14442, 0.03855, 0.00666, 0.00073];

/// A transform's length, and whether the run fills it because it closes on itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Size {
    pub length: usize,
    pub is_ring: bool,
}

/// A run as it is found.
pub(super) struct Found {
    pub cells: Vec<u32>,
    pub is_mirrored: [bool; 2],
    pub size: Size,
}

/// The runs along `axis`, with neighbours in memory next to each other.
pub(super) fn find_runs(
    domain: &Domain,
    axis: usize,
    conducts: impl Fn(usize) -> bool,
    mut take: impl FnMut(Found),
) {
    const INACTIVE: u32 = u32::MAX;
    // It stands between two cells of a line, and ends their runs as an insulator does.
    const SEAL: u32 = u32::MAX - 1;
    let grid = domain.grid();
    let (length, stride, is_periodic) =
        (grid.shape()[axis], grid.stride(axis), grid.periodic_axes()[axis]);
    let mut numbers = vec![INACTIVE; grid.cells()];
    domain.offsets().zip(0..).for_each(|(offset, cell)| numbers[offset] = cell);
    let is_open = |cell: &u32| *cell < SEAL && conducts(*cell as usize);
    let mut line = Vec::new();
    for index in 0..grid.cells() / length.max(1) {
        line.clear();
        let first = index / stride * stride * length + index % stride;
        for &cell in numbers[first..].iter().step_by(stride).take(length) {
            line.push(cell);
            if cell != INACTIVE && domain.is_sealed(cell as usize, axis) {
                line.push(SEAL);
            }
        }
        // A periodic line is turned so that a break comes first, and ends on that break again.
        match line.iter().position(|cell| !is_open(cell)).filter(|_| is_periodic) {
            Some(gap) => {
                line.rotate_left(gap);
                line.push(line[0]);
            }
            None if is_periodic => {
                take(Found {
                    cells: line.clone(),
                    is_mirrored: [false; 2],
                    size: Size { length, is_ring: true },
                });
                continue;
            }
            None => {}
        }
        let mut start = 0usize;
        for cells in line.split(|cell| !is_open(cell)) {
            let ends = [start.wrapping_sub(1), start + cells.len()];
            let is_mirrored =
                ends.map(|end: usize| line.get(end).is_some_and(|&cell| cell != INACTIVE));
            let ghosts =
                MIRROR.len() * is_mirrored.iter().filter(|&&is_mirrored| is_mirrored).count();
            start += cells.len() + 1;
            if !cells.is_empty() {
                take(Found {
                    cells: cells.to_vec(),
                    is_mirrored,
                    size: Size {
                        length: fast_length(cells.len() + ghosts + PADDING),
                        is_ring: false,
                    },
                });
            }
        }
    }
}
