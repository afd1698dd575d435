"""Numbers as C, Java and Fortran programs print them."""

import re

# Fortran writes D for the exponent, and drops the letter altogether when the exponent has three digits.
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|(?<=\d)([+-]\d{3}))?", re.ASCII | re.IGNORECASE
)
_NON_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.ASCII | re.IGNORECASE)


def read_number(text: str) -> float | None:
    """None if the text is anything but one number."""
    text = text.strip().replace("−", "-")
    if len(text) < 400 and (match := _NUMBER.fullmatch(text)) and ("." in text or not match[3]):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(text) if _NON_FINITE.fullmatch(text) else None
