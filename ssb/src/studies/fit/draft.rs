//! The cases that a fit runs: the user's own, with the keys that it finds.

use ssb_case::assemble::{Place, sets_duration};
use ssb_case::schema::{Diffusion, FieldFile, Model, Number, Output, Solve, Stimulus};
use ssb_ecg::{Estimate, Features, Source};

use crate::{Case, Error, Point};

/// The fields that the APD follows, with the names that they get unless the case has them.
const COORDINATES: [(&str, &str); 3] =
    [("depth", "Depth()"), ("height", "Apicobasal"), ("side", "Transventricular")];
/// In ms, where nothing tells it.
pub(super) const USUAL_APD: f64 = 280.0;
/// Each feature of the APD is the product of two of: one, those fields, and x, y and z within the heart.
const PRODUCTS: [[usize; 2]; ssb_ecg::FEATURES] = [
    [0, 0],
    [0, 1],
    [0, 2],
    [0, 3],
    [0, 4],
    [0, 5],
    [0, 6],
    [1, 1],
    [1, 2],
    [1, 3],
    [1, 4],
    [1, 5],
    [1, 6],
    [2, 2],
    [2, 3],
];
/// About the means of the three fields.
const MIDDLES: [f64; 3] = [0.4, 0.6, 0.3];

/// Where the ventricles lie, in whole mm.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub center: Point,
    pub length: f64,
}

pub(super) fn features(coordinates: [f64; 3], point: Point, extent: Extent) -> Features {
    let [depth, height, side] = [0, 1, 2].map(|field| coordinates[field] - MIDDLES[field]);
    let [x, y, z] = [0, 1, 2].map(|axis| (point[axis] - extent.center[axis]) / extent.length);
    let variables = [1.0, depth, height, side, x, y, z];
    PRODUCTS.map(|[a, b]| variables[a] * variables[b])
}

pub(super) struct Draft {
    /// With `solve: Eikonal`, the usual conduction system and one APD.
    pub case: Case,
    /// The place of its `TwelveLead` among the outputs.
    pub leads: usize,
    names: [String; 3],
}

fn position(point: Point) -> String {
    format!("[{:.3}, {:.3}, {:.3}]", point[0], point[1], point[2])
}

impl Draft {
    pub fn new(given: &Case, root: Place) -> Result<Self, Error> {
        let mut case = given.clone();
        let leads =
            case.outputs.iter().position(|output| matches!(output, Output::TwelveLead { .. }));
        let leads = leads.ok_or_else(|| {
            root.key("outputs").name_error(
                "a fit needs the electrodes of the recording",
                "add TwelveLead(electrodes: {...}) to `outputs`, or TwelveLead() for typical ones",
            )
        })?;
        if case
            .diffusion
            .iter()
            .flatten()
            .any(|entry| matches!(entry.1, Diffusion::Bidomain { .. }))
        {
            let help =
                "give the wave's speeds in one `Fibers`, and the two spaces in `conductivities`";
            return Err(root
                .key("diffusion")
                .name_error("a fit does not go with `Bidomain`", help));
        } else if case.solve.is_some_and(|solve| solve != Solve::Eikonal) {
            return Err(root.key("solve").error("a fit needs a wave", "leave `solve` out"));
        }
        if let Model::Builtin { scale, .. }
        | Model::CellMl { scale, .. }
        | Model::File { scale, .. }
        | Model::Plugin { scale, .. } =
            case.model.get_or_insert(Model::builtin("ten-tusscher-2006"))
        {
            scale.retain(|name, factor| {
                !sets_duration(name) || matches!(factor, Number::Literal(_))
            });
        }
        if let Output::TwelveLead { every, .. } = &mut case.outputs[leads] {
            *every = None;
        }
        let mut names = COORDINATES.map(|(name, _)| name.to_owned());
        for (name, (_, written)) in names.iter_mut().zip(COORDINATES) {
            let field: FieldFile = written.parse()?;
            while case.constants.contains_key(name)
                || case.fields.get(name).is_some_and(|known| *known != field)
            {
                name.push('_');
            }
            case.fields.insert(name.clone(), field);
        }
        case.apd.get_or_insert("(duration: 0)".parse()?).duration = USUAL_APD.into();
        case.conductivities.get_or_insert_default().scale = None;
        case.fronts = None;
        (case.solve, case.stimuli) =
            (Some(Solve::Eikonal), vec!["(region: Endocardium(), start: 0)".parse()?]);
        Ok(Self { case, leads, names })
    }

    /// Of the APD, within the `range` that the model can give.
    fn formula(&self, factors: &Features, extent: Extent, range: [f64; 2]) -> String {
        let centred = |name: &str, middle: f64| {
            format!("({name} {} {})", if middle < 0.0 { '+' } else { '-' }, middle.abs())
        };
        let variable = |index: usize| match index {
            0 => String::new(),
            1..4 => format!(" * {}", centred(&self.names[index - 1], MIDDLES[index - 1])),
            _ => format!(
                " * {} / {}",
                centred(["x", "y", "z"][index - 4], extent.center[index - 4]),
                extent.length
            ),
        };
        let term = |(factor, [a, b]): (&f64, [usize; 2])| {
            format!(
                " {} {:.1}{}{}",
                if *factor < 0.0 { '-' } else { '+' },
                factor.abs(),
                variable(a),
                variable(b)
            )
        };
        let terms: String = factors
            .iter()
            .zip(PRODUCTS)
            .skip(1)
            .filter(|it| it.0.abs() >= 0.05)
            .map(term)
            .collect();
        format!(
            "min(max({:.1}{terms}, {}), {})",
            factors[0],
            range[0].ceil() + 1.0,
            range[1].floor() - 1.0
        )
    }

    /// With all that an `estimate` has.
    pub fn with(&self, estimate: &Estimate, known: &Known) -> Result<Case, Error> {
        let (mut case, mut stimuli) = (self.case.clone().with_end(known.end), Vec::new());
        for (roots, speed) in
            estimate.roots.iter().zip(estimate.layer_speeds).filter(|side| !side.0.is_empty())
        {
            let root = |root: &Source| {
                format!("(point: {}, start: {:.2})", position(root.point), root.time)
            };
            let roots = Vec::from_iter(roots.iter().map(root)).join(", ");
            stimuli.push(format!(
                "(region: Endocardium(roots: [{roots}], speed: {speed:.3}), start: 0)"
            ));
        }
        let radius = known.radius;
        let paced = |site: &Source| {
            format!(
                "(region: Points(at: [{}], radius: {radius:.2}), start: {:.2})",
                position(site.point),
                site.time
            )
        };
        stimuli.extend(estimate.paced.iter().map(paced));
        case.stimuli =
            stimuli.iter().map(|text| text.parse::<Stimulus>()).collect::<Result<_, _>>()?;
        let speeds = case.diffusion.iter_mut().flatten().filter(|entry| *entry.0 == known.voltage);
        speeds.for_each(|(_, speeds)| speeds.quicken(estimate.factors[0], estimate.factors[1]));
        case.conductivities.get_or_insert_default().scale = Some(written_scale(estimate).into());
        for apd in case.apd.iter_mut() {
            apd.duration = self.formula(&estimate.durations, known.extent, known.range).into();
            apd.by = Some(known.parameter.clone());
        }
        Ok(case)
    }
}

/// That of `fitted.ron`. It leaves out the keys that are not set, so that any can be added, and has a line for each root.
pub(super) fn text(case: &Case) -> Result<String, Error> {
    const HEAD: &str = "// Fitted to an ECG. For research, and not for diagnosis.\n// With thickened fronts in place of arrival times, it is the ionic twin.\n";
    let line = |line: &str| match line.trim_start().starts_with("(region: Endocardium(") {
        true => line.replace("(point", "\n            (point").replace(" \n", "\n") + "\n",
        false => format!("{line}\n"),
    };
    let whole = case.clone().resolved().to_ron()?;
    Ok(whole
        .lines()
        .filter(|line| !line.ends_with(": None,"))
        .map(line)
        .fold(HEAD.to_owned(), |text, line| text + &line))
}

/// As it is written.
pub(super) fn written_scale(estimate: &Estimate) -> f64 {
    (1e3 * estimate.scale).round() / 1e3
}

/// What the first run of a draft has told.
pub(super) struct Known {
    pub extent: Extent,
    /// The state that carries the wave.
    pub voltage: String,
    /// The parameter that sets the APD, and the shortest and the longest that it gives.
    pub parameter: String,
    pub range: [f64; 2],
    /// That of a paced site.
    pub radius: f64,
    pub end: f64,
}
