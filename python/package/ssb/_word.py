"""A value of a case, such as `Ball(center=[0, 0], radius=1)`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._vocabulary import MEANINGS, keys_of, known_key, spelling
from .errors import KeywordError


class Word:
    """A name of the case file, with its keys. `ssb.Ball`, `ssb.Stimulus` and the like make one.

    Its keys are its attributes, and one that is left out is `None`. It cannot be changed, but
    `replace` makes a changed copy. What its values mean is checked when it joins a case.
    """

    __slots__ = ("_keys", "_name", "_value")
    _name: str
    _value: Any
    _keys: dict[str, Any]

    def __init__(self, name: str, value: object = None, keys: Mapping[str, Any] = {}) -> None:
        known, forms = keys_of(name), MEANINGS[name]
        given = {known_key(key, known, name): own for key, own in keys.items() if own is not None}
        if value is not None and not any(forms):
            raise KeywordError(f"`{name}` takes no value", "leave it out")
        # Only its place tells `Labels([2])`, the shape, from `Labels("scan.nii")`, the field.
        is_keyed = all(form is None or isinstance(form, dict) for form in forms) or bool(given)
        if value is not None and known and is_keyed:
            if known[0] in given:
                raise KeywordError(f"`{name}` is given `{known[0]}` twice", "keep one of them")
            value, given = None, {known[0]: value, **given}
        self._name, self._value, self._keys = name, value, given

    @property
    def word(self) -> str:
        """Its name, such as "Ball"."""
        return self._name

    @property
    def value(self) -> Any:  # noqa: ANN401
        """What a word with no keys holds, such as the diffusivity of `Isotropic`."""
        return self._value

    def items(self) -> dict[str, Any]:
        """The keys that are given, with their values."""
        return dict(self._keys)

    def replace(self, **keys: object) -> "Word":
        """A copy with other keys, as `Case.replace` makes of a case."""
        known = keys_of(self._name)
        changes = {known_key(key, known, self._name): own for key, own in keys.items()}
        return Word(self._name, self._value, merged(self._keys, changes))

    def __getattr__(self, key: str) -> Any:  # noqa: ANN401
        if key.startswith("_"):
            raise AttributeError(key)
        try:
            return self._keys.get(known_key(key, keys_of(self._name), self._name))
        except KeywordError as error:
            raise AttributeError(str(error)) from None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Word):
            return NotImplemented
        return self._name == other._name and is_same(
            [self._value, self._keys], [other._value, other._keys]
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Word, (self._name, self._value, self._keys)

    def __repr__(self) -> str:
        parts = [] if self._value is None else [_brief(self._value)]
        parts += [f"{spelling(key)}={_brief(own)}" for key, own in self._keys.items()]
        return f"{self._name}({', '.join(parts)})"


def _brief(value: object) -> str:
    is_large = isinstance(value, np.ndarray) and value.size > 9
    return f"<array of shape {np.shape(value)}>" if is_large else repr(value)  # type: ignore[call-overload]


def is_same(first: object, second: object) -> bool:
    """Equality that looks into arrays."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        a, b = np.asarray(first), np.asarray(second)
        return np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(is_same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(is_same, first, second))
    return bool(first == second)


def merged(old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A dictionary changes only the keys that it has, `None` removes one, and all else replaces."""
    result = dict(old)
    for key, change in changes.items():
        before = result.get(key)
        if change is None:
            result.pop(key, None)
        elif isinstance(change, Mapping) and isinstance(before, Word):
            result[key] = before.replace(**change)
        elif isinstance(change, Mapping) and isinstance(before, Mapping):
            result[key] = merged(before, change)
        else:
            result[key] = change
    return result
