//! The tips of spirals, or phase singularities: their paths, how long each lives, and where they dwell.

use ssb_case::assemble::Threshold;
use ssb_core::{Domain, Links, distance};

use super::monitor::Measure;
use crate::maps::map::{Map, Style};
use crate::output::layout::{TIP_DENSITY, TIP_LIFETIMES};
use crate::{Archive, Error, Findings, Layout, Monitor, Point, Row, Solution, Table};

/// A tip that moves further between two samples, in cells, is another tip.
const LONGEST_MOVE: f64 = 12.0;
/// These spread a visit over about two cells to each side.
const BLURS: usize = 20;

pub(super) struct Tips {
    links: Links,
    domain: Domain,
    level: Threshold,
    /// The state at the last sample, and its time.
    before: Vec<f64>,
    then: f64,
    tracks: Vec<Track>,
    /// For each tip so far, the start of the first interval that it was seen in, and the end of the last.
    lives: Vec<[f64; 2]>,
    /// For each active cell, the time that tips have spent there.
    visits: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Track {
    /// From 1.
    number: usize,
    point: Point,
    /// The wave turns anticlockwise round this.
    axis: Point,
}

impl Tips {
    pub fn new(domain: &Domain, level: Threshold) -> Self {
        Self {
            links: Links::new(domain),
            domain: domain.clone(),
            level,
            before: Vec::new(),
            then: 0.0,
            tracks: Vec::new(),
            lives: Vec::new(),
            visits: vec![0.0; domain.active_cells()],
        }
    }

    fn is_flat(&self) -> bool {
        self.domain.grid().dimensions() == 2
    }

    fn find(&self, now: &[f64]) -> Vec<Track> {
        let track = |[point, axis]: [Point; 2]| Track { number: 0, point, axis };
        if !self.is_flat() {
            return self
                .links
                .tips_on_wall(now, &self.before, self.level.value)
                .into_iter()
                .map(track)
                .collect();
        }
        let tips = self.links.tips(now, &self.before, self.level.value).into_iter();
        tips.map(|tip| {
            track([tip.point, [0.0, 0.0, if tip.is_anticlockwise { 1.0 } else { -1.0 }]])
        })
        .collect()
    }

    /// Each tip takes over the number of the nearest that turned the same way, nearest pairs first.
    fn follow(&mut self, mut found: Vec<Track>, [start, end]: [f64; 2]) {
        let (grid, mut pairs) = (self.domain.grid(), Vec::new());
        for (new, tip) in found.iter().enumerate() {
            for (old, track) in self.tracks.iter().enumerate() {
                let cells = distance(grid.place_of(tip.point), grid.place_of(track.point));
                let agreement: f64 = (0..3).map(|axis| tip.axis[axis] * track.axis[axis]).sum();
                pairs.extend(
                    (agreement > 0.0 && cells <= LONGEST_MOVE).then_some((cells, new, old)),
                );
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, new, old) in pairs {
            if found[new].number == 0 {
                found[new].number = std::mem::take(&mut self.tracks[old].number);
            }
        }
        for tip in &mut found {
            if tip.number == 0 {
                self.lives.push([start; 2]);
                tip.number = self.lives.len();
            }
            self.lives[tip.number - 1][1] = end;
            let cells =
                self.domain.corners_at(tip.point).filter_map(|it| Some((it.cell?, it.weight)));
            let nearest = cells.max_by(|a, b| a.1.total_cmp(&b.1));
            nearest.into_iter().for_each(|(cell, _)| self.visits[cell] += end - start);
        }
        self.tracks = found;
    }

    /// A row of its table, without the time.
    fn columns(&self, &Track { number, point: [x, y, z], axis }: &Track) -> Vec<f64> {
        match self.is_flat() {
            true => vec![number as f64, axis[2], x, y],
            false => [&[number as f64, x, y, z], &axis[..]].concat(),
        }
    }
}

impl Monitor for Tips {
    fn layout(&self) -> Layout {
        let titles: &[&str] = match self.is_flat() {
            true => &["tip", "turn", "x", "y"],
            false => &["tip", "x", "y", "z", "axis x", "axis y", "axis z"],
        };
        let measure =
            |title: &&str| if title.len() == 1 { Measure::Length } else { Measure::Number };
        let layout =
            Layout::new("tips", titles.iter().copied()).measuring(titles.iter().map(measure));
        Layout { reads_cells: true, ..layout.reading(&[self.level.state]) }
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(solution.state(self.level.state).to_vec())
    }

    /// What is found belongs midway between the two samples.
    fn record(&mut self, time: f64, now: Vec<f64>) -> Vec<Row> {
        let then = std::mem::replace(&mut self.then, time);
        if self.before.len() == now.len() {
            self.follow(self.find(&now), [then, time]);
        }
        self.before = now;
        self.tracks.iter().map(|track| Row::new(then.midpoint(time), self.columns(track))).collect()
    }

    fn conclude(&mut self, _: &Solution, findings: &mut Findings) {
        let mut table =
            Table::new(["tip", "first seen", "last seen", "lifetime"].map(str::to_owned).into());
        (1..).zip(&self.lives).for_each(|(tip, &[first, last])| {
            table.push([f64::from(tip), first, last, last - first])
        });
        findings.tables.push((TIP_LIFETIMES, table));
        let lifetimes = self.lives.iter().map(|[first, last]| last - first);
        findings.measure("longest tip lifetime", lifetimes.fold(f64::NAN, f64::max));
        findings.measure("mean count of tips", self.visits.iter().sum::<f64>() / self.then);

        let (mut density, size) =
            (self.visits.clone(), self.domain.grid().cell_volume() * self.then);
        self.links.blur(&mut density, BLURS);
        density.iter_mut().zip(self.domain.phi()).for_each(|(visits, phi)| *visits /= phi * size);
        let title = format!(
            "tips in a unit of {}, on average",
            if self.is_flat() { "area" } else { "volume" }
        );
        findings.maps.push(Map::new(TIP_DENSITY, density).drawn(title, Style::Plain));
    }

    fn save(&self, archive: &mut Archive) {
        let name = if self.is_flat() { "rotors" } else { "tips" };
        archive.put(name, [self.then, (self.lives.len() + 1) as f64]);
        archive.put(&format!("{name} before"), self.before.iter().copied());
        archive.put(
            &format!("{name} tracks"),
            self.tracks.iter().flat_map(|track| self.columns(track)),
        );
        archive.put("tips lives", self.lives.iter().flatten().copied());
        archive.put("tips visits", self.visits.iter().copied());
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        let (name, columns) = if self.is_flat() { ("rotors", 4) } else { ("tips", 7) };
        let next_number;
        [self.then, next_number] = archive.numbers(name)?;
        self.before = archive.row(&format!("{name} before"))?.to_vec();
        let track = |row: &[f64]| match *row {
            [_, turn, x, y] => {
                Track { number: row[0] as usize, point: [x, y, 0.0], axis: [0.0, 0.0, turn] }
            }
            _ => Track {
                number: row[0] as usize,
                point: [1, 2, 3].map(|at| row[at]),
                axis: [4, 5, 6].map(|at| row[at]),
            },
        };
        self.tracks =
            archive.row(&format!("{name} tracks"))?.chunks_exact(columns).map(track).collect();
        // These rows are optional. Without them, it is not known when the tips so far appeared, or where they were.
        self.lives = archive.row("tips lives").unwrap_or(&[]).as_chunks().0.to_vec();
        self.lives.resize((next_number as usize).saturating_sub(1), [f64::NAN; 2]);
        self.tracks.retain(|track| (1..=self.lives.len()).contains(&track.number));
        let visits = archive.exactly("tips visits", self.visits.len());
        self.visits = visits.map_or(vec![f64::NAN; self.visits.len()], <[f64]>::to_vec);
        Ok(())
    }
}
