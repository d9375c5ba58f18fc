"""Check ssb's reading of .mmt files against Myokit, which needs SUNDIALS and a C compiler.

The files are those in the public data, and what Myokit makes of each CellML file there. Myokit
solves the first beat of each with its protocol, and `ssb cell` must find the same voltage.

usage: check_myokit.py PATH_TO_SSB DATA_FOLDER
"""

import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

# It has no type annotations.
myokit, formats = map(import_module, ["myokit", "myokit.formats"])

# The mean distance between the two traces, in mV.
TOLERANCE = 0.01


def converted(cellml: Path, folder: Path) -> Path:
    model = formats.importer("cellml").model(str(cellml))
    path = folder / f"{cellml.stem}.mmt"
    # This moves the file's own pulse into a protocol.
    myokit.save(str(path), model, import_module("myokit.lib.guess").remove_embedded_protocol(model))
    return path


def check(ssb: str, path: Path, out: Path) -> bool:
    command = [ssb, "cell", str(path), "--out", str(out), "--force"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode != 0 or "pacing" in run.stderr:
        print(f"FAIL {path.name}\n{run.stderr}")
        return False
    times, found = np.loadtxt(out / "trace.csv", delimiter=",", skiprows=1).T
    model, protocol, _ = myokit.load(str(path))
    voltage = model.get(run.stderr.split("the voltage is ")[1].split(",")[0])
    seconds = model.time().unit() == myokit.units.s
    simulation = myokit.Simulation(model, protocol)
    simulation.set_tolerance(1e-10, 1e-10)
    simulation.set_max_step_size(1e-4 if seconds else 0.1)
    even = np.arange(0, 1000, 0.05)
    own = even / 1000 if seconds else even
    log = simulation.run(own[-1] * 1.001, log=[voltage.qname()], log_times=own)
    exact = np.array(log[voltage.qname()]) * (1000 if voltage.unit() == myokit.units.V else 1)
    error = np.abs(np.interp(even, times, found) - exact).mean()
    is_right = bool(error < TOLERANCE and np.ptp(exact) > 50)
    print(f"{'ok  ' if is_right else 'FAIL'} {error:.1e} mV {path.name}")
    return is_right


def main() -> None:
    ssb, data = sys.argv[1], Path(sys.argv[2]) / "cellml"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        paths = [path for path in sorted(data.glob("mmt/*.mmt")) if "beeler" not in path.name]
        # This one has no protocol, so it gets one.
        paced = folder / "beeler-1977-paced.mmt"
        text = (data / "mmt/beeler-1977-model.mmt").read_text()
        paced.write_text(f"{text}\n[[protocol]]\n0 0 10 0 0\n1 next 2 400 2\n")
        cellml = sorted([*data.glob("chaste-bsd/*.cellml"), *data.glob("other/*.cellml")])
        cellml += data.glob("libcellml/fabbri*.cellml")
        paths += [paced, *(converted(path, folder) for path in cellml)]
        failures = sum(not check(ssb, path, folder / "out") for path in paths)
        sys.exit(failures > 0 or len(paths) < 10)


if __name__ == "__main__":
    main()
