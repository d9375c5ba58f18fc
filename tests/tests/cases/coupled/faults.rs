use ssb::Silent;
use ssb_tests::Run;

const BULK: &str = r#"model: Equations(rates: {"u": 0, "w": 0}), diffusion: {"u": Isotropic(1)}"#;
const CORE: &str = r#""core": (region: Ball(center: [0, 0], radius: 0.5), model: Equations(rates: {"n": 0}), diffusion: {"n": Isotropic(1)})"#;

fn refuses(keys: &str, words: &str) {
    let case = format!(
        "(geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: 0.2), time: (end: 0.01), {keys})"
    );
    let Err(error) = Run::attempt(&case, &Silent) else { panic!("it runs: {keys}") };
    assert!(error.message().contains(words) && !error.help().is_empty(), "{keys}\n{error}");
    assert_eq!(error.kind(), ssb::ErrorKind::BadInput, "{error}");
}

#[test]
fn compartments_and_surfaces_that_make_no_sense_are_refused_by_name() {
    let other = |name: &str, radius: f64, state: &str| {
        format!(
            r#"{BULK}, compartments: {{{CORE}, "{name}": (region: Ball(center: [0, 0], radius: {radius}), model: Equations(rates: {{"{state}": 0}}))}}"#
        )
    };
    let core = |keys: &str| format!("{BULK}, compartments: {{{CORE}}}, {keys}");
    let surface = |keys: &str| core(&format!(r#"surfaces: {{"s": ({keys})}}"#));
    for (keys, words) in [
        (other("big", 0.7, "b"), "has no cell"),
        (other("all", 2.0, "b").replace(&format!("{CORE}, "), ""), "leave no room"),
        (other("small", 0.2, "u"), "that name is taken"),
        (other("../small", 0.2, "b"), "the name of a file"),
        (other("Core", 0.2, "b"), "two compartments or surfaces"),
        (core(r#"initial: {"n": 1}"#), "`n` lives in `core`"),
        (
            core(r#"stimuli: [(region: Everywhere, state: "n", start: 0, duration: 1, rate: 1)]"#),
            "`n` lives in `core`",
        ),
        (core(r#"outputs: [Probes(points: {"a": [0, 0]})]"#), "outside the domain"),
        (core(r#"outputs: [Activation(state: "n", threshold: 1)]"#), "`n` lives in `core`"),
        (core("smoothing: Gaussian()"), "does not go with"),
        (surface(r#"of: "cor""#), "no compartment `cor`"),
        (surface(r#"between: ["core"]"#), "two compartments"),
        (surface(r#"diffusion: {"m": 1}"#), "no state `m`"),
        (surface(r#"reactions: [(from: "n", to: "u", rate: "n")]"#), "meet nowhere"),
        (surface(r#"reactions: [(from: "w", rate: "w")]"#), "does not diffuse"),
        (surface(r#"reactions: [(rate: "u")]"#), "changes no state"),
        (surface(r#"reactions: [(from: "u", rate: "k * u")]"#), "`k`"),
        (surface(r#"reactions: [(to: "u", rate: "log(x)")]"#), "comes out as"),
        (r#"surfaces: {"s": ()}"#.to_owned(), "model"),
    ] {
        refuses(&keys, words);
    }
}

#[test]
fn so_are_velocities_and_phases() {
    let carried =
        |velocity: &str, keys: &str| format!(r#"{BULK}, advection: {{"u": {velocity}}}, {keys}"#);
    let phases = |potential: &str, condition: &str| {
        format!(
            r#"model: Equations(rates: {{"c": 0}}), walls: [(condition: {condition})],
                diffusion: {{"c": CahnHilliard(mobility: 1, potential: "{potential}", gradient: 0.1)}}"#
        )
    };
    let inlet = "walls: [(condition: Value(1), region: Box(min: [-2, -2], max: [-0.5, 2]))]";
    for (keys, words) in [
        (carried("Vector([1])", ""), "1 components"),
        (carried(r#"Gradient(of: "q")"#, ""), "`q`"),
        (carried(r#"Incompressible(Vector(["t", 0]))"#, ""), "found once"),
        (carried("Incompressible(Vector([1, 0]))", inlet), "no way out"),
        (carried("Vector([1, 0])", "method: Flux"), "does not support"),
        (format!("{BULK}, walls: [(condition: ContactAngle(60))]"), "no phases"),
        (phases("c^3 - c", "Value(1)"), "cannot be held"),
        (phases("c^3 - c", "ContactAngle(200)"), "200"),
        (phases("c^3 + c", "ContactAngle(60)"), "has one"),
        (phases("c^3 - (1 + x) * c", "ContactAngle(60)"), "varies"),
    ] {
        refuses(&keys, words);
    }
}
