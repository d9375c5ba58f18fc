"""A case, from its start to its end."""

import os

from . import _native
from ._case import Case, native_of
from ._progress import Listener, Progress
from ._result import Result
from ._settings import FilePath, Numbers, Settings, pairs

# What is kept holds threads, which a forked child lacks.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_native.clear_cache)


def run(
    case: Case | FilePath,
    *,
    define: Numbers | None = None,
    out: FilePath | None = None,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Run a case, or the path of one, to its end. It gives the same bits as the command.

    The geometry and the fibers of the run before are used again if nothing has changed them.

    Args:
        define: Values for the case's constants, each in the unit that the case gives it.
        out: An output folder, with pictures, the report and checkpoints. Else nothing is written.
        force: Whether to replace what ssb wrote there before.
        resume: Whether to go on from the checkpoint there.
        threads: How many to use. The default is one for each processor.
        progress: Whether to show a bar, as by default in a terminal or a notebook. A function gets
            the share that is done, up to twenty times a second, and may raise to stop the run.

    Raises:
        InputError: If the case, a file that it names or the folder is at fault.
        RunError: If the run fails, as when a state turns non-finite.
    """
    settings = Settings(threads, pairs(define), out, force, resume)
    with Listener(progress) as listener:
        return Result(_native.run(native_of(case), settings, listener))


def geometry(case: Case | FilePath, *, out: FilePath | None = None, force: bool = False) -> Result:
    """Build the domain alone, as `ssb geometry` does. The result has `phi` and `inside`."""
    with Listener(None) as listener:
        return Result(_native.geometry(native_of(case), Settings(out=out, force=force), listener))


def check(case: Case | FilePath, *, define: Numbers | None = None) -> str:
    """Validate a case, and return its plan with estimates of memory and time."""
    with Listener(None) as listener:
        _native.check(native_of(case), Settings(define=pairs(define)), listener)
        return "\n".join(listener.notes)
