"""A problem, and what to record of it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._decoding import decode_case
from ._encoding import encode_case
from ._native import Case as NativeCase
from ._settings import FilePath
from ._vocabulary import RECORDS, known_key
from ._word import is_same, merged
from .errors import KeywordError

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .words import _CaseKeys


class Case:
    """All that a case file holds, with the file's keys as keywords.

    >>> import ssb
    >>> case = ssb.Case(geometry=ssb.Ball([0, 0], radius=10), grid={"spacing": 0.25})
    >>> case.replace(grid={"spacing": 0.2}).grid.spacing
    0.2

    An array may stand for any `path`, and is copied. Paths count from the folder that is current
    when the case is built, or from that of its file. A case cannot be changed: its attributes are
    copies of its keys. Keywords and types are checked here, and what the values mean when it runs.
    """

    __slots__ = ("_native",)
    _native: NativeCase

    def __init__(self, **keys: Unpack[_CaseKeys]) -> None:
        text, attachments = encode_case(keys)
        self._native = NativeCase.parse(text, "", attachments)

    @classmethod
    def _of(cls, native: NativeCase) -> Case:
        case = cls.__new__(cls)
        case._native = native
        return case

    @classmethod
    def load(cls, path: FilePath) -> Case:
        """Read a case file."""
        return cls._of(NativeCase.load(path))

    @classmethod
    def parse(cls, text: str, folder: FilePath = "") -> Case:
        """Read the text of a case file, whose paths count from `folder`."""
        return cls._of(NativeCase.parse(text, folder, {}))

    def replace(self, **keys: Unpack[_CaseKeys]) -> Case:
        """A copy with other keys.

        A dictionary changes only what it names, at any depth, as `model={"parameters": {"a": 1}}`
        does. `None` removes a key. Any other value, such as a list, takes the old one's place.
        """
        changes = {known_key(key, RECORDS["Case"], "Case"): own for key, own in keys.items()}
        text, attachments = encode_case(merged(self.items(), changes))
        return Case._of(NativeCase.parse(text, self.folder, attachments))

    def items(self) -> dict[str, Any]:
        """The keys that are given, with their values."""
        return decode_case(self._native)

    @property
    def folder(self) -> Path:
        """Where its paths count from."""
        return self._native.folder()

    def to_ron(self) -> str:
        """The text of a case file with these keys. Comments are not kept."""
        return self._native.to_ron()

    def save(self, path: FilePath) -> None:
        """Write a case file that `ssb run` takes, and any arrays in a folder beside it."""
        self._native.save(path)

    def __getattr__(self, key: str) -> Any:  # noqa: ANN401
        if key.startswith("_"):
            raise AttributeError(key)
        try:
            return self.items().get(known_key(key, RECORDS["Case"], "Case"))
        except KeywordError as error:
            raise AttributeError(str(error)) from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *RECORDS["Case"]]

    def __eq__(self, other: object) -> bool:
        return is_same(self.items(), other.items()) if isinstance(other, Case) else NotImplemented

    def __getstate__(self) -> tuple[str, str, dict[str, bytes]]:
        return self.to_ron(), str(self.folder), self._native.attachments()

    def __setstate__(self, state: tuple[str, str, dict[str, bytes]]) -> None:
        self._native = NativeCase.parse(*state)

    def __repr__(self) -> str:
        return "Case(\n" + "".join(f"    {k}={own!r},\n" for k, own in self.items().items()) + ")"


def native_of(case: Case | FilePath) -> NativeCase:
    """Of a case, or of the path of one."""
    return case._native if isinstance(case, Case) else NativeCase.load(case)
