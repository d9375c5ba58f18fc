//! A tiny case that crosses the features, drawn from a seed. A new feature joins here, and in `text`.

use ssb_geometry::uniform;

pub type Point = [f64; 3];

/// The share of the first side beyond which the cells may be others.
pub const REGION_START: f64 = 0.7031;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Physics {
    Monodomain,
    Thickened,
    /// With the extracellular conductivities in proportion to the intracellular ones.
    EqualRatios,
    Bidomain,
    Eikonal,
    ReactionEikonal,
    /// Diffusion with a source and decay.
    Heat,
    Steady,
    /// The same with a diffusivity that depends on the state.
    Nonlinear,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outline {
    Box,
    Hole,
    /// A slit from one side, thinner than a cell.
    Cleft,
    Ellipsoid,
    /// An ellipsoid of voxels.
    Scan,
    Growing,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scar {
    None,
    Gradient,
    Ball,
    /// Slow, a few cells wide and oblique.
    Band,
    /// Insulating, thinner than a cell and oblique, from one side.
    Film,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cells {
    Alike,
    Scaled,
    OtherModel,
    Passive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    Single,
    Ball,
    Set,
    Triggered,
    /// In a bidomain. Otherwise it is a single pulse.
    Electrodes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wall {
    Sealed,
    Value,
    Flux,
    Robin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    None,
    /// Ahead of the wave.
    Lesion,
    /// It is washed in once the wave has come some way.
    Drug,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transport {
    Diffusion,
    Flow,
    /// Up the gradient of a formula, and down the state's own.
    Drift,
    Phases,
}

#[derive(Clone, Copy, Debug)]
pub struct Mix {
    pub physics: Physics,
    pub dimensions: usize,
    pub spacing: Point,
    /// Of a box from the origin.
    pub sides: Point,
    pub periodic: [bool; 3],
    pub outline: Outline,
    /// Keys that choose the boundary and the method.
    pub boundary: &'static str,
    pub is_single_precision: bool,
    pub fibers: Option<Point>,
    pub is_given_by_speeds: bool,
    pub scar: Scar,
    pub cells: Cells,
    pub protocol: Protocol,
    pub wall: Wall,
    pub has_bath: bool,
    pub has_leads: bool,
    pub has_beats: bool,
    /// Where holes, scars and probes lie, as shares of the sides.
    pub places: [Point; 4],
    /// How the case is moved, and which axes are turned and mirrored.
    pub shift: Point,
    pub axes: [usize; 2],
    pub steps_adapt: bool,
    /// Without a wave, whether the state decays as its square too.
    pub is_quadratic: bool,
    pub is_prepaced: bool,
    pub has_apd: bool,
    pub has_conductivities: bool,
    pub has_patch: bool,
    pub event: Event,
    /// Whether the maps begin some time after the run.
    pub has_window: bool,
    pub transport: Transport,
    /// It trades with the state through its boundary.
    pub has_compartment: bool,
    /// The state binds to the outer boundary.
    pub has_surface: bool,
}

struct Dice {
    seed: u64,
    rolls: i64,
}

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.rolls += 1;
        low + (high - low) * uniform(self.seed, [self.rolls])
    }

    fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0.0, choices.len() as f64) as usize]
    }
}

const BOUNDARIES: [&str; 8] = [
    "",
    "",
    "",
    "smoothing: Sharp,",
    "gaps: Sealed,",
    "method: Compact,",
    "method: Flux,",
    "smoothing: Gaussian(),",
];

impl Mix {
    pub fn new(seed: u64) -> Self {
        use Physics::*;
        let dice = &mut Dice { seed, rolls: 0 };
        let physics = dice.pick(&[
            Monodomain,
            Monodomain,
            Thickened,
            Bidomain,
            Eikonal,
            ReactionEikonal,
            Heat,
            Steady,
            Nonlinear,
        ]);
        let dimensions = dice.pick(&[1, 2, 2, 2, 3]);
        let outlines =
            [Outline::Box, Outline::Hole, Outline::Cleft, Outline::Ellipsoid, Outline::Scan];
        let outline = if dice.chance(0.05) { Outline::Growing } else { dice.pick(&outlines) };
        let outline =
            if dimensions == 1 && outline != Outline::Growing { Outline::Box } else { outline };
        let is_boxed = [Outline::Box, Outline::Hole, Outline::Cleft].contains(&outline);
        let periodic = [0.1, 0.3, 0.3].map(|share| dice.chance(share) && is_boxed);
        let (base, is_uneven) = (if physics == Thickened { 0.5 } else { 0.2 }, dice.chance(0.25));
        let spacing = [1.0, 1.25, 0.8].map(|factor| if is_uneven { base * factor } else { base });
        let cells = [[48.0, 0.0, 0.0], [30.0, 18.0, 0.0], [20.0, 11.0, 9.0]][dimensions - 1];
        let sides = [0, 1, 2].map(|axis| {
            let (count, is_whole) = (cells[axis] + dice.between(0.0, 4.0), dice.chance(0.4));
            let is_whole = is_whole || periodic[axis] || outline == Outline::Scan;
            spacing[axis] * if is_whole { count.floor() } else { count }
        });
        let first = dice.pick(&[0, 1, 2][..dimensions]);
        let coupled = if [Heat, Nonlinear].contains(&physics) { 0.45 } else { 0.04 };
        Self {
            physics,
            dimensions,
            spacing,
            sides,
            periodic,
            outline,
            boundary: dice.pick(&BOUNDARIES),
            is_single_precision: dice.chance(0.3),
            fibers: Some([1.0, dice.between(-1.5, 1.5), dice.between(-1.0, 1.0)])
                .filter(|_| dice.chance(0.5)),
            is_given_by_speeds: dice.chance(0.2),
            scar: match dice.pick(&[
                Scar::None,
                Scar::None,
                Scar::Gradient,
                Scar::Ball,
                Scar::Band,
                Scar::Film,
            ]) {
                Scar::Ball | Scar::Film if dimensions == 1 => Scar::Band,
                scar => scar,
            },
            cells: dice.pick(&[
                Cells::Alike,
                Cells::Alike,
                Cells::Scaled,
                Cells::OtherModel,
                Cells::Passive,
            ]),
            protocol: dice.pick(&[
                Protocol::Single,
                Protocol::Ball,
                Protocol::Set,
                Protocol::Triggered,
                Protocol::Electrodes,
            ]),
            wall: dice.pick(&[Wall::Sealed, Wall::Value, Wall::Flux, Wall::Robin]),
            has_bath: dice.chance(if physics == Bidomain { 0.5 } else { 0.1 }),
            has_leads: dice.chance(0.4),
            has_beats: dice.chance(0.3),
            places: [(); 4].map(|()| [(); 3].map(|()| dice.between(0.45, 0.65))),
            shift: [(); 3].map(|()| dice.between(-30.0, 30.0)),
            axes: [first, (first + 1) % dimensions],
            steps_adapt: dice.chance(0.25),
            is_quadratic: dice.chance(0.5),
            is_prepaced: dice.chance(0.2),
            has_apd: dice.chance(0.15),
            has_conductivities: dice.chance(0.3),
            has_patch: dice.chance(0.25) && ![Bidomain, Steady].contains(&physics),
            event: Some(dice.pick(&[Event::Lesion, Event::Drug]))
                .filter(|_| {
                    dice.chance(0.3) && [Monodomain, Thickened, Bidomain].contains(&physics)
                })
                .unwrap_or(Event::None),
            has_window: dice.chance(0.2) && physics != Eikonal,
            transport: Some(dice.pick(&[Transport::Flow, Transport::Drift, Transport::Phases]))
                .filter(|_| dice.chance(coupled) && [Heat, Nonlinear, Steady].contains(&physics))
                .unwrap_or(Transport::Diffusion),
            has_compartment: dice.chance(0.7 * coupled),
            has_surface: dice.chance(0.7 * coupled) && periodic[..dimensions].contains(&false),
        }
    }

    pub fn has_wave(&self) -> bool {
        ![Physics::Heat, Physics::Steady, Physics::Nonlinear].contains(&self.physics)
    }

    pub fn has_steps(&self) -> bool {
        ![Physics::Eikonal, Physics::Steady].contains(&self.physics)
    }

    pub fn place(&self, number: usize) -> Point {
        [0, 1, 2].map(|axis| self.places[number][axis] * self.sides[axis])
    }

    /// For a wave to cross it, or for heat to spread some way.
    pub fn end(&self) -> f64 {
        if self.has_wave() { (6.0 * self.sides[0]).round() } else { 2.0 }
    }
}
