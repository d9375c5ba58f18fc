//! Which segments of the box each pass of a heat kernel reads and writes.
//!
//! The box is `[x][y][z]` in 3D, `[x][1][y]` in 2D and `[1][1][x]` in 1D, and its rows are cut into tiles
//! of one segment. A pass works only where tissue can reach and is reached, so the cost follows the tissue.

use std::ops::Range;

use ndarray::{Array3, ArrayView1, Axis, Zip, s};

use crate::Domain;

/// Below this many segments, another thread costs more than it saves.
const SEGMENTS_PER_TASK: usize = 1024;

/// The cells along one axis of the box, and how far the kernel reaches there.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub cells: usize,
    pub reach: usize,
    pub is_periodic: bool,
}

/// The part of a segment that one run of active cells fills.
#[derive(Clone, Copy, Default)]
pub(super) struct Piece {
    /// The active cell in its first lane.
    pub cell: u32,
    pub lanes: [u8; 2],
    /// Whether it shares its segment with the piece before it.
    pub is_added: bool,
}

/// What is laid end to end for a convolution, and where its results are centred.
#[derive(Clone)]
pub(super) struct Column {
    pub inputs: Range<usize>,
    pub outputs: Range<usize>,
}

/// A part of the pass along x, from active cells to the work space.
#[derive(Default)]
pub(super) struct Across {
    pub columns: Vec<Column>,
    pub pieces: Vec<Piece>,
    /// Its results follow each other in the work space.
    pub centers: Vec<u32>,
    pub first_result: usize,
}

/// Up to a segment of active cells, and where it starts among the rows.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub place: u32,
    /// Counted from the task's first.
    pub cell: u32,
}

/// Some slabs of the passes along y and z, from the work space to rows and on to active cells.
#[derive(Default)]
pub(super) struct Within {
    pub columns: Vec<Column>,
    /// Segments of the work space, whose first stays zero.
    pub segments: Vec<u32>,
    pub centers: Vec<u32>,
    /// Where each result goes among the rows.
    pub places: Vec<u32>,
    pub rows: usize,
    pub stretches: Vec<Stretch>,
    pub cells: Range<usize>,
}

pub(super) struct Plan {
    pub lines: [Line; 3],
    /// Of a segment.
    width: usize,
    pub across: Vec<Across>,
    pub within: Vec<Within>,
    /// Segments of the work space.
    pub work: usize,
}

/// A run of active cells, by its place in the box.
struct Placed {
    x: usize,
    y: usize,
    z: Range<usize>,
    first: usize,
}

impl Line {
    /// The cell at `place`, which may lie past either end.
    fn cell(&self, place: isize) -> Option<usize> {
        let place = if self.is_periodic { place.rem_euclid(self.cells as isize) } else { place };
        usize::try_from(place).ok().filter(|&place| place < self.cells)
    }

    fn around(&self, cells: Range<usize>) -> Range<isize> {
        cells.start as isize - self.reach as isize..(cells.end + self.reach) as isize
    }

    /// Lays out the places within reach of those that are `wanted`. Calls `input` with the cell at each,
    /// and `output` with each wanted cell and its index among them.
    fn lay_out(
        &self,
        wanted: ArrayView1<bool>,
        mut input: impl FnMut(Option<usize>),
        mut output: impl FnMut(usize, u32),
    ) {
        let (mut next, mut count) = (isize::MIN, 0);
        for cell in (0..self.cells).filter(|&cell| wanted[cell]) {
            let around = self.around(cell..cell + 1);
            for place in around.start.max(next)..around.end {
                input(self.cell(place));
                count += 1;
            }
            next = around.end;
            output(cell, (count - self.reach - 1) as u32);
        }
    }

    fn dilate(&self, marks: &Array3<bool>, axis: usize) -> Array3<bool> {
        let mut wider = Array3::default(marks.raw_dim());
        Zip::from(marks.lanes(Axis(axis))).and(wider.lanes_mut(Axis(axis))).for_each(
            |own, mut wider| {
                self.lay_out(
                    own,
                    |cell| cell.into_iter().for_each(|cell| wider[cell] = true),
                    |_, _| {},
                );
            },
        );
        wider
    }
}

impl Plan {
    /// From all cells of `domain` to those among them that are `targets`.
    pub fn new(domain: &Domain, targets: Range<usize>, lines: [Line; 3], width: usize) -> Self {
        let [nx, ny, nz] = lines.map(|line| line.cells);
        let place = |offset: usize, cells: Range<usize>| {
            let (row, z) = (offset / nz, offset % nz);
            Placed { x: row / ny, y: row % ny, z: z..z + cells.len(), first: cells.start }
        };
        let sources: Vec<Placed> =
            domain.runs().iter().map(|run| place(run.offset, run.cells())).collect();
        let targets: Vec<Placed> =
            domain.runs_within(targets).map(|run| place(run.offset, run.cells())).collect();
        let [mut filled, mut rows] =
            [(); 2].map(|()| Array3::<bool>::default((nx, ny, nz.div_ceil(width))));
        for Placed { x, y, z, .. } in &sources {
            filled.slice_mut(s![*x, *y, z.start / width..z.end.div_ceil(width)]).fill(true);
        }
        for Placed { x, y, z, .. } in &targets {
            let reached = lines[2].around(z.clone()).filter_map(|place| lines[2].cell(place));
            reached.for_each(|z| rows[[*x, *y, z / width]] = true);
        }
        let between = lines[1].dilate(&rows, 1) & lines[0].dilate(&filled, 0);
        let mut plan = Self { lines, width, across: Vec::new(), within: Vec::new(), work: 1 };
        let numbers = plan.plan_across(&sources, &between);
        plan.plan_within(&targets, &rows, &numbers);
        plan
    }

    /// Returns where each segment of the box is in the work space.
    fn plan_across(&mut self, sources: &[Placed], wanted: &Array3<bool>) -> Array3<u32> {
        let ((nx, ny, tiles), width) = (wanted.dim(), self.width);
        let mut rows = vec![0..0; nx * ny];
        let mut first = 0;
        for runs in sources.chunk_by(|a, b| (a.x, a.y) == (b.x, b.y)) {
            rows[runs[0].x * ny + runs[0].y] = first..first + runs.len();
            first += runs.len();
        }
        let mut numbers = Array3::zeros(wanted.raw_dim());
        for (y, tile) in (0..ny).flat_map(|y| (0..tiles).map(move |tile| (y, tile))) {
            if self.across.last().is_none_or(|task| task.centers.len() >= SEGMENTS_PER_TASK) {
                self.across.push(Across { first_result: self.work, ..Across::default() });
            }
            let Across { columns, pieces, centers, .. } =
                self.across.last_mut().expect("there is one");
            let (inputs, outputs, lanes) =
                (pieces.len(), centers.len(), tile * width..(tile + 1) * width);
            let input = |x: Option<usize>| {
                let runs = x.map_or(&[][..], |x| &sources[rows[x * ny + y].clone()]);
                let runs = runs[runs.partition_point(|run| run.z.end <= lanes.start)..].iter();
                let before = pieces.len();
                for run in runs.take_while(|run| run.z.start < lanes.end) {
                    let own = run.z.start.max(lanes.start)..run.z.end.min(lanes.end);
                    pieces.push(Piece {
                        cell: (run.first + own.start - run.z.start) as u32,
                        lanes: [own.start, own.end].map(|z| (z - lanes.start) as u8),
                        is_added: pieces.len() > before,
                    });
                }
                pieces.extend((pieces.len() == before).then(Piece::default));
            };
            self.lines[0].lay_out(wanted.slice(s![.., y, tile]), input, |x, center| {
                centers.push(center);
                numbers[[x, y, tile]] = self.work as u32;
                self.work += 1;
            });
            columns.push(Column { inputs: inputs..pieces.len(), outputs: outputs..centers.len() });
        }
        numbers
    }

    fn plan_within(&mut self, targets: &[Placed], wanted: &Array3<bool>, numbers: &Array3<u32>) {
        let (row_length, margin, width) = (self.row_length(), self.margin(), self.width);
        let (mut row_starts, mut done) = (vec![0; self.lines[1].cells], 0);
        for slab in targets.chunk_by(|a, b| a.x == b.x) {
            if self.within.last().is_none_or(|task| task.centers.len() >= SEGMENTS_PER_TASK) {
                self.within.push(Within { cells: done..done, ..Within::default() });
            }
            let (x, task) = (slab[0].x, self.within.last_mut().expect("there is one"));
            for row in slab.chunk_by(|a, b| a.y == b.y) {
                row_starts[row[0].y] = task.rows * row_length + margin;
                task.rows += 1;
                for run in row {
                    task.stretches.extend((0..run.z.len()).step_by(width).map(|along| Stretch {
                        place: (row_starts[run.y] + run.z.start + along) as u32,
                        cell: (task.cells.len() + along) as u32,
                    }));
                    task.cells.end += run.z.len();
                }
            }
            done = task.cells.end;
            for tile in 0..wanted.dim().2 {
                let Within { columns, segments, centers, places, .. } = task;
                let (inputs, outputs) = (segments.len(), centers.len());
                let input =
                    |y: Option<usize>| segments.push(y.map_or(0, |y| numbers[[x, y, tile]]));
                self.lines[1].lay_out(wanted.slice(s![x, .., tile]), input, |y, center| {
                    centers.push(center);
                    places.push((row_starts[y] + tile * width) as u32);
                });
                columns.push(Column {
                    inputs: inputs..segments.len(),
                    outputs: outputs..centers.len(),
                });
            }
        }
    }

    /// The room before a row's first cell.
    pub fn margin(&self) -> usize {
        self.lines[2].reach.next_multiple_of(self.width)
    }

    /// With a margin at each end, and room for a stretch that starts in its last cell.
    pub fn row_length(&self) -> usize {
        self.lines[2].cells.next_multiple_of(self.width) + 2 * self.margin() + self.width
    }

    /// The segments that one application computes, over the three passes.
    pub fn segments(&self) -> usize {
        self.work - 1
            + self
                .within
                .iter()
                .map(|task| task.centers.len() + task.stretches.len())
                .sum::<usize>()
    }
}
