"""Finds the vulnerable windows of two infarcts on four grids each, and prints that table of docs/refine.md.

usage: windows.py PATH_TO_SSB [ITS OPTIONS]
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

DECREMENT, MOST_ERROR = 2.5, 5.0


@dataclass(frozen=True)
class Infarct:
    name: str
    keys: str
    channel: str
    site: str
    longest: float


def curved() -> Infarct:
    def arc(inner: float, outer: float, degrees: float) -> str:
        keys = f"inner: {inner}, outer: {outer}, degrees: [{-degrees}, {degrees}]"
        return f"Sector(center: [0, 0], {keys})"

    is_channel = "hypot(x, y) < 23 && abs(atan2(y, x)) < 45 * pi / 180"
    keys = f"""
        geometry: Difference(from: {arc(19, 27, 58)}, remove: [{arc(18, 20, 45)}, {arc(22, 24, 45)}]),
        model: Builtin(name: "courtemanche", scale: {{"g_CaL": 0.6}}),
        regions: [(region: {arc(19, 23, 45)}, scale: {{"g_Na": 0.5, "g_CaL": 0.6, "g_Kr": 0.4, "g_Ks": 0.4}})],
        diffusion: {{"V": Fibers(along: "if({is_channel}, 0.02, 0.2)", across: "if({is_channel}, 0.02, 0.06)",
            direction: Vector(["-y", "x"]))}},"""
    site = "Sector(center: [0, 0], inner: 18, outer: 28, degrees: [54, 60])"
    return Infarct("A curved channel in 2D, Courtemanche", keys, arc(20, 22, 48), site, 315)


def oblique() -> Infarct:
    def turned(shape: str) -> str:
        return f"Rotate(shape: {shape}, degrees: 35, axis: [0.3, -0.6, 1])"

    def tube(start: float, end: float, radius: float) -> str:
        return f"Cylinder(from: [{start}, 1.5, 0], to: [{end}, 1.5, 0], radius: {radius})"

    # The turned x and y.
    along = "0.830377 * x + 0.453879 * y + 0.323214 * z"
    across = "-0.498779 * x + 0.864052 * y + 0.068065 * z"
    scar = f"Difference(from: Box(min: [5, -1, -2], max: [37, 5, 2]), remove: [{tube(0, 42, 1)}])"
    keys = f"""
        geometry: {turned(f"Difference(from: Box(min: [0, 0, -1.25], max: [42, 6.5, 1.25]), remove: [{scar}])")},
        model: Builtin(name: "ten-tusscher-2006", preset: "endo"),
        regions: [(region: {turned(tube(5, 37, 2))}, scale: {{"g_Na": 0.38, "g_CaL": 0.31, "g_Kr": 0.3, "g_Ks": 0.2}})],
        diffusion: {{"V": Isotropic("if(abs({along} - 21) < 16 && {across} < 4, 0.015, 0.1)")}},"""
    site = turned("Box(min: [-1, -1, -2], max: [2, 4, 2])")
    return Infarct(
        "A tube oblique to all axes in 3D, ten Tusscher", keys, turned(tube(4, 38, 1)), site, 340
    )


def window(infarct: Infarct, grid: str) -> list[float]:
    case = f"""({infarct.keys} grid: ({grid}), fronts: Thickened, precision: Single, time: (end: 620),
        induction: (sites: {{"end": {infarct.site}}}, period: 1000, count: 1, premature: 1,
            longest: {infarct.longest}, decrement: {DECREMENT}, duration: 2, rate: 60))"""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder) / "case.ron", Path(folder) / "out"
        path.write_text(case)
        subprocess.run(
            [sys.argv[1], "run", path, "--out", out, *sys.argv[2:]], capture_output=True, check=True
        )
        found = json.loads((out / "summary.json").read_text())["induction"][0]["window"]
    return list(found or [])


def main() -> None:
    print("| Infarct | 0.25 mm | 1 mm | With a patch over the channel | And over the site |")
    print("|---|---|---|---|---|")
    errors: list[float] = []
    for infarct in (curved(), oblique()):
        regions = [infarct.channel, f"Union([{infarct.channel}, {infarct.site}])"]
        patched = [f"spacing: 1, refine: [(region: {region}, spacing: 0.25)]" for region in regions]
        found = [window(infarct, grid) for grid in ("spacing: 0.25", "spacing: 1", *patched)]
        cells = [" to ".join(f"{edge:g}" for edge in edges) or "none" for edges in found]
        print(f"| {infarct.name} | {' | '.join(cells)} |", flush=True)
        errors += [abs(fine - edge) for fine, edge in zip(found[0], found[-1], strict=True)]
    sys.exit(int(max(errors) > MOST_ERROR))


if __name__ == "__main__":
    main()
