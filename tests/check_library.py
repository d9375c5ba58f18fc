"""Check one beat of each cardiac model of the library against Finitewave's equations.

usage: check_library.py PATH_TO_SSB
"""

import importlib
import inspect
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Pair:
    model: str
    package: str
    rate: float
    pulse: float
    end: float
    step: float
    overrides: dict[str, float] = field(default_factory=dict)
    """What makes their model ours."""


# Finitewave's ten Tusscher is another variant of that model, so ours is held to its CellML file.
PAIRS = [
    Pair("aliev-panfilov", "aliev_panfilov", 1, 0.5, 60, 0.002, {"a": 0.15, "eps": 0.002}),
    Pair("barkley", "barkley", 5, 0.05, 10, 0.0002),
    Pair("mitchell-schaeffer", "mitchell_schaeffer", 0.3, 1, 400, 0.01),
    Pair("bueno-orovio", "bueno_orovio", 2, 0.275, 400, 0.005),
    Pair("courtemanche", "courtemanche", 40, 1, 500, 0.005),
]


def finitewave(pair: Pair) -> NDArray[np.float64]:
    """The voltage after each step. Its states come in the order of its arguments, voltage first."""
    equations = importlib.import_module(f"{pair.package}.ops")
    states = equations.get_variables()
    values = states | equations.get_parameters() | pair.overrides | {"dt": pair.step}
    arguments = list(inspect.signature(equations.ionic_step).parameters)
    voltage, *others = (name for name in arguments if name in states)
    trace = np.empty(round(pair.end / pair.step))
    for index in range(trace.size):
        rate, *advanced = equations.ionic_step(*(values[name] for name in arguments))
        is_pulsing = (index + 0.5) * pair.step < pair.pulse
        values[voltage] += pair.step * (rate + pair.rate * is_pulsing)
        values.update(zip(others, advanced, strict=True))
        trace[index] = values[voltage]
    return trace


def main() -> None:
    has_failed = False
    for pair in PAIRS:
        with tempfile.TemporaryDirectory() as out:
            options = ["--rate", str(pair.rate), "--period", str(pair.end), "--out", out]
            command = [sys.argv[1], "cell", pair.model, *options]
            subprocess.run(command, check=True, capture_output=True)
            times, ours = np.loadtxt(f"{out}/trace.csv", delimiter=",", skiprows=1).T
        theirs = finitewave(pair)
        ours = np.interp(pair.step * np.arange(1, theirs.size + 1), times, ours)
        difference = np.abs(ours - theirs).mean() / np.ptp(theirs)
        has_failed |= not difference < 2e-3
        verdict = "ok  " if difference < 2e-3 else "FAIL"
        print(f"{verdict} {pair.model}: {difference:.1e} of the amplitude")
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
