"""Programs keep working: the released surface only grows."""

from pathlib import Path

from tests.compatibility.surface import DEMAND, surface

RELEASED = set(Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines())
PRESENT = set(surface())


def owner(fact):
    return fact.partition(": ")[0]


def test_all_that_was_released_is_still_offered():
    assert sorted(fact for fact in RELEASED - PRESENT if DEMAND not in fact) == []


def test_nothing_that_was_released_requires_more():
    released = set(map(owner, RELEASED))
    assert sorted(fact for fact in PRESENT - RELEASED if DEMAND in fact and owner(fact) in released) == []
