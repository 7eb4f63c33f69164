"""The data blocks of a CIF, whose syntax gemmi parses."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..._arguments import Reals
from ..fields import as_real
from ..notes import StructureError
from ..source import Source
from ..space_groups import import_gemmi

#: The categories that describe the structure. A block's other items are not kept.
_WANTED = re.compile(
    "_(atom_site|atom_type_symbol|cell|chemical_formula|space_group|symmetry|struct_ncs_oper)"
)
_UNCERTAINTY = re.compile(r"\(\d*\.?\d*\)$")
_SITES = re.compile(
    r"(?im)^\s*(loop_\s+)?_atom_site[_.](label|type_symbol|fract_|cartn_)"
)
#: A tag whose value has several words, and lacks its quotes.
_UNQUOTED_WORDS = re.compile(
    r"(?m)^([ \t]*_\S+[ \t]+)([^\s'\"#_]\S*(?:[ \t]+(?!loop_)[^\s#_]\S*)+)[ \t]*$"
)


def block_texts(source: Source) -> Iterator[tuple[int, str]]:
    """The number of the first line and the text of each block that has atoms."""
    first, lines, is_in_text = 1, list[str](), False
    for number, line in source.lines():
        if line.startswith(";"):
            is_in_text = not is_in_text
        elif "_" in line and not is_in_text and line.lstrip()[:5].lower() == "data_":
            if _SITES.search(text := "\n".join(lines)):
                yield first, text
            first, lines = number, []
        lines.append(line)
    if _SITES.search(text := "\n".join(lines)):
        yield first, text


def _parsed(first: int, text: str) -> Any:
    # The block's name may have spaces, or be missing.
    text = "data_block " + re.sub(
        r"(?i)\A\s*data_((?! +(_|loop_)).)*", "", text, count=1
    )
    text = text.encode("ascii", "replace").decode() + "\n"
    read = partial(import_gemmi().cif.read_string, check_level=0)
    with suppress(RuntimeError, ValueError):
        return read(text)[0]
    try:
        return read(_UNQUOTED_WORDS.sub(r'\1"\2"', text))[0]
    except (RuntimeError, ValueError) as failure:
        found = re.match(r"\w+:(\d+)\S* (.*)", str(failure))
        cause = f"line {first + int(found[1]) - 1}: {found[2]}" if found else failure
        raise StructureError(f"its syntax is not that of CIF ({cause})") from None


class Block:
    """The columns of a block by their tags, in lower case and with _ for the dot of mmCIF.

    A value that is unknown (?) or inapplicable (.) is the empty string.
    """

    def __init__(self, first: int, text: str) -> None:
        self._columns: dict[str, list[str]] = {}
        self._unquoted = import_gemmi().cif.as_string
        block = _parsed(first, text)
        for item in block:
            if item.pair is not None:
                self._keep(item.pair[0], [item.pair[1]])
            elif item.loop is not None and any(
                _WANTED.match(tag.lower()) for tag in item.loop.tags
            ):
                tags, values = item.loop.tags, item.loop.values
                for at, tag in enumerate(tags):
                    self._keep(tag, values[at :: len(tags)])

    def _keep(self, tag: str, values: list[str]) -> None:
        name = tag.lower().replace(".", "_")
        is_empty = len(values) == 1 and not values[0].strip("'\"?. ")
        if (
            _WANTED.match(name)
            and not is_empty
            and self._columns.setdefault(name, values) != values
        ):
            raise StructureError(f"{tag} is given twice, with different values")

    def column(self, *tags: str) -> list[str]:
        """That of the first of the `tags` that has any value."""
        for tag in tags:
            values = self._columns.get(tag, [])
            if re.search(r"""\n['";?.]""", "\n" + "\n".join(values)):
                texts = (self._unquoted(value).strip() for value in values)
                values = ["" if text in ("?", ".") else text for text in texts]
            if any(values):
                return values
        return []

    def text(self, *tags: str) -> str:
        return next(iter(self.column(*tags)), "")

    def number(self, *tags: str) -> float | None:
        """None if there is no value, or one that is no number."""
        return as_real(_UNCERTAINTY.sub("", self.text(*tags)))

    def numbers(self, tag: str, default: float | None = None) -> Reals:
        """A column without its uncertainties. `default` stands for an unknown value."""
        try:
            given = self._columns.get(tag, [""])
            quick = np.array(given, dtype=float)
            if np.isfinite(quick).all() and "_" not in "".join(given):
                return quick
        except ValueError:
            pass
        words = self.column(tag)
        if not words and default is None:
            raise StructureError(f"{tag} is missing")
        values = [
            as_real(_UNCERTAINTY.sub("", word)) if word else default for word in words
        ]
        if None in values:
            raise StructureError(
                f"{tag} is {words[values.index(None)] or '?'!r}, not a number"
            )
        return np.array(values, dtype=float)
