"""How a drug that blocks I_Kr lengthens the action potential, in ten Tusscher's model.

The block follows Hill's equation: the share of channels left open is 1 / (1 + dose / IC50).

    python dose_response.py
"""

from concurrent.futures import ThreadPoolExecutor

import ssb

DOSES = [0, 0.1, 0.3, 1, 3, 10, 100]
"""In multiples of the IC50."""


def apd90(dose: float) -> float | None:
    paced = ssb.cell("ten-tusscher-2006", scale={"g_Kr": 1 / (1 + dose)}, beats=20, period=1000)
    return paced.last_apd90


def main() -> list[float | None]:
    # ssb releases the GIL, so plain threads use all processors.
    with ThreadPoolExecutor() as pool:
        durations = list(pool.map(apd90, DOSES))
    print("dose / IC50   APD90 (ms)")
    for dose, duration in zip(DOSES, durations, strict=True):
        print(f"{dose:11g}   {duration:.1f}")
    return durations


if __name__ == "__main__":
    main()
