"""Times ssb beside its peers, and writes docs/benchmark.md.

usage: compare.py PATH_TO_SSB [WORK ...]
"""

import sys
from collections.abc import Callable

import cells
import classic
import hearts
import kernels
import porous
import releases
import transport
import waves
from markdown_page import machine, table
from programs import ROOT, THREADS, UnavailableError
from sections import Section

WORKS: list[Callable[[], Section]] = [
    waves.ring,
    waves.niederer,
    waves.elements,
    waves.cable,
    classic.front,
    classic.disc,
    transport.drift,
    transport.phases,
    releases.pinning,
    porous.grains,
    porous.electrode,
    hearts.human,
    hearts.fit,
    hearts.patch,
    hearts.fibrillation,
    hearts.twisted,
    kernels.rabbit,
    kernels.updates,
    cells.compiled,
    cells.cell,
    releases.unchanged,
    kernels.steady,
    kernels.python,
    kernels.ranks,
    hearts.fine_human,
]


def page(sections: list[Section], skipped: list[str]) -> str:
    contests = [own.cells() for section in sections for own in section.contests]
    titles = ["Problem", "Error up to", "Peer", "Whole commands", "Steps alone"]
    targets = [own.cells() for section in sections for own in section.targets]
    left_out = "".join(f"\n- {own}" for own in skipped)
    parts = [
        f"""# Benchmark

`benches/compare/run` wrote this page, on {machine()}. Each section is from one run. Each program has {THREADS} threads unless it says otherwise.
The peers are Finitewave 0.9.3, Pigreads 1.0.0 on PoCL, Myokit 1.41.0, fenicsx-beat 0.7.2, py-pde 0.59.0, FiPy 4.0.3 and TauFactor 1.2.1, all on the processor. Some of them can
use a GPU, which ssb cannot, and that is not measured. The script makes its own references.

## Time to equal accuracy

Each side is refined until it meets the error, and its quickest such run counts. If the peer never does, its best error is the limit for both.
A *whole command* runs from starting the process until the answer is on the disk. For ssb that includes its pictures and report, and for a peer starting Python
and compiling, which a second run in one process would not pay again. *Steps alone* leave all that out, and set-up too. Runs of under 2 s are medians of three
or more, and longer ones are timed once. On a shared machine, a ratio can halve or double from one run to the next.

{table(titles, contests)}

## Targets

{table(["Work", "Target", "Measured", "Met"], targets)}""",
        *([f"## Skipped\n{left_out}"] if skipped else []),
        *(f"## {section.title}\n\n{section.text}" for section in sections),
    ]
    return "\n\n".join(parts) + "\n"


def main(names: list[str]) -> None:
    if unknown := set(names) - {work.__name__ for work in WORKS}:
        sys.exit(f"there is no work {unknown}; choose from {[work.__name__ for work in WORKS]}")
    sections, skipped = [], []
    for work in (own for own in WORKS if own.__name__ in names or not names):
        try:
            sections.append(section := work())
            print(*section.contests, *section.targets, section.text, sep="\n", flush=True)
        except UnavailableError as reason:
            skipped.append(f"`{work.__name__}`: {reason}")
            print("skipped", skipped[-1], flush=True)
    if not names:
        (ROOT / "docs/benchmark.md").write_text(page(sections, skipped))


if __name__ == "__main__":
    main(sys.argv[2:])
