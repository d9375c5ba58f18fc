import pickle
import runpy

import numpy as np
import pytest

import ssb
from ssb._vocabulary import CHOICES, RECORDS, spelling


def sample(kind, within=()):
    """A value with every key, but for those that lead back to where it stands."""
    kind = kind.required
    if kind.kind == "list":
        return [sample(kind.of, within)]
    if kind.kind == "map":
        return {"a name": sample(kind.of, within)}
    if kind.kind == "record":
        return word(kind.of, RECORDS[kind.of], within)
    if kind.kind == "choice":
        return word(*next(iter(CHOICES[kind.of].items())), within)
    return {"flag": True, "whole": 3, "text": 'a "b"\\\n\u00b5'}.get(
        kind.kind, 1e16 if kind.is_number else "path"
    )


def word(name, form, within):
    make = getattr(ssb, name)
    if isinstance(form, dict):
        return make(**{spelling(key): sample(kind, (*within, name)) for key, kind in form.items()})
    return make() if form is None else make(sample(form, within))


def variations(kind, seen):
    """Values of `kind` that between them have every choice that it leads to."""
    kind = kind.required
    if kind.kind in ("list", "map"):
        return [[own] if kind.kind == "list" else {"a": own} for own in variations(kind.of, seen)]
    if kind.kind not in ("record", "choice") or kind.of in seen:
        return []
    seen.add(kind.of)
    found = []
    for name, form in CHOICES.get(kind.of, {kind.of: RECORDS.get(kind.of)}).items():
        found.append(whole := word(name, form, ()))
        for key, inner in form.items() if isinstance(form, dict) else ():
            found += [
                ssb.Word(name, None, whole.items() | {key: v}) for v in variations(inner, seen)
            ]
    return found


def test_every_key_and_choice_of_the_rust_schema_goes_there_and_back():
    least = {"geometry": ssb.Ball([0], radius=1), "grid": ssb.Grid(1)}
    seen = set()
    for key, kind in RECORDS["Case"].items():
        for value in [sample(kind), *variations(kind, seen)]:
            case = ssb.Case(**least | {key: value})
            assert getattr(case, key) == value
            assert ssb.Case.parse(case.to_ron()) == case
    assert seen == (set(RECORDS) | set(CHOICES)) - {"Case"}


def test_the_stubs_are_those_of_the_rust_schema(repository):
    writer = runpy.run_path(repository / "python/write_stubs.py")
    assert writer["STUB"].read_text() == writer["text"](), "run python/write_stubs.py"


def test_no_word_hides_another_name_of_the_package():
    assert all(getattr(ssb, name).__module__ == "ssb.words" for name in ssb.words.__all__)
    assert all(isinstance(getattr(ssb, name), type) for name in ["Cell", "Result", "Solver"])


def test_every_template_is_rebuilt_from_its_keywords(repository):
    for path in repository.glob("examples/*/case.ron"):
        case = ssb.Case.load(path)
        assert ssb.Case(**case.items()).to_ron() == case.to_ron()
        assert eval(repr(case), vars(ssb)) == case


def test_replace_changes_only_what_it_names(heat):
    changed = heat.replace(
        grid={"spacing": 0.1},
        constants={"k": 2},
        model={"parameters": {"a": 1}},
        initial=None,
        time=ssb.Time(5),
    )
    assert changed.grid == ssb.Grid(0.1, periodic=[ssb.X(), ssb.Y()])
    assert changed.constants == {"D": 1, "k": 2}
    assert (changed.model.rates, changed.model.parameters) == ({"u": 0}, {"a": 1})
    assert (changed.initial, changed.time.end, heat.grid.spacing) == (None, 5, 0.05)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda case: ssb.Ball([0], raduis=1), "did you mean `radius`"),
        (lambda case: case.replace(stimulus=[]), "did you mean `stimuli`"),
        (lambda case: case.replace(stimulus=None), "did you mean `stimuli`"),
        (lambda case: case.replace(grid={"spaceing": 1}), "did you mean `spacing`"),
        (lambda case: case.replace(checkpoint={"evry": 1}), "did you mean `every`"),
        (lambda case: case.replace(precision="Singel"), "did you mean `Single`"),
        (lambda case: case.replace(geometry=ssb.Builtin("a")), "a choice of Shape"),
        (lambda case: case.replace(geometry=np.ones((9, 9))), "Volume(mask, voxel="),
        (lambda case: case.replace(outputs=ssb.Totals()), "square brackets"),
        (lambda case: case.replace(time={"end": True}), "`time.end` takes a number"),
        (lambda case: case.replace(time={"end": np.nan}), "`time.end` is nan"),
        (lambda case: case.replace(geometry=ssb.Ball([0])), "`radius` is missing"),
        (lambda case: case.replace(geometry=ssb.Mesh(np.ones(3, complex))), "complex"),
        (lambda case: case.replace(initial={"u": np.ones((3, 3))}), "say where it lies"),
        (lambda case: ssb.Ball([0], 1), "one value at most"),
    ],
)
def test_a_slip_is_named_with_its_remedy(heat, make, words):
    with pytest.raises(ssb.InputError) as raised:
        make(heat)
    assert words in str(raised.value)


def test_deep_nesting_is_refused(heat):
    shape = heat.geometry
    for _ in range(5000):
        shape = ssb.Union([shape])
    with pytest.raises(ssb.InputError, match="nest"):
        heat.replace(geometry=shape)


def test_a_case_keeps_its_files_in_another_folder_and_in_a_pickle(command, desk, monkeypatch):
    command("new", "slice")
    case = ssb.Case.load("slice/case.ron").replace(time={"end": 1}, outputs=[])
    monkeypatch.chdir(desk.parent)
    assert ssb.geometry(pickle.loads(pickle.dumps(case))).inside.any()
