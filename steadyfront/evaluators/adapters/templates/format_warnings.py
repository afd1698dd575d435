"""Formats that overflow their width or erase a variable. Both follow from the bounds alone."""

import re
from collections.abc import Iterator

from steadyfront.evaluators.adapters.templates.syntax import Placeholder
from steadyfront.evaluators.adapters.templates.values import Samples
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import Undefined
from steadyfront.protocols.text import counted, one_line

_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d+)", re.DOTALL)
_FEWEST_DISTINCT = 10


def format_faults(setup: Setup, placeholder: Placeholder, samples: Samples) -> Iterator[str]:
    """Each completes the sentence "{{...}} ..."."""
    values = list(dict.fromkeys(samples.values))
    reals = [value for value in values if isinstance(value, float)]
    is_discrete = all(setup.inputs[name].levels for name in samples.inputs)
    has_zero = bool(reals) and min(reals) <= 0 <= max(reals)
    # Near zero, a number that has no fixed count of decimals is at its longest.
    near_zero = (
        [end * 1.2345678901234e-5 for end in (min(reals), max(reals))] if has_zero and not is_discrete else []
    )
    try:
        texts = {value: placeholder.written(value) for value in values}
        longest = max([*texts.values(), *map(placeholder.written, near_zero)], key=len, default="")
    except Undefined as reason:
        yield f"cannot be filled for some designs: {reason}."
        return
    if (width := _WIDTH.match(placeholder.form)) and len(longest) > int(width[1]):
        yield (
            f"can be {one_line(longest, 60)}, which is {len(longest)} characters wide and shifts the rest of "
            "its line. Widen the format, or ask for fewer digits."
        )
    distinct = len(set(texts.values()))
    sampled = len({f"{value:.12g}" if isinstance(value, float) else value for value in values})
    # Each step or choice must stay apart, but random samples may fall together by chance.
    needed = sampled if is_discrete and not placeholder.expression else min(_FEWEST_DISTINCT, sampled / 2)
    erased = [value for value in reals if value and not re.search("[1-9]", texts[value])]
    if erased and not has_zero:
        yield f"writes {max(erased, key=abs):.3g} as {texts[erased[0]].strip()}. Use a format such as .6e."
    elif distinct < needed:
        yield (
            f"tells only {counted(distinct, 'value')} apart, so different designs get the same input. "
            "Ask for more digits."
        )
