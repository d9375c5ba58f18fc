import subprocess
import sys
from pathlib import Path

import pytest

import ssb


@pytest.fixture
def repository():
    return Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command():
    """The `ssb` that the package has installed."""

    def run(*arguments):
        script = Path(sys.executable).with_name("ssb")
        return subprocess.run(
            [script, *map(str, arguments)], capture_output=True, text=True, check=False
        )

    return run


@pytest.fixture
def disc():
    return ssb.Case(
        constants={"D": 0.1},
        geometry=ssb.Ball([0, 0], radius=6),
        grid={"spacing": 0.2},
        model=ssb.Builtin("fenton-karma", preset="mbr"),
        diffusion={"u": ssb.Isotropic("D")},
        stimuli=[ssb.Stimulus(ssb.Ball([-3, 1], radius=2), start=0, duration=1, rate=0.5)],
        time={"end": 30},
        outputs=[ssb.Activation(0.5), ssb.Probes({"far": [4, 0]}, every=0.5)],
    )


@pytest.fixture
def heat():
    """Its exact solution is cos(pi x) cos(pi y) exp(-2 pi^2 D t)."""
    return ssb.Case(
        constants={"D": 1},
        geometry=ssb.Box([0, 0], max=[2, 2]),
        grid={"spacing": 0.05, "periodic": [ssb.X, "Y"]},
        model=ssb.Equations(rates={"u": 0}),
        diffusion={"u": ssb.Isotropic("D")},
        initial={"u": "cos(pi * x) * cos(pi * y)"},
        time={"end": 0.1},
    )
