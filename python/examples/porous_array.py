"""The tortuosity of a NumPy array: a cubic lattice of solid spheres, beside Rayleigh's formula.

python porous_array.py
"""

import numpy as np

import ssb


def main() -> tuple[float, float]:
    centres = (np.arange(64) + 0.5) / 64 - 0.5
    x, y, z = np.meshgrid(centres, centres, centres, indexing="ij")
    pores = x**2 + y**2 + z**2 > 0.35**2

    found = ssb.tortuosity(pores, periodic="xyz")
    solid = 1 - found.porosity
    exact = found.porosity / (1 - 3 * solid / (2 + solid - 0.392 * solid ** (10 / 3)))
    print(f"porosity {found.porosity:.3f}, tortuosity {found['x']:.3f}, by Rayleigh {exact:.3f}")
    return found["x"], exact


if __name__ == "__main__":
    main()
