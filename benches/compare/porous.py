"""The tortuosity of an electrode, beside TauFactor."""

import json
import time

from PIL import Image, ImageSequence
from programs import DATA, WORK, Run, peer, ssb
from works import Section, Target, table

ELECTRODE = DATA / "masks" / "volumes" / "electrode.tiff"
WHOLE = 256


def ours(side: int) -> tuple[float, Run]:
    """The seconds of the whole command, at the median of three."""
    image = ELECTRODE
    if side < WHOLE:
        image, start = WORK / "middle.tiff", (WHOLE - side) // 2
        with Image.open(ELECTRODE) as stack:
            pages = [
                page.crop((start, start, start + side, start + side))
                for page in ImageSequence.Iterator(stack)
            ]
        pages[start].save(image, save_all=True, append_images=pages[start + 1 : start + side])
    geometry = f'Volume(path: "{image}", voxel: 1, labels: [0])'

    def timed() -> tuple[float, Run]:
        clock = time.perf_counter()
        run = ssb(f"(geometry: {geometry}, grid: (spacing: 1), solve: Tortuosity)")
        return time.perf_counter() - clock, run

    return sorted((timed() for _ in range(3)), key=lambda own: own[0])[1]


def electrode() -> Section:
    rows, targets, times = [], [], []
    for side in [WHOLE // 2, WHOLE]:
        finished = peer("taufactor", str(ELECTRODE), str(side))
        their_seconds, *theirs = json.loads(finished.output.splitlines()[-1])
        seconds, run = ours(side)
        found = [run.summary["measurements"][f"tortuosity along {axis}"] for axis in "xyz"]
        for name, values, own, megabytes in [
            ("TauFactor", theirs, their_seconds, finished.megabytes),
            ("ssb", found, seconds, run.finished.megabytes),
        ]:
            figures = [f"{value:.4f}" for value in values]
            rows.append([f"{side}³", name, *figures, f"{own:.1f}", f"{megabytes / 1000:.2f}"])
        apart = max(abs(own / other - 1) for own, other in zip(found, theirs, strict=True))
        ratio = their_seconds / seconds
        times.append(seconds)
        targets += [
            Target(f"{side}³: from TauFactor's values", "under 1%", f"{apart:.2%}", apart < 0.01),
            Target(
                f"{side}³: against its three solves", "5 times", f"{ratio:.1f} times", ratio >= 5
            ),
        ]
    gigabytes, growth = run.finished.megabytes / 1000, times[1] / times[0]
    targets += [
        Target(f"{WHOLE}³: memory", "under 2 GB", f"{gigabytes:.2f} GB", gigabytes < 2),
        Target("Eight times the voxels", "about 8 times", f"{growth:.1f} times", growth < 10),
    ]
    text = f"""The pores of the sample electrode of [TauFactor](https://github.com/tldr-group/taufactor), whole and from its middle. The porosity is 0.45.
Both solve the same finite volumes, so they differ by how far each has converged. TauFactor has its default tolerance, and its time leaves out starting
Python and reading the image. That of ssb is the whole command, with its arrays, pictures and report.

{table(["Voxels", "Program", "Along x", "Along y", "Along z", "Seconds", "GB"], rows)}"""
    return Section("A battery electrode", text, targets)


ALL = [electrode]
