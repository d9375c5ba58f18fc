"""Tortuosity, beside TauFactor. Both solve the same finite volumes."""

from dataclasses import replace
from pathlib import Path

import answers
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageSequence
from programs import WORK, Answer, Array, Run, peer, public, typical
from scipy import ndimage
from sections import Contest, Section, Target, Trial, at_least, at_most, percent, trial_table


def both(pages: NDArray[np.uint8]) -> tuple[Run, Array, Answer]:
    """The pores are zero."""
    first, *others = map(Image.fromarray, pages)
    first.save(path := Path(WORK, "sample.tiff"), save_all=True, append_images=others)
    run = typical(
        f'(geometry: Volume(path: "{path}", voxel: 1, labels: [0]), grid: (spacing: 1), solve: Tortuosity)'
    )
    found = [run.summary["measurements"][f"tortuosity along {axis}"] for axis in "xyz"]
    return run, np.array(found), peer("taufactor", "tortuosity", str(path))


def our_trial(run: Run, setting: str, error: float) -> Trial:
    """Equal conductances are solved in single precision, whatever the case's is."""
    return replace(run.trial(setting, error), precision="single")


def grains() -> Section:
    solid = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(96,) * 3), 2.5) > 0
    run, found, theirs = both(solid.astype(np.uint8))
    exact = [answers.tortuosity(np.moveaxis(~solid.T, axis, 0)) for axis in range(3)]
    ours = our_trial(run, "96³", float(np.abs(found / exact - 1).max()))
    other = theirs.trial(
        "TauFactor", "96³", "float32", float(np.abs(theirs.values / exact - 1).max())
    )
    text = f"""A random field of 96³ voxels, half of them pores. Both programs solve the same finite volumes along all three axes, each to its default tolerance.
The error is the largest in the tortuosity, against SciPy's conjugate gradients at a residual of 1e-8.

{trial_table([ours, other])}"""
    link = "[Tortuosity of a random medium](#a-random-medium)"
    return Section("A random medium", text, [Contest.of(link, 0.01, [ours], [other])])


def electrode() -> Section:
    with Image.open(public("masks/volumes/electrode.tiff")) as stack:
        whole = np.array([np.asarray(page) for page in ImageSequence.Iterator(stack)], np.uint8)
    section, trials = Section("A battery electrode", ""), []
    for side, pages in [(128, whole[64:192, 64:192, 64:192]), (256, whole)]:
        run, found, theirs = both(pages)
        apart = float(np.abs(theirs.values / found - 1).max())
        name, values = (
            f"{side}³",
            [", ".join(f"{value:.4f}" for value in own) for own in (found, theirs.values)],
        )
        trials += [
            our_trial(run, f"{name}: {values[0]}", apart),
            theirs.trial("TauFactor", f"{name}: {values[1]}", "float32", apart),
        ]
        link = f"[Tortuosity of an electrode, {name}](#a-battery-electrode)"
        section.contests.append(contest := Contest.of(link, 0.01, trials[-2:-1], trials[-1:]))
        section.targets += [
            Target(
                f"The electrode at {name}, from TauFactor's values",
                "under 1%",
                percent(apart),
                apart < 0.01,
            ),
            at_least(
                "Its whole command, against TauFactor's solves alone",
                5,
                contest.steps[1] / contest.whole[0],
            ),
        ]
    section.targets += [
        at_most("Its memory", 2, trials[2].megabytes / 1000, " GB"),
        at_most("Eight times the voxels", 10, trials[2].whole / trials[0].whole),
    ]
    section.text = f"""The pores of the sample electrode of [TauFactor](https://github.com/tldr-group/taufactor), from its middle and whole. Each setting ends with the tortuosity
along x, y and z. There is no third answer here, so the error is the largest difference between the two.

{trial_table(trials)}"""
    return section
