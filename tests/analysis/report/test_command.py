"""When a report is written, and how a live one is served."""

import http.client
import json
import re
import signal
from urllib.parse import urlsplit

import pytest

import steadyfront
from steadyfront.analysis.report import page
from steadyfront.api import execution as execute_run
from steadyfront.cli.report import report
from steadyfront.protocols.errors import InputError, RunError
from tests.analysis.stored import store_sphere
from tests.support import wait_for


def short_run(folder, simulate=lambda x: {"f": x["a"]}, evaluations=5):
    tables = {"variables": {"a": {"low": 0, "high": 1}}, "objectives": {"f": "minimize"}}
    return steadyfront.optimize(
        simulate, **tables, algorithm="random", evaluations=evaluations, inline=True, out=folder
    )


def test_only_a_short_run_ends_with_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr(execute_run, "MOST_REPORTED", 5)
    assert (short_run(tmp_path / "short").folder / "report.html").exists()
    assert not (short_run(tmp_path / "long", evaluations=6).folder / "report.html").exists()


def test_a_fault_in_the_report_fails_no_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(page, "content", lambda *arguments: 1 / 0)
    assert len(short_run(tmp_path).evaluations) == 5
    assert "there is no new report: ZeroDivisionError" in capsys.readouterr().err


def test_an_urgent_signal_skips_the_report(tmp_path):
    heard = []
    previous = signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    try:
        short_run(tmp_path, lambda x: signal.raise_signal(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert heard == [signal.SIGTERM]
    assert (tmp_path / "front.csv").exists()
    assert not (tmp_path / "report.html").exists()


def test_the_command_writes_where_it_is_told(tmp_path, capsys):
    store_sphere(tmp_path, 2, 5)
    report(tmp_path)
    assert capsys.readouterr().out == f"{tmp_path / 'report.html'}\n"
    with pytest.raises(InputError, match=r"name an \.html file"):
        report(tmp_path, out=tmp_path / "run.db")
    with pytest.raises(RunError, match="Cannot write"):
        report(tmp_path, out=tmp_path / "missing" / "page.html")
    with pytest.raises(InputError, match="holds no run"):
        report(tmp_path / "missing", live=True)
    with pytest.raises(InputError, match="Choose another --port"):
        report(tmp_path, live=True, port=70_000)


def test_the_live_server_shows_only_its_report_and_only_at_its_address(tmp_path, background):
    store_sphere(tmp_path / "run", 2, 5)
    server = background("report", "run", "--live")
    address = urlsplit(wait_for(lambda: re.search(r"http://\S+", server.said()))[0])
    assert address.hostname == "127.0.0.1"

    def get(path, **headers):
        connection = http.client.HTTPConnection(address.hostname, address.port)
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.getheader("ETag"), response.read()

    status, tag, body = get(f"{address.path}content.json")
    assert (status, json.loads(body)["overview"]["evaluations"]) == (200, 5)
    assert get(f"{address.path}content.json", **{"If-None-Match": tag})[0] == 304
    for path in ("/", "/content.json", "/wrong/", f"{address.path}run.db"):
        assert get(path)[0] == 404
    server.send_signal(signal.SIGINT)
    assert server.wait() == 130
