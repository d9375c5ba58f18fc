# write_stubs.py writes this file.
# ruff: noqa: PYI049, RUF022
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any, SupportsFloat, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from ._word import Word

_Number: TypeAlias = SupportsFloat | str | Word
_Path: TypeAlias = str | PathLike[str]
_Choice: TypeAlias = Word | Callable[[], Word] | str
_Record: TypeAlias = Word | Mapping[str, Any]

__all__ = [
    "Above",
    "Activation",
    "All",
    "Angles",
    "Anisotropic",
    "Annulus",
    "Apd",
    "Apicobasal",
    "Array",
    "Balanced",
    "Ball",
    "Bath",
    "Beats",
    "Bidomain",
    "Box",
    "Bridged",
    "Builtin",
    "CahnHilliard",
    "CellML",
    "Checkpoints",
    "Compact",
    "Compartment",
    "Conductivities",
    "ContactAngle",
    "Cylinder",
    "Depth",
    "Difference",
    "Distance",
    "Double",
    "Ecg",
    "Eikonal",
    "Electrograms",
    "Ellipsoid",
    "Endocardium",
    "Epicardium",
    "Equations",
    "Event",
    "Everywhere",
    "FSL",
    "Fibers",
    "Fibrosis",
    "Filaments",
    "File",
    "Flux",
    "Formula",
    "Frame",
    "Frequency",
    "Gaussian",
    "Gradient",
    "Grid",
    "Image",
    "Implicit",
    "Incompressible",
    "Induction",
    "Interface",
    "Intersection",
    "Isotropic",
    "LPS",
    "Labels",
    "Largest",
    "Left",
    "LeftEndocardium",
    "Membrane",
    "Mesh",
    "Movie",
    "Moving",
    "Noise",
    "Paper",
    "PaperEuler",
    "Path",
    "Plane",
    "Plugin",
    "Point",
    "Points",
    "Prepace",
    "Probes",
    "Purkinje",
    "Quiet",
    "RAS",
    "Refinement",
    "Region",
    "Relaxed",
    "Resolved",
    "Right",
    "RightFreeWall",
    "RightSeptum",
    "Robin",
    "Root",
    "Rotate",
    "Rotational",
    "Rule",
    "Sealed",
    "Sector",
    "Segments",
    "Sequence",
    "Sharp",
    "Sheets",
    "Single",
    "Site",
    "Snapshots",
    "Speed",
    "Steady",
    "Stimulus",
    "Sum",
    "SurfaceReaction",
    "Table",
    "Tensor",
    "Thickened",
    "Time",
    "Tips",
    "Torso",
    "Tortuosity",
    "Totals",
    "Translate",
    "Transmural",
    "Transventricular",
    "Trigger",
    "TwelveLead",
    "Union",
    "Value",
    "Values",
    "Vector",
    "Velocity",
    "Ventricles",
    "Vertices",
    "Volume",
    "Voxel",
    "Wall",
    "WallFlux",
    "Where",
    "World",
    "X",
    "Y",
    "Z",
]

class _CaseKeys(TypedDict, total=False):
    constants: Mapping[str, Any] | None
    fields: Mapping[str, Any] | None
    geometry: _Choice | Mapping[str, Any] | None
    base: _Record | None
    ventricles: _Record | None
    grid: _Record | None
    smoothing: _Choice | Mapping[str, Any] | None
    pieces: _Choice | Mapping[str, Any] | None
    gaps: _Choice | Mapping[str, Any] | None
    precision: _Choice | Mapping[str, Any] | None
    method: _Choice | Mapping[str, Any] | None
    fronts: _Choice | Mapping[str, Any] | None
    model: _Choice | Mapping[str, Any] | None
    regions: Iterable[Any] | None
    apd: _Record | None
    membrane: _Record | None
    diffusion: Mapping[str, Any] | None
    advection: Mapping[str, Any] | None
    compartments: Mapping[str, Any] | None
    surfaces: Mapping[str, Any] | None
    conductivities: _Record | None
    bath: Iterable[Any] | None
    walls: Iterable[Any] | None
    prepaced: _Path | None
    prepace: _Record | None
    earlier: _Path | None
    initial: Mapping[str, Any] | None
    stimuli: Iterable[Any] | None
    events: Iterable[Any] | None
    induction: _Record | None
    solve: _Choice | Mapping[str, Any] | None
    time: _Record | None
    checkpoint: _Record | None
    outputs: Iterable[_Choice] | None

def Above(value: _Number, /) -> Word:
    """A choice of Pieces. The manual's page on case files describes it."""

def Activation(
    threshold: _Number | None = None,
    *,
    state: _Path | None = None,
    from_: _Number | None = None,
    until: _Number | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def All() -> Word:
    """A choice of Pieces. The manual's page on case files describes it."""

def Angles(endocardium: _Number | None = None, *, epicardium: _Number | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Anisotropic(along: _Number | None = None, *, across: _Number | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Annulus(
    center: Iterable[_Number] | None = None,
    *,
    inner: _Number | None = None,
    outer: _Number | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Apd(duration: _Number | None = None, *, by: _Path | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Apicobasal() -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Array(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    spacing: _Number | Iterable[_Number] | None = None,
    origin: Iterable[_Number] | None = None,
) -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Balanced() -> Word:
    """A choice of Method. The manual's page on case files describes it."""

def Ball(center: Iterable[_Number] | None = None, *, radius: _Number | None = None) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Bath(shape: _Choice | None = None, *, conductivity: _Number | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Beats(
    threshold: _Number | None = None,
    *,
    percent: _Number | None = None,
    recovery: _Number | None = None,
    state: _Path | None = None,
    from_: _Number | None = None,
    until: _Number | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Bidomain(intracellular: _Choice | None = None, *, extracellular: _Choice | None = None) -> Word:
    """A choice of Diffusion. The manual's page on case files describes it."""

def Box(min: Iterable[_Number] | None = None, *, max: Iterable[_Number] | None = None) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Bridged() -> Word:
    """A choice of Gaps. The manual's page on case files describes it."""

def Builtin(
    name: _Path | None = None,
    *,
    preset: _Path | None = None,
    parameters: Mapping[str, _Number] | None = None,
    scale: Mapping[str, _Number] | None = None,
) -> Word:
    """A choice of Model. The manual's page on case files describes it."""

def CahnHilliard(
    mobility: _Number | None = None,
    *,
    potential: _Number | None = None,
    gradient: _Number | None = None,
) -> Word:
    """A choice of Diffusion. The manual's page on case files describes it."""

def CellML(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    voltage: _Path | None = None,
    stimulus: _Path | None = None,
    parameters: Mapping[str, _Number] | None = None,
    scale: Mapping[str, _Number] | None = None,
) -> Word:
    """A choice of Model. The manual's page on case files describes it."""

def Checkpoints(every: _Number | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Compact() -> Word:
    """A choice of Method. The manual's page on case files describes it."""

def Compartment(
    region: _Choice | None = None,
    *,
    model: _Choice | None = None,
    diffusion: Mapping[str, _Choice] | None = None,
    advection: Mapping[str, _Choice] | None = None,
    walls: Iterable[_Record] | None = None,
    initial: Mapping[str, _Number] | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Conductivities(
    intracellular: _Record | None = None,
    *,
    extracellular: _Record | None = None,
    scale: _Number | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def ContactAngle(value: _Number, /) -> Word:
    """A choice of Condition. The manual's page on case files describes it."""

def Cylinder(
    from_: Iterable[_Number] | None = None,
    *,
    to: Iterable[_Number] | None = None,
    radius: _Number | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Depth(base: _Record | None = None) -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Difference(from_: _Choice | None = None, *, remove: Iterable[_Choice] | None = None) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Distance(cells: _Number | None = None) -> Word:
    """A choice of Smoothing. The manual's page on case files describes it."""

def Double() -> Word:
    """A choice of Precision. The manual's page on case files describes it."""

def Ecg(
    electrodes: Mapping[str, Iterable[_Number]] | None = None,
    *,
    state: _Path | None = None,
    every: _Number | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Eikonal(stimuli: Iterable[_Record] | None = None, *, diffusion: _Choice | None = None) -> Word:
    """A choice of FieldFile or Solve. The manual's page on case files describes it."""

def Electrograms(
    unipolar: Mapping[str, Iterable[_Number]] | None = None,
    *,
    bipolar: Mapping[str, Iterable[Iterable[_Number]]] | None = None,
    conductivity: _Number | None = None,
    every: _Number | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Ellipsoid(
    center: Iterable[_Number] | None = None, *, radii: Iterable[_Number] | None = None
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Endocardium(
    roots: Iterable[_Record] | None = None,
    *,
    block: _Choice | None = None,
    speed: _Number | None = None,
    thickness: _Number | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Epicardium() -> Word:
    """A choice of Surface. The manual's page on case files describes it."""

def Equations(
    source: _Path | None = None,
    *,
    states: Mapping[str, _Number] | None = None,
    parameters: Mapping[str, _Number] | None = None,
    presets: Mapping[str, Mapping[str, _Number]] | None = None,
    units: Mapping[str, _Path] | None = None,
    terms: Mapping[str, _Number] | None = None,
    rates: Mapping[str, _Number] | None = None,
    voltage: _Path | None = None,
    step: _Number | None = None,
) -> Word:
    """A choice of Model. The manual's page on case files describes it."""

def Event(
    region: _Choice | None = None,
    *,
    start: _Number | None = None,
    trigger: _Record | None = None,
    ablate: bool | None = None,
    parameters: Mapping[str, _Number] | None = None,
    scale: Mapping[str, _Number] | None = None,
    over: _Number | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Everywhere() -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def FSL() -> Word:
    """A choice of Components. The manual's page on case files describes it."""

def Fibers(
    along: _Number | None = None,
    *,
    across: _Number | None = None,
    direction: _Choice | None = None,
    sheets: _Record | None = None,
) -> Word:
    """A choice of Diffusion. The manual's page on case files describes it."""

def Fibrosis(
    seed: int | None = None,
    *,
    density: _Number | None = None,
    size: _Number | None = None,
    length: _Number | None = None,
    direction: _Choice | None = None,
) -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Filaments(
    threshold: _Number | None = None, *, state: _Path | None = None, every: _Number | None = None
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def File(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    voxel: _Number | Iterable[_Number] | None = None,
    origin: Iterable[_Number] | None = None,
    scale: _Number | Mapping[str, _Number] | None = None,
    array: _Path | None = None,
    components: _Choice | None = None,
    space: _Choice | None = None,
    preset: _Path | None = None,
    parameters: Mapping[str, _Number] | None = None,
    times: _Number | None = None,
) -> Word:
    """A choice of Direction or Model or Advection. The manual's page on case files describes it."""

def Flux(value: _Number, /) -> Word:
    """A choice of Method or Condition. The manual's page on case files describes it."""

def Formula(value: _Number, /) -> Word:
    """A choice of Waveform. The manual's page on case files describes it."""

def Frame(time: _Number | None = None, *, shape: _Choice | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Frequency(
    low: _Number | None = None,
    *,
    high: _Number | None = None,
    from_: _Number | None = None,
    state: _Path | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Gaussian(cells: _Number | None = None) -> Word:
    """A choice of Smoothing. The manual's page on case files describes it."""

def Gradient(of: _Number | None = None, *, times: _Number | None = None) -> Word:
    """A choice of Advection. The manual's page on case files describes it."""

def Grid(
    spacing: _Number | Iterable[_Number] | None = None,
    *,
    periodic: Iterable[_Choice] | None = None,
    refine: Iterable[_Record] | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Image(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    pixel: _Number | Iterable[_Number] | None = None,
    threshold: _Number | None = None,
    invert: bool | None = None,
    labels: Iterable[_Number] | None = None,
    colors: Iterable[Iterable[int]] | None = None,
    alpha: bool | None = None,
) -> Word:
    """A choice of FieldFile or Shape. The manual's page on case files describes it."""

def Implicit(
    inside: _Number | None = None,
    *,
    min: Iterable[_Number] | None = None,
    max: Iterable[_Number] | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Incompressible(value: _Choice, /) -> Word:
    """A choice of Advection. The manual's page on case files describes it."""

def Induction(
    sites: Mapping[str, _Choice] | None = None,
    *,
    segments: Iterable[_Number] | None = None,
    period: _Number | None = None,
    count: _Number | None = None,
    premature: _Number | None = None,
    longest: _Number | None = None,
    decrement: _Number | None = None,
    duration: _Number | None = None,
    rate: _Number | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Interface(
    of: _Path | None = None,
    *,
    between: Iterable[_Path] | None = None,
    model: _Choice | None = None,
    initial: Mapping[str, _Number] | None = None,
    diffusion: Mapping[str, _Number] | None = None,
    reactions: Iterable[_Record] | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Intersection(value: Iterable[_Choice], /) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Isotropic(value: _Number, /) -> Word:
    """A choice of Diffusion. The manual's page on case files describes it."""

def LPS() -> Word:
    """A choice of Anatomical or Components. The manual's page on case files describes it."""

def Labels(
    path: _Path | Iterable[_Path] | ArrayLike | Iterable[_Number] | None = None,
    *,
    voxel: _Number | Iterable[_Number] | None = None,
    origin: Iterable[_Number] | None = None,
    scale: _Number | None = None,
    layer: int | None = None,
    array: _Path | None = None,
    space: _Choice | None = None,
) -> Word:
    """A choice of FieldFile or Shape or Cavity. The manual's page on case files describes it."""

def Largest() -> Word:
    """A choice of Pieces. The manual's page on case files describes it."""

def Left() -> Word:
    """A choice of Chamber. The manual's page on case files describes it."""

def LeftEndocardium() -> Word:
    """A choice of Surface. The manual's page on case files describes it."""

def Membrane(
    surface_to_volume: _Number | None = None, *, capacitance: _Number | None = None
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Mesh(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    scale: _Number | None = None,
    thickness: _Number | None = None,
    labels: Iterable[_Number] | None = None,
    array: _Path | None = None,
    space: _Choice | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Movie(every: _Number | None = None, *, state: _Path | None = None) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Moving(
    shape: _Choice | None = None,
    *,
    offset: Iterable[_Number] | None = None,
    degrees: _Number | None = None,
    axis: Iterable[_Number] | None = None,
    center: Iterable[_Number] | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Noise(seed: int | None = None, *, size: _Number | Iterable[_Number] | None = None) -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Paper() -> Word:
    """A choice of Method. The manual's page on case files describes it."""

def PaperEuler() -> Word:
    """A choice of Method. The manual's page on case files describes it."""

def Path(
    through: Iterable[Iterable[_Number]] | None = None, *, radius: _Number | None = None
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Plane(
    point: Iterable[_Number] | None = None, *, normal: Iterable[_Number] | None = None
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Plugin(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    model: _Path | None = None,
    preset: _Path | None = None,
    parameters: Mapping[str, _Number] | None = None,
    scale: Mapping[str, _Number] | None = None,
) -> Word:
    """A choice of Model. The manual's page on case files describes it."""

def Point(value: Iterable[_Number], /) -> Word:
    """A choice of Cavity. The manual's page on case files describes it."""

def Points(at: Iterable[Iterable[_Number]] | None = None, *, radius: _Number | None = None) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Prepace(period: _Number | None = None, *, beats: _Number | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Probes(
    points: Mapping[str, Iterable[_Number]] | None = None,
    *,
    states: Iterable[_Path] | None = None,
    every: _Number | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Purkinje(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    scale: _Number | None = None,
    seed: int | None = None,
    roots: Iterable[_Record] | None = None,
    block: _Choice | None = None,
    speed: _Number | None = None,
    delay: _Number | None = None,
    radius: _Number | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Quiet(below: _Number | None = None, *, state: _Path | None = None) -> Word:
    """A choice of Stop. The manual's page on case files describes it."""

def RAS() -> Word:
    """A choice of Anatomical or Components. The manual's page on case files describes it."""

def Refinement(
    region: _Choice | None = None, *, spacing: _Number | Iterable[_Number] | None = None
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Region(
    region: _Choice | None = None,
    *,
    preset: _Path | None = None,
    model: _Choice | None = None,
    prepaced: _Path | None = None,
    parameters: Mapping[str, _Number] | None = None,
    scale: Mapping[str, _Number] | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Relaxed(cells: _Number | None = None) -> Word:
    """A choice of Smoothing. The manual's page on case files describes it."""

def Resolved() -> Word:
    """A choice of Fronts. The manual's page on case files describes it."""

def Right() -> Word:
    """A choice of Chamber. The manual's page on case files describes it."""

def RightFreeWall() -> Word:
    """A choice of Surface. The manual's page on case files describes it."""

def RightSeptum() -> Word:
    """A choice of Surface. The manual's page on case files describes it."""

def Robin(transfer: _Number | None = None, *, ambient: _Number | None = None) -> Word:
    """A choice of Condition. The manual's page on case files describes it."""

def Root(
    point: Iterable[_Number] | None = None,
    *,
    on: _Choice | None = None,
    apicobasal: _Number | None = None,
    rotational: _Number | None = None,
    start: _Number | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Rotate(
    shape: _Choice | None = None,
    *,
    degrees: _Number | None = None,
    axis: Iterable[_Number] | None = None,
    center: Iterable[_Number] | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Rotational() -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Rule(
    base: _Record | None = None,
    *,
    endocardium: _Number | None = None,
    epicardium: _Number | None = None,
    right: _Record | None = None,
    sheets: _Record | None = None,
) -> Word:
    """A choice of Direction. The manual's page on case files describes it."""

def Sealed() -> Word:
    """A choice of Gaps. The manual's page on case files describes it."""

def Sector(
    center: Iterable[_Number] | None = None,
    *,
    inner: _Number | None = None,
    outer: _Number | None = None,
    degrees: Iterable[_Number] | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Segments(value: Iterable[_Number], /) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Sequence(frames: Iterable[_Record] | None = None, *, period: _Number | None = None) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Sharp() -> Word:
    """A choice of Smoothing. The manual's page on case files describes it."""

def Sheets(normal: _Choice | None = None, *, across: _Number | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Single() -> Word:
    """A choice of Precision. The manual's page on case files describes it."""

def Site(
    on: _Choice | None = None,
    *,
    apicobasal: _Number | None = None,
    rotational: _Number | None = None,
    radius: _Number | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Snapshots(every: _Number | None = None, *, states: Iterable[_Path] | None = None) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Speed(value: _Number, /) -> Word:
    """A conduction velocity. The manual's page on case files describes it."""

def Steady() -> Word:
    """A choice of Solve. The manual's page on case files describes it."""

def Stimulus(
    region: _Choice | None = None,
    *,
    start: _Number | None = None,
    duration: _Number | None = None,
    rate: _Number | None = None,
    state: _Path | None = None,
    set: _Number | None = None,
    period: _Number | None = None,
    count: _Number | None = None,
    then: Iterable[_Number] | None = None,
    times: Iterable[_Number] | None = None,
    waveform: _Choice | None = None,
    trigger: _Record | None = None,
    current: _Number | None = None,
    potential: _Number | None = None,
    ground: bool | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Sum(value: Iterable[_Choice], /) -> Word:
    """A choice of Advection. The manual's page on case files describes it."""

def SurfaceReaction(
    from_: _Number | Iterable[_Number] | None = None,
    *,
    to: _Number | Iterable[_Number] | None = None,
    rate: _Number | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Table(path: _Path | Iterable[_Path] | ArrayLike | None = None) -> Word:
    """A choice of Waveform. The manual's page on case files describes it."""

def Tensor(value: Iterable[Iterable[_Number]], /) -> Word:
    """A choice of Diffusion. The manual's page on case files describes it."""

def Thickened() -> Word:
    """A choice of Fronts. The manual's page on case files describes it."""

def Time(
    end: _Number | None = None,
    *,
    step: _Number | None = None,
    tolerance: _Number | None = None,
    stop: _Choice | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Tips(
    threshold: _Number | None = None, *, state: _Path | None = None, every: _Number | None = None
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Torso() -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Tortuosity() -> Word:
    """A choice of Solve. The manual's page on case files describes it."""

def Totals(
    states: Iterable[_Path] | None = None,
    *,
    every: _Number | None = None,
    region: _Choice | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Translate(shape: _Choice | None = None, *, offset: Iterable[_Number] | None = None) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Transmural() -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Transventricular() -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Trigger(
    point: Iterable[_Number] | None = None,
    *,
    rises: _Number | None = None,
    falls: _Number | None = None,
    state: _Path | None = None,
    after: _Number | None = None,
    limit: _Number | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def TwelveLead(
    electrodes: Mapping[str, Iterable[_Number]] | None = None,
    *,
    conductivity: _Number | None = None,
    every: _Number | None = None,
) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Union(value: Iterable[_Choice], /) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Value(value: _Number, /) -> Word:
    """A choice of Condition. The manual's page on case files describes it."""

def Values(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    voxel: _Number | Iterable[_Number] | None = None,
    origin: Iterable[_Number] | None = None,
    scale: _Number | None = None,
    layer: int | None = None,
    array: _Path | None = None,
    space: _Choice | None = None,
) -> Word:
    """A choice of FieldFile. The manual's page on case files describes it."""

def Vector(value: Iterable[_Number], /) -> Word:
    """A choice of Direction or Advection. The manual's page on case files describes it."""

def Velocity() -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Ventricles(left: _Choice | None = None, *, right: _Choice | None = None) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def Vertices(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    mesh: _Path | None = None,
    scale: _Number | None = None,
    radius: _Number | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Volume(
    path: _Path | Iterable[_Path] | ArrayLike | None = None,
    *,
    voxel: _Number | Iterable[_Number] | None = None,
    origin: Iterable[_Number] | None = None,
    scale: _Number | None = None,
    layer: int | None = None,
    array: _Path | None = None,
    space: _Choice | None = None,
    threshold: _Number | None = None,
    invert: bool | None = None,
    labels: Iterable[_Number] | None = None,
    colors: Iterable[Iterable[int]] | None = None,
    alpha: bool | None = None,
) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def Voxel() -> Word:
    """A choice of Components. The manual's page on case files describes it."""

def Wall(
    name: _Path | None = None,
    *,
    state: _Path | None = None,
    condition: _Choice | None = None,
    region: _Choice | None = None,
) -> Word:
    """A group of keys, for which a dictionary also serves. The manual's page on case files describes it."""

def WallFlux(every: _Number | None = None) -> Word:
    """A choice of Output. The manual's page on case files describes it."""

def Where(value: _Number, /) -> Word:
    """A choice of Shape. The manual's page on case files describes it."""

def World() -> Word:
    """A choice of Components. The manual's page on case files describes it."""

def X() -> Word:
    """A choice of Axis. The manual's page on case files describes it."""

def Y() -> Word:
    """A choice of Axis. The manual's page on case files describes it."""

def Z() -> Word:
    """A choice of Axis. The manual's page on case files describes it."""
