"""Write docs/validation.md: the paper's experiments, with its claims beside our figures.

usage: page.py PATH_TO_SSB
"""

import sys
from pathlib import Path

import numpy as np
import references
from markdown_page import machine, table
from plots import draw_map, panels, save
from runs import ROOT, Array, Method, Result, Settings, Solver, paper

CELLS = [1.5, 2, 3, 4]
ANNULUS, QUARTER = "annulus", "quarter-annulus"
DEFAULT = Settings(Method.BALANCED, 0.025)


def errors(run: Result, example: str) -> Array:
    """The error against the steady state, as a share of its largest value. NaN outside."""
    r = np.hypot(run.x, run.y)
    inside = (r >= 1) & (r <= 2) & ((example == ANNULUS) | ((run.x >= 0) & (run.y >= 0)))
    exact = np.where(inside, references.steady_annulus(run.x, run.y), np.nan)
    return np.asarray(np.abs(run.array("final/u") - exact) / np.nanmax(np.abs(exact)))


def largest_error(ssb: Solver, example: str, settings: Settings) -> float:
    return float(np.nanmax(errors(ssb.run(example, settings), example)))


def profiles(ssb: Solver) -> str:
    figure, axes = panels(3)
    for panel, smoothing in zip(axes, ["Gaussian", "Distance", "Relaxed"], strict=True):
        for width, marker in [(0.1, "D"), (0.05, "o"), (0.025, "*")]:
            run = ssb.run(ANNULUS, Settings(Method.BALANCED, width, 3, smoothing), "geometry")
            row = run.shape[1] // 2
            r = np.hypot(run.x, run.y)[run.shape[0] // 2 :, row]
            phi = run.array("phi")[run.shape[0] // 2 :, row]
            panel.plot(r, phi, marker=marker, markersize=4, linewidth=1, label=f"ξ = {width}")
        panel.set(title=smoothing, xlim=(1.6, 2.4), xlabel="r", ylabel="φ")
        panel.axvline(2, color="0.7", zorder=0)
    axes[0].legend()
    return f"""## φ

{save(figure, "profiles", "φ across the annulus's outer boundary")}

The paper says that φ falls over a width of order ξ, and it does. `Relaxed` is 1.6 times as wide as the
others at the same ξ. The paper's Gaussian is printed without its normalization, and it convolves a mask
of zeros and ones; ssb normalizes, and convolves each cell's covered share."""


def heat_errors(ssb: Solver) -> str:
    figure, axes = panels(2)
    rows = []
    for panel, example in zip(axes, [ANNULUS, QUARTER], strict=True):
        for width in (0.1, 0.05):
            found = [largest_error(ssb, example, paper(width, cells)) for cells in CELLS]
            panel.semilogy(CELLS, found, marker="o", label=f"ξ = {width}")
            rows.append([example, str(width), *(f"{error:.2%}" for error in found)])
        panel.axhline(0.01, color="0.7", zorder=0)
        panel.set(title=example, xlabel="η = ξ / h", ylabel="largest relative error")
    finest = largest_error(ssb, ANNULUS, paper(0.025, 3))
    rows.append([ANNULUS, "0.025", "", "", f"{finest:.2%}", ""])
    axes[0].semilogy([3], [finest], "s", label="ξ = 0.025")
    axes[0].legend()
    worst_coarse = max(largest_error(ssb, QUARTER, paper(width, 1.5)) for width in (0.1, 0.05))
    euler = largest_error(ssb, ANNULUS, Settings(Method.EULER, 0.1, 3, "Gaussian"))
    return f"""## Heat flow in an annulus and its quarter

The paper's scheme at t = 6, against the exact steady state. The error is the largest inside, as a share
of the largest value.

{save(figure, "errors", "Error against the cells across the boundary")}

{table(["Example", "ξ", *(f"η = {cells}" for cells in CELLS)], rows)}

| The paper says | Here |
| --- | --- |
| Errors fall with ξ, and most are under 1% | From η = 3 they fall with ξ. They are under 1% at ξ ≤ 0.05, and just over at ξ = 0.1 |
| From η = 3 or 4 the error depends on ξ alone | Nearly so. **At η = 1.5, where its range starts, the error is {worst_coarse:.0%} at worst, and may grow as ξ falls** |
| The quarter is slightly worse, of the same order | So it is from η = 3. Below that it can be ten times worse |
| Euler steps give errors of the same order | They give {euler:.2%} at ξ = 0.1 and η = 3 |"""


def heat_maps(ssb: Solver) -> str:
    figure, axes = panels(3)
    runs = [(ANNULUS, paper(0.025, 3)), (QUARTER, paper(0.05, 3)), (ANNULUS, DEFAULT)]
    for panel, (example, settings) in zip(axes, runs, strict=True):
        run = ssb.run(example, settings)
        title = f"{settings.method.value}, ξ = {settings.width}, {run.shape[0]}² cells"
        draw_map(panel, run.x, run.y, errors(run, example), title)
    error_maps = save(figure, "error-maps", "Where the relative error lies")
    figure, axes = panels(2)
    for panel, (example, settings) in zip(axes, runs, strict=False):
        run = ssb.run(example, settings)
        draw_map(panel, run.x, run.y, run.array("final/u"), f"u over the box: {example}")
        panel.contour(run.x, run.y, run.array("phi"), [0.5], colors="black", linewidths=1)
    return f"""{error_maps}

The first map is on the paper's own grid. As the paper says, the error is largest at boundaries, and in the
quarter at corners. The balanced kernel's is smaller on a tenth of the cells.

{save(figure, "box", "The solution over the whole box")}

As in the paper, the solution goes smoothly across the boundary, which is the black line, and is periodic
over the box. Outside the boundary it has no physical meaning."""


def keyhole(ssb: Solver) -> str:
    elements = references.keyhole(rays=256, layers=120)
    finer = references.keyhole(rays=512, layers=240)
    figure, axes = panels(3)

    def closed(values: Array) -> Array:
        return np.hstack([values, values[:, :1]])

    x, y = closed(elements.x), closed(elements.y)
    draw_map(axes[0], x, y, closed(elements.u), "u at t = 5, by finite elements")
    rows = []
    for panel, settings in zip(axes[1:], [paper(0.05, 4), DEFAULT], strict=True):
        run = ssb.run("keyhole", settings)
        difference = np.abs(run.at(x, y) - closed(elements.u))
        name = f"{settings.method.value}, ξ = {settings.width}, {run.shape[0]}² cells"
        draw_map(panel, x, y, difference, name)
        rows.append([name, f"{difference.max():.1e}", f"{np.median(difference):.1e}"])
    return f"""## Round and straight boundaries, with a hole

The `keyhole` example against 61,440 linear triangles in scikit-fem, as many as the paper used. Four times
as many change that answer by {np.abs(finer.u[::2, ::2] - elements.u).max():.0e}.

{save(figure, "keyhole", "The keyhole, and the differences from finite elements")}

{table(["Method", "Largest difference", "Median"], rows)}

The paper saw a largest difference of about 1e-3 on its 400² grid. Ours is of that order, but **larger**.
The paper gives no dimensions for its domain, so this one is our own."""


def allen_cahn(ssb: Solver) -> str:
    coarse, fine = references.allen_cahn(1), references.allen_cahn(3)
    figure, axes = panels(4)
    draw_map(axes[0], fine.x, fine.y, fine.u, "u at t = 65, by finite differences")
    # Every third cell of the fine grid has the centre of a coarse one.
    x, y, reference = coarse.x, coarse.y, fine.u[1::3, 1::3]
    found = {
        "Paper, ξ = 0.05, 360² cells": ssb.run(
            "allen-cahn", Settings(Method.PAPER, 0.05, 3, "Gaussian")
        ).at(x, y),
        "Balanced, the same spacing": ssb.run("allen-cahn", Settings(Method.BALANCED, 0.05 / 3)).at(
            x, y
        ),
        "Balanced, half of it": ssb.run("allen-cahn", Settings(Method.BALANCED, 0.025 / 3)).at(
            x, y
        ),
    }
    for panel, (name, u) in zip(axes[1:], found.items(), strict=True):
        draw_map(panel, x, y, np.abs(u - reference), name)
    found["Finite differences on the paper's grid"] = coarse.u
    areas = np.hypot(x, y) * np.isfinite(reference)
    rows = [
        [name, f"{np.average(~(np.abs(u - reference) <= 0.2), weights=areas):.1%}"]
        for name, u in found.items()
    ]
    return f"""## Allen-Cahn

The `allen-cahn` example against polar finite differences, on a grid three times as fine as the paper's.

{save(figure, "allen-cahn", "Allen-Cahn, and the differences from finite differences")}

{table(["Method", "Area that is off by over 0.2"], rows)}

The paper reports very good agreement, except at one interface. **We do not reproduce that with its
scheme.** The state u = 0 is unstable, so the least ripple far from a front grows into a phase of its own,
and that scheme's kernel has long tails. The balanced kernel cuts those off, and agrees with the reference.
The hole's shape is our reading of the paper's text, and the
seeds' signs alternate although its formula prints them all alike."""


def heart(ssb: Solver) -> str:
    figure, axes = panels(4)
    rows = []
    for index, example in enumerate(["ring", "slice"]):
        run = ssb.run(example, Settings(Method.PAPER, 0.5, 2.5, "Gaussian"))
        default = ssb.run(example, Settings(Method.BALANCED, 0.2, 1, "Gaussian"))
        inside = default.array("phi") >= 0.5
        times = np.where(inside, default.array("activation"), np.nan)
        difference = np.abs(run.at(default.x, default.y, "activation") - times)
        draw_map(axes[2 * index], default.x, default.y, times, f"{example}: activation, ms")
        draw_map(axes[2 * index + 1], default.x, default.y, difference, "difference, ms")
        rows.append([example, f"{np.nanmax(times):.1f}", f"{difference[inside].max():.2f}"])
    return f"""## Fenton-Karma

The `ring` and `slice` examples at a spacing of 0.2 mm, by the balanced kernel and by the paper's scheme.

{save(figure, "heart", "Activation times, and the difference between two methods")}

{table(["Example", "Last activation, ms", "Largest difference, ms"], rows)}

The paper shows such waves as pictures, with no figure to compare. It omits the model's k, which is 10. The
geometries here are generated, and the paper's scheme has ξ = 0.5 mm."""


def speed(ssb: Solver) -> str:
    figure, (panel,) = panels(1)
    widths = [0.2, 0.1, 0.05, 0.025]
    series = {
        "Balanced": [Settings(Method.BALANCED, width) for width in widths],
        "Flux": [Settings(Method.FLUX, width) for width in widths],
        "Paper, η = 2": [paper(width, 2) for width in widths[:3]],
    }
    rows = []
    for name, all_settings in series.items():
        seconds = [ssb.run(ANNULUS, settings).seconds for settings in all_settings]
        found = [largest_error(ssb, ANNULUS, settings) for settings in all_settings]
        panel.loglog(seconds, found, marker="o", label=name)
        cells = [f"{error:.2%} in {time:.2g} s" for error, time in zip(found, seconds, strict=True)]
        rows.append([name, *cells, *[""] * (len(widths) - len(cells))])
    panel.set(xlabel="seconds, with set-up", ylabel="largest relative error")
    panel.legend()
    return f"""## Error against run time

The annulus again, with each run timed once.

{save(figure, "speed", "Error against run time for the three methods")}

{table(["Method", *(f"ξ = {width}" for width in widths)], rows)}

The paper reports no times. It expects smooth problems to need 10 to 20 times the resolution that they
would without a boundary; the other two methods need one cell across the boundary."""


def main() -> None:
    ssb = Solver(Path(sys.argv[1]))
    introduction = f"""# Validation

This page repeats the experiments of *The Spectral Smoothed Boundary Method*, by Bueno-Orovio,
Pérez-García and Fenton. `validation/run` writes it from the cases in `examples/`, in about half an hour
on {machine()}, where the times were taken. ξ is the smoothed boundary's width, and η the cells across it."""
    sections = [profiles, heat_errors, heat_maps, keyhole, allen_cahn, heart, speed]
    page = "\n\n".join([introduction, *(section(ssb) for section in sections)])
    (ROOT / "docs" / "validation.md").write_text(page + "\n")


if __name__ == "__main__":
    main()
