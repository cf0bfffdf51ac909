"""Fails if the top-level modules of a Rust crate import each other in a cycle.

usage: import_cycles.py SRC_FOLDER...

It follows `mod` declarations from lib.rs, and reads every `crate::` and `super::` path, in a `use` or not.
A name that lib.rs re-exports counts as its module's. Comments and `#[cfg(test)]` items are skipped.
"""

import graphlib
import itertools
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

TOKEN = re.compile(
    r"""(?P<skipped>//[^\n]*|/\*.*?\*/|'(?:\\.[^']*|[^\\'])')
    |[bc]?r(?P<hashes>\#*)".*?"(?P=hashes)|"(?:\\.|[^"\\])*"|::|\w+|\S""",
    re.DOTALL | re.VERBOSE,
)
TEST_ONLY = re.compile(r"#\[cfg\((test|all\(test,.*\))\)\]")
DEFINITIONS = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}
# Stands for the items that lib.rs itself defines.
ROOT = "lib.rs"


@dataclass
class Reference:
    """A path from the crate's root, as a module wrote it."""

    module: list[str]
    path: list[str]
    alias: str
    is_import: bool
    file: Path


@dataclass
class Crate:
    modules: set[str] = field(default_factory=set)
    root_items: set[str] = field(default_factory=set)
    references: list[Reference] = field(default_factory=list)


def item_end(tokens: list[str], start: int, closers: str) -> int:
    """The index after the first of `closers` that is outside all brackets."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += (tokens[index] in "([{") - (tokens[index] in ")]}")
        if depth < 0:
            return index
        if depth == 0 and tokens[index] in closers:
            return index + 1
    return len(tokens)


def use_tree(tokens: list[str], prefix: list[str]) -> Iterator[tuple[list[str], str]]:
    """Each path of the tree that `tokens` start with, and the name that it is given."""
    path, at = list(prefix), 0
    while tokens[at] != "{":
        path.append(tokens[at])
        if tokens[at + 1 : at + 2] != ["::"]:
            yield path, tokens[at + 2] if tokens[at + 1 : at + 2] == ["as"] else path[-1]
            return
        at += 2
    at += 1
    while tokens[at] != "}":
        yield from use_tree(tokens[at:], path)
        at = item_end(tokens, at, ",")


def read_file(crate: Crate, file: Path, module: list[str], folder: Path) -> None:
    tokens = [found[0] for found in TOKEN.finditer(file.read_text()) if not found["skipped"]]
    read_module(crate, tokens, module, file, folder)


def read_module(crate: Crate, tokens: list[str], module: list[str], file: Path, folder: Path) -> None:
    at, moved_to = 0, None
    while at < len(tokens):
        token, before, after = tokens[at], tokens[at - 1], "".join(tokens[at + 1 : at + 2])
        end = at + 1
        if token == "#" and after == "[":
            attribute = "".join(tokens[at : item_end(tokens, at, "]")])
            if attribute.startswith("#[path="):
                moved_to = file.parent / attribute.split('"')[1]
            if TEST_ONLY.fullmatch(attribute):
                end, moved_to = item_end(tokens, at, ";},"), None
        elif token == "mod":
            end, inner = item_end(tokens, at, ";}"), [*module, after]
            crate.modules.add(inner[0])
            if tokens[at + 2] == "{":
                read_module(crate, tokens[at + 3 : end - 1], inner, file, folder / after)
            else:
                flat = moved_to or folder / f"{after}.rs"
                read_file(crate, flat if flat.exists() else folder / after / "mod.rs", inner, folder / after)
            moved_to = None
        elif token == "use" and after != "<":
            end = item_end(tokens, at, ";")
            add_references(crate, tokens[at + 1 : end], module, file, is_import=True)
        elif after == "::" and before != "::" and (token in ("crate", "super") or not module):
            add_references(crate, tokens[at : item_end(tokens, at, ";,")], module, file, is_import=False)
        elif token in DEFINITIONS and not module:
            crate.root_items.add(after)
        at = end


def add_references(crate: Crate, tokens: list[str], module: list[str], file: Path, is_import: bool) -> None:
    for written, alias in use_tree([*tokens, ";"], []):
        if module and written[0] not in ("crate", "self", "super"):
            continue
        path = list(module)
        for name in written:
            if name != "self":
                path = [] if name == "crate" else path[:-1] if name == "super" else [*path, name]
        crate.references.append(
            Reference(module, path, alias if alias != "self" else "".join(path[-1:]), is_import, file)
        )


def imports(source: Path) -> dict[str, dict[str, Reference]]:
    """For each top-level module, the others that it imports, each with one example."""
    crate = Crate()
    read_file(crate, source / "lib.rs", [], source)
    exports = [one for one in crate.references if one.is_import and not one.module and one.path]
    homes = {name: {ROOT} for name in crate.root_items}
    homes |= {one.alias: {one.path[0]} & crate.modules for one in exports if one.alias != "*"}
    homes |= {name: {name} for name in crate.modules}
    for glob in (one for one in exports if one.alias == "*" and one.path[0] in crate.modules):
        for name in public_names(source, glob.path[0]):
            homes.setdefault(name, {glob.path[0]})
    graph: dict[str, dict[str, Reference]] = {name: {} for name in [*sorted(crate.modules), ROOT]}
    for reference in crate.references:
        if reference.is_import and not reference.module:
            continue
        importer = reference.module[0] if reference.module else ROOT
        # A glob of the root, or another name for it, may reach any module.
        reaches_all = reference.path in ([], ["*"]) and reference.is_import
        targets = crate.modules if reaches_all else homes.get("".join(reference.path[:1]), set())
        for target in sorted(targets - {importer}):
            graph[importer].setdefault(target, reference)
    return graph


def public_names(source: Path, module: str) -> set[str]:
    """Every name in the head of a `pub` item: more than a glob exports, but never fewer."""
    files = [*source.glob(f"{module}.rs"), *source.glob(f"{module}/**/*.rs")]
    heads = re.compile(r"\bpub(?:\(crate\))? (?:use ([^;]*)|(?:const |unsafe )*\w+ (\w+))")
    found = (" ".join(head) for file in files for head in heads.findall(file.read_text()))
    return set(re.findall(r"\w+", " ".join(found)))


def find_cycle(source: Path) -> list[str]:
    """A line for each import of one cycle, or none."""
    graph = imports(source)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        steps = [(a, b, graph[a][b]) for a, b in itertools.pairwise(reversed(error.args[1]))]
        return [f"{a} -> {b}: {one.file} uses crate::{'::'.join(one.path)}" for a, b, one in steps]
    return []


def main(sources: list[str]) -> int:
    cycles = {source: find_cycle(Path(source)) for source in sources}
    for source, cycle in cycles.items():
        print(
            f"{source}: " + ("\n  ".join(["an import cycle", *cycle]) if cycle else "imports point one way")
        )
    return int(any(cycles.values()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
