"""Times the works of one page of the manual, and writes that page.

usage: compare.py PATH_TO_SSB [heartbeat|porous] [WORK ...]

Naming works runs only those, and prints their figures without touching the page.
"""

import os
import re
import sys
from pathlib import Path

import heartbeat
import porous
import works
from programs import ROOT


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{os.cpu_count()} cores of {found[1] if found else 'an unknown processor'}"


SPECTRAL = f"""# Benchmark

`SSB_TEST_DATA=... benches/compare/run` writes this page in one sitting, here on {processor()}.
The peers are Finitewave 0.9.3, and Pigreads 1.0.0 on PoCL. All use two threads unless it says otherwise. Times
are medians of three runs or more, but for the peers' side runs and the largest grids.
[Thickened fronts and the compact operator](benchmark-heartbeat.md) have a page of their own, and so has [tortuosity](benchmark-porous.md)."""

HEARTBEAT = f"""# Benchmark: a heartbeat on a coarse grid

`SSB_TEST_DATA=... benches/compare/run heartbeat` writes this page in one sitting, here on {processor()}.
The peer is Finitewave 0.9.3, and all use two threads. Runs of a few seconds are medians of three or more."""

POROUS = f"""# Benchmark: tortuosity

`SSB_TEST_DATA=... benches/compare/run porous` writes this page in one sitting, here on {processor()}.
The peer is TauFactor 1.2.1 on the processor, and both use two threads. It runs once, and ssb's times are medians of three."""


def page(introduction: str, sections: list[works.Section]) -> str:
    rows = [
        [target.work, target.goal, target.measured, "yes" if target.is_met else "**no**"]
        for section in sections
        for target in section.targets
    ]
    head = f"{introduction}\n\n{works.table(['Work', 'Target', 'Measured', 'Met'], rows)}\n"
    return head + "".join(f"\n## {section.title}\n\n{section.text}\n" for section in sections)


def main(names: list[str]) -> None:
    file, introduction, every, sections = "benchmark.md", SPECTRAL, works.ALL, []
    if names[:1] == ["heartbeat"]:
        file, introduction, every = "benchmark-heartbeat.md", HEARTBEAT, heartbeat.ALL
        names = names[1:]
    elif names[:1] == ["porous"]:
        file, introduction, every, names = "benchmark-porous.md", POROUS, porous.ALL, names[1:]
    for work in every:
        if not names or work.__name__ in names:
            sections.append(work())
            print(*sections[-1].targets, sections[-1].text, sep="\n", flush=True)
    if not names:
        (ROOT / "docs" / file).write_text(page(introduction, sections))


if __name__ == "__main__":
    main(sys.argv[2:])
