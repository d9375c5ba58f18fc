"""The works that are timed. Each gives its rows for the table of targets, and its section of the page."""

import functools
import re
import shutil
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import matplotlib.pyplot as plt
import numpy as np
import scipy.fft
from programs import DATA, ROOT, WORK, Array, ProgramError, Run, median_ratio, peer, ssb, typical
from scipy import ndimage

MESHES = DATA / "meshes" / "derived"
FENTON_KARMA = 'model: Builtin(name: "fenton-karma", preset: "mbr"), precision: Single'
ISOTROPIC = "Isotropic(0.1)"
HELIX = """Fibers(along: 0.1, across: 0.025,
    direction: Vector(["2 - y", "x - 5", "hypot(x - 5, y - 2) * sin(hypot(x - 5, y - 2) / 2) / 2"]))"""
PRECISIONS = ["float32", "float64"]


@dataclass(frozen=True)
class Target:
    work: str
    goal: str
    measured: str
    is_met: bool


@dataclass
class Section:
    title: str
    text: str
    targets: list[Target] = field(default_factory=list)


@dataclass(frozen=True)
class Trial:
    program: str
    spacing: float
    precision: str
    error: float
    seconds: float
    megabytes: float


def table(titles: list[str], rows: list[list[str]]) -> str:
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def ring_error(x: Array, y: Array, times: Array) -> float:
    """The largest, as a share of the latest time, against finite volumes on a fine polar grid."""
    reference = np.load(DATA.parent / "reference" / "ring_activation.npy")
    x, y = np.meshgrid(x, y, indexing="ij")
    shares = [(np.hypot(x, y) - 5) / 5, np.abs(np.arctan2(y, x)) / np.pi]
    index = [share * cells - 0.5 for share, cells in zip(shares, reference.shape, strict=True)]
    expected = ndimage.map_coordinates(np.nan_to_num(reference), index, order=1, mode="nearest")
    where = (np.abs(np.hypot(x, y) - 7.5) <= 2.5) & (expected > 3)
    # A cell that has not fired by the end counts as firing then.
    return float(
        np.abs(np.nan_to_num(times, nan=46) - expected)[where].max() / expected[where].max()
    )


def peer_ring(name: str, spacing: float, precision: str, count: int = 1) -> Trial:
    out = WORK / "times.npy"
    runs = [peer(name, "ring", str(spacing), precision, str(out)) for _ in range(count)]
    times = np.load(out)
    axis = (spacing * (np.arange(len(times)) - len(times) // 2)).astype(np.float64)
    seconds = statistics.median(float(run.output) for run in runs)
    return Trial(
        name, spacing, precision, ring_error(axis, axis, times), seconds, runs[0].megabytes
    )


def peer_rings(name: str, spacings: list[float]) -> list[Trial]:
    """In whichever precision is quicker at 0.15 mm. The run that ratios are taken from is a median."""
    first = min((peer_ring(name, 0.15, own) for own in PRECISIONS), key=lambda own: own.seconds)
    others = [peer_ring(name, own, first.precision, 3 if own == 0.06 else 1) for own in spacings]
    return sorted([first, *others], key=lambda own: -own.spacing)


def ring() -> Section:
    def ours(spacing: float, step: float) -> tuple[Trial, Run]:
        case = f"""(geometry: Annulus(center: [0, 0], inner: 5, outer: 10), grid: (spacing: {spacing}),
            {FENTON_KARMA}, diffusion: {{"u": {ISOTROPIC}}}, time: (end: 46, step: {step}),
            initial: {{"u": "0.5 * erfc((hypot(x - 7.5, y) - 2) / 0.5)"}},
            outputs: [Activation(threshold: 0.5)])"""
        run = typical(lambda: ssb(case), 7)
        x, y = run.axes()
        error = ring_error(x, y, run.activation)
        return Trial(
            "ssb", spacing, "float32", error, run.answer_seconds, run.finished.megabytes
        ), run

    own = [
        ours(*setting)
        for setting in [(0.5, 0.25), (0.35, 0.2), (0.3, 0.2), (0.2, 0.1), (0.1, 0.05)]
    ]
    best, run = min(
        (pair for pair in own if pair[0].error <= 0.01), key=lambda pair: pair[0].seconds
    )
    trials = {"ssb": [trial for trial, _ in own]}
    targets, notes = [], []
    for name, spacings, goal in [
        ("finitewave", [0.3, 0.1, 0.06, 0.05], 500),
        ("pigreads", [0.3, 0.1, 0.06], 50),
    ]:
        work = f"`ring` to 1%, against {name.title()}"
        try:
            trials[name] = peer_rings(name, spacings)
        except ProgramError as error:
            targets.append(Target(work, f"{goal} times sooner", f"it did not run: {error}", False))
            continue
        # Where it never gets there, its run at 0.06 mm gives the least that the ratio can be.
        theirs = next(
            trial for trial in trials[name] if trial.error <= 0.01 or trial.spacing == 0.06
        )
        ratio = theirs.seconds / best.seconds
        measured = f"{ratio:.0f} times, with it {theirs.error:.2%} off at {theirs.spacing} mm"
        targets.append(Target(work, f"{goal} times sooner", measured, ratio >= goal))
        whole = theirs.seconds / (best.seconds + run.seconds("output"))
        notes.append(f"{whole:.0f} against {name.title()}")

    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for name, own_trials in trials.items():
        points = [(trial.seconds, 100 * trial.error) for trial in own_trials]
        axes.loglog(*zip(*points, strict=True), "o-", label=name if name == "ssb" else name.title())
    axes.axhline(1, color="0.6", linestyle=":")
    axes.set(xlabel="time, s", ylabel="largest error in activation time, %")
    axes.legend()
    figure.savefig(ROOT / "docs" / "pictures" / "benchmark.png", dpi=90)
    rows = [
        [
            t.program,
            str(t.spacing),
            t.precision,
            f"{t.error:.2%}",
            f"{t.seconds:.3g}",
            f"{t.megabytes:.0f}",
        ]
        for own_trials in trials.values()
        for t in own_trials
    ]
    text = f"""A Fenton-Karma wave goes round a ring, against finite volumes on a fine polar grid. The peers take
their largest stable step, up to 0.2 ms, and only their steps are timed. Ours includes set-up and the activation map.

![Error against time](pictures/benchmark.png)

{table(["Program", "Spacing, mm", "Precision", "Error", "Seconds", "Peak MB"], rows)}

A run this short spends most of its time on pictures and the report: {run.seconds("output"):.2f} s. With those
the ratios fall to {" and ".join(notes)}."""
    return Section("A wave in a ring", text, targets)


def rabbit(diffusion: str, end: float, step: float = 0.2, spacing: float = 0.3) -> str:
    return f"""(geometry: Mesh(path: "{MESHES / "rabbit_ucsd.stl"}", scale: 10), grid: (spacing: {spacing}),
        {FENTON_KARMA}, diffusion: {{"u": {diffusion}}}, time: (end: {end}, step: {step}),
        stimuli: [(region: Ball(center: [19, 2, -1], radius: 4), start: 0, duration: 1, rate: 0.5)],
        outputs: [Activation(threshold: 0.5)])"""


def median_seconds(work: Callable[[], object], count: int) -> float:
    seconds = []
    for _ in range(count):
        clock = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - clock)
    return statistics.median(seconds)


def fft_pair(shape: tuple[int, ...], axes: tuple[int, ...], workers: int) -> float:
    values = np.random.default_rng(1).random(shape, dtype=np.float32)

    def pair() -> object:
        spectrum = scipy.fft.rfftn(values, axes=axes, workers=workers)
        return scipy.fft.irfftn(spectrum, axes=axes, workers=workers)

    return median_seconds(pair, 60)


@functools.cache
def bandwidth() -> float:
    """In bytes a second. It is measured on one core, and taken to double on two."""
    source, copy = np.ones((2, 6_000_000), np.float32)
    return 2 * 2 * source.nbytes / median_seconds(lambda: np.copyto(copy, source), 30)


def time_error(run: Run, reference: Run) -> float:
    return float(
        np.nanmean(np.abs(run.activation - reference.activation)) / np.nanmean(reference.activation)
    )


def steps() -> Section:
    """The rabbit's step: against SciPy, on one thread, with ten times the cells, and with fibers."""
    plain = typical(lambda: ssb(rabbit(ISOTROPIC, 150)))
    scipy_pair = fft_pair((120, 108, 100), (0, 1, 2), 2)
    share = plain.per_step() / scipy_pair
    short = rabbit(ISOTROPIC, 40)
    speedup = median_ratio(lambda: ssb(short, threads=1).per_step(), lambda: ssb(short).per_step())
    large = ssb(rabbit(ISOTROPIC, 20, spacing=0.129))
    tenfold = 10 * plain.cells / large.cells
    slower = tenfold * large.per_step() / plain.per_step()
    larger = tenfold * large.finished.megabytes / plain.finished.megabytes

    wanted = time_error(ssb(rabbit(ISOTROPIC, 20)), ssb(rabbit(ISOTROPIC, 20, 0.025)))
    reference = ssb(rabbit(HELIX, 20, 0.025))
    for step in [0.2, 0.125, 0.1, 1 / 11, 1 / 12, 0.05]:
        fibers = ssb(rabbit(HELIX, 20, step))
        if (error := time_error(fibers, reference)) <= wanted:
            break
    dearer = median_ratio(
        lambda: ssb(rabbit(HELIX, 20, step)).seconds("solve"),
        lambda: ssb(short).seconds("solve") / 2,
    )

    alike = median_ratio(lambda: ssb(rabbit(HELIX, 20)).per_step(), lambda: ssb(short).per_step())

    # This too is measured on one core.
    in_cache = fft_pair((256, 108), (1,), 1) / (256 * 108) * 3 * 120 * 108 * 100 / 2
    stages = int(fibers.summary["stages"])
    limits = [
        (
            "Balanced kernel",
            plain.per_step("transforms"),
            "SciPy's FFT pairs on the box's lines, in cache",
            in_cache,
        ),
        (
            "Fenton-Karma, with the map",
            plain.per_step("reactions"),
            "Moving 32 bytes a cell",
            32 * plain.cells / bandwidth(),
        ),
        (
            f"Flux form, {stages} stages",
            fibers.per_step("transforms"),
            "Moving 150 bytes a cell and stage",
            150 * stages * fibers.cells / bandwidth(),
        ),
    ]
    rows = [
        [name, f"{1e3 * own:.2f}", what, f"{1e3 * limit:.2f}", f"{own / limit:.1f}"]
        for name, own, what, limit in limits
    ]
    text = f"""Fenton-Karma in single precision on {plain.cells:,} active cells of 0.3 mm. Set-up takes
{plain.seconds("setup"):.1f} s, a step {1e3 * plain.per_step():.2f} ms, and the run {plain.finished.megabytes:.0f} MB. SciPy's pair takes {1e3 * scipy_pair:.1f} ms.
At 0.129 mm there are {large.cells:,} cells, at {1e3 * large.per_step():.1f} ms a step in {large.finished.megabytes:.0f} MB.

Accuracy in time is the mean error in activation time over the first 20 ms, against steps of 0.025 ms. It is
{wanted:.2%} for the isotropic run at 0.2 ms, and {error:.2%} with helical fibers at {step:.3f} ms. At 0.2 ms too, fibers cost {alike:.1f} times as much.
The balanced kernel is one exact step of three passes. The flux form takes six passes in each stage, and is second order in time.

How far each kernel is from a limit, where copying 24 MB runs at {bandwidth() / 1e9:.0f} GB/s:

{table(["Kernel", "ms a step", "Limit", "ms", "Ratio"], rows)}"""
    targets = [
        Target(
            "`rabbit`'s step, against SciPy's `rfftn` + `irfftn`",
            "at most 0.6",
            f"{share:.2f}",
            share <= 0.6,
        ),
        Target(
            "The rabbit with fibers in the flux form, against isotropic",
            "at most 4 times",
            f"{dearer:.1f} times",
            dearer <= 4,
        ),
        Target("Two threads against one", "1.7 times", f"{speedup:.2f} times", speedup >= 1.7),
        Target(
            "Ten times the cells: time for a step",
            "at most 13 times",
            f"{slower:.1f} times",
            slower <= 13,
        ),
        Target(
            "Ten times the cells: memory", "at most 11 times", f"{larger:.1f} times", larger <= 11
        ),
    ]
    return Section("Rabbit ventricles", text, targets)


def ten_tusscher() -> Section:
    model = f'model: CellML(path: "{DATA / "cellml/chaste-bsd/TenTusscher2006Epi.cellml"}")'
    slab = typical(
        lambda: (
            ssb(f"""(geometry: Box(min: [0, 0, 0], max: [20, 7, 3]), grid: (spacing: [0.25, 0.1, 0.1]), {model},
            diffusion: {{"V": Fibers(along: 0.095298, across: 0.012576, direction: Vector([1, 0, 0]))}},
            stimuli: [(region: Box(min: [0, 0, 0], max: [1.5, 1.5, 1.5]), start: 0, duration: 2, rate: 35.714)],
            time: (end: 46, step: 0.025), outputs: [Activation(threshold: 0)])""")
        )
    )
    index = [
        [np.interp(x, axis, np.arange(len(axis)))]
        for x, axis in zip([20, 7, 3], slab.axes(), strict=True)
    ]
    corner = ndimage.map_coordinates(slab.activation, index, order=1)[0]
    theirs = min(
        (peer("finitewave", "niederer", own) for own in PRECISIONS),
        key=lambda own: float(own.output),
    )
    sooner, error = float(theirs.output) / slab.answer_seconds, abs(corner / 42.8 - 1)

    def updates(end: float, more: str) -> float:
        case = f"""(geometry: Box(min: [0, 0], max: [24, 24]), grid: (spacing: 0.2), {model},
            diffusion: {{"V": Isotropic(0.1)}}, time: (end: {end}, step: 0.025),
            stimuli: [(region: Box(min: [0, 0], max: [2, 2]), start: 0, duration: 2, rate: 40), {more}])"""
        run = typical(lambda: ssb(case, threads=1))
        return run.cells / run.per_step("reactions")

    beat = updates(500, "")
    # A block that a stimulus touches never waits.
    always = updates(
        20, "(region: Box(min: [0, 0], max: [24, 24]), start: 0, duration: 20, rate: 1e-6)"
    )
    ionic = 1 / float(peer("finitewave", "ionic", "float64", threads=1).output)
    rows = [
        ["Finitewave's ionic kernel", "First", f"{ionic / 1e6:.1f}", "1"],
        [
            "ssb, over a beat of 500 ms that starts in a corner",
            "Second",
            f"{beat / 1e6:.1f}",
            f"{beat / ionic:.1f}",
        ],
        ["ssb, where no block can wait", "Second", f"{always / 1e6:.1f}", f"{always / ionic:.1f}"],
    ]
    text = f"""The slab of Niederer et al. takes {slab.answer_seconds:.1f} s and {slab.finished.megabytes:.0f} MB, and its far corner fires at {corner:.1f} ms
against 42.8. Finitewave at 0.1 mm and 0.01 ms would take {float(theirs.output):.0f} s, in {theirs.megabytes:.0f} MB. That is scaled from 30 steps,
with its isotropic stencil in place of the dearer one that fibers need.

An update advances one cell by one step. These are for a sheet of about 128² cells, on one thread in double precision.
The lead comes mostly from [cells that wait](method.md#cells-that-wait), so expect the last row in fibrillation.

{table(["Program", "Order", "Million updates a second", "Ratio"], rows)}"""
    targets = [
        Target(
            "`niederer` within 2%, against Finitewave",
            "20 times sooner",
            f"{sooner:.0f} times, {error:.1%} off",
            sooner >= 20 and error <= 0.02,
        ),
        Target(
            "Ten Tusscher's updates over a beat, against Finitewave",
            "10 times",
            f"{beat / ionic:.1f} times",
            beat >= 10 * ionic,
        ),
    ]
    return Section("Ten Tusscher 2006", text, targets)


def human() -> Section:
    case = (ROOT / "benches" / "human.ron").read_text().replace('path: "', f'path: "{MESHES}/')
    run = ssb(case, "--spacing", "0.25", "--step", "0.1", "--end", "2")
    pace, gigabytes = run.per_step() / 0.1 * 1000, run.finished.megabytes / 1000
    text = f"""`benches/human.ron` at 0.25 mm has {run.cells:,} active cells, with fibers by rule. Set-up takes {run.seconds("setup"):.0f} s.
The pace is scaled from 20 steps of 0.1 ms."""
    measured = f"{gigabytes:.2f} GB, and {pace:,.0f} s per simulated second"
    return Section(
        "Human ventricles",
        text,
        [Target("The human heart at 0.25 mm", "under 4 GB", measured, gigabytes < 4)],
    )


def steady() -> Section:
    case = (ROOT / "examples" / "annulus" / "case.ron").read_text()
    stepped = typical(lambda: ssb(case, "--spacing", "0.025"))
    timeless = re.sub(r"time: \(.*\)", "solve: Steady", case)
    direct = typical(lambda: ssb(timeless, "--spacing", "0.025"))
    ratio = stepped.answer_seconds / direct.answer_seconds
    text = f"""The annulus at h = 0.025 takes {stepped.answer_seconds:.2f} s to step to t = {stepped.summary["time"]:g}, and {direct.answer_seconds:.3f} s with
`solve: Steady`, set-up included."""
    return Section(
        "Steady states",
        text,
        [
            Target(
                "The steady annulus, against stepping",
                "10 times sooner",
                f"{ratio:.0f} times",
                ratio >= 10,
            )
        ],
    )


def ranks() -> Section:
    if not shutil.which("mpirun"):
        return Section("Ranks", "MPI was not found.")
    case = rabbit(ISOTROPIC, 10, spacing=0.2)
    speedup = median_ratio(
        lambda: ssb(case, threads=1).per_step(), lambda: ssb(case, threads=1, ranks=2).per_step()
    )
    rows, shares = [], []
    for name, diffusion in [("Balanced kernel", ISOTROPIC), ("Flux form", HELIX)]:
        one, four = (
            ssb(rabbit(diffusion, 0.2, 0.02, 0.12), threads=1, ranks=count) for count in (1, 4)
        )
        shares.append(four.finished.megabytes / one.finished.megabytes)
        sent = four.summary["bytes_sent"] / four.summary["steps"] / 1e6
        rows.append(
            [
                name,
                f"{one.cells:,}",
                f"{one.finished.megabytes:.0f}",
                f"{four.finished.megabytes:.0f}",
                f"{sent:.1f}",
            ]
        )
    text = f"""The rabbit, with one thread to a rank: at 0.2 mm for speed, and at 0.12 mm with steps of 0.02 ms for this table.

{table(["Method", "Active cells", "MB in one process", "MB in the largest of 4 ranks", "MB that it sends in a step"], rows)}"""
    targets = [
        Target("Two ranks against one", "1.4 times", f"{speedup:.2f} times", speedup >= 1.4),
        Target(
            "The largest of 4 ranks' memory",
            "under 40%",
            " and ".join(f"{share:.0%}" for share in shares),
            max(shares) < 0.4,
        ),
    ]
    return Section("Ranks", text, targets)


ALL = [ring, steps, ten_tusscher, human, steady, ranks]
