//! Steps allocate nothing. This is the only test in its binary, because it counts for the whole process.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ssb_cli::Observer;
use ssb_tests::Run;

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The count at the last step before t = 1, and at the last step of all.
#[derive(Default)]
struct Counts([AtomicU64; 2]);

impl Observer for Counts {
    fn progress(&self, time: f64, _: f64) -> ControlFlow<()> {
        self.0[usize::from(time >= 1.0)].store(ALLOCATIONS.load(Relaxed), Relaxed);
        ControlFlow::Continue(())
    }
}

#[test]
fn stepping_allocates_nothing() {
    let models = [
        r#"Builtin(name: "fenton-karma")"#,
        r#"Equations(rates: {"u": "tanh(u) * x / 50 - exp(-t) * u"})"#,
    ];
    let methods = ["Balanced", "Flux", "Compact", "Paper, smoothing: Gaussian(cells: 2)"];
    let shapes = ["[0]", "[0, 0]", "[0, 0, 0]"]
        .into_iter()
        .flat_map(|center| methods.map(|method| (center, method)));
    // Blocks of this model wait.
    let ionic = (
        ("[0, 0]", "Balanced"),
        r#"Equations(states: {"u": -85}, units: {"u": "mV"}, rates: {"u": "-(u + 85) / 9 - v", "v": "-v"})"#,
    );
    let thickened = (("[0, 0, 0]", "Compact, fronts: Thickened"), models[0]);
    let patched = (("[0, 0]", "Compact, fronts: Thickened"), models[0]);
    let sharp = [
        (("[0, 0]", "Compact, smoothing: Sharp"), models[0]),
        (("[0, 0, 0]", "Compact, smoothing: Sharp, fronts: Thickened"), models[0]),
        (
            ("[0, 0, 0]", "Compact, smoothing: Sharp, walls: [(condition: Value(\"t / 20\"))]"),
            models[1],
        ),
    ];
    let coupled = r#"Compact, advection: {"u": Gradient(of: "u + x", times: -0.1)}, walls: [(condition: Flux("t / 99"))],
        compartments: {"core": (region: Ball(center: [2, 2], radius: 1), model: Equations(rates: {"c": 0}), initial: {"c": "x - 2"},
            diffusion: {"c": CahnHilliard(mobility: 1, potential: "c^3 - c", gradient: 0.1)})},
        surfaces: {"skin": (initial: {"m": 0}, diffusion: {"m": 1}, reactions: [(from: "u", to: "m", rate: "u - m")])}"#;
    let others = [ionic, thickened, patched, (("[0, 0]", coupled), models[1])];
    let plain = shapes.zip(models.into_iter().cycle()).chain(others).chain(sharp);
    let changing = ((("[0, 0]", "Compact"), models[1]), r#"Isotropic("0.1 + u^2 + t / 99")"#);
    let bidomain = (
        (
            (
                "[0, 0]",
                "Compact, bath: [(shape: Ball(center: [0, 0], radius: 20), conductivity: 1)]",
            ),
            models[0],
        ),
        "Bidomain(intracellular: Isotropic(0.2), extracellular: Isotropic(0.3))",
    );
    for (((center, method), model), diffusivity) in
        plain.map(|own| (own, "Isotropic(0.1)")).chain([changing, bidomain])
    {
        let electrodes = "(region: Ball(center: [9, 0], radius: 1), ground: true), (region: Ball(center: [-9, 0], radius: 1), potential: 1, start: 3, duration: 2)";
        let electrodes = if method.contains("bath") { electrodes } else { "" };
        let patch = "(region: Ball(center: [0, 0], radius: 1), spacing: 0.15)";
        let patch = if (center, method) == patched.0 { patch } else { "" };
        let counts = Counts::default();
        let case = format!(
            r#"(geometry: Ball(center: {center}, radius: 4), grid: (spacing: 0.3, refine: [{patch}]), model: {model}, method: {method},
                diffusion: {{"u": {diffusivity}}}, time: (end: 10, step: 0.1), outputs: [Activation(threshold: 0.5)],
                stimuli: [
                    (region: Ball(center: {center}, radius: 2), start: 2, duration: 1, rate: 0.5),
                    (region: Ball(center: {center}, radius: 1), start: 4, duration: 1, rate: "sin(t + x) / 100"),
                    {electrodes}
                ])"#
        );
        Run::attempt(&case, &counts).unwrap();
        let [early, late] = counts.0.map(AtomicU64::into_inner);
        assert!(early > 0 && late == early, "{} allocations in {case}", late - early);
    }
}
