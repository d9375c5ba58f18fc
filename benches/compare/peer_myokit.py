"""Myokit's side: its `Simulation1d`, with the model that it ships as its example."""

import shutil
import time
from importlib import import_module

import numpy as np
from peering import Timed, serve

myokit = import_module("myokit")


def example(path: str) -> Timed:
    shutil.copy(myokit.EXAMPLE, path)
    return np.zeros(0), 0


def cable(spacing: float, step: float) -> Timed:
    """When the voltage rises through -30 mV at 5 and at 15 mm."""
    pulse = myokit.pacing.blocktrain(period=1000, duration=2, level=1)
    simulation = myokit.Simulation1d(
        myokit.load_model(myokit.EXAMPLE), pulse, round(20 / spacing), rl=True
    )
    simulation.set_conductance(0.1 / spacing**2)
    simulation.set_paced_cells(round(1 / spacing))
    simulation.set_step_size(step)
    names = [f"{round(place / spacing)}.membrane.V" for place in (5, 15)]
    clock = time.perf_counter()
    log = simulation.run(50, log=["engine.time", *names], log_interval=step).npview()
    seconds, times = time.perf_counter() - clock, []
    for name in names:
        after = np.argmax(log[name] >= -30)
        times.append(
            np.interp(-30, log[name][after - 1 : after + 1], log.time()[after - 1 : after + 1])
        )
    return np.array(times), seconds


if __name__ == "__main__":
    serve(example, cable)
