"""Measures what the seam of a patch does to a plane wave, and prints that table of docs/refine.md.

usage: seams.py PATH_TO_SSB
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np
from runs import Array

ALONG, ACROSS = 0.0953, 0.0126
# The wave runs up the middle of a strip, which the patch crosses between these distances.
LENGTH, SEAMS = 48, (18, 32)
# In degrees: from the grid's x axis to the wave, and from the wave to the seam's normal.
ANGLES = [(0, 0), (10, 0), (25, 0), (45, 0), (0, 30), (25, 45), (35, 60)]
MOST_DELAY = 1.0


@dataclass(frozen=True)
class Crossing:
    delays: tuple[float, float]
    """In ms, into the patch and out of it."""
    beats: float
    """The most that any cell has had. A reflection would give a second."""


def cross(spacings: tuple[float, float], angles: tuple[int, int], fibers: int) -> Crossing:
    wave, seam = angles
    half = (SEAMS[1] - SEAMS[0]) / 2 * np.cos(np.radians(seam))
    middle = sum(SEAMS) / 2

    def turned(shape: str) -> str:
        return f"Rotate(shape: {shape}, degrees: {wave})"

    slab = f"Box(min: [{middle - half}, -40], max: [{middle + half}, 40])"
    slab = f"Rotate(shape: {slab}, degrees: {seam}, center: [{middle}, 0])"
    direction = f'["cos({wave + fibers} * pi / 180)", "sin({wave + fibers} * pi / 180)"]'
    case = f"""(
        geometry: {turned(f"Box(min: [0, -7], max: [{LENGTH}, 7])")},
        grid: (spacing: {spacings[0]}, refine: [(region: {turned(slab)}, spacing: {spacings[1]})]),
        fronts: Thickened, precision: Single, model: Builtin(name: "ten-tusscher-2006"),
        diffusion: {{"V": Fibers(along: {ALONG}, across: {ACROSS}, direction: Vector({direction}))}},
        stimuli: [(region: {turned("Box(min: [-1, -8], max: [3, 8])")}, start: 0)],
        time: (end: 700, stop: Quiet(below: -70)),
        outputs: [Activation(threshold: -20), Beats(threshold: -20)],
    )"""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder) / "case.ron", Path(folder) / "out"
        path.write_text(case)
        command = [sys.argv[1], "run", str(path), "--out", str(out), "--threads", "1"]
        subprocess.run(command, capture_output=True, check=True)
        summary = json.loads((out / "summary.json").read_text())
        times: Array = np.load(out / "activation.npy")
    grid = summary["grid"]
    axes = [grid["origin"][a] + grid["spacing"][a] * np.arange(grid["shape"][a]) for a in (0, 1)]
    x, y = np.meshgrid(*axes, indexing="ij")
    cos, sin = np.cos(np.radians(wave)), np.sin(np.radians(wave))
    along, aside = cos * x + sin * y, cos * y - sin * x

    def line(start: float, end: float) -> Array:
        cells = (start < along) & (along < end) & (abs(aside) < 1.1)
        return np.asarray(np.polyfit(along[cells], times[cells], 1))

    before, within = line(7, SEAMS[0] - 2), line(SEAMS[0] + 1, SEAMS[1] - 1)
    after = line(SEAMS[1] + 4, LENGTH - 2)
    inward, outward = np.polyval(within - before, SEAMS[0]), np.polyval(after - within, SEAMS[1])
    return Crossing((float(inward), float(outward)), summary["measurements"]["beats"])


def main() -> None:
    print("| Spacings, mm | Wave | Delay into the patch, ms | Out of it, ms | Reflections |")
    print("|---|---|---|---|---|")
    worst = 0.0
    for spacings in [(0.5, 0.25), (0.5, 0.125), (1, 0.25)]:
        for fibers, name in [(0, "Along the fibers"), (90, "Across them")]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                found = list(pool.map(cross, repeat(spacings), ANGLES, repeat(fibers)))
            delays = np.array([crossing.delays for crossing in found])
            spans = [f"{side.min():+.2f} to {side.max():+.2f}" for side in delays.T]
            echoes = sum(crossing.beats > 1 for crossing in found)
            print(f"| {spacings[0]} and {spacings[1]} | {name} | {' | '.join(spans)} | {echoes} |")
            worst = max(worst, abs(delays).max())
    sys.exit(int(worst >= MOST_DELAY))


if __name__ == "__main__":
    main()
