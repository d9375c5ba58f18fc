//! Where thickened fronts have blocked, and whether the cells there were fine enough to believe it.

use ssb_case::assemble::{Setup, Space, position};
use ssb_core::{Archive, Blocks, Domain, Error, Links, Real, Simulation};
use ssb_io::text::short;

use super::excitation::crossing_time;
use crate::Findings;

/// A front has blocked once it has stood for this many times as long as a healthy one takes to cross a cell.
const STANDING: f64 = 8.0;
/// In durations of a beat, the least and the most time that this may be.
const PATIENCE: [f64; 2] = [0.04, 0.15];
const LOOKS_PER_PATIENCE: u64 = 3;
/// In widths of a resolved front: the spacing up to which the limits of block are right, and the same in a
/// narrow strand or wall.
const TRUSTED: f32 = 1.8;
const TRUSTED_IF_NARROW: f32 = 0.87;
/// In cells: the thickness under which tissue is narrow, and from which it is open.
const NARROW: f64 = 2.5;
const OPEN: usize = 6;
/// The same in a thinner wall, as a share of its usual thickness.
const WALL: f64 = 0.5;
/// Fronts whose widths differ by less than this share are those of one kind of tissue.
const ALIKE: f64 = 0.02;
/// The cells round a block that are refined with it.
const MARGIN: f64 = 4.0;

pub(crate) struct BlockWatch {
    /// One for each level.
    levels: Vec<Blocks>,
    voltage: usize,
    /// The values at which a cell has recovered, and has fired.
    thresholds: [f64; 2],
    steps_between_looks: u64,
    /// The last two times at which blocks were looked for.
    judged: [f64; 2],
}

/// The least and the greatest coordinates of some cells, over all ranks.
fn bounds(domain: &Domain, is_in: impl Fn(usize) -> bool, margin: f64) -> [Vec<f64>; 2] {
    let (grid, mut most) = (domain.grid(), [f64::NAN; 6]);
    for (_, [x, y, z]) in domain.points().enumerate().filter(|(cell, _)| is_in(*cell)) {
        most.iter_mut()
            .zip([-x, -y, -z, x, y, z])
            .for_each(|(most, value)| *most = most.max(value));
    }
    let most = domain.ranks().largest(most);
    [(0, -1.0), (3, 1.0)].map(|(first, sign)| {
        grid.spacing()
            .iter()
            .zip(&most[first..])
            .map(|(spacing, most)| sign * (most + margin * spacing) + 0.0)
            .collect()
    })
}

fn list(numbers: &[f64]) -> String {
    format!("[{}]", Vec::from_iter(numbers.iter().copied().map(short)).join(", "))
}

/// For the blocks at `times` on one grid, whose fronts have these `widths`.
fn doubt(space: &Space, widths: &[f32], times: &[f64]) -> Option<String> {
    let (domain, ranks) = (&space.domain, space.domain.ranks());
    let (spacing, links) = (domain.grid().largest_spacing(), Links::reaching(&space.medium, OPEN));
    let near = |cells: Vec<bool>| links.dilate(&links.dilate(&cells));
    let thickness = links.thickness(OPEN);
    let is_narrow = near(
        thickness
            .iter()
            .zip(widths)
            .map(|(&cells, width)| cells < NARROW && width.is_finite())
            .collect(),
    );
    let median = |value: &dyn Fn(usize) -> f64| {
        let carrying = (0..times.len()).filter(|&cell| widths[cell].is_finite());
        let mut sorted: Vec<f64> = carrying.map(value).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        ranks.nth(&sorted, ranks.sum(sorted.len() as f64) as usize / 2)
    };
    let (typical, usual) = (median(&|cell| widths[cell].into())?, median(&|cell| thickness[cell])?);
    let is_like = |cell: usize, width: f64| (f64::from(widths[cell]) / width - 1.0).abs() < ALIKE;
    // In open, uniform tissue a front blocks only against the tail of another, as at a spiral's core. A thin wall is
    // open too, but for what insulates in it.
    let is_wall = domain.grid().dimensions() == 3 && usual < OPEN as f64;
    let open = if is_wall { WALL * usual } else { OPEN as f64 };
    let is_plain = |cell: usize| match widths[cell].is_nan() {
        true => !is_wall,
        false => {
            let is_skin = is_wall && domain.phi()[cell] < 0.5;
            is_skin || (thickness[cell] >= open && is_like(cell, typical))
        }
    };
    let has_structure = near((0..times.len()).map(|cell| !is_plain(cell)).collect());
    let is_doubtful = |cell: usize| {
        let enough = widths[cell] * if is_narrow[cell] { TRUSTED_IF_NARROW } else { TRUSTED };
        times[cell].is_finite() && has_structure[cell] && f64::from(enough) < spacing
    };
    let least = |value: &dyn Fn(usize) -> f64| {
        ranks.min(
            (0..times.len()).filter(|&cell| is_doubtful(cell)).map(value).fold(f64::NAN, f64::min),
        )
    };
    let first = Some(least(&|cell| times[cell])).filter(|time| time.is_finite())?;
    let number = |cell: usize| (domain.own_cells().start + cell) as f64;
    let earliest = least(&|cell| if times[cell] == first { number(cell) } else { f64::NAN });
    let [place, _] = bounds(domain, |cell| number(cell) == earliest, 0.0);
    let finer = spacing
        / (spacing / least(&|cell| (TRUSTED * widths[cell]).into())).ceil().clamp(2.0, 16.0);
    let cause = format!(
        "a front blocked at {} at t = {}, on cells too coarse to tell whether it really does",
        position(&place),
        short(first)
    );
    if space.nest.is_some() {
        return Some(format!(
            "{cause}; give that entry of `refine` a finer spacing: {}",
            short(finer)
        ));
    }
    // A front that passes there may block further on, in tissue of the same kind. Unless that is most of it, it is refined too.
    let width =
        least(&|cell| if number(cell) == earliest { widths[cell].into() } else { f64::NAN });
    let is_alike = |cell: usize| is_like(cell, width);
    let counts = [
        (0..times.len()).filter(|&cell| is_alike(cell)).count(),
        widths.iter().filter(|it| it.is_finite()).count(),
    ];
    let [alike, all] = ranks.sums(counts.map(|count| count as f64));
    let [min, max] =
        bounds(domain, |cell| is_doubtful(cell) || (2.0 * alike < all && is_alike(cell)), MARGIN);
    Some(format!(
        "{cause}; to settle it, add to `grid`: refine: [(region: Box(min: {}, max: {}), spacing: {})]",
        list(&min),
        list(&max),
        short(finer)
    ))
}

/// Thickening lengthens the refractory period of the cells that are paced, which moves a vulnerable window.
pub(crate) fn doubt_of_site(setup: &Setup, site: &[u32]) -> Option<String> {
    let (is_own, spacing) = (setup.own_cells(0), setup.space.domain.grid().largest_spacing());
    let width =
        |&cell: &u32| setup.widths_at(0).get(cell as usize).filter(|_| is_own[cell as usize]);
    let coarse =
        site.iter().filter_map(width).filter(|&&width| f64::from(TRUSTED * width) < spacing);
    (2 * coarse.count() > site.len()).then(|| {
        "the cells of the site are so coarse that the window may lie some 3% late; add the site to the region of `refine`".to_owned()
    })
}

impl BlockWatch {
    /// Unless fronts are resolved.
    pub fn new(setup: &Setup) -> Option<Self> {
        let tissue = setup.front.and(setup.tissue.as_ref())?;
        let [least, most] = PATIENCE.map(|share| share * tissue.beat.duration);
        let patience = (STANDING * crossing_time(tissue)).clamp(least, most);
        let level = |(level, space): (usize, &Space)| {
            let each = setup.own_cells(level).into_iter().zip(setup.widths_at(level));
            Blocks::new(&space.medium, each.map(|(is_own, width)| is_own && width.is_finite()))
        };
        Some(Self {
            levels: setup.spaces().enumerate().map(level).collect(),
            voltage: tissue.voltage,
            thresholds: [
                tissue.beat.rest + 0.2 * tissue.beat.amplitude(),
                tissue.beat.firing_level(),
            ],
            steps_between_looks: (patience / LOOKS_PER_PATIENCE as f64 / setup.whole_step).max(1.0)
                as u64,
            judged: [0.0; 2],
        })
    }

    /// Call in every step.
    pub fn watch<T: Real>(&mut self, simulation: &Simulation<T>) {
        let (steps, time) = (simulation.work().steps, simulation.time());
        if !steps.is_multiple_of(self.steps_between_looks) {
            return;
        }
        for (level, blocks) in self.levels.iter_mut().enumerate() {
            blocks.look(simulation.level(level).state(self.voltage), self.thresholds, time);
        }
        if steps.is_multiple_of(self.steps_between_looks * LOOKS_PER_PATIENCE) {
            self.levels.iter_mut().for_each(|blocks| blocks.judge(self.judged));
            self.judged = [self.judged[1], time];
        }
    }

    /// Returns for each level when a front first blocked in each cell.
    pub fn conclude(&self, setup: &Setup, findings: &mut Findings) -> Vec<Vec<f64>> {
        let times: Vec<Vec<f64>> = self.levels.iter().map(Blocks::times).collect();
        let ranks = setup.space.domain.ranks();
        let first = ranks.min(times.iter().flatten().copied().fold(f64::NAN, f64::min));
        findings.measure("first block time", first);
        for (level, space) in setup.spaces().enumerate().filter(|_| first.is_finite()) {
            findings.warnings.extend(doubt(space, setup.widths_at(level), &times[level]));
        }
        times
    }

    pub fn save(&self, archive: &mut Archive) {
        archive.put("blocks judged", self.judged);
        self.levels.iter().enumerate().for_each(|(level, blocks)| blocks.save(level, archive));
    }

    /// Its rows are optional.
    pub fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        self.judged = archive.numbers("blocks judged").unwrap_or_default();
        let mut levels = self.levels.iter_mut().enumerate();
        levels.try_for_each(|(level, blocks)| blocks.restore(level, archive))
    }
}
