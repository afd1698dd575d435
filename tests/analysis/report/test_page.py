"""The report in a real browser."""

import csv
import shutil
import threading

import numpy as np
import pytest

from steadyfront.analysis.report import designs
from steadyfront.analysis.report.content import content
from steadyfront.analysis.report.encoding import to_script
from steadyfront.analysis.report.live import LiveServer
from steadyfront.analysis.report.page import write_report
from steadyfront.analysis.run_tables import RunTables
from steadyfront.tables.table import write_csv
from tests.analysis.maps.studies import TIMING, calibrate
from tests.analysis.stored import store, store_points, store_sphere
from tests.support import read_csv

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on PATH")

# Designs 1 to 5 are the front, with its knee at 3.
POINTS = [(0, 10), (1, 6), (2, 2), (6, 1), (10, 0), (7, 7), (9, 5)]
TAG = "</script><img src=x onerror=alert(1)>"
LINK = '<a href="x">%{x}&amp;</a>'
FORMULA = '=1+1,"{{ 7 * 7 }}"'

# Where a point of a panel's plot lies on the screen.
LOCATE = """([panel, x, y, across = "x", up = "y"]) => {
  const plot = document.querySelectorAll("#panels .plot")[panel], box = plot.getBoundingClientRect();
  const { xaxis, yaxis } = plot._fullLayout._plots[across + up];
  return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


@pytest.fixture(scope="module")
def tab():
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--enable-unsafe-swiftshader"])
        page = browser.new_page(viewport={"width": 1200, "height": 760})
        page.set_default_timeout(120_000)
        page.faults = []
        page.on("pageerror", lambda error: page.faults.append(error))
        page.on("console", lambda said: said.type == "error" and page.faults.append(said.text))
        page.on("dialog", lambda dialog: (page.faults.append(dialog), dialog.dismiss()))
        own = ("file:", "data:", "blob:", "http://127.0.0.1:")
        page.on("request", lambda request: request.url.startswith(own) or page.faults.append(request.url))
        yield page
        browser.close()


@pytest.fixture
def page(tab):
    tab.faults.clear()
    yield tab
    assert not tab.faults


def open_report(page, tables):
    path = tables.folder / "report.html"
    write_report(tables, path)
    page.goto(path.as_uri())
    page.wait_for_selector("body[aria-busy=false]")


def show(page, tables):
    """Hands an open page new content, as a live one gets it: loading Plotly again would take seconds."""
    if page.url.startswith("file:"):
        page.evaluate("(text) => drawReport(JSON.parse(text))", to_script(content(tables)))
    else:
        open_report(page, tables)


def drag(page, panel, start, end):
    (x, y), target = (page.evaluate(LOCATE, [panel, *point]) for point in (start, end))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(*target, steps=2)
    page.mouse.up()


def wait_for_text(page, selector, text):
    page.locator(selector, has_text=text).wait_for()


def listed_ids(page):
    return [int(text) for text in page.locator("#designs tbody td:nth-child(2)").all_inner_texts()]


def views(page):
    return page.locator(".tabs [aria-pressed=true]").all_inner_texts()


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return read_csv(download.value.path())


def test_names_and_errors_stay_text(page, tmp_path):
    def simulate(x):
        if x[LINK] > 0.7:
            raise RuntimeError(f"{TAG}\x1b[2J <!-- {LINK}")
        return {TAG: x[LINK], FORMULA: 1 - x[LINK] + (x["<b>"] == "<i>"), "note": FORMULA}

    tables = store(
        tmp_path / "<h1>run",
        simulate,
        40,
        workers=(LINK,),
        learnt={"linkage": [[0], [1], [0, 1]]},
        variables={LINK: {"low": 0, "high": 1}, "<b>": {"choices": ["<i>", "@SUM(A1)"]}},
        objectives={TAG: "minimize", FORMULA: "minimize"},
    )
    open_report(page, tables)
    assert page.inner_text("h1") == "<h1>run"
    assert page.locator("body img, main a, main b, main i, svg tspan[style]").count() == 0
    assert page.text_content("#panels .xtitle") == f"{TAG} (min)"
    assert page.text_content("#lanes .ytick") == LINK
    assert page.locator("#linkage g.ytick").all_text_contents() == [LINK[:19] + "…", "<b>"]
    assert page.text_content("#failures td.prose") == f"{TAG}\\x1b[2J <!-- {LINK}"
    assert TAG in page.inner_text("#models thead")

    with (tmp_path / "ours.csv").open("w", newline="") as file:
        write_csv(tables.evaluations, file)
    rows = sorted(downloaded(page), key=lambda row: int(row["id"]))
    for column in ("<b>", "note", "error", "worker", "status", "feasible"):
        assert [row[column] for row in rows] == [row[column] for row in read_csv(tmp_path / "ours.csv")]
    assert list(rows[0]) == next(csv.reader((tmp_path / "ours.csv").read_text().splitlines()))


def test_brushing_sorting_marking_and_downloading(page, tmp_path):
    show(page, store_points(tmp_path, [(x + 1 / 3, y) for x, y in POINTS]))
    page.evaluate("scrollTo(0, 0)")
    assert views(page) == ["Scatter", "Parallel"]
    assert listed_ids(page) == [1, 2, 3, 4, 5, 6, 7]
    assert "Design 3, the knee" in page.inner_text("#selection")

    drag(page, 0, (0.8, 8), (8, 0.5))
    wait_for_text(page, "#selection", "4 designs selected")
    page.click("#designs th button[title=f2]")
    assert listed_ids(page) == [4, 3, 2, 6]
    page.click("#designs th button[title=f2]")
    rows = downloaded(page)
    assert [(int(row["id"]), float(row["f1"])) for row in rows] == [
        (n, POINTS[n - 1][0] + 1 / 3) for n in (6, 2, 3, 4)
    ]

    page.uncheck("#kinds label:has-text('dominated') input")
    assert listed_ids(page) == [2, 3, 4]
    page.click("#clear")
    wait_for_text(page, "#selection", "5 designs.")

    # Along the parallel axes, each of which runs from 0 to 1, brushes add up.
    drag(page, 1, (0, 0.7), (0, 0.05))
    wait_for_text(page, "#selection", "3 designs selected")
    drag(page, 1, (1, 0.3), (1, -0.02))
    wait_for_text(page, "#selection", "2 designs selected")
    assert listed_ids(page) == [3, 4]
    front = "document.querySelector('#panels .plot').data.find((trace) => trace.name === 'front')"
    assert page.evaluate(f"{front}.selectedpoints.map((i) => designs.ids[{front}.customdata[i]])") == [3, 4]

    page.mouse.move(*page.evaluate(LOCATE, [0, 6 + 1 / 3, 1]))
    wait_for_text(page, "#tooltip", "design 4")
    page.mouse.down()
    page.mouse.up()
    wait_for_text(page, "#selection", "Design 4.")


@pytest.mark.parametrize(
    ("objectives", "expected"),
    [
        (1, ["Scatter", "Parallel"]),
        (3, ["3-D", "Scatter"]),
        (10, ["Parallel", "Scatter"]),
    ],
)
def test_the_views_suit_the_objectives(page, tmp_path, objectives, expected):
    tables = store_sphere(tmp_path, objectives, 30, adopted=4, evaluator={"repeats": 2})
    show(page, tables)
    if objectives == 3 and not page.evaluate("hasWebGl()"):
        expected = ["Scatter", "Parallel"]
    assert views(page) == expected
    assert f"front ({len(tables.front)})" in page.inner_text("#kinds")
    assert page.locator("#convergence .js-line").count() == 2
    assert page.locator("#lanes .point").count() == 52


def test_a_brush_in_the_matrix_selects_what_is_not_drawn_too_and_on_a_log_scale(page, tmp_path):
    x = np.linspace(0, 1, 450)
    tables = store_points(tmp_path, np.column_stack([x, 1 - x, x, x, 10 ** (6 * x)]))
    show(page, tables)
    assert views(page) == ["Matrix", "Parallel"]
    page.evaluate("scrollTo(0, 0)")
    drag(page, 0, (0.02, 0.7, "x2", "y4"), (0.98, 1000, "x2", "y4"))
    wait_for_text(page, "#selection", "selected")
    ids = [int(row["id"]) for row in downloaded(page)]
    assert ids == list(range(ids[0], ids[-1] + 1))
    assert (ids[0], ids[-1]) == pytest.approx((10, 225), abs=12)


def test_a_sample_of_infeasible_designs_says_what_it_is(page, tmp_path, monkeypatch):
    monkeypatch.setattr(designs, "MOST_ROWS", 50)
    show(page, store_sphere(tmp_path, 2, 1600, constraints={"load": {"min": 2}}))
    assert "none keeps load >= 2" in page.inner_text("#front-warning")
    assert "even sample" in page.inner_text("#front-note")
    assert page.locator("#convergence").is_hidden()
    assert page.evaluate("document.querySelector('#lanes').data[0].type") == "heatmap"


def test_a_live_page_follows_a_run_from_nothing(page, tmp_path):
    def become(count):
        store_sphere(tmp_path / str(count), 2, count)
        (tmp_path / str(count) / "run.db").replace(tmp_path / "run.db")

    become(0)
    with LiveServer(tmp_path) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            page.goto(server.url)
            wait_for_text(page, "#front-warning", "There is no result yet.")
            become(20)
            wait_for_text(page, "#selection", "20 designs.")
            page.wait_for_selector("body[aria-busy=false]")
            page.evaluate("select([0, 1])")
            chosen = sorted(listed_ids(page))
            become(25)
            wait_for_text(page, "#figures div:first-child", "25")
            assert sorted(listed_ids(page)) == chosen
            page.goto("about:blank")
        finally:
            server.shutdown()


def test_a_clicked_design_shows_its_maps_its_cases_and_where_limits_bind(page, tmp_path):
    variables = {TAG: {"low": 1, "high": 2, "over": ["rpm"], "unit": LINK}, "timing": TIMING}
    run = calibrate(tmp_path / "run", variables, noise=86)
    tables = RunTables.read(run.folder)
    show(page, tables)
    wait_for_text(page, "#cases h2", f"Design {run.pick()['id']}, case by case")

    loudest = int(np.argmax(tables.designs.violations))
    cases, id = tables.cases_of(loudest), tables.designs.ids[loudest]
    page.locator("#designs th button", has_text="noise").dblclick()
    page.click("#designs tbody tr")
    wait_for_text(page, "#cases h2", f"Design {id}, case by case")
    heat, points = page.evaluate("() => document.querySelector('#maps').children[1].data")
    assert (heat["x"], heat["y"], heat["z"][0][2]) == ([1000, 2000, 3000], [2, 8.5], None)
    for case in cases:
        assert heat["z"][heat["y"].index(case["load"])][heat["x"].index(case["rpm"])] == case["timing"]
    assert (points["x"], points["y"]) == (cases["rpm"], cases["load"])
    too_loud = [case for case in cases if case["noise"] > 86]
    broken = [float(text) for text in page.locator("#by-case .broken").all_inner_texts()]
    assert broken and broken == pytest.approx([case["noise"] for case in too_loud], rel=1e-4)
    named = page.locator("#by-case tr", has_text="noise <= 86").locator("td:first-child").all_inner_texts()
    assert {str(case["case"]) for case in too_loud} <= set(named) <= {"0", "2", "4"}
    assert page.locator("body img, main a").count() == 0


def test_a_noisy_run_has_error_bars_and_slices_that_follow_the_marked_design(page, tmp_path):
    rng = np.random.default_rng(0)
    run = store(
        tmp_path,
        lambda x: {"f": x["a"] + rng.normal(0, 0.03), "g": x["b"] - x["a"] + rng.normal(0, 0.03)},
        40,
        variables={name: {"low": 0, "high": 1} for name in "ab"},
        objectives={"f": "minimize", "g": "minimize"},
        evaluator={"noisy": True},
    )
    show(page, run)
    assert "estimates from noisy measurements" in page.inner_text("#caveats")
    assert page.locator("#panels .errorbar").count() == len(run.front)
    assert page.locator("#fits .point").count() == 2 * 40
    page.click("#designs tbody tr")
    page.wait_for_function(
        f"document.querySelector('#slices h3').textContent.endsWith(' {run.front[0]['id']}')"
    )
