"""DCM 2.0, the exchange format of engine calibration tools."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from steadyfront.analysis.maps.map import Map
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import printable

# Some tools read no more than 132 characters of a line.
_LONGEST_LINE = 120
_LETTERS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss"})


def dcm_text(maps: Sequence[Map], notes: Sequence[str]) -> str:
    maps = [part for one in maps for part in _parts(one)]
    lines = [f"* {line}" for note in notes for line in textwrap.wrap(_one_line(note), _LONGEST_LINE)]
    lines += ["", "KONSERVIERUNG_FORMAT 2.0"]
    for one, name in zip(maps, identifiers([one.name for one in maps]), strict=True):
        head, *body = _entry(one, name)
        lines += ["", head, *(f"   {line}" for line in body), "END"]
    return "\n".join(lines) + "\n"


def identifiers(names: Sequence[str]) -> list[str]:
    """Distinct ASCII identifiers. A name that is one already stays as it is."""
    taken = {name for name in names if name.isascii() and name.isidentifier()}
    chosen = []
    for name in names:
        if not (name.isascii() and name.isidentifier()):
            letters = (
                unicodedata.normalize("NFKD", name.translate(_LETTERS)).encode("ascii", "ignore").decode()
            )
            name = re.sub(r"^(?=\d)", "_", re.sub(r"\W+", "_", letters).strip("_")) or "value"
            while name in taken:
                name += "_"
            taken.add(name)
        chosen.append(name)
    return chosen


def _parts(one: Map) -> list[Map]:
    """A block holds only numbers, so a list of texts becomes single values."""
    if one.axes or not one.values.ndim or not _has_text(one):
        return [one]
    return [Map.shared(f"{one.name}[{i}]", one.unit, value) for i, value in enumerate(one.values.tolist())]


def _entry(one: Map, name: str) -> Iterator[str]:
    _check(one)
    sizes = " ".join(map(str, one.values.shape))
    keyword = ("FESTWERTEBLOCK" if sizes else "FESTWERT", "KENNLINIE", "KENNFELD")[len(one.axes)]
    yield f"{keyword} {name} {sizes}".rstrip()
    if one.misses or name != one.name:
        yield f"LANGNAME {_quoted(one.name + ' (approximate)' * bool(one.misses))}"
    units = [*zip("XY", (axis.unit for axis in one.axes), strict=False), ("W", one.unit)]
    yield from (f"EINHEIT_{letter} {_quoted(unit)}" for letter, unit in units if unit)
    if _has_text(one):
        yield f"TEXT {_quoted(one.values.item())}"
    elif not one.axes:
        yield "WERT " + " ".join(map(_number, one.values.ravel().tolist()))
    else:
        yield from _wrapped("ST/X", one.axes[0].breakpoints)
    if len(one.axes) == 1:
        yield from _wrapped("WERT", one.values.tolist())
    if len(one.axes) == 2:
        for y, row in zip(one.axes[1].breakpoints, one.values.T.tolist(), strict=True):
            yield f"ST/Y {_number(y)}"
            yield from _wrapped("WERT", row)


def _check(one: Map) -> None:
    if len(one.axes) > 2:
        problem = f"has {len(one.axes)} axes, and a DCM map has two"
    elif text := [axis.name for axis in one.axes if axis.is_text]:
        problem = f"is over {text[0]}, which is text, and a DCM axis holds only numbers"
    elif one.axes and _has_text(one):
        problem = "holds text, and a DCM curve or map holds only numbers"
    else:
        return
    raise InputError(f"{one.name} {problem}. Write a .csv or .xlsx file instead.")


def _has_text(one: Map) -> bool:
    return any(isinstance(value, str) for value in one.values.ravel().tolist())


def _wrapped(keyword: str, numbers: Sequence[Any]) -> Iterator[str]:
    line = keyword
    for text in map(_number, numbers):
        if len(line) + len(text) > _LONGEST_LINE:
            yield line
            line = keyword
        line += f" {text}"
    yield line


def _number(value: Any) -> str:
    return repr(value if isinstance(value, float) else int(value))


def _quoted(text: str) -> str:
    """The format has no way to escape a quotation mark."""
    return '"' + _one_line(text).replace('"', "'") + '"'


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))
