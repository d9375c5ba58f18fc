//! A mix as a case file.

use std::path::Path;

use ndarray::{ArrayD, Dimension};

use super::draw::{
    Cells, Event, Mix, Outline, Physics, Point, Protocol, REGION_START, Scar, Transport, Wall,
};
use super::view::View;

const DIFFUSIVITY: f64 = 0.2;
/// That of the model at this diffusivity, roughly.
const SPEED: f64 = 0.48;
const FAR: f64 = 40.0;

pub struct Writer<'a> {
    pub mix: &'a Mix,
    pub view: View,
    pub end: f64,
    /// Where a scan may be put.
    pub folder: &'a Path,
}

impl Writer<'_> {
    /// All that lies between two shares of the first side.
    fn slab(&self, from: f64, to: f64) -> String {
        let length = self.mix.sides[0];
        self.view.cuboid([from * length, -FAR, -FAR], [to * length, FAR, FAR])
    }

    fn middle(&self) -> Point {
        self.mix.sides.map(|side| side / 2.0)
    }

    fn scan(&self) -> String {
        let (Self { mix, view, .. }, middle) = (self, self.middle());
        let ([low, _], voxel) = (view.corners([0.0; 3], mix.sides), view.sorted(mix.spacing));
        let first: Vec<f64> = low.iter().zip(&voxel).map(|(low, size)| low + size / 2.0).collect();
        let shape =
            view.sorted([0, 1, 2].map(|a| (mix.sides[a] / mix.spacing[a]).round() as usize));
        let voxels = ArrayD::from_shape_fn(shape, |index| {
            let along = |a: usize| first[a] + voxel[a] * index.slice()[a] as f64;
            let point = view.point_of(&(0..mix.dimensions).map(along).collect::<Vec<_>>());
            let square: f64 =
                (0..mix.dimensions).map(|a| (point[a] / middle[a] - 1.0).powi(2)).sum();
            f64::from(square < 0.9713)
        });
        let path = self.folder.join("scan.npy");
        std::fs::write(&path, ssb_io::npy::encode(voxels.view()).unwrap()).unwrap();
        format!(
            "Volume(path: {path:?}, voxel: {}, origin: {})",
            view.lengths(&voxel),
            view.lengths(&first)
        )
    }

    fn geometry(&self) -> String {
        let (Self { mix, view, .. }, middle) = (self, self.middle());
        let (whole, [x, y, _]) = (view.cuboid([0.0; 3], mix.sides), mix.place(0));
        let without = |part: String| format!("Difference(from: {whole}, remove: [{part}])");
        let ellipsoid =
            |radii: String| format!("Ellipsoid(center: {}, radii: {radii})", view.point(middle));
        match mix.outline {
            Outline::Box => whole.clone(),
            Outline::Hole => without(view.ball(mix.place(0), 2.7 * mix.spacing[0])),
            Outline::Cleft => {
                without(view.cuboid([x, -FAR, -FAR], [x + 0.45 * mix.spacing[0], y, FAR]))
            }
            Outline::Ellipsoid => ellipsoid(view.lengths(&view.sorted(middle))),
            Outline::Scan => self.scan(),
            Outline::Growing => {
                let radius = |radius: &f64| format!("{radius} * (1 + 0.1 * t / {})", self.end);
                ellipsoid(format!(
                    "{:?}",
                    view.sorted(middle).iter().map(radius).collect::<Vec<_>>()
                ))
            }
        }
    }

    /// The factor on the diffusivity.
    fn scar(&self) -> String {
        let Self { mix, view, .. } = self;
        let [x, y, z] = [0, 1, 2].map(|axis| match axis < mix.dimensions {
            true => format!("({} - {})", view.formula(axis), mix.place(1)[axis]),
            false => "0".to_owned(),
        });
        // A slope across a periodic axis would make a jump at its seam.
        let slope = |axis: usize, slope: f64| if mix.periodic[axis] { 0.0 } else { slope };
        let across = format!("abs({x} + {} * {y} + {} * {z})", slope(1, 0.31), slope(2, -0.17));
        let cell = mix.spacing[0];
        match mix.scar {
            Scar::None => "1".to_owned(),
            Scar::Gradient => format!("(1 + 0.3 * sin(2 * pi * {x} / {}))", mix.sides[0]),
            Scar::Ball => format!("if(hypot({x}, {y}, {z}) < {}, 0, 1)", 2.6 * cell),
            Scar::Band => format!("if({across} < {}, 0.5, 1)", 2.2 * cell),
            Scar::Film => format!("if({across} < {} && {y} < 0, 0, 1)", 0.2 * cell),
        }
    }

    /// With these `factors` along the fibers and across them.
    fn tensor(&self, factors: [f64; 2], scar: &str, by_speeds: bool) -> String {
        let size = |factor: f64| match by_speeds {
            true => format!("Speed(\"{} * sqrt({scar})\")", SPEED * factor.sqrt()),
            false if scar == "1" => self.view.quantity(DIFFUSIVITY * factor, "cm^2/s", 10.0),
            false => format!("\"{} * {scar}\"", DIFFUSIVITY * factor),
        };
        match self.mix.fibers.filter(|_| self.mix.dimensions > 1) {
            None => format!("Isotropic({})", size(factors[0])),
            Some(fibers) => format!(
                "Fibers(along: {}, across: {}, direction: Vector({:?}))",
                size(factors[0]),
                size(factors[1]),
                self.view.direction(fibers)
            ),
        }
    }

    fn diffusion(&self) -> String {
        let (scar, by_speeds) = (self.scar(), self.mix.is_given_by_speeds && self.mix.has_wave());
        let both = |inner: String, outer: String| {
            format!("Bidomain(intracellular: {inner}, extracellular: {outer})")
        };
        match self.mix.physics {
            _ if self.mix.transport == Transport::Phases => {
                format!(
                    "CahnHilliard(mobility: \"0.2 * {scar}\", potential: \"v^3 - v\", gradient: 0.1)"
                )
            }
            Physics::Nonlinear => self.tensor([1.0, 0.5], &format!("(1 + v^2) * {scar}"), false),
            Physics::EqualRatios if by_speeds => {
                both(self.tensor([1.0, 0.5], &scar, true), self.tensor([1.0, 0.5], &scar, true))
            }
            Physics::EqualRatios => {
                both(self.tensor([1.5, 0.75], &scar, false), self.tensor([3.0, 1.5], &scar, false))
            }
            Physics::Bidomain => {
                both(self.tensor([1.3, 0.6], &scar, by_speeds), self.tensor([4.0, 3.0], "1", false))
            }
            _ => self.tensor([1.0, 0.5], &scar, by_speeds),
        }
    }

    fn cells(&self) -> String {
        let (mix, x) = (self.mix, self.view.formula(0));
        if !mix.has_wave() {
            let source = format!("1 + sin(2 * pi * {x} / {})", mix.sides[0]);
            let decay = if mix.is_quadratic { "v - v^2" } else { "v" };
            return format!("model: Equations(rates: {{\"v\": \"{source} - {decay}\"}}),");
        }
        let model = |keys: &str| format!("Builtin(name: \"mitchell-schaeffer\", {keys})");
        let region = |model: String| {
            format!("regions: [(region: {}, model: {model})],", self.slab(REGION_START, 2.0))
        };
        let (keys, regions) = match mix.cells {
            Cells::Alike => (String::new(), String::new()),
            Cells::Scaled => (
                format!(
                    "scale: {{\"tau_in\": \"1.2 + 0.2 * sin(2 * pi * {x} / {})\"}}",
                    mix.sides[0]
                ),
                String::new(),
            ),
            Cells::OtherModel => (String::new(), region(model("parameters: {\"tau_in\": 0.4}"))),
            Cells::Passive => (String::new(), region(model("parameters: {\"tau_in\": 100}"))),
        };
        let prepace = format!("prepace: (period: {}, beats: 4),", self.view.time(900.0));
        let apd = format!("apd: (duration: \"230 + 40 * sin(2 * pi * {x} / {})\"),", mix.sides[0]);
        let is_read =
            mix.has_leads && ![Physics::Bidomain, Physics::EqualRatios].contains(&mix.physics);
        let across = self.view.quantity(0.05, "cm^2/s", 10.0);
        let conductivities =
            format!("conductivities: (intracellular: (along: 0.3, across: {across}), scale: 2),");
        let each = [
            (mix.is_prepaced, prepace),
            (mix.has_apd, apd),
            (mix.has_conductivities && is_read, conductivities),
        ];
        let more: String =
            each.into_iter().filter_map(|(is_wanted, key)| is_wanted.then_some(key)).collect();
        format!("model: {}, {regions} {more}", model(&keys))
    }

    fn stimuli(&self) -> String {
        let (Self { mix, view, .. }, [_, y, z]) = (self, self.middle());
        let (near, start) = (self.slab(-1.0, 0.2517), view.time(0.5));
        let pulse = |region: &str| {
            format!("(region: {region}, start: {start}, duration: {}, rate: 0.6)", view.time(1.0))
        };
        let stimuli = match (mix.physics, mix.protocol) {
            (Physics::Heat | Physics::Steady | Physics::Nonlinear, _) => return String::new(),
            (Physics::ReactionEikonal, _) => {
                let stimulus = "(region: Everywhere, start: \"arrival\")";
                return format!(
                    "fields: {{\"arrival\": Eikonal(stimuli: [{}])}}, stimuli: [{stimulus}],",
                    pulse(&near)
                );
            }
            (_, Protocol::Ball) => {
                pulse(&view.ball([0.2 * mix.sides[0], y, z], 0.22 * mix.sides[0]))
            }
            (Physics::Eikonal, Protocol::Set) => {
                pulse(&view.ball([0.2 * mix.sides[0], 0.9 * y, 1.1 * z], 0.01))
            }
            (Physics::Eikonal, _) => pulse(&near),
            (_, Protocol::Set) => format!("(region: {near}, start: {start}, set: 0.8)"),
            (_, Protocol::Triggered) => format!(
                "{}, (region: {}, start: 0, duration: 1, rate: 0.6, trigger: (point: {}, rises: 0.5))",
                pulse(&near),
                self.slab(0.8113, 2.0),
                view.point([0.3 * mix.sides[0], y, z])
            ),
            (Physics::Bidomain, Protocol::Electrodes) => format!(
                "{}, (region: {}, potential: -0.3, start: 1, duration: 2), (region: {}, ground: true)",
                pulse(&near),
                self.slab(-1.0, 0.1517),
                self.slab(0.8513, 2.0)
            ),
            _ => pulse(&near),
        };
        format!("stimuli: [{stimuli}],")
    }

    fn events(&self) -> String {
        let (Self { mix, view, .. }, [_, y, z]) = (self, self.middle());
        let event = match mix.event {
            Event::None => return String::new(),
            Event::Lesion => format!(
                "region: {}, start: {}, ablate: true",
                view.ball([0.72 * mix.sides[0], 0.3 * y, z], 1.9 * mix.spacing[0]),
                view.time(2.0)
            ),
            Event::Drug => format!(
                "region: {}, trigger: (point: {}, rises: 0.5), over: {}, scale: {{\"tau_out\": 0.8}}",
                self.slab(-1.0, 0.6517),
                view.point([0.3 * mix.sides[0], y, z]),
                view.time(5.0)
            ),
        };
        format!("events: [({event})],")
    }

    /// Advection, a compartment and surfaces.
    fn coupled(&self) -> String {
        let Self { mix, view, .. } = self;
        let velocity = view
            .direction([0.3, 0.1, -0.15])
            .into_iter()
            .map(|speed| view.quantity(speed, "cm/s", 100.0));
        let well = format!("cos(2 * pi * {} / {})", view.formula(0), mix.sides[0]);
        let advection = match mix.transport {
            Transport::Flow => {
                format!("\"v\": Vector([{}])", velocity.collect::<Vec<_>>().join(", "))
            }
            Transport::Drift => format!("\"v\": Gradient(of: \"{well} - v\", times: 0.2)"),
            _ => String::new(),
        };
        // It lies clear of the probes and of a hole.
        let core = view.ball(
            [0.72 * mix.sides[0], 0.5 * mix.sides[1], 0.5 * mix.sides[2]],
            0.0817 * mix.sides[0],
        );
        let core = format!(
            r#""core": (region: {core}, model: Equations(rates: {{"w": "-w / 9"}}), diffusion: {{"w": Isotropic(0.1)}}, initial: {{"w": 0.1}})"#
        );
        let leak = r#""envelope": (of: "core", reactions: [(from: "w", to: "v", rate: "0.2 * (w - v)")]),"#;
        let skin = r#""skin": (initial: {"m": 0.2}, diffusion: {"m": 0.1}, reactions: [(from: "v", to: "m", rate: "0.02 * (v - m)")])"#;
        let only =
            |is_wanted: bool, text: &str| if is_wanted { text.to_owned() } else { String::new() };
        format!(
            "advection: {{{advection}}}, compartments: {{{}}}, surfaces: {{{}{}}},",
            only(mix.has_compartment, &core),
            only(mix.has_compartment, leak),
            only(mix.has_surface, skin)
        )
    }

    fn patch(&self) -> String {
        let Self { mix, view, .. } = self;
        let region = view.ball(mix.place(2), 2.3 * mix.spacing[0]);
        let spacing = view.lengths(&view.sorted(mix.spacing.map(|side| side / 2.0)));
        if mix.has_patch {
            format!("(region: {region}, spacing: {spacing})")
        } else {
            String::new()
        }
    }

    fn surroundings(&self) -> String {
        let Self { mix, view, .. } = self;
        let condition = match mix.wall {
            _ if mix.has_wave() && mix.has_bath => {
                let margin = |a: usize| if mix.periodic[a] { 0.0 } else { 3.3 * mix.spacing[a] };
                let dish = view.cuboid(
                    [0, 1, 2].map(|a| -margin(a)),
                    [0, 1, 2].map(|a| mix.sides[a] + margin(a)),
                );
                return format!("bath: [(shape: {dish}, conductivity: 1.5)],");
            }
            _ if !self.has_wall() => return String::new(),
            Wall::Value if mix.transport == Transport::Phases => "ContactAngle(70)",
            Wall::Value => "Value(2)",
            Wall::Flux => "Flux(0.3)",
            _ => "Robin(transfer: 0.7, ambient: 2)",
        };
        format!("walls: [(condition: {condition}, region: {})],", self.slab(-1.0, 0.3017))
    }

    fn has_wall(&self) -> bool {
        !self.mix.has_wave() && self.mix.wall != Wall::Sealed && !self.mix.periodic[0]
    }

    fn outputs(&self) -> String {
        let (Self { mix, view, .. }, [_, y, z]) = (self, self.middle());
        let [near, far] =
            [0.3, 0.85].map(|share| view.point([share * mix.sides[0], 1.07 * y, 0.95 * z]));
        let (mut outputs, is_stepped) = (
            vec![format!("Probes(points: {{\"near\": {near}, \"far\": {far}}})")],
            mix.physics != Physics::Eikonal,
        );
        let window =
            if mix.has_window { format!(", from: {}", view.time(0.3)) } else { String::new() };
        let each = [
            (is_stepped, "Totals()".to_owned()),
            (
                self.has_wall() && (mix.wall, mix.transport) != (Wall::Value, Transport::Phases),
                "WallFlux()".to_owned(),
            ),
            (mix.has_wave(), format!("Activation(threshold: 0.5{window}), Velocity")),
            (
                mix.has_wave() && is_stepped && mix.has_beats,
                format!("Beats(threshold: 0.5{window})"),
            ),
            (
                mix.has_wave() && mix.has_leads,
                format!("Electrograms(unipolar: {{\"tip\": {near}}})"),
            ),
        ];
        outputs
            .extend(each.into_iter().filter_map(|(is_wanted, output)| is_wanted.then_some(output)));
        outputs.join(", ")
    }

    pub fn text(&self) -> String {
        let Self { mix, view, .. } = self;
        let axes = view.sorted(mix.periodic).into_iter().zip(["X", "Y", "Z"]);
        let periodic: Vec<&str> = axes.filter_map(|(wraps, name)| wraps.then_some(name)).collect();
        let pace = if mix.steps_adapt {
            "tolerance: 2e-4".to_owned()
        } else {
            format!("step: {}", view.time(0.05))
        };
        let time = format!("time: (end: {}, {pace}),", view.time(self.end));
        let solve = match mix.physics {
            Physics::Steady => "solve: Steady,".to_owned(),
            Physics::Eikonal => format!("solve: Eikonal, time: (end: {}),", view.time(self.end)),
            Physics::Thickened => format!("fronts: Thickened, {time}"),
            _ => time,
        };
        format!(
            "(geometry: {},\n grid: (spacing: {}, periodic: [{}], refine: [{}]), {} precision: {}, {solve}\n {}\n diffusion: {{\"v\": {}}},\n {}\n {}\n outputs: [{}])",
            self.geometry(),
            view.lengths(&view.sorted(mix.spacing)),
            periodic.join(", "),
            self.patch(),
            mix.boundary,
            if mix.is_single_precision { "Single" } else { "Double" },
            self.cells(),
            self.diffusion(),
            self.stimuli() + &self.events() + &self.coupled(),
            self.surroundings(),
            self.outputs()
        )
    }
}
