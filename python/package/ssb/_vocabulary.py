"""The keys and the choices of a case, as the solver's own types define them."""

import json
import keyword
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from .errors import KeywordError


@dataclass(frozen=True)
class Kind:
    """What may stand in one place. `of` is the kind within, or the name of a record or a choice."""

    kind: str
    of: Any = None

    @property
    def required(self) -> "Kind":
        """The same, but for `None`."""
        return self.of if self.kind == "optional" else self

    @property
    def takes_list(self) -> bool:
        return self.kind == "list" or (self.kind == "spelt" and "list" in self.of)

    @property
    def is_number(self) -> bool:
        return self.kind == "spelt" and "number" in self.of


Keys = dict[str, Kind]
Form = Keys | Kind | None
"""What follows a name: keys, one value or nothing."""


def _kind(entry: dict[str, Any]) -> Kind:
    within = entry.get("of")
    return Kind(entry["kind"], _kind(within) if isinstance(within, dict) else within)


def _keys(entries: dict[str, Any]) -> Keys:
    return {key: _kind(entry) for key, entry in entries.items()}


def _form(entry: dict[str, Any]) -> Form:
    if entry["kind"] == "plain":
        return None
    return _keys(entry["of"]) if entry["kind"] == "keys" else _kind(entry["of"])


_ALL = json.loads(_native.vocabulary())
RECORDS: dict[str, Keys] = {name: _keys(keys) for name, keys in _ALL["records"].items()}
CHOICES: dict[str, dict[str, Form]] = {
    choice: {name: _form(entry) for name, entry in forms.items()}
    for choice, forms in _ALL["choices"].items()
}
NUMBER = RECORDS["Time"]["end"]
SPEED = "Speed"


def _meanings() -> dict[str, list[Form]]:
    found: dict[str, list[Form]] = {SPEED: [NUMBER]}
    groups: list[Mapping[str, Form]] = [RECORDS, *CHOICES.values()]
    for forms in groups:
        for name, form in forms.items():
            found.setdefault(name, []).append(form)
    del found["Case"]
    return found


MEANINGS = _meanings()
"""A word such as `Image` or `File` has a form for each place that it may stand in."""


def keys_of(name: str) -> list[str]:
    """Those that a word has in any of its meanings."""
    forms = (form for form in MEANINGS[name] if isinstance(form, dict))
    return list(dict.fromkeys(key for form in forms for key in form))


def spelling(key: str) -> str:
    """As a keyword: `from` is `from_`."""
    return key + "_" if keyword.iskeyword(key) else key


def known_key(given: object, known: Iterable[str], place: str) -> str:
    """The key of the case file that a keyword stands for."""
    keys = {spelling(key): key for key in known}
    if given in keys or given in keys.values():
        return keys.get(str(given), str(given))
    advice = _native.suggestion(str(given), list(keys))
    raise KeywordError(f"unknown key `{given}` in `{place}`", advice)
