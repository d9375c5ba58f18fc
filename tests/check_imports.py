"""Fail if any source files import each other, directly or round a longer circle.

usage: check_imports.py

A name counts for the file that defines it, whichever file re-exports it.
"""

import graphlib
import re
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
USE = re.compile(r"(pub(?:\([^)]*\))? )?\buse ([^;<]+);")
Module = tuple[str, ...]


@dataclass(frozen=True)
class Source:
    path: Path
    imports: list[str]
    exports: list[str]
    body: str


def expand(tree: str) -> list[str]:
    """The paths in a `use` tree."""
    prefix, brace, rest = tree.strip().partition("{")
    if not brace:
        return [prefix.split(" as ")[0]]
    parts, depth = [""], 0
    for letter in rest[:-1]:
        depth += (letter == "{") - (letter == "}")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [prefix + path for part in parts if part.strip() for path in expand(part)]


def read_crate(folder: Path) -> dict[Module, Source]:
    sources = {}
    for path in folder.rglob("*.rs"):
        parts = path.relative_to(folder).with_suffix("").parts
        if parts[0] == "bin":
            continue
        text = re.sub(r"//.*", "", path.read_text()).split("#[cfg(test)]\nmod tests")[0]
        uses = [(public, own) for public, tree in USE.findall(text) for own in expand(tree)]
        module = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
        imports, exports = (
            [own for public, own in uses if bool(public) == kind] for kind in (0, 1)
        )
        sources[module] = Source(path, imports, exports, USE.sub("", text))
    return sources


def resolve(crate: dict[Module, Source], module: Module, path: str) -> Module | None:
    """The module that defines what `path` names in `module`, unless another crate does."""
    names = path.split("::")
    if names[0] not in ("crate", "self", "super") and (*module, names[0]) not in crate:
        return None
    for name in names:
        if name in ("crate", "self", "super"):
            module = {"crate": (), "self": module, "super": module[:-1]}[name]
        elif (*module, name) in crate:
            module = (*module, name)
        elif re.search(
            rf"\b(struct|enum|trait|type|fn|const) {re.escape(name)}\b", crate[module].body
        ):
            return module
        else:
            source = crate[module]
            passed_on = [
                own for own in source.imports + source.exports if own.endswith(f"::{name}")
            ]
            return resolve(crate, module, passed_on[0]) if passed_on else module
    return module


def dependencies(crate: dict[Module, Source], module: Module) -> set[Path]:
    source = crate[module]
    words = set(re.findall(r"\w+", source.body))
    paths = source.imports + [own for own in source.exports if own.split("::")[-1] in words]
    paths += re.findall(r"(?<![:\w])\w+(?:::\w+)+", source.body)
    found = (resolve(crate, module, path) for path in paths)
    return {crate[other].path for other in found if other is not None and other != module}


def main() -> None:
    roots = [*ROOT.glob("*/src/lib.rs"), *ROOT.glob("*/src/bin/*/main.rs")]
    graph: dict[Path, set[Path]] = {}
    for root in [*roots, *ROOT.glob("plugins/*/src/lib.rs")]:
        crate = read_crate(root.parent)
        graph |= {source.path: dependencies(crate, module) for module, source in crate.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        circle = (str(path.relative_to(ROOT)) for path in reversed(error.args[1]))
        sys.exit("these import each other: " + " -> ".join(circle))
    print(f"no circle among {sum(map(len, graph.values()))} imports of {len(graph)} files")


if __name__ == "__main__":
    main()
