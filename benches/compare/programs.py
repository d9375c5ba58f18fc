"""Starts ssb and its peers, and reads what they took."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "compare"
DATA = Path(os.environ["SSB_TEST_DATA"]).resolve()
Array = NDArray[np.float64]


class ProgramError(Exception):
    pass


@dataclass(frozen=True)
class Finished:
    output: str
    megabytes: float
    """The peak of the largest process."""


# A process starts with its parent's peak memory, so a small one stands between.
METER = """import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, end="")
sys.exit(code)"""


def execute(command: list[str], **variables: str) -> Finished:
    metered = [sys.executable, "-S", "-c", METER, *command]
    child = subprocess.run(
        metered, capture_output=True, text=True, env=os.environ | variables, check=False
    )
    if child.returncode:
        raise ProgramError(child.stderr.strip().rsplit("\n", 1)[-1])
    output, _, kibibytes = child.stdout.rpartition("\n")
    return Finished(output, int(kibibytes) * 1024 / 1e6)


def peer(name: str, *arguments: str, threads: int = 2) -> Finished:
    print(name, *arguments, flush=True)
    script = str(Path(__file__).with_name("peers.py"))
    return execute(
        [str(WORK / name / "bin" / "python"), script, name, *arguments],
        OMP_WAIT_POLICY="PASSIVE",
        NUMBA_NUM_THREADS=str(threads),
        POCL_MAX_PTHREAD_COUNT=str(threads),
    )


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    finished: Finished
    activation: Array

    def seconds(self, part: str) -> float:
        return float(self.summary["seconds"][part])

    @property
    def answer_seconds(self) -> float:
        """From reading the case to having the answer in memory."""
        return self.seconds("setup") + self.seconds("solve")

    def per_step(self, part: str = "solve") -> float:
        return self.seconds(part) / int(self.summary["steps"])

    @property
    def cells(self) -> int:
        return int(self.summary["active_cells"])

    def axes(self) -> list[Array]:
        grid = self.summary["grid"]
        parts = zip(grid["origin"], grid["spacing"], grid["shape"], strict=True)
        return [origin + spacing * np.arange(cells) for origin, spacing, cells in parts]


def ssb(case: str, *options: str, threads: int = 2, ranks: int = 1) -> Run:
    print("ssb", case.strip()[:50], *options, flush=True)
    path, out = WORK / "case.ron", WORK / "out"
    path.write_text(case)
    launcher = ["mpirun", "-n", str(ranks), "--oversubscribe", "--bind-to", "none"]
    launcher += ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    launcher += ["--allow-run-as-root"] * (os.geteuid() == 0)
    command = [sys.argv[1], "run", str(path), "--force", "--out", str(out), *options]
    finished = execute(launcher * (ranks > 1) + command + ["--threads", str(threads)])
    summary = json.loads((out / "summary.json").read_text())
    is_small = np.prod(summary["grid"]["shape"]) < 1e7 and (out / "activation.npy").exists()
    return Run(summary, finished, np.load(out / "activation.npy") if is_small else np.zeros(0))


def typical(run: Callable[[], Run], count: int = 3) -> Run:
    """The run with the median time."""
    return sorted((run() for _ in range(count)), key=lambda own: own.answer_seconds)[count // 2]


def median_ratio(over: Callable[[], float], under: Callable[[], float], count: int = 3) -> float:
    """Taken in pairs, so that a slow spell of the machine weighs on both."""
    return statistics.median(over() / under() for _ in range(count))
