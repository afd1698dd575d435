"""Numbers as programs print them and as people write them, and never a silent guess at the decimal mark."""

import re
from collections.abc import Iterable, Sequence

# Fortran writes D for the exponent, and drops the letter altogether when the exponent has three digits.
_PRINTED = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|(?<=\d)([+-]\d{3}))?", re.ASCII | re.IGNORECASE
)
_NON_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.ASCII | re.IGNORECASE)
NO_VALUE = re.compile(
    r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|∞|1\.#\w+|\*{2,}|\?{2,}|#[a-z/0]+[!?]|#?n/?a|none|null"
    r"|undefined|invalid|failed|diverged|overflow|-)",
    re.IGNORECASE,
)
_FORM = re.compile(r"[+-]?\d*([.,]\d*)?([eEdD][+-]?\d*)?")
_SPELLINGS = str.maketrans(
    {"−": "-", "D": "e", "d": "e", "E": "e", **dict.fromkeys("\xa0\u202f\u2009'’", " ")}
)
_NUMBER = r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
_PATTERNS = {
    mark: re.compile(_NUMBER.format(mark=mark, group=group), re.ASCII) for mark, group in (".,", ",.")
}


def read_number(text: str) -> float | None:
    """A number as C, Java or Fortran prints it. None if the text is anything else."""
    text = text.strip().replace("−", "-")
    if len(text) < 400 and (match := _PRINTED.fullmatch(text)) and ("." in text or not match[3]):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(text) if _NON_FINITE.fullmatch(text) else None


def is_value(text: str) -> bool:
    """Whether it is a number, or what a program prints in place of one that it could not work out."""
    return (
        read_number(text) is not None or bool(NO_VALUE.fullmatch(text)) or ("," in text and is_number(text))
    )


def looks_cut(text: str, earlier: Sequence[str]) -> bool:
    """Whether a number at the very end of a file lacks something that all those before it have."""
    forms = [match for cell in earlier if (match := _FORM.fullmatch(cell))]
    if not forms or not (last := _FORM.fullmatch(text)):
        return False
    fractions, exponents = ({len(form[part] or "") for form in forms} for part in (1, 2))
    fraction, exponent = len(last[1] or ""), len(last[2] or "")
    # Programs that print the fewest digits never pad with zeros, and seldom print equally many each time.
    is_fixed = len(fractions) == 1 and (len(forms) > 1 or min(fractions) > 3 or forms[0][0].endswith("0"))
    is_short = (
        fraction < min(fractions) if is_fixed else fraction < min(min(fractions), 12) and min(fractions) > 3
    )
    return exponent < min(exponents) or (not exponent and (is_short or fraction < 2 <= min(fractions)))


def is_number(text: str) -> bool:
    """Whether it is one under either decimal mark."""
    return bool(_readings(text))


def _readings(text: str) -> dict[str, float]:
    """What `text` means under each decimal mark that it can be read with."""
    text = text.translate(_SPELLINGS)
    return {
        mark: float(re.sub(r"[ ,]" if mark == "." else r"[ .]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


class NumberReader:
    """1.234 or 1,234 is read as the file's other numbers and its separator show, or else refused."""

    def __init__(self, texts: Iterable[str], separator: str | None) -> None:
        self._marks: set[str] = set()
        self._has_thousands = False
        for text in texts:
            if ("," in text or "." not in self._marks) and len(readings := _readings(text)) == 1:
                self._marks.update(readings)
                self._has_thousands |= "," in text and "." in text
        self._usual_mark = "," if separator == ";" else "."
        self._separator = separator
        self.is_sure = len(self._marks) == 1

    def read(self, text: str) -> float:
        """Raises ValueError, saying why, if it is no number or could be two."""
        readings = _readings(text)
        if not readings:
            raise ValueError(f'"{text}" is not a number')
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        written = "," if "," in text else "."
        marks = self._marks or {self._usual_mark}
        if marks == {written}:
            return readings[written]
        if len(self._marks) == 1 and (self._has_thousands or self._separator == ","):
            return readings[next(iter(marks))]
        small, large = sorted(readings.values(), key=abs)
        raise ValueError(
            f'"{text}" may mean {small:g} or {large:.0f}. Save the numbers without thousands separators, '
            "and with one kind of decimal mark"
        )
