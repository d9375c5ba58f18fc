//! The values of a case, from their required keys. The others are left out, as in a file.

use super::{
    Angles, Bath, Checkpoints, Condition, Diffusion, Direction, Event, FieldFile, Frame, Model,
    Number, Output, Paths, PerAxis, Plane, Prepace, Refinement, Region, Root, Shape, Sheets,
    Smoothing, Stimulus, Stop, Surface, Wall, Waveform,
};

/// The type of an argument, by the kind of its key.
macro_rules! argument {
    (number) => { impl Into<Number> };
    (numbers) => { impl IntoIterator<Item = impl Into<Number>> };
    (axes) => { impl Into<PerAxis> };
    (text) => { &str };
    (paths) => { &str };
    (formulas) => { impl IntoIterator<Item = (impl Into<String>, impl Into<Number>)> };
    (points) => { impl IntoIterator<Item = (impl Into<String>, impl IntoIterator<Item = impl Into<Number>>)> };
    ([$own:ty]) => { $own };
}

macro_rules! value {
    (number, $key:ident) => {
        Into::<Number>::into($key).into()
    };
    (numbers, $key:ident) => {
        $key.into_iter().map(Into::into).collect()
    };
    (axes, $key:ident) => {
        Into::<PerAxis>::into($key).into()
    };
    (text, $key:ident) => {
        $key.to_owned().into()
    };
    (paths, $key:ident) => {
        Paths::One($key.to_owned())
    };
    (formulas, $key:ident) => {
        $key.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
    };
    (points, $key:ident) => {
        $key.into_iter().map(|(name, point)| (name.into(), value!(numbers, point))).collect()
    };
    ([$own:ty], $key:ident) => {
        $key.into()
    };
}

/// Each entry has a function's name, what it makes, its arguments, and the keys that it leaves out.
macro_rules! constructors {
    ($($type:ty { $($(#[$doc:meta])* $name:ident => $($made:ident)::+ ($($key:ident: $kind:tt),*) $($unset:ident)*;)* })*) => {$(
        impl $type {$(
            $(#[$doc])*
            pub fn $name($($key: argument!($kind)),*) -> Self {
                $($made)::+ { $($key: value!($kind, $key),)* $($unset: Default::default(),)* }
            }
        )*}
    )*};
}

constructors! {
    Shape {
        /// An interval, a disc or a ball.
        ball => Self::Ball(center: numbers, radius: number);
        /// A `Box` between two corners.
        cuboid => Self::Box(min: numbers, max: numbers);
        /// A ring or a shell.
        annulus => Self::Annulus(center: numbers, inner: number, outer: number);
        /// An ellipse or an ellipsoid.
        ellipsoid => Self::Ellipsoid(center: numbers, radii: numbers);
        /// A cylinder with flat ends.
        cylinder => Self::Cylinder(from: numbers, to: numbers, radius: number);
        /// Where a condition holds, within a box.
        implicit => Self::Implicit(inside: number, min: numbers, max: numbers);
        /// The inside of a surface or a volume mesh.
        mesh => Self::Mesh(path: paths) scale thickness labels array space;
        /// The bright part of a picture.
        image => Self::Image(path: text, pixel: axes) threshold invert labels colors alpha;
        /// A scan that says how large its voxels are.
        volume => Self::Volume(path: text) voxel origin scale layer array space threshold invert labels colors alpha;
        /// A `Volume` with voxels of this size, as an array needs.
        voxels => Self::Volume(path: text, voxel: axes) origin scale layer array space threshold invert labels colors alpha;
        /// Balls round points.
        points => Self::Points(at: [Vec<Vec<Number>>], radius: number);
        /// All within a radius of the lines from each point to the next.
        path => Self::Path(through: [Vec<Vec<Number>>], radius: number);
        /// The points of the geometry's mesh that an openCARP vertex file lists.
        vertices => Self::Vertices(path: text) mesh scale radius;
        /// A ball on a surface of ventricles.
        site => Self::Site(on: [Surface], apicobasal: number, rotational: number) radius;
        /// A fast layer, with the usual roots.
        endocardium => Self::Endocardium() roots block speed thickness;
        /// A network that is grown from the usual roots.
        purkinje => Self::Purkinje() path scale seed roots block speed delay radius;
    }
    Root {
        /// On the endocardium that is nearest to `point`.
        at => Self(point: [Vec<Number>], start: number) on apicobasal rotational;
        /// By the coordinates of ventricles.
        on => Self(on: [Surface], apicobasal: number, rotational: number, start: number) point;
    }
    Angles {
        /// In degrees.
        new => Self(endocardium: number, epicardium: number);
    }
    Region {
        /// With another preset of the case's model.
        preset => Self(region: [Shape], preset: text) model prepaced parameters scale;
        /// With factors on parameters of the case's model.
        scaled => Self(region: [Shape], scale: formulas) preset model prepaced parameters;
        /// With a model of its own.
        model => Self(region: [Shape], model: [Model]) preset prepaced parameters scale;
    }
    Frame {
        /// The shape at a time.
        new => Self(time: number, shape: [Shape]);
    }
    Plane {
        /// Through `point`.
        new => Self(point: numbers, normal: numbers);
    }
    Smoothing {
        /// From the distance to the wall.
        distance => Self::Distance(cells: number);
        /// By a blur.
        gaussian => Self::Gaussian(cells: number);
    }
    FieldFile {
        /// An array whose first cell is centred on `origin`.
        array => Self::Array(path: text, spacing: axes, origin: numbers);
        /// Random patches of this width that cover a share of space.
        fibrosis => Self::Fibrosis(seed: [u64], density: number, size: number) length direction;
        /// The brightness of a picture.
        image => Self::Image(path: text, pixel: axes);
        /// The labels of a scan or a mesh.
        labels => Self::Labels(path: text) voxel origin scale layer array space;
        /// The values of a scan or a mesh.
        values => Self::Values(path: text) voxel origin scale layer array space;
        /// The depth in the walls of ventricles.
        depth => Self::Depth() base;
        /// Arrival times, at the speeds of the case's `diffusion`.
        eikonal => Self::Eikonal(stimuli: [Vec<Stimulus>]) diffusion;
        /// Seeded noise from 0 to 1.
        noise => Self::Noise(seed: [u64]) size;
    }
    Model {
        /// A model of the library.
        builtin => Self::Builtin(name: text) preset parameters scale;
        /// The same, with one of its presets.
        preset => Self::Builtin(name: text, preset: text) parameters scale;
        /// A CellML, Myokit or model file.
        file => Self::File(path: text) preset parameters scale;
        /// A shared library.
        plugin => Self::Plugin(path: text) model preset parameters scale;
        /// The rate of each state.
        equations => Self::Equations(rates: formulas) source states parameters presets units terms voltage step;
    }
    Diffusion {
        /// Faster along a direction than across it.
        fibers => Self::Fibers(along: number, across: number, direction: [Direction]) sheets;
        /// Between the inside of cells and the space round them.
        bidomain => Self::Bidomain(intracellular: [Diffusion], extracellular: [Diffusion]);
    }
    Bath {
        /// A passive conductor round the tissue.
        new => Self(shape: [Shape], conductivity: number);
    }
    Sheets {
        /// With this diffusivity along their normal.
        new => Self(normal: [Direction], across: number);
    }
    Direction {
        /// The vectors of a mesh, or of a scan that says how large its voxels are.
        file => Self::File(path: text) voxel origin scale array components space;
        /// A `File` with voxels of this size, as an array needs.
        voxels => Self::File(path: text, voxel: axes) origin scale array components space;
        /// A helix through the wall of ventricles, with angles in degrees.
        rule => Self::Rule(base: [Plane], endocardium: number, epicardium: number) right sheets;
    }
    Wall {
        /// On the whole wall.
        new => Self(condition: [Condition]) name state region;
        /// On the part that lies in a region.
        within => Self(region: [Shape], condition: [Condition]) name state;
    }
    Stimulus {
        /// Adds `rate` to the voltage's rate for a time.
        pulse => Self(region: [Shape], start: number, duration: number, rate: number) state set period count then times waveform trigger current potential ground;
        /// An electrode that injects a current for a time.
        of_current => Self(region: [Shape], start: number, duration: number, current: number) rate state set period count then times waveform trigger potential ground;
        /// An electrode that holds a potential for a time.
        of_potential => Self(region: [Shape], start: number, duration: number, potential: number) rate state set period count then times waveform trigger current ground;
        /// A pulse that ssb makes strong enough to excite.
        exciting => Self(region: [Shape], start: number) duration rate state set period count then times waveform trigger current potential ground;
        /// Sets the voltage at once.
        set => Self(region: [Shape], start: number, set: number) duration rate state period count then times waveform trigger current potential ground;
    }
    Waveform {
        /// Times and values, in two columns.
        table => Self::Table(path: text);
    }
    Stop {
        /// Once the voltage is below this everywhere.
        quiet => Self::Quiet(below: number) state;
    }
    Refinement {
        /// From its keys.
        new => Self(region: [Shape], spacing: axes);
    }
    Event {
        /// Factors on parameters of the case's model, from a time on.
        scaling => Self(region: [Shape], start: number, scale: formulas) trigger ablate parameters over;
    }
    Prepace {
        /// At most so many beats.
        new => Self(period: number, beats: number);
    }
    Checkpoints {
        /// At this interval of the run's own time.
        every => Self(every: number);
    }
    Output {
        /// The extracellular potential at points.
        electrograms => Self::Electrograms(unipolar: points) bipolar conductivity every;
        /// When the voltage first rises through `threshold`.
        activation => Self::Activation(threshold: number) state from until;
        /// Activation, repolarization and APD for each beat.
        beats => Self::Beats(threshold: number) percent recovery state from until;
        /// All states at intervals.
        snapshots => Self::Snapshots(every: number) states;
        /// A GIF of the voltage.
        movie => Self::Movie(every: number) state;
        /// The voltage at named points.
        probes => Self::Probes(points: points) states every;
        /// Its integral, mean and range.
        totals => Self::Totals() states every region;
        /// What passes each open wall.
        wall_flux => Self::WallFlux() every;
        /// The pseudo-ECG at named points.
        ecg => Self::Ecg(electrodes: points) state every;
        /// The twelve standard leads, from typical electrodes.
        twelve_lead => Self::TwelveLead() electrodes conductivity every;
        /// The tips of spirals.
        tips => Self::Tips(threshold: number) state every;
        /// The filaments of scrolls.
        filaments => Self::Filaments(threshold: number) state every;
        /// The dominant frequency within a band.
        frequency => Self::Frequency(low: number, high: number) from state;
    }
}

impl Stimulus {
    /// An electrode at zero throughout.
    pub fn grounded(region: Shape) -> Self {
        Self {
            start: None,
            duration: None,
            potential: None,
            ground: true,
            ..Self::of_potential(region, 0, 0, 0)
        }
    }
}

impl Diffusion {
    /// The same in every direction.
    pub fn isotropic(diffusivity: impl Into<Number>) -> Self {
        Self::Isotropic(diffusivity.into())
    }
}

impl Direction {
    /// From its components, which may be formulas.
    pub fn vector(components: impl IntoIterator<Item = impl Into<Number>>) -> Self {
        Self::Vector(value!(numbers, components))
    }
}

impl Event {
    /// A lesion, which stops conducting at a time.
    pub fn ablation(region: Shape, start: impl Into<Number>) -> Self {
        Self { ablate: true, ..Self::scaling(region, start, [("", 0); 0]) }
    }
}
