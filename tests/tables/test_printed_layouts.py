"""Known tables, printed in many ways, give the true value or an error, and seldom the error."""

import random
from typing import NamedTuple

from steadyfront.evaluators.adapters.outputs.readings import find
from steadyfront.protocols.readings import Reading
from steadyfront.tables.lines import NotFound

NAMES = ["drag", "lift", "T", "t", "v(out)", "Cm", "p_max", "flow", "Level", "resid"]
FORMATS = ["{:.4f}", "{:.6e}", "{:.3E}", "{:.5f}"]
BANNERS = [
    "Solver 4.2 (build 77)", "", "=" * 30, "History of {name}", "# {name} against time", "Mesh: 1200 cells",
    "{name} report", "12 threads", "Started 2031-05-06 07:30",
]  # fmt: skip
FOOTERS = [
    "", "-" * 30, "Finished after 9 steps on 1 core", "Elapsed 12 s", "Final {name} reached", "# {name} converged",
    "Runtime: 3.5", "{name} = 99.5", "Total {numbers}", "mean {numbers}", "2 warnings 0 errors", "End",
]  # fmt: skip
ASIDES = ["WARNING: {name} is large", "", "# checkpoint", "step was halved", "writing 3 files"]


class Printed(NamedTuple):
    text: str
    name: str
    place: int
    cells: list[tuple[int, float]]
    """Where each of the column's rows starts in the text, and its value."""
    is_plain: bool


def line_printer(rng):
    style = rng.choice([",", ";", "\t", "|", " ", "right", "left", "touching", "spice"])

    def join(cells, is_header=False):
        if style in ("right", "left"):
            return "".join(cell.rjust(19) if style == "right" else cell.ljust(19) for cell in cells)
        if style == "touching":
            return "".join(cell if cell[0] == "-" else " " + cell for cell in cells)
        if style == "spice":
            return "".join(cell.ljust(19) if is_header else cell + "\t" for cell in cells)
        if style == ";" and not is_header:
            cells = [cell.replace(".", ",") for cell in cells]
        return f"| {' | '.join(cells)} |" if style == "|" else style.join(cells)

    return style, join


def print_tables(rng):
    style, join = line_printer(rng)
    names, form = rng.sample(NAMES, 6), rng.choice(FORMATS)
    width, length, page = rng.randint(1, 3), rng.randint(2, 7), rng.choice([2, 3, 99])
    tables = [names[:width], names[3 : 3 + rng.choice([width, rng.randint(1, 3)])]][: rng.randint(1, 2)]
    name = rng.choice(rng.choice(tables))
    lead = rng.choice(["step", "step", "step", "date", "label"])
    leads = {"step": "{}", "date": "2031-05-06 07:3{}", "label": rng.choice(["zone{} ", "big pump{} "])}[lead]
    mark = rng.choice(["", "", "# ", "% "]) if style in (" ", ",", "\t") else ""
    unit, has_units_row, has_rule = (
        rng.choice(["", "", " (m)", " [kg/s]"]),
        rng.random() < 0.2,
        rng.random() < 0.4,
    )
    text, cells, is_plain = "", [], lead != "label"

    def say(choices, count):
        numbers = " ".join(form.format(rng.uniform(1, 9)) for _ in range(width))
        return "".join(line.format(name=name, numbers=numbers) + "\n" for line in rng.sample(choices, count))

    text += say(BANNERS, rng.randint(0, 3))
    for table in tables:
        for row in range(length):
            if row % page == 0:
                text += rng.choice(["", "\n", "\f\n", "\n   Run 7, page 2\n"]) if text else ""
                text += mark + join([lead, *(column + unit for column in table)], True) + "\n"
                text += join(["-", *["[m]"] * len(table)], True) + "\n" if has_units_row else ""
                text += "-" * 40 + "\n" if has_rule else ""
            elif rng.random() < 0.04:
                text, is_plain = text + say(ASIDES, 1), False
            values = [form.format(rng.uniform(-2000, 2000)) for _ in table]
            if name in table:
                cells.append((len(text), float(values[table.index(name)])))
                place = table.index(name) + 2
            text += join([leads.format(row), *values]) + "\n"
    footer = say(FOOTERS, rng.randint(0, 3))
    is_plain &= "warnings" not in footer
    return Printed(text + footer, name, place if len(tables) == 1 and lead == "step" else 0, cells, is_plain)


def outcome(text, **keys):
    try:
        value = find(Reading(**keys), [text]).value
    except NotFound:
        return None
    # Text where a number is needed fails the evaluation too.
    return None if isinstance(value, str) else value


def test_a_printed_table_gives_the_true_value_or_an_error():
    read = plain = 0
    for seed in range(300):
        rng = random.Random(seed)
        text, name, place, cells, is_plain = print_tables(rng)
        truth = [value for _, value in cells]
        for column in filter(None, [name, place]):
            last, every = outcome(text, column=column), outcome(text, column=column, rows="all")
            assert last in (truth[-1], None) and every in (truth, None), f"seed {seed}, {column}:\n{text}"
            if is_plain and column == name:
                plain += 2
                read += (last is not None) + (every is not None)

        # A file that ends early holds the rows begun so far. The first row is kept, as it shows the format.
        for _ in range(3):
            end = rng.randint(cells[1][0], len(text))
            begun = [value for start, value in cells if text[start:end].strip(" |")]
            for column in filter(None, [name, place]):
                last, every = (
                    outcome(text[:end], column=column),
                    outcome(text[:end], column=column, rows="all"),
                )
                assert last in (begun[-1], None) and every in (begun, None), (
                    f"seed {seed}, {column}:\n{text[:end]}"
                )
    assert read > 0.97 * plain, f"only {read} of {plain} plain tables were read"
