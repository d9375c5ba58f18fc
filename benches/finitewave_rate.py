"""Print the cells a second that Finitewave updates by ten Tusscher 2006, on one thread."""

import importlib
import os
import time

os.environ["NUMBA_NUM_THREADS"] = "1"
os.environ["OMP_WAIT_POLICY"] = "PASSIVE"
finitewave = importlib.import_module("finitewave")

model = finitewave.TenTusscherPanfilov2006()
model.cardiac_tissue = finitewave.CardiacTissue([130, 130])
model.dt, model.dr, model.t_max, model.prog_bar = 0.01, 0.25, 0.05, False
# This compiles its kernels, which is not timed. Neither is diffusion.
model.run()
seconds = []
for _ in range(400):
    start = time.perf_counter()
    model.run_ionic_kernel()
    seconds.append(time.perf_counter() - start)
print(128 * 128 / min(seconds))
