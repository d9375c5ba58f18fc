"""Reaction-diffusion on domains of any shape, by the spectral smoothed boundary method.

A `Case` has the keys of a case file as its keywords, and NumPy arrays wherever a file may stand.
`run` gives its `Result`, and a `Solver` steps it. `cell`, `eikonal`, `tortuosity`, `fit` and `sweep`
are whole studies in one call.
"""

from ._case import Case as Case
from ._cell import Cell as Cell
from ._cell import cell as cell
from ._cell import models as models
from ._cell import population as population
from ._fit import fit as fit
from ._grid import Columns as Columns
from ._native import VERSION as _VERSION
from ._native import clear_cache as clear_cache
from ._result import Result as Result
from ._run import check as check
from ._run import geometry as geometry
from ._run import run as run
from ._solver import Solver as Solver
from ._studies import Tortuosities as Tortuosities
from ._studies import eikonal as eikonal
from ._studies import tortuosity as tortuosity
from ._sweep import Sweep as Sweep
from ._sweep import sweep as sweep
from ._word import Word as Word
from .errors import Error as Error
from .errors import InputError as InputError
from .errors import InternalError as InternalError
from .errors import KeywordError as KeywordError
from .errors import MissingError as MissingError
from .errors import ResultWarning as ResultWarning
from .errors import RunError as RunError
from .words import *

__version__ = _VERSION
