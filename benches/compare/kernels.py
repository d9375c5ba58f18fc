"""The cost of ssb's parts, and how it grows."""

import re
import shutil
import statistics
import time
import warnings
from collections.abc import Iterator
from importlib import import_module

import numpy as np
from limits import against_copying, fft_pair, median_seconds
from markdown_page import table
from programs import ROOT, THREADS, Run, UnavailableError, median_ratio, peer, public, ssb, typical
from sections import Section, Target, at_least, at_most, figure, percent
from waves import RING

ISOTROPIC = 'diffusion: {"u": Isotropic(0.1)}'
HELIX = """diffusion: {"u": Fibers(along: 0.1, across: 0.025,
    direction: Vector(["2 - y", "x - 5", "hypot(x - 5, y - 2) * sin(hypot(x - 5, y - 2) / 2) / 2"]))}"""


def rabbit_case(keys: str, end: float, step: float = 0.2, spacing: float = 0.3) -> str:
    return f"""(geometry: Mesh(path: "{public("meshes/derived/rabbit_ucsd.stl")}", scale: 10), grid: (spacing: {spacing}),
        model: Builtin(name: "fenton-karma", preset: "mbr"), precision: Single, {keys}, time: (end: {end}, step: {step}),
        stimuli: [(region: Ball(center: [19, 2, -1], radius: 4), start: 0, duration: 1, rate: 0.5)],
        outputs: [Activation(threshold: 0.5)])"""


def time_error(run: Run, reference: Run) -> float:
    return float(np.nanmean(np.abs(run.values - reference.values)) / np.nanmean(reference.values))


def rabbit() -> Section:
    def with_fibers(name: str, keys: str, goal: float, size: int) -> None:
        reference = ssb(rabbit_case(keys, 20, 0.025))
        for step in [0.2, 0.125, 0.1, 1 / 11, 1 / 12, 0.05]:
            if (error := time_error(run := ssb(rabbit_case(keys, 20, step)), reference)) <= wanted:
                break
        dearer = median_ratio(
            lambda: ssb(rabbit_case(keys, 20, step)).seconds("solve"),
            lambda: ssb(short).seconds("solve") / 2,
        )
        rows.append([f"Helical fibers, by {name}", figure(step), percent(error), figure(dearer)])
        targets.append(
            at_most(f"The rabbit's steps with fibers by {name}, against isotropic", goal, dearer)
        )
        kernels.append(
            (
                f"A stage of {name}",
                run.per_step("transforms") / run.summary["stages"],
                run.cells,
                size,
            )
        )

    plain, short = ssb(rabbit_case(ISOTROPIC, 150)), rabbit_case(ISOTROPIC, 40)
    pair, large = fft_pair((120, 108, 100)), ssb(rabbit_case(ISOTROPIC, 20, spacing=0.129))
    tenfold = 10 * plain.cells / large.cells
    threads = median_ratio(lambda: ssb(short, threads=1).per_step(), lambda: ssb(short).per_step())
    targets = [
        at_most(
            "The rabbit's step, against SciPy's `rfftn` and `irfftn` on its box",
            0.6,
            plain.per_step() / pair,
        ),
        at_least(f"Its steps on {THREADS} threads, against one", 1.7, threads),
        at_most(
            "Ten times its cells: the time for a step",
            13,
            tenfold * large.per_step() / plain.per_step(),
        ),
        at_most(
            "Ten times its cells: memory",
            11,
            tenfold * large.finished.megabytes / plain.finished.megabytes,
        ),
    ]
    wanted = time_error(ssb(rabbit_case(ISOTROPIC, 20)), ssb(rabbit_case(ISOTROPIC, 20, 0.025)))
    rows = [["Isotropic, by the balanced kernel", "0.2", percent(wanted), "1"]]
    kernels = [("Fenton-Karma, with the map", plain.per_step("reactions"), plain.cells, 32)]
    with_fibers("the compact operator", f"method: Compact, {HELIX}", 3, 130)
    with_fibers("the flux form", HELIX, 4, 150)
    text = f"""Fenton-Karma in single precision on {plain.cells:,} active cells of 0.3 mm. The whole command for 150 ms takes {plain.finished.seconds:.1f} s and {plain.finished.megabytes:.0f} MB,
and a step {1e3 * plain.per_step():.2f} ms. At 0.129 mm there are {large.cells:,} cells, at {1e3 * large.per_step():.1f} ms a step in {large.finished.megabytes:.0f} MB.
The error in time is the mean in activation time over the first 20 ms, against the same method with steps of 0.025 ms.

{table(["Diffusion", "Step, ms", "Error in time", "Cost of the steps"], rows)}

{against_copying(kernels)}"""
    return Section("Rabbit ventricles", text, targets=targets)


def updates() -> Section:
    def sheet(end: float, more: str) -> Run:
        case = f"""(geometry: Box(min: [0, 0], max: [24, 24]), grid: (spacing: 0.2), model: Builtin(name: "ten-tusscher-2006"),
            diffusion: {{"V": Isotropic(0.1)}}, time: (end: {end}, step: 0.025),
            stimuli: [(region: Box(min: [0, 0], max: [2, 2]), start: 0, duration: 2, rate: 40), {more}])"""
        return typical(case, threads=1)

    # A block that a stimulus touches never waits.
    busy, beat = (
        sheet(20, "(region: Everywhere, start: 0, duration: 20, rate: 1e-6)"),
        sheet(500, ""),
    )
    ours, theirs = (
        busy.cells / busy.per_step("reactions"),
        1 / peer("finitewave", "ionic", "float64", threads=1).steps,
    )
    rows = [["ssb", "Second", f"{ours / 1e6:.1f}"], ["Finitewave", "First", f"{theirs / 1e6:.1f}"]]
    text = f"""An update advances one cell of ten Tusscher's model by one step. These are the reactions alone, on about 128² cells and one thread, in double precision.

{table(["Program", "Order in time", "Million updates a second"], rows)}

Over a beat of 500 ms, [cells that wait](method.md#cells-that-wait) make ssb's reactions another {figure(busy.per_step("reactions") / beat.per_step("reactions"))} times cheaper. Those are skipped updates, so they do not count here,
and fibrillation leaves few to skip."""
    return Section(
        "Updates of an ionic model",
        text,
        targets=[at_least("Ten Tusscher's updates, against Finitewave", 10, ours / theirs)],
    )


def steady() -> Section:
    case = (ROOT / "examples/annulus/case.ron").read_text()
    stepped = typical(case, "--spacing", 0.025)
    direct = typical(re.sub(r"time: \(.*\)", "solve: Steady", case), "--spacing", 0.025)
    whole, solves = (
        [own.finished.seconds for own in (stepped, direct)],
        [own.seconds("solve") for own in (stepped, direct)],
    )
    text = f"""The annulus at h = 0.025, in double precision, takes {figure(whole[0])} s to step to t = {stepped.summary["time"]:g}, and {figure(whole[1])} s with `solve: Steady`.
Without set-up and output, that is {figure(solves[0])} s and {figure(solves[1])} s."""
    return Section(
        "Steady states",
        text,
        targets=[at_least("The steady annulus, against stepping", 10, whole[0] / whole[1])],
    )


def python() -> Section:
    def stepping_costs(first: int) -> Iterator[float]:
        """Short turns, so that a slow spell of the machine weighs on both ways."""
        solver = package.Solver(case, threads=THREADS)
        point, seconds = [own[solver.inside][0] for own in solver.points], {}
        for pair in range(first, first + 5):
            for calls in (1, 15) if pair % 2 else (15, 1):
                clock = time.perf_counter()
                for _ in range(calls):
                    solver.advance(15 / calls)
                    solver.probe(solver.states[0], point)
                seconds[calls] = time.perf_counter() - clock
            yield seconds[15] / seconds[1] - 1

    def afresh() -> None:
        package.clear_cache()
        package.run(ring, threads=THREADS)

    package = import_module("ssb")
    warnings.simplefilter("ignore", package.ResultWarning)
    ring = package.Case.parse(RING)
    try:
        name, case = "the rabbit", package.Case.parse(rabbit_case(ISOTROPIC, 150))
    except UnavailableError:
        name, case = (
            "the `heartbeat` template",
            package.Case.load(ROOT / "examples/heartbeat/case.ron"),
        )
    small = 1e3 * median_seconds(afresh, 21)
    low, more, high = statistics.quantiles(own for run in range(40) for own in stepping_costs(run))
    text = f"""`ssb.run` on the ring at 0.3 mm returns in {small:.0f} ms, with nothing reused. Advancing {name} by 1 ms at a time, and reading a point each time,
changes its time by {more:+.1%} against 15 ms at a time. The two ways take turns, and that is the median of 200 pairs, half of which lie from {low:+.0%} to {high:+.0%}."""
    stepping = Target(
        f"Advancing {name} from Python by 1 ms at a time",
        "under 5% more",
        f"{more:+.1%}",
        more < 0.05,
    )
    return Section(
        "From Python",
        text,
        targets=[at_most("A small 2D run from Python", 50, small, " ms"), stepping],
    )


def ranks() -> Section:
    if not shutil.which("mpirun"):
        raise UnavailableError("it needs MPI")
    case = rabbit_case(ISOTROPIC, 10, spacing=0.2)
    speedup = median_ratio(
        lambda: ssb(case, threads=1).per_step(), lambda: ssb(case, threads=1, ranks=2).per_step()
    )
    rows, shares = [], []
    for name, keys in [("Balanced kernel", ISOTROPIC), ("Flux form", HELIX)]:
        one, four = (
            ssb(rabbit_case(keys, 0.2, 0.02, 0.12), threads=1, ranks=count) for count in (1, 4)
        )
        shares.append(four.finished.megabytes / one.finished.megabytes)
        sent = four.summary["bytes_sent"] / four.summary["steps"] / 1e6
        rows.append(
            [
                name,
                f"{one.cells:,}",
                *(f"{own.finished.megabytes:.0f}" for own in (one, four)),
                f"{sent:.1f}",
            ]
        )
    text = f"""The rabbit in single precision, with one thread to a rank: at 0.2 mm for speed, and at 0.12 mm with steps of 0.02 ms for this table.

{table(["Method", "Active cells", "MB in one process", "MB in the largest of 4 ranks", "MB that it sends in a step"], rows)}"""
    targets = [
        at_least("Steps on two ranks, against one", 1.4, speedup),
        at_most("The memory of the largest of 4 ranks", 40, 100 * max(shares), "%"),
    ]
    return Section("Ranks", text, targets=targets)
