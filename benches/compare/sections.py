"""The parts of the page, and how two programs are compared."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from markdown_page import table


def figure(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def percent(share: float) -> str:
    return f"{figure(100 * share)}%" if share >= 1e-5 else "under 0.001%"


@dataclass(frozen=True)
class Trial:
    program: str
    setting: str
    precision: str
    error: float
    whole: float
    """Seconds, as are `steps`."""
    steps: float
    megabytes: float


def trial_table(trials: Iterable[Trial]) -> str:
    titles = [
        "Program",
        "Setting",
        "Precision",
        "Error",
        "Whole command, s",
        "Steps alone, s",
        "Peak MB",
    ]
    rows = [
        [own.program, own.setting, own.precision, percent(own.error)]
        + [figure(own.whole, 3), figure(own.steps, 3), f"{own.megabytes:,.0f}"]
        for own in trials
    ]
    return table(titles, rows)


def refined(trials: Iterable[Trial], error: float) -> list[Trial]:
    """Those up to the first that meets `error`. The rest are never run."""
    found = []
    for trial in trials:
        found.append(trial)
        if trial.error <= error:
            break
    return found


@dataclass(frozen=True)
class Contest:
    problem: str
    error: float
    peer: str
    whole: tuple[float, float]
    """The seconds of ssb, and of the peer."""
    steps: tuple[float, float]

    @staticmethod
    def of(problem: str, error: float, ours: list[Trial], theirs: list[Trial]) -> "Contest":
        error = max(error, *(min(own.error for own in side) for side in (ours, theirs)))
        first, second = ([own for own in side if own.error <= error] for side in (ours, theirs))
        whole = min(own.whole for own in first), min(own.whole for own in second)
        steps = min(own.steps for own in first), min(own.steps for own in second)
        return Contest(problem, error, theirs[0].program, whole, steps)

    def cells(self) -> list[str]:
        def verdict(ours: float, theirs: float) -> str:
            ratio = figure(max(theirs / ours, ours / theirs))
            words = f"{ratio} times sooner" if ours <= theirs else f"**{ratio} times later**"
            return f"{words}: {figure(ours)} s against {figure(theirs)}"

        return [
            self.problem,
            percent(self.error),
            self.peer,
            verdict(*self.whole),
            verdict(*self.steps),
        ]


@dataclass(frozen=True)
class Target:
    work: str
    goal: str
    measured: str
    is_met: bool

    def cells(self) -> list[str]:
        return [self.work, self.goal, self.measured, "yes" if self.is_met else "**no**"]


def at_least(work: str, goal: float, ratio: float) -> Target:
    return Target(work, f"{goal:g} times", f"{figure(ratio, 3)} times", ratio >= goal)


def at_most(work: str, goal: float, value: float, unit: str = " times") -> Target:
    return Target(work, f"at most {goal:g}{unit}", f"{figure(value, 3)}{unit}", value <= goal)


@dataclass
class Section:
    title: str
    text: str
    contests: list[Contest] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
