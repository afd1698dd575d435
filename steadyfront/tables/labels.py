"""The words in and around a table: column names with their units, totals, comments and rules."""

import re
from collections.abc import Sequence

from steadyfront.tables.cells import folded

COMMENT = re.compile(r'[ \t]*"?(?:[#%!]+|//)')
RULE = re.compile(r"[\s+|:;,]*(?:[-=_~─-╿]{2}[-=_~─-╿\s+|:;,]*)")
_REMARK = r"[.:]?(?: ?\(.*\):?)?"
SUM = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sums?|summe|gesamt(?:summe|ergebnis)?|ergebnis"
    r"|somme|totale|totaal|suma|[σ∑]|合[计計])" + _REMARK
)
MEAN = re.compile(
    r"(?:means?|averages?|avg|mittel(?:wert)?|durchschnitt|moyenne|media|promedio|[ø⌀])" + _REMARK
)
_OTHER_STATISTIC = re.compile(
    r"(?:median|min(?:imum)?|max(?:imum)?|count|std\.? ?(?:dev)?|stdev|standard deviation)" + _REMARK
)
_SYMBOL = (
    r"(?:[yzafpnuµμmcdhkMGT]?(?:m|g|s|A|K|mol|Hz|N|Pa|J|Wh?|C|V|F|Ω|[Oo]hms?|S|T|H|[lL]|bar|Nm|eV|rad|Ah|VA|t)"
    r"|(?i:deg(?:rees?)?\.?(?: ?[a-z]{1,4})?|grad|rpm|rev|min|h|hrs?|hours?|d|days?|secs?|seconds?|ppm|ppb|psi[ag]?|atm"
    r"|dba?|fsn|ca|kw|hp|ft|feet|in|lbf?|cfs|cms|gal|mph|u|str(?:oke)?|hub|cyc(?:le)?|pct|percent|[ab]tdc|eur|usd)"
    r"|[°º] ?[A-Za-z]{0,4}|(?:[Vv]ol|wt)?[.-]?%|[-–—‰$€1])(?:\^?-?\d|[²³]|⁻[¹²³])?"
)
_UNIT = re.compile(rf"{_SYMBOL}(?:[ /*·.]{{1,3}}\(?{_SYMBOL}\)?){{0,5}}")
_BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
# The index of valves[0] and the node of v(out) are part of the name.
_CERTAIN_UNIT = re.compile(r"(.+?)(?:\s*\[(?!\d+\])([^\[\]]*)\]|\s+\[(1)\]|\s+\((.*)\))", re.DOTALL)
_POSSIBLE_UNIT = re.compile(r"(.+?)(?:\(([^\d].*|1/.*)\)|(?:,\s*|\s+/\s*|\s+in\s+|\s*\n\s*)(.+))")


def is_unit(text: str) -> bool:
    return len(text) < 40 and bool(_BRACKETED.fullmatch(text) or _UNIT.fullmatch(text))


def are_units(cells: Sequence[str]) -> bool:
    """Whether these filled cells are a row of units. A 1 is the unit of a ratio only among several others."""
    others = [cell for cell in cells if cell not in ("1", "-")]
    return all(map(is_unit, cells)) and len(others) > ("1" in cells)


def bare_unit(text: str) -> str:
    """Without its brackets, and empty for the dash that says there is none."""
    match = _BRACKETED.fullmatch(text)
    unit = (match[1] or match[2] or "").strip() if match else text
    return "" if unit in ("-", "–", "—", "1") else unit


def name_and_unit(heading: str) -> tuple[str, str]:
    """Takes "spark [deg]", "spark (deg)" and "spark / deg" apart."""
    match = _CERTAIN_UNIT.fullmatch(heading) if len(heading) < 200 else None
    if not match and len(heading) < 200:
        match = _POSSIBLE_UNIT.fullmatch(heading)
        match = match if match and is_unit(match[match.lastindex or 0]) else None
    return (match[1], bare_unit(match[match.lastindex or 0].strip())) if match else (heading, "")


def is_totals(label: str) -> bool:
    return any(pattern.fullmatch(folded(label)) for pattern in (SUM, MEAN, _OTHER_STATISTIC))


def places_of(name: str, header: Sequence[str]) -> list[int]:
    """The columns that go by this name. Letter case and units count only where they tell columns apart."""
    wanted = folded(name)
    alike = {
        place: (heading, name_and_unit(heading)[0])
        for place, heading in enumerate(header)
        if folded(heading).startswith(wanted)
    }
    return (
        [place for place, (heading, _) in alike.items() if heading == name]
        or [place for place, (_, bare) in alike.items() if bare == name]
        or [place for place, spellings in alike.items() if wanted in map(folded, spellings)]
    )
