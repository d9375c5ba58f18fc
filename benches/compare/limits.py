"""What this machine can do at best, which kernels are held against."""

import functools
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.fft
from markdown_page import table
from programs import THREADS
from sections import figure


def median_seconds(work: Callable[[], object], count: int) -> float:
    seconds = []
    for _ in range(count):
        clock = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - clock)
    return statistics.median(seconds)


def fft_pair(shape: tuple[int, ...]) -> float:
    values = np.random.default_rng(1).random(shape, dtype=np.float32)
    return median_seconds(
        lambda: scipy.fft.irfftn(scipy.fft.rfftn(values, workers=THREADS), workers=THREADS), 60
    )


@functools.cache
def bandwidth() -> float:
    """Bytes read and written in a second, with each thread copying 48 MB."""
    arrays = np.ones((THREADS, 2, 12_000_000), np.float32)
    with ThreadPoolExecutor(THREADS) as pool:
        return arrays.nbytes / median_seconds(
            lambda: list(pool.map(lambda own: np.copyto(*own), arrays)), 30
        )


def against_copying(kernels: list[tuple[str, float, int, int]]) -> str:
    """Each has its name, its seconds, its cells and the bytes that it moves for one."""
    rows = []
    for name, seconds, cells, size in kernels:
        limit = size * cells / bandwidth()
        rows.append(
            [
                name,
                figure(1e3 * seconds, 3),
                str(size),
                figure(1e3 * limit),
                figure(seconds / limit),
            ]
        )
    titles = [
        "Kernel",
        "ms, measured",
        "Bytes for a cell, counted from the code",
        "ms to copy them, derived",
        "Ratio",
    ]
    return f"""Each thread copying 48 MB reads and writes {bandwidth() / 1e9:.0f} GB/s in all. A kernel whose data fit the cache may beat that.

{table(titles, rows)}"""
