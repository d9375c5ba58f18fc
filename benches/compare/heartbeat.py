"""The works on coarse grids: the compact operator, and thickened fronts."""

import numpy as np
from programs import DATA, Run, median_ratio, peer, ssb, typical
from scipy import ndimage
from works import HELIX, ISOTROPIC, Section, Target, bandwidth, rabbit, table, time_error

BEAT = 500
TWISTED_SIZE = [9, 7, 4]


def shared_case(name: str) -> str:
    return (DATA.parent / "cases" / f"{name}.ron").read_text().replace("../data", str(DATA))


def limit_row(kernel: str, seconds: float, cells: int, size: int) -> list[str]:
    limit = size * cells / bandwidth()
    return [
        kernel,
        f"{1e3 * seconds:.1f}",
        str(size),
        f"{1e3 * limit:.1f}",
        f"{seconds / limit:.1f}",
    ]


def limits(rows: list[list[str]]) -> str:
    return table(["Kernel", "ms", "Bytes moved for a cell", "ms to copy them", "Ratio"], rows)


def human() -> Section:
    case = shared_case("human")
    run = ssb(case)
    setup, solve, output = (run.seconds(part) for part in ["setup", "solve", "output"])
    tissue = run.summary["volume"] / np.prod(run.summary["grid"]["spacing"])
    pace = min(float(peer("finitewave", "fibers", own).output) for own in ["float32", "float64"])
    whole, gigabytes = setup + solve + output, run.finished.megabytes / 1000
    ratio = pace * tissue * BEAT / whole

    # No tile rests, and no chunk waits, under a stimulus.
    everywhere = "(region: Ball(center: [0, 0, 0], radius: 200), start: 0, duration: 9, rate: 1e-6)"
    busy = ssb(case.replace("stimuli: [", f"stimuli: [{everywhere}, "), "--end", "8")
    steps = 8 / busy.summary["step"]
    rows = [
        limit_row("Reactions, in a short step", busy.seconds("reactions") / steps, run.cells, 170),
        limit_row(
            "Thickened diffusion, in one", busy.seconds("transforms") / steps, run.cells, 330
        ),
    ]
    text = f"""One beat of ten Tusscher's model in mean human ventricles, with fibers by rule: {run.cells:,} active cells of 0.5 mm,
for {BEAT} ms in single precision. Set-up takes {setup:.1f} s, the steps {solve:.0f} s and the output {output:.1f} s. Of the steps,
{run.seconds("reactions"):.0f} s are reactions. Finitewave takes {1e6 * pace:.0f} µs for each cell and ms, at its step of 0.01 ms. That is scaled from
a few steps on a block of as many cells as the tissue has, with fibers. At this spacing its activation times would be far off.

Where no tile rests, a second takes {busy.seconds("solve") / 8 * 1000:,.0f} s. That bounds fibrillation, and is scaled from 8 ms under a faint
stimulus that covers the heart. The kernels are then this far from the time that their memory traffic alone would take.
The reactions are bound by arithmetic: each step evaluates the model twice.

{limits(rows)}"""
    work = "`human`, the whole command"
    targets = [
        Target(
            f"{work}, against Finitewave's steps",
            "150 times",
            f"{ratio:.0f} times, in {whole:.0f} s",
            ratio >= 150,
        ),
        Target("Its memory", "under 1 GB", f"{gigabytes:.2f} GB", gigabytes < 1),
        Target("Its set-up", "under 8 s", f"{setup:.1f} s", setup < 8),
        Target("Its output", "under 4 s", f"{output:.1f} s", output < 4),
    ]
    return Section("A human heartbeat", text, targets)


def twisted_error(run: Run) -> float:
    """The mean, over the mean time, against a run at 0.07 mm that was sampled every 0.25 mm."""
    points = np.stack(np.meshgrid(*run.axes(), indexing="ij"), -1)
    inside = ((points >= 0) & (points <= TWISTED_SIZE)).all(-1)
    reference = np.load(DATA.parent / "reference" / "twisted_activation.npy")
    expected = ndimage.map_coordinates(reference, points[inside].T / 0.25, order=1)
    return float(np.abs(run.activation[inside] - expected).mean() / expected.mean())


def twisted() -> Section:
    case = shared_case("slab-twisted")
    ours = typical(lambda: ssb(case), 5)
    for spacing in ["0.18", "0.16", "0.14", "0.12"]:
        flux = ssb(case.replace("fronts: Thickened", "method: Flux"), "--spacing", spacing)
        if twisted_error(flux) <= 0.04:
            break
    rows = [
        [
            name,
            f"{twisted_error(run):.1%}",
            f"{run.seconds('setup'):.2f}",
            f"{run.seconds('solve'):.2f}",
        ]
        for name, run in [("Thickened, at 0.5 mm", ours), (f"The flux form, at {spacing} mm", flux)]
    ]
    text = f"""Ten Tusscher's model in a slab whose fibers turn by 120°, in double precision. The error is the mean in activation time.

{table(["Method", "Error", "Set-up, s", "Steps, s"], rows)}"""
    ratio = flux.answer_seconds / ours.answer_seconds
    measured = f"{ratio:.0f} times, or {flux.seconds('solve') / ours.seconds('solve'):.0f} in the steps alone"
    is_met = ratio >= 100 and twisted_error(ours) <= 0.04
    target = Target(
        "`slab-twisted` to 4%, against the flux form", "100 times sooner", measured, is_met
    )
    return Section("A twisted slab", text, [target])


def fibers() -> Section:
    def compact(step: float) -> Run:
        return ssb(rabbit(HELIX, 20, step).replace("grid:", "method: Compact, grid:"))

    wanted = time_error(ssb(rabbit(ISOTROPIC, 20)), ssb(rabbit(ISOTROPIC, 20, 0.025)))
    reference = compact(0.025)
    for step in [0.2, 1 / 6, 0.125, 0.1, 1 / 12, 0.05]:
        run = compact(step)
        if (error := time_error(run, reference)) <= wanted:
            break
    dearer = median_ratio(
        lambda: compact(step).seconds("solve"),
        lambda: ssb(rabbit(ISOTROPIC, 40)).seconds("solve") / 2,
    )
    stage = run.per_step("transforms") / run.summary["stages"]
    text = f"""Fenton-Karma at 0.3 mm, as in the [main benchmark](benchmark.md#rabbit-ventricles). The error in time is {wanted:.2%} for the
isotropic run at 0.2 ms, and {error:.2%} for `method: Compact` with helical fibers at {step:.3f} ms, in {run.summary["stages"]} stages.

{limits([limit_row("The compact operator, in a stage", stage, run.cells, 130)])}"""
    work = "The rabbit with fibers, against isotropic"
    return Section(
        "Rabbit ventricles with fibers",
        text,
        [Target(work, "at most 3 times", f"{dearer:.1f} times", dearer <= 3)],
    )


ALL = [human, twisted, fibers]
