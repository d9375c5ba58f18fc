"""Coarse grids: thickened fronts, and whole hearts."""

import numpy as np
from limits import against_copying
from programs import ROOT, Run, peer, public, ssb, typical
from sections import Section, at_least, at_most, figure, refined, trial_table

MESH = "meshes/derived/human_biv_mean.stl"
BASE = "base: (point: [-21.7, 7.3, 43.8], normal: [0.08, 0.01, 1])"
BEAT = 500


def human() -> Section:
    case = f"""(geometry: Mesh(path: "{public(MESH)}"), grid: (spacing: 0.5), fronts: Thickened, precision: Single,
        fields: {{"depth": Depth({BASE})}}, model: Builtin(name: "ten-tusscher-2006"), time: (end: {BEAT}),
        diffusion: {{"V": Fibers(along: 0.0953, across: 0.0126, direction: Rule({BASE}))}},
        stimuli: [(region: Box(min: [-80, -50, -60], max: [40, 60, 20]), start: 0, duration: 2, rate: "52 * (depth < 0.25)")],
        outputs: [Activation(threshold: -20)])"""
    run = ssb(case)
    setup, solve, output = (run.seconds(part) for part in ["setup", "solve", "output"])
    tissue = run.summary["volume"] / np.prod(run.summary["grid"]["spacing"])
    theirs = (
        min(peer("finitewave", "block", own).steps for own in ["float32", "float64"])
        * tissue
        * BEAT
        / 0.02
    )

    # No tile rests, and no chunk waits, under a stimulus.
    everywhere = "(region: Ball(center: [0, 0, 0], radius: 200), start: 0, duration: 9, rate: 1e-6)"
    busy = ssb(case.replace("stimuli: [", f"stimuli: [{everywhere}, "), "--end", 8)
    steps = 8 / busy.summary["step"]
    kernels = [
        ("Reactions, in a short step", busy.seconds("reactions") / steps, run.cells, 170),
        ("Thickened diffusion, in one", busy.seconds("transforms") / steps, run.cells, 330),
    ]
    text = f"""One beat of ten Tusscher's model in mean human ventricles, with fibers by rule and thickened fronts: {run.cells:,} active cells of 0.5 mm, for {BEAT} ms in
single precision. The whole command takes {run.finished.seconds:.0f} s: {setup:.1f} of set-up, {solve:.0f} of steps and {output:.1f} of output. Most cells rest for most of a beat.
Where none does, a simulated second takes {figure(busy.seconds("solve") / 8 * 1000)} s. That bounds fibrillation, and is *scaled* from 8 ms under a faint stimulus that covers the heart.

Finitewave was not run on this heart, so there is no time to equal accuracy. Its steps of 0.02 ms on the same grid would take {figure(theirs)} s, *scaled* from 15 steps on
a block of as many cells, and [Niederer's slab](#niederers-slab) shows its error at that spacing.

The reactions are bound by arithmetic, as each step evaluates the model twice. {against_copying(kernels)}"""
    targets = [
        at_least(
            "A human beat, against Finitewave's steps on its grid: *scaled*, at unequal accuracy",
            150,
            theirs / run.finished.seconds,
        ),
        at_most("Its memory", 1, run.finished.megabytes / 1000, " GB"),
        at_most("Its set-up", 8, setup, " s"),
        at_most("Its output", 4, output, " s"),
    ]
    return Section("A human heartbeat", text, targets=targets)


def twisted() -> Section:
    def case(keys: str, spacing: float) -> str:
        return f"""(geometry: Box(min: [0, 0, 0], max: [9, 7, 4]), grid: (spacing: {spacing}), {keys},
            model: Builtin(name: "ten-tusscher-2006"), time: (end: 40), outputs: [Activation(threshold: -20)],
            diffusion: {{"V": Fibers(along: 0.0953, across: 0.0126,
                direction: Vector(["cos(pi / 3 * (1 - z / 2))", "sin(pi / 3 * (1 - z / 2))", 0]))}},
            stimuli: [(region: Ball(center: [0, 0, 0], radius: 2), start: 0, duration: 2, rate: 35.714)])"""

    def error(run: Run) -> float:
        return float(
            np.abs(np.nan_to_num(run.at(points), nan=40) - expected).mean() / expected.mean()
        )

    points = 0.5 * np.argwhere(np.ones((19, 15, 9))).astype(float)
    expected = ssb(case("method: Flux, precision: Single", 0.1)).at(points)
    run = typical(case("fronts: Thickened", 0.5))
    thickened = run.trial("Thickened, 0.5 mm", error(run))
    runs = ((ssb(case("method: Flux", own)), own) for own in (0.16, 0.14, 0.12))
    flux = refined((run.trial(f"Flux form, {own} mm", error(run)) for run, own in runs), 0.04)
    text = f"""Ten Tusscher's model in a slab whose fibers turn by 120°. The error is the mean in activation time, against ssb's own flux form at 0.1 mm.

{trial_table([thickened, *flux])}"""
    ratio = flux[-1].whole / thickened.whole * (thickened.error <= 0.04)
    return Section(
        "A twisted slab",
        text,
        targets=[
            at_least("A twisted slab to 4%: thickened fronts against the flux form", 100, ratio)
        ],
    )


def fine_human() -> Section:
    case = (
        (ROOT / "benches/human.ron")
        .read_text()
        .replace('path: "', f'path: "{public(MESH).parent}/')
    )
    run = ssb(case, "--spacing", 0.25, "--step", 0.1, "--end", 2)
    text = f"""`benches/human.ron`, with Fenton-Karma in single precision, has {run.cells:,} active cells at 0.25 mm. Set-up takes {run.seconds("setup"):.0f} s.
A simulated second would take {figure(run.per_step() / 0.1 * 1000)} s, *scaled* from 20 steps of 0.1 ms."""
    target = at_most(
        "The memory of human ventricles at 0.25 mm", 4, run.finished.megabytes / 1000, " GB"
    )
    return Section("Human ventricles on a fine grid", text, targets=[target])
