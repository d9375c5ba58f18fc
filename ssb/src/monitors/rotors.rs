//! The tips of spirals, and the filaments of scrolls.

use std::sync::Arc;

use ssb_case::assemble::Threshold;
use ssb_core::{Grid, Links};

use super::monitor::Measure;
use crate::{Archive, Error, Layout, Monitor, Point, Row, Solution};

/// A tip that moves further between two samples, in cells, is another tip.
const LONGEST_MOVE: f64 = 12.0;

pub(super) struct Rotors {
    links: Arc<Links>,
    level: Threshold,
    grid: Grid,
    /// The state at the last sample, and its time.
    before: Vec<f64>,
    then: f64,
    tracks: Vec<Track>,
    next_number: f64,
}

#[derive(Clone, Copy)]
struct Track {
    number: f64,
    /// 1 for anticlockwise, and −1 for clockwise.
    turn: f64,
    point: Point,
}

impl Rotors {
    /// It finds tips in two dimensions, and filaments in three.
    pub fn new(links: Arc<Links>, grid: Grid, level: Threshold) -> Self {
        Self {
            links,
            level,
            grid,
            before: Vec::new(),
            then: 0.0,
            tracks: Vec::new(),
            next_number: 1.0,
        }
    }

    fn is_solid(&self) -> bool {
        self.grid.dimensions() == 3
    }

    /// Each tip takes over the number of the nearest that turned the same way, nearest pairs first.
    fn follow(&mut self, now: &[f64]) {
        let tips = self.links.tips(now, &self.before, self.level.value).into_iter();
        let mut found: Vec<Track> = tips
            .map(|tip| Track {
                number: 0.0,
                turn: if tip.is_anticlockwise { 1.0 } else { -1.0 },
                point: tip.point,
            })
            .collect();
        let mut pairs = Vec::new();
        for (new, tip) in found.iter().enumerate() {
            for (old, track) in
                self.tracks.iter().enumerate().filter(|(_, track)| track.turn == tip.turn)
            {
                let [across, up] = [0, 1]
                    .map(|axis| (tip.point[axis] - track.point[axis]) / self.grid.spacing()[axis]);
                pairs.extend(
                    Some((across.hypot(up), new, old)).filter(|&(cells, ..)| cells <= LONGEST_MOVE),
                );
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, new, old) in pairs {
            if found[new].number == 0.0 {
                found[new].number = std::mem::take(&mut self.tracks[old].number);
            }
        }
        for tip in found.iter_mut().filter(|tip| tip.number == 0.0) {
            tip.number = self.next_number;
            self.next_number += 1.0;
        }
        self.tracks = found;
    }
}

impl Monitor for Rotors {
    fn layout(&self) -> Layout {
        let layout = if self.is_solid() {
            Layout::new("filaments", ["filament", "length", "x", "y", "z"])
                .measuring([Measure::Number].into_iter().chain([Measure::Length; 4]))
        } else {
            Layout::new("tips", ["tip", "turn", "x", "y"]).measuring([
                Measure::Number,
                Measure::Number,
                Measure::Length,
                Measure::Length,
            ])
        };
        Layout { reads_cells: true, ..layout.reading(&[self.level.state]) }
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(solution.state(self.level.state).to_vec())
    }

    /// What is found belongs midway between the two samples.
    fn record(&mut self, time: f64, now: Vec<f64>) -> Vec<Row> {
        let (middle, mut rows) =
            (std::mem::replace(&mut self.then, time).midpoint(time), Vec::new());
        if self.before.len() == now.len() && self.is_solid() {
            let filaments = self.links.filaments(&now, &self.before, self.level.value);
            for (filament, number) in filaments.into_iter().zip(1..) {
                let row = |&[x, y, z]: &Point| {
                    Row::new(middle, [f64::from(number), filament.length, x, y, z])
                };
                rows.extend(filament.points.iter().map(row));
            }
        } else if self.before.len() == now.len() {
            self.follow(&now);
            rows.extend(self.tracks.iter().map(|track| Row::new(middle, track.numbers())));
        }
        self.before = now;
        rows
    }

    fn save(&self, archive: &mut Archive) {
        archive.put("rotors", [self.then, self.next_number]);
        archive.put("rotors before", self.before.iter().copied());
        archive.put("rotors tracks", self.tracks.iter().flat_map(Track::numbers));
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        [self.then, self.next_number] = archive.numbers("rotors")?;
        self.before = archive.row("rotors before")?.to_vec();
        let tracks = archive.row("rotors tracks")?.as_chunks().0.iter();
        self.tracks = tracks
            .map(|&[number, turn, x, y]| Track { number, turn, point: [x, y, 0.0] })
            .collect();
        Ok(())
    }
}

impl Track {
    fn numbers(&self) -> [f64; 4] {
        [self.number, self.turn, self.point[0], self.point[1]]
    }
}
