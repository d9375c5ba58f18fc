"""Fits beats that the ionic model made, and measures how well their activation is recovered.

usage: fit_recovery.py PATH_TO_SSB FOLDER [MESH ...]

The hearts are the `sinus` template's, with its lungs and blood, and any meshes in a typical torso. Each
recording gets noise. The fit knows no lungs and no blood, starts from other speeds, and has every electrode
10 mm off. Beats that are in FOLDER already are not made again. It prints a table for the manual.
"""

import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from runs import ROOT, Array

TEMPLATE = (ROOT / "examples/sinus/case.ron").read_text()
NOISE = 0.02
MISPLACED = 10.0
LIMITS = {"map": 10.0, "site": 15.0}
TRUE_SPEEDS = 'along: Speed("0.7 m/s"), across: Speed("0.28 m/s")'
BEATS = {
    "normal": "Purkinje(seed: 2)",
    "left block": "Endocardium(block: Left)",
    "right block": "Purkinje(seed: 3, block: Right)",
    "paced in the right apex": "Site(on: RightSeptum, apicobasal: 0.3)",
    "paced on the left wall": "Site(on: Epicardium, apicobasal: 0.7, rotational: 160)",
}


@dataclass
class Recovery:
    """Times are in ms. The map's error is a root mean square, about the mean of the two maps' difference."""

    correlation: float
    error: float
    spread: float
    site: float | None


def replaced(case: str, key: str, value: str) -> str:
    """With another value for a key at the top of a case that is laid out as the templates are."""
    entry = rf"^    {key}: (?:[^\n]*,\n(?!        )|.*?^    [\])]+,\n)"
    return re.sub(
        entry, lambda _: f"    {key}: {value},\n", case, count=1, flags=re.MULTILINE | re.DOTALL
    )


def run(ssb: str, case: str, out: Path, words: list[str]) -> None:
    out.with_suffix(".ron").write_text(case)
    command = [
        ssb,
        words[0],
        str(out.with_suffix(".ron")),
        *words[1:],
        "--out",
        str(out),
        "--force",
    ]
    with out.with_suffix(".log").open("w") as log:
        subprocess.run(command, check=True, stderr=log)


def misplaced(truth: Path, random: np.random.Generator) -> str:
    """The electrodes that a run had, each moved in a direction of its own."""
    found = re.findall(r'"(RA|LA|LL|V\d)": (\[.*?\])', (truth / "resolved.ron").read_text())
    steps = random.normal(size=(len(found), 3))
    steps *= MISPLACED / np.linalg.norm(steps, axis=1, keepdims=True)
    return json.dumps(
        {name: list(json.loads(at) + step) for (name, at), step in zip(found, steps, strict=True)}
    )


def recorded(truth: Path, random: np.random.Generator, path: Path) -> str:
    """The eight independent leads with noise, after 100 ms of rest."""
    leads = np.loadtxt(truth / "leads.csv", delimiter=",", skiprows=1)[:, [1, 2, *range(7, 13)]]
    leads = np.vstack([np.zeros((100, 8)), leads])
    rows = np.column_stack([np.arange(len(leads)), leads + random.normal(0, NOISE, leads.shape)])
    np.savetxt(path, rows, "%.4f", ",", header="time,I,II,V1,V2,V3,V4,V5,V6", comments="")
    return str(path)


def earliest(folder: Path) -> Array:
    """The middle of the cells that fire within the first 2 ms."""
    grid = json.loads((folder / "summary.json").read_text())["grid"]
    times = np.where(np.load(folder / "phi.npy") > 0.5, np.load(folder / "activation.npy"), np.nan)
    cells = np.argwhere(times < np.nanmin(times) + 2)
    return np.asarray(grid["origin"] + cells.mean(axis=0) * grid["spacing"])


def recover(ssb: str, heart: str, region: str, stem: Path, seed: int) -> Recovery:
    truth, fit = (stem.with_name(f"{stem.name}-{part}") for part in ("truth", "fit"))
    if not (truth / "leads.svg").exists():
        case = replaced(heart, "stimuli", f"[(region: {region}, start: 10)]")
        case = replaced(case, "diffusion", f'{{"V": Fibers({TRUE_SPEEDS}, direction: Rule())}}')
        case = replaced(case, "outputs", "[Activation(threshold: -20), TwelveLead()]")
        run(ssb, replaced(case, "time", "(end: 620)"), truth, ["run"])
    random = np.random.default_rng(seed)
    case = replaced(heart, "bath", '[(shape: Torso(), conductivity: "0.22 S/m")]')
    case = replaced(case, "outputs", f"[TwelveLead(electrodes: {misplaced(truth, random)})]")
    run(ssb, case, fit, ["fit", "--ecg", recorded(truth, random, stem.with_suffix(".csv"))])

    # The two grids have the same centres, and margins of their own.
    origins = [
        json.loads((it / "summary.json").read_text())["grid"]["origin"] for it in (truth, fit)
    ]
    cells = np.argwhere(np.load(truth / "phi.npy") > 0.6)
    theirs = cells + np.rint(np.subtract(*origins)).astype(int)
    gaps = np.load(truth / "activation.npy")[*cells.T] - np.load(fit / "activation.npy")[*theirs.T]
    figures = json.loads((fit / "summary.json").read_text())["measurements"]
    site = float(np.linalg.norm(earliest(truth) - earliest(fit))) if "Site" in region else None
    return Recovery(
        figures["QRS correlation"],
        float(np.nanstd(gaps)),
        figures.get("activation spread", np.nan),
        site,
    )


def main() -> None:
    ssb, folder = sys.argv[1], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    hearts = {"template": TEMPLATE}
    for mesh in map(Path, sys.argv[3:]):
        case = replaced(TEMPLATE, "geometry", f"Mesh(path: {json.dumps(str(mesh.resolve()))})")
        hearts[mesh.parent.name] = replaced(
            case, "bath", '[(shape: Torso(), conductivity: "0.22 S/m")]'
        )
    print(
        "| Heart | Beat | QRS correlation | Map's error, ms | Spread, ms | Site's error, mm |\n|---|---|--:|--:|--:|--:|"
    )
    has_failed = False
    for name, heart in hearts.items():
        for seed, (beat, region) in enumerate(BEATS.items()):
            found = recover(ssb, heart, region, folder / f"{name}-{seed}", seed)
            site = "" if found.site is None else f"{found.site:.0f}"
            print(
                f"| {name} | {beat} | {found.correlation:.3f} | {found.error:.1f} | {found.spread:.1f} | {site} |",
                flush=True,
            )
            has_failed |= found.error > LIMITS["map"] or (found.site or 0) > LIMITS["site"]
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
