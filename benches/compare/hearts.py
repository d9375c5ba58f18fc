"""Coarse grids: thickened fronts, and whole hearts."""

import json

import numpy as np
from programs import RELEASE, ROOT, THREADS, WORK, Run, execute, peer, program, public, ssb, typical
from sections import Section, at_least, at_most, figure, refined, trial_table

MESH = "meshes/derived/human_biv_mean.stl"
BASE = "base: (point: [-21.7, 7.3, 43.8], normal: [0.08, 0.01, 1])"
BEAT = 500


def human_case() -> str:
    return f"""(geometry: Mesh(path: "{public(MESH)}"), grid: (spacing: 0.5), fronts: Thickened, precision: Single,
        fields: {{"depth": Depth({BASE})}}, model: Builtin(name: "ten-tusscher-2006"), time: (end: {BEAT}),
        diffusion: {{"V": Fibers(along: 0.0953, across: 0.0126, direction: Rule({BASE}))}},
        stimuli: [(region: Box(min: [-80, -50, -60], max: [40, 60, 20]), start: 0, duration: 2, rate: "52 * (depth < 0.25)")],
        outputs: [Activation(threshold: -20)])"""


def human() -> Section:
    run = ssb(human_case())
    setup, solve, output = (run.seconds(part) for part in ["setup", "solve", "output"])
    tissue = run.summary["volume"] / np.prod(run.summary["grid"]["spacing"])
    theirs = (
        min(peer("finitewave", "block", own).steps for own in ["float32", "float64"])
        * tissue
        * BEAT
        / 0.02
    )

    text = f"""One beat of ten Tusscher's model in mean human ventricles, with fibers by rule and thickened fronts: {run.cells:,} active cells of 0.5 mm, for {BEAT} ms in
single precision. The whole command takes {run.finished.seconds:.0f} s: {setup:.1f} of set-up, {solve:.0f} of steps and {output:.1f} of output. The reactions are {run.seconds("reactions") / solve:.0%} of the steps.

Finitewave was not run on this heart, so there is no time to equal accuracy. Its steps of 0.02 ms on the same grid would take {figure(theirs)} s, *scaled* from 15 steps on
a block of as many cells, and [Niederer's slab](#niederers-slab) shows its error at that spacing."""
    targets = [
        at_least(
            "A human beat, against Finitewave's steps on its grid: *scaled*, at unequal accuracy",
            250,
            theirs / run.finished.seconds,
        ),
        at_most("Its memory", 1, run.finished.megabytes / 1000, " GB"),
        at_most("Its set-up", 8, setup, " s"),
        at_most("Its output", 4, output, " s"),
    ]
    return Section("A human heartbeat", text, targets=targets)


def patch() -> Section:
    region, time = "Box(min: [-99, -99, -1], max: [99, 99, 7])", 20
    case = human_case().replace(f"end: {BEAT}", f"end: {time}")
    totals = f"outputs: [Totals(region: {region}), "
    refine = f"spacing: 1, refine: [(region: {region}, spacing: 0.25)]"
    patched = ssb(case.replace("spacing: 0.5", refine).replace("outputs: [", totals))
    first = np.loadtxt(WORK / "out/totals.csv", delimiter=",", skiprows=1)[0]
    share = first[1] / first[2] / patched.summary["volume"]
    uniform = ssb(case.replace("spacing: 0.5", "spacing: 0.25"))
    text = f"""The first {time} ms of that [heartbeat](#a-human-heartbeat), with a [patch](refine.md) of 0.25 mm in a grid of 1 mm. Its region is a slice through both ventricles, with {share:.1%} of their volume.
It has {patched.summary["patches"][0]["active_cells"]:,} cells, and the whole command takes {patched.finished.seconds:.0f} s and {patched.finished.megabytes / 1000:.1f} GB. A uniform grid of 0.25 mm has {uniform.cells:,} cells, and takes {uniform.finished.seconds:.0f} s and {uniform.finished.megabytes / 1000:.1f} GB."""
    ratio = patched.finished.seconds / uniform.finished.seconds
    work = "A patch over a tenth of human ventricles, against a uniform grid as fine"
    return Section("A patch in human ventricles", text, targets=[at_most(work, 0.25, ratio)])


def fit() -> Section:
    case, ecg, out = public("../cases/subject.ron"), public("subject/ecg.csv"), WORK / "out"
    words = [program(), "fit", case, "--ecg", ecg, "--out", out, "--force", "--threads", THREADS]
    fitted = execute(list(map(str, words)))
    summary = json.loads((out / "summary.json").read_text())
    beat = ssb(human_case(), is_released=True).finished.seconds
    text = f"""`ssb fit` on a real subject's ventricles, electrodes and recorded beat, with {summary["active_cells"]:,} active cells of 1 mm in a `Torso`. The whole command takes
{fitted.seconds:.0f} s and {fitted.megabytes / 1000:.1f} GB. The [human heartbeat](#a-human-heartbeat) takes {beat:.0f} s on release {RELEASE}. [Fitting an ECG](fit.md#how-well-it-does) has how well it matches."""
    work = f"A fit to a recorded ECG, against a human beat on release {RELEASE}"
    return Section("A fit to an ECG", text, targets=[at_most(work, 0.5, fitted.seconds / beat)])


def fibrillation() -> Section:
    """Stripes of two stimuli cross, and each crossing starts a rotor."""
    everywhere = "region: Everywhere, duration: 2"
    case = f"""(geometry: Mesh(path: "{public(MESH)}"), grid: (spacing: 1), fronts: Thickened, precision: Single,
        model: Builtin(name: "ten-tusscher-2006", scale: {{"I_CaL": 0.4, "I_Kr": 3, "I_Ks": 2}}), time: (end: 1200),
        diffusion: {{"V": Fibers(along: 0.0953, across: 0.0126, direction: Rule({BASE}))}},
        stimuli: [({everywhere}, start: 0, rate: "52 * (sin(z / 8) > 0.9)"), ({everywhere}, start: 205, rate: "52 * (sin(x / 8) > 0.5)")])"""
    released, run = ssb(case, is_released=True), ssb(case)
    voltage = np.load(WORK / "out/final/V.npy")
    excited = float(np.mean(voltage[np.isfinite(voltage)] > -60))
    text = f"""Mean human ventricles on {run.cells:,} active cells of 1 mm, with thickened fronts and ten Tusscher's model shortened by three currents. Two stimuli in crossing stripes start
many rotors at 205 ms, and the run goes on to 1,200 ms. At the end {excited:.0%} of the cells are above −60 mV. The whole command takes {run.finished.seconds:.0f} s, with
{run.seconds("reactions"):.0f} of reactions and {run.seconds("transforms"):.0f} of diffusion. On release {RELEASE} it takes {released.finished.seconds:.0f} s, with {released.seconds("reactions"):.0f} and {released.seconds("transforms"):.0f}."""
    ratio = released.finished.seconds / run.finished.seconds * (0.1 < excited < 0.9)
    target = at_least(f"A second of fibrillation, against {RELEASE}", 3, ratio)
    return Section("Fibrillation", text, targets=[target])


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
