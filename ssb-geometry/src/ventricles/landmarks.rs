//! The apex, the base, the long axis, and which ventricle is the left.

use ssb_core::Point;

use super::clues::Clues;
use super::likeness::Hollow;
use super::sketch::{AROUND, Mouth, Sketch};
use crate::chest::Chest;
use crate::error::{Error, require};
use crate::euclid::vector::Vector;

/// The tip of a cavity is this share of its cells.
const TIP: f64 = 0.03;
/// Two cavities whose scores are within this factor cannot be told apart.
const CLOSE_CALL: f64 = 1.15;
/// Electrodes tell a direction in the heart if it lies within the angle of this cosine of where they expect it.
const CLEAR: f64 = 0.3;
/// The centre of a cavity lies at least this share of the way from its mouth to its tip. A tube's lies at none.
const LEAST_DEPTH: f64 = 0.2;
/// A single chamber is an atrium if its wall, as a shell round a ball, is under this share of that ball's diameter.
/// The second holds if veins make three openings or more. A dilated left ventricle has about 0.08.
const ATRIAL_WALL: [f64; 2] = [0.06, 0.13];

/// Where one or two ventricles lie.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Landmarks {
    /// Where the long axis leaves the epicardium.
    pub apex: Point,
    /// Where the long axis leaves the left ventricle's opening.
    pub base: Point,
    /// A unit vector from the apex to the base.
    pub long_axis: Point,
    /// A unit vector at right angles to that, from the left ventricle to the right. With one and no
    /// electrodes, it is any such.
    pub septal: Point,
    /// The centre of the left cavity, or of the only one.
    pub left: Point,
    /// The centre of the right cavity.
    pub right: Option<Point>,
    /// The centre of the wall.
    pub center: Point,
    /// Whether the signs of which is the left are weak, or speak against each other.
    pub is_close_call: bool,
    /// Whether the left cavity is shaped like several that a hole joins.
    pub is_joined: bool,
    /// Whether electrodes show it to be the mirror image of a usual heart.
    pub is_mirrored: bool,
}

impl Landmarks {
    /// From the apex to the base.
    pub fn length(&self) -> f64 {
        (Vector(self.base) - Vector(self.apex)).length()
    }

    /// A unit vector to the front, at right angles to the other two.
    pub fn anterior(&self) -> Point {
        (Vector(self.long_axis).cross(Vector(self.septal))
            * if self.is_mirrored { -1.0 } else { 1.0 })
        .0
    }

    /// The angle round the long axis in degrees: 0 in the septum, 90 anterior, ±180 lateral and −90 inferior.
    pub fn rotational(&self, point: Point) -> f64 {
        let step = Vector(point) - Vector(self.apex);
        step.dot(Vector(self.anterior())).atan2(step.dot(Vector(self.septal))).to_degrees()
    }
}

pub(super) struct Cavity {
    pub mark: u32,
    pub mouths: Vec<Mouth>,
    /// Of its free wall.
    pub thickness: f64,
    pub cells: Vec<usize>,
    center: Vector,
}

impl Cavity {
    /// `outer` has the nearest cell of the space around, for each one in the wall.
    fn new(sketch: &Sketch, mark: u32, outer: &[u32]) -> Self {
        let cells: Vec<usize> = sketch.cells_of(mark).collect();
        let lining =
            sketch.cells_of(0).filter(|&cell| outer[cell] > 0 && sketch.touches(cell, mark));
        let depth =
            |cell: usize| (sketch.center(cell) - sketch.center(outer[cell] as usize - 1)).length();
        let mut depths: Vec<f64> = lining.map(depth).collect();
        depths.sort_by(f64::total_cmp);
        // The deeper half may be the septum's.
        let free = &depths[..depths.len().div_ceil(2)];
        Self {
            mark,
            mouths: sketch.mouths(mark),
            thickness: free.iter().sum::<f64>() / free.len().max(1) as f64,
            center: sketch.centroid(cells.iter().copied()),
            cells,
        }
    }

    /// The left fills more of the ellipsoid of its moments than a crescent does.
    fn roundness(&self, sketch: &Sketch) -> f64 {
        let mut moments = [Vector::default(); 3];
        for step in self.cells.iter().map(|&cell| sketch.center(cell) - self.center) {
            (0..3).for_each(|axis| moments[axis] = moments[axis] + step * step[axis]);
        }
        let [a, b, c] = moments.map(|row| row * (1.0 / self.cells.len() as f64));
        self.cells.len() as f64 / a.dot(b.cross(c)).sqrt()
    }

    fn opening(&self, sketch: &Sketch) -> Vector {
        sketch.centroid(self.mouths.iter().flat_map(|mouth| &mouth.cells).copied())
    }

    /// Its tip and its base, on a line through its centre. The middle of the openings would wander
    /// with the share that a valve beside them seems to have.
    fn axis(&self, sketch: &Sketch) -> [Vector; 2] {
        let opening = self.opening(sketch);
        (0..3).fold([opening; 2], |[_, base], _| {
            let tip = self.tip(sketch, base);
            let up = (self.center - tip).unit();
            [tip, up.map_or(opening, |up| tip + up * (opening - tip).dot(up))]
        })
    }

    /// The middle of the cells that lie furthest from `opening`.
    fn tip(&self, sketch: &Sketch, opening: Vector) -> Vector {
        let mut cells = self.cells.clone();
        let distance = |cell: &usize| (sketch.center(*cell) - opening).length();
        cells.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        let least = distance(&cells[(TIP * cells.len() as f64) as usize]);
        // Cells that tie all count, or a symmetric cavity would lean.
        sketch.centroid(
            cells.iter().take_while(|cell| distance(cell) >= least * (1.0 - 1e-9)).copied(),
        )
    }
}

/// The cavities of a sketch, from the left.
pub(super) struct Chambers {
    pub cavities: Vec<Cavity>,
    is_close_call: bool,
    /// The long, septal and anterior axes that any electrodes expect.
    expected: Option<[Vector; 3]>,
}

/// Whether the second is the left, and whether that is in doubt. A right wall may grow thick, and a right
/// cavity seldom grows round.
fn is_reversed(both: [&Cavity; 2], sketch: &Sketch, expected: Option<[Vector; 3]>) -> [bool; 2] {
    let [first, second] = both;
    let rounder = (second.roundness(sketch) / first.roundness(sketch)).ln();
    let (thicker, margin) = ((second.thickness / first.thickness).ln(), CLOSE_CALL.ln());
    let are_opposed = rounder * thicker < 0.0 && rounder.abs().min(thicker.abs()) > margin / 3.0;
    let lean = if rounder.abs() > margin { rounder } else { rounder + thicker };
    let is_doubtful = are_opposed || (rounder + thicker).abs() < margin;
    let way = (first.center - second.center).unit().unwrap_or_default();
    match expected.map(|[_, septal, _]| septal.dot(way)).filter(|cosine| cosine.abs() > CLEAR) {
        Some(cosine) if is_doubtful => [cosine > 0.0, false],
        Some(cosine) => [lean > 0.0, cosine * lean < 0.0],
        None => [lean > 0.0, is_doubtful],
    }
}

impl Chambers {
    /// Given the way `up`, a cavity that is closed counts as open at its top.
    pub fn new(
        sketch: &Sketch,
        count: usize,
        up: Option<Vector>,
        clues: &Clues,
    ) -> Result<Self, Error> {
        let skin: Vec<usize> =
            sketch.cells_of(AROUND).filter(|&cell| sketch.touches(cell, 0)).collect();
        let outer = sketch.nearest(&skin, |cell| sketch.marks[cell] == 0);
        let mut cavities: Vec<Cavity> =
            (AROUND + 1..).take(count).map(|mark| Cavity::new(sketch, mark, &outer)).collect();
        cavities.retain(|own| !own.cells.is_empty());
        require(!cavities.is_empty(), "its cavity is too narrow to follow")?;
        for cavity in cavities.iter_mut().filter(|own| own.mouths.is_empty()) {
            let outward = up.ok_or(Error::Invalid("a cavity has no opening".to_owned()))?;
            let height = |cell: &usize| sketch.center(*cell).dot(outward);
            let top = cavity.cells.iter().map(height).fold(f64::NEG_INFINITY, f64::max);
            let is_top = |cell: &usize| height(cell) > top - sketch.grid.largest_spacing();
            cavity.mouths.push(Mouth {
                cells: cavity.cells.iter().copied().filter(is_top).collect(),
                outward,
            });
        }
        let center = sketch.centroid(sketch.cells_of(0)).0;
        let chest = clues.electrodes.and_then(|electrodes| Chest::under(&electrodes, center).ok());
        let (expected, mut is_close_call) = (chest.map(|chest| chest.axes()), false);
        if let (true, [first, second]) = (clues.lumens.is_empty(), &cavities[..]) {
            let [is_reversed, is_doubtful] = is_reversed([first, second], sketch, expected);
            cavities.rotate_left(usize::from(is_reversed));
            is_close_call = is_doubtful;
        }
        for (place, lumen) in clues.lumens.iter().enumerate() {
            let cells = lumen.cells(sketch);
            let holds = |cavity: &Cavity| {
                2 * cells.iter().filter(|&&cell| sketch.marks[cell] == cavity.mark).count()
                    > cells.len()
            };
            let found = cavities.iter().skip(place).position(holds);
            let found =
                found.ok_or(Error::Invalid("a cavity is not where it is said to be".to_owned()))?;
            cavities.swap(place, place + found);
        }
        Ok(Self { cavities, is_close_call, expected })
    }

    /// Fails unless each is a cup, they open the same way, and the left is shaped like one.
    pub fn require_cups(&self, sketch: &Sketch) -> Result<(), Error> {
        if let [cavity] = &self.cavities[..] {
            let volume = cavity.cells.len() as f64 * sketch.grid.cell_volume();
            let wall = sketch.cells_of(0).count() as f64 * sketch.grid.cell_volume();
            let [inner, outer] = [volume, volume + wall].map(f64::cbrt);
            if (outer - inner) / (2.0 * inner) < ATRIAL_WALL[usize::from(cavity.mouths.len() > 2)] {
                return Err(Error::Atrium);
            }
        }
        let up = self.cavities[0].opening(sketch) - self.cavities[0].center;
        self.cavities.iter().try_for_each(|own| {
            let opening = own.opening(sketch);
            let tip = own.tip(sketch, opening);
            let is_cup = (opening - own.center).length() > LEAST_DEPTH * (opening - tip).length();
            require(is_cup, "a cavity is open at both ends")?;
            require(
                (opening - own.center).dot(up) > 0.0,
                "its cavities open in opposite directions",
            )
        })?;
        let [tip, base] = self.cavities[0].axis(sketch);
        Hollow { sketch, cells: &self.cavities[0].cells, tip, base }.require_ventricle()
    }

    /// `is_wall` is for points, and is false beyond the grid.
    pub fn landmarks(&self, sketch: &Sketch, is_wall: impl Fn(Vector) -> bool) -> Landmarks {
        let (left, right) = (&self.cavities[0], self.cavities.get(1));
        let [tip, base] = left.axis(sketch);
        let up = (base - tip).unit().unwrap_or(Vector::along(2));
        let (length, step) = ((base - tip).length(), sketch.grid.largest_spacing() / 16.0);
        let below = (0..(length / step) as usize).map(|steps| tip - up * (step * steps as f64));
        let through =
            below.skip_while(|&point| !is_wall(point)).take_while(|&point| is_wall(point));
        let across = |vector: Vector| (vector - up * vector.dot(up)).unit();
        let any = Vector::along(usize::from(up[0].abs() > 0.9)) * -1.0;
        let expected = self.expected.filter(|[long_axis, ..]| long_axis.dot(up) > CLEAR);
        let septal = right.map(|right| right.center - left.center).or(expected.map(|axes| axes[1]));
        let septal = septal.and_then(across).or(across(any)).unwrap_or_default();
        Landmarks {
            apex: through.last().unwrap_or(tip).0,
            base: base.0,
            long_axis: up.0,
            septal: septal.0,
            left: left.center.0,
            right: right.map(|own| own.center.0),
            center: sketch.centroid(sketch.cells_of(0)).0,
            is_close_call: self.is_close_call,
            is_joined: !Hollow { sketch, cells: &left.cells, tip, base }.is_single(),
            is_mirrored: expected.is_some_and(|axes| axes[2].dot(up.cross(septal)) < -CLEAR),
        }
    }
}
