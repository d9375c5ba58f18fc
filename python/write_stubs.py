"""Write `words.pyi` from the keys of the installed package. Run it after a key is added in Rust.

usage: write_stubs.py
"""

import importlib
import subprocess
import sys
from pathlib import Path

from ssb._vocabulary import MEANINGS, RECORDS, Kind, keys_of, spelling

STUB = Path(__file__).parent / "package/ssb/words.pyi"
HEAD = """\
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
"""
PLAIN = {"flag": "bool", "whole": "int", "text": "_Path", "record": "_Record", "choice": "_Choice"}


def annotation(kind: Kind, key: str = "") -> str:
    if key == "path":
        return "_Path | Iterable[_Path] | ArrayLike"
    if kind.kind == "spelt":
        return "_Number | Iterable[_Number]" if kind.takes_list else "_Number"
    if kind.kind in PLAIN:
        return PLAIN[kind.kind]
    forms = {"optional": "{}", "list": "Iterable[{}]", "map": "Mapping[str, {}]"}
    return forms[kind.kind].format(annotation(kind.of))


def function(name: str) -> str:
    keyed = [form for form in MEANINGS[name] if isinstance(form, dict)]
    values = [annotation(form) for form in MEANINGS[name] if isinstance(form, Kind)]
    parameters = [f"value: {own}, /" for own in values[:1] if not keyed]
    for index, key in enumerate(keys_of(name)):
        kinds = [annotation(form[key], key) for form in keyed if key in form]
        union = " | ".join(dict.fromkeys(kinds + values * (index == 0)))
        parameters += ["*"] * (index == 1) + [f"{spelling(key)}: {union} | None = None"]
    description = getattr(importlib.import_module("ssb.words"), name).__doc__
    return f'def {name}({", ".join(parameters)}) -> Word:\n    """{description}"""\n'


def text() -> str:
    # `replace` takes a dictionary for any key, and `None` to remove it.
    keys = "".join(
        f"    {key}: {'Mapping[str, Any]' if kind.required.kind == 'map' else annotation(kind)}"
        f"{' | Mapping[str, Any]' * (kind.required.kind == 'choice')} | None\n"
        for key, kind in RECORDS["Case"].items()
    ).replace("Iterable[_Record]", "Iterable[Any]")
    names = sorted(MEANINGS)
    parts = [HEAD, f"__all__ = {names}\n", f"class _CaseKeys(TypedDict, total=False):\n{keys}"]
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(STUB)]
    source = "\n".join([*parts, *map(function, names)])
    return subprocess.run(
        formatter, input=source, text=True, capture_output=True, check=True
    ).stdout


if __name__ == "__main__":
    STUB.write_text(text())
