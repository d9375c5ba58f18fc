"""Runs the examples with other settings, and reads the results."""

import hashlib
import json
import re
import subprocess
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

ROOT = Path(__file__).resolve().parent.parent
Array = NDArray[np.float64]


class Method(Enum):
    BALANCED = "Balanced"
    FLUX = "Flux"
    PAPER = "Paper"
    EULER = "PaperEuler"


@dataclass(frozen=True)
class Settings:
    method: Method
    width: float
    """The wall's width, xi."""
    cells: float = 1
    """The cells across that width, eta."""
    smoothing: str = "Distance"
    step: float | None = None


def paper(width: float, cells: float) -> Settings:
    """The paper's scheme for D = 1, at its longest stable step."""
    return Settings(Method.PAPER, width, cells, "Gaussian", 0.05 * width**2)


class Result:
    """An output folder of a 2D case."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        summary = json.loads((folder / "summary.json").read_text())
        grid = summary["grid"]
        self.origin: list[float] = grid["origin"]
        self.spacing: float = grid["spacing"][0]
        self.shape: list[int] = grid["shape"]
        self.seconds: float = summary["seconds"]["setup"] + summary["seconds"]["solve"]
        axes = [self.origin[i] + self.spacing * np.arange(self.shape[i]) for i in (0, 1)]
        self.x, self.y = np.meshgrid(axes[0], axes[1], indexing="ij")

    def array(self, name: str) -> Array:
        return np.asarray(np.load(self.folder / f"{name}.npy"), dtype=np.float64)

    def at(self, x: Array, y: Array, name: str = "final/u") -> Array:
        """An array at points inside the wall, by linear interpolation."""
        index = [(x - self.origin[0]) / self.spacing, (y - self.origin[1]) / self.spacing]
        return np.asarray(ndimage.map_coordinates(self.array(name), index, order=1))


class Solver:
    """An ssb binary. Finished runs are kept, for as long as the binary and the case stay the same."""

    def __init__(self, binary: Path) -> None:
        self.binary = binary
        self.checksum = hashlib.sha256(binary.read_bytes()).hexdigest()

    def run(self, example: str, settings: Settings, command: str = "run") -> Result:
        source = ROOT / "examples" / example
        keys = (
            f"grid: (spacing: {settings.width / settings.cells}), method: {settings.method.value},"
            f" smoothing: {settings.smoothing}(cells: {settings.cells}),"
        )
        case = re.sub(r"grid: \(spacing: [\d.]+\),", keys, (source / "case.ron").read_text())
        case = re.sub(r"(?m)^\s*//.*\n|Movie\(.*?\)", "", case)
        options = ["--step", str(settings.step)] if settings.step else []
        key = hashlib.sha256(f"{self.checksum}{command}{case}{options}".encode()).hexdigest()
        folder = ROOT / "target" / "validation" / key[:16]
        if not (folder / "done").exists():
            print(f"{example}: {settings}", flush=True)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "case.ron").write_text(case.replace('path: "', f'path: "{source}/'))
            arguments = [command, str(folder / "case.ron"), "--out", str(folder), "--force"]
            subprocess.run([str(self.binary), *arguments, *options], check=True)
            (folder / "done").touch()
        return Result(folder)
