"""From a case back to its keywords."""

import io
import json
from typing import Any

import numpy as np

from . import _native
from ._vocabulary import CHOICES, RECORDS, SPEED, Keys, Kind
from ._word import Word


class _Decoder:
    def __init__(self, attachments: dict[str, bytes]) -> None:
        self._arrays = {name: np.load(io.BytesIO(own)) for name, own in attachments.items()}
        for array in self._arrays.values():
            array.flags.writeable = False

    def keys(self, entries: dict[str, Any], keys: Keys) -> dict[str, Any]:
        found = {key: self.value(own, keys[key].required) for key, own in entries.items()}
        if isinstance(found.get("path"), str):
            found["path"] = self._arrays.get(found["path"], found["path"])
        return {key: own for key, own in found.items() if own is not None}

    def value(self, entry: Any, kind: Kind) -> Any:  # noqa: ANN401
        if entry is None:
            return None
        if isinstance(entry, list):
            return [self.value(own, kind.of if kind.kind == "list" else kind) for own in entry]
        if kind.kind == "map":
            return {name: self.value(own, kind.of) for name, own in entry.items()}
        if kind.kind == "record":
            return Word(kind.of, None, self.keys(entry, RECORDS[kind.of]))
        if not isinstance(entry, dict):
            return Word(entry) if kind.kind == "choice" else entry
        ((name, within),) = entry.items()
        form = kind if name == SPEED else CHOICES[kind.of][name]
        if isinstance(form, dict):
            return Word(name, None, self.keys(within, form))
        return Word(name, self.value(within, form or kind))


def decode_case(case: _native.Case) -> dict[str, Any]:
    """Those that are given. Arrays are copies that cannot be changed."""
    return _Decoder(case.attachments()).keys(json.loads(case.to_json()), RECORDS["Case"])
