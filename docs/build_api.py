"""Writes docs/api.md from the public names' docstrings: python docs/build_api.py"""

from __future__ import annotations

import dataclasses
import inspect
import re
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import drbp
import drbp.bilevel

PAGE = Path(__file__).with_name("api.md")
_WIDTH = 100
_INTRODUCTION = """\
# API reference

Every public name, with its docstring. [Python](python.md) and [Bilevel problems](bilevel.md) show
them at work. `python docs/build_api.py` writes this page, and a test checks that it is current."""
_ON_RECORDS = (
    "These are returned by the names above. Their attributes are public, and their homes not."
)


def reference() -> str:
    blocks = [_INTRODUCTION]
    for module in (drbp, drbp.bilevel):
        items = {name: getattr(module, name) for name in module.__all__}
        names = sorted(items, key=lambda name: (not inspect.isfunction(items[name]), name))
        paths = {name: f"{module.__name__}.{name}" for name in names}
        index = (f"[`{name}`](#{path.replace('.', '').lower()})" for name, path in paths.items())
        blocks += [f"## {module.__name__}", textwrap.fill(", ".join(index), _WIDTH)]
        for name, path in paths.items():
            blocks += [f"### {path}", *_entry(name, items[name])]
    blocks += ["## Records", _ON_RECORDS]
    for kind in sorted(_records(), key=lambda kind: kind.__name__):
        blocks += [f"### {kind.__name__}", *_entry(kind.__name__, kind)]
    return "\n\n".join(blocks) + "\n"


def _records() -> set[type]:
    """The package's dataclasses that public names return or hold, and that are not exported."""
    public = [getattr(drbp, name) for name in drbp.__all__]
    waiting, found = [item for item in public if dataclasses.is_dataclass(item)], set()
    waiting += [
        typing.get_type_hints(item)["return"] for item in public if inspect.isfunction(item)
    ]
    while waiting:
        hint = waiting.pop()
        waiting += typing.get_args(hint)
        if isinstance(hint, type) and dataclasses.is_dataclass(hint) and hint not in found:
            found.add(hint)
            hints = typing.get_type_hints(hint)
            waiting += [item for name, item in hints.items() if not name.startswith("_")]
    return found - set(public)


def _entry(name: str, item: Any) -> Iterator[str]:
    if not callable(item):
        yield f"`{item!r}`"
        return
    if inspect.isfunction(item) or dataclasses.is_dataclass(item):
        call = textwrap.fill(_signature(name, item), _WIDTH, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield from _paragraphs(item)
    if inspect.isclass(item) and (members := list(_members(item))):
        yield "Methods and properties:"
        yield "\n".join(members)


def _signature(name: str, item: Any) -> str:
    """Without the arguments' types, which are long and which editors show."""
    signature = inspect.signature(item)
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    returns = f" -> {signature.return_annotation}" if inspect.isfunction(item) else ""
    return f"{name}{inspect.Signature(bare)}{returns}".replace("<factory>", "...")


def _members(kind: type) -> Iterator[str]:
    for name, member in inspect.getmembers(kind):
        is_method = inspect.isfunction(member)
        is_property = isinstance(member, property) or hasattr(member, "attrname")
        if not name.startswith("_") and (is_method or is_property):
            call = _signature(name, member) if is_method else name
            yield _bullet(f"`{call}`", inspect.getdoc(member) or "")


def _paragraphs(item: Any) -> Iterator[str]:
    """Google's sections become lists, and other indented text stays as it is."""
    for paragraph in (inspect.getdoc(item) or "").split("\n\n"):
        title, _, body = paragraph.partition("\n")
        if title in ("Args:", "Attributes:", "Raises:", "Returns:"):
            entries = re.split(r"\n(?=\S)", textwrap.dedent(body))
            yield title.replace("Args", "Arguments")
            yield "\n".join(
                _bullet(re.sub(r"\w+", r"`\g<0>`", names) if text else names, text)
                for names, _, text in (entry.partition(": ") for entry in entries)
            )
        elif paragraph.startswith(" "):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
        elif paragraph:
            yield paragraph


def _bullet(label: str, text: str) -> str:
    line = " ".join(f"{label}: {text}".split()) if text else label
    return textwrap.fill(
        line, _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
