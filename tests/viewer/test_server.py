import stat
import threading
import time
from pathlib import Path
from urllib.request import url2pathname

import numpy as np
import pytest

import afx
from afx.cohort.rows import RowTask
from afx.viewer.launcher import launcher
from afx.viewer.traces import MOST_POINTS
from afx_plugins._simulation.ecg import SimulatedEcg
from support.command_line import SMALL
from support.systems import WINDOWS
from support.viewing import ask, viewer

REJECT = {"id": "first", "rows": [{"action": "reject"}]}
WORDS = {"text": r"$\nosuch$ 心", "x": 1, "y": 9, "size": 3, "color": "#000", "align": "start"}
PAGE = {"width": 297, "height": 210, "items": [WORDS]}


def measured_list(server):
    while (listing := ask(server, "records")[1])["progress"]["done"] < listing["progress"]["total"]:
        time.sleep(0.05)
    return listing["records"]


def results(server, name):
    while "progress" in (answer := ask(server, f"results?name={name}&wait=true")[1]):
        pass
    return answer


@pytest.fixture
def server(cli):
    ecg = SimulatedEcg(duration_s=80, fs=500)()
    ecg.signal[20_001, 0] = 3
    for name in ("a", "secret"):
        np.savez(name, ecg=ecg.signal[:, :2], fs=ecg.fs, leads=ecg.leads[:2])
    Path("broken.xml").write_text("<")
    with viewer("a.npz", "broken.xml", "canceller=average", "preprocess=[]") as server:
        yield server


def test_only_its_own_page_is_answered_and_only_about_its_recordings(server):
    assert server.server_address[0] == "127.0.0.1"
    own = f"127.0.0.1:{server.server_port}"
    strangers = [{"token": ""}, {"token": server.token[:-1]}, {"Host": f"example.org:{server.server_port}"}]
    strangers += [{"Origin": origin} for origin in ("http://example.org", "null", "http://127.0.0.1:1")]
    for stranger in strangers:
        requests = ["records"], [""], ["results?name=a"], ["save?name=a", REJECT], ["pdf", PAGE]
        assert {ask(server, *request, **stranger)[0] for request in requests} == {403}
    for path in (
        "recording?name=secret",
        "results?name=secret",
        "recording?name=./a.npz",
        "../server.py",
        "%2e%2e/server.py",
        "traces?name=a",
    ):
        assert ask(server, path)[0] == 400
    for span in ("start=0&end=1e9", "start=nan&end=1", "start=0&end=1&beside=x"):
        assert ask(server, f"traces?name=a&{span}")[0] == 400
    for rows in ([{"action": "x"}], [], [1], 1, [{"action": "lead", "lead": "x" * 20_000}]):
        assert ask(server, "save?name=a", REJECT | {"rows": rows})[0] == 400
    assert ask(server, "save?name=secret", REJECT)[0] == ask(server, "save?name=a", [1])[0] == 400
    for page in (PAGE | {"width": 1e9}, PAGE | {"items": [{"x": "a", "y": 1}]}, PAGE | {"items": 1}):
        assert ask(server, "pdf", page)[0] == 400
    assert ask(server, "pdf", PAGE)[1].startswith(b"%PDF")
    assert len(Path("corrections.csv").read_text("utf-8").splitlines()) == 1
    assert ask(server, "save?name=a", REJECT, Origin=f"http://{own}")[0] == 200
    assert Path("corrections.csv").read_text("utf-8").splitlines()[1].startswith("a,reject,,,,first,ecg-")


def test_a_long_stretch_is_bounded_and_keeps_its_spikes_and_a_broken_file_says_why(server):
    lead = ask(server, "traces?name=a&start=0&end=80&beside=canceller%3Dpca")[1]["leads"][0]
    assert len(lead["mv"]) <= 1.5 * MOST_POINTS and lead["s"][np.argmax(lead["mv"])] == 40.002
    assert "broken.xml" in results(server, "broken")["problems"][0]
    assert measured_list(server)[0]["name"] == "broken"
    assert "broken.xml" in ask(server, "recording?name=broken")[1]["error"]


def test_a_runs_list_starts_with_what_needs_a_look_and_can_hide_the_labels(cli):
    done = cli("run", *SMALL)
    wrong = set(done.csv("predictions").query("predicted != label")["record"])
    with viewer(done.id[:8]) as server:
        shown, blind = (ask(server, f"records?hide_labels={hidden}")[1]["records"] for hidden in ("false", "true"))
        assert ask(server, "corrections?name=sim001")[1]["problems"] == []
        assert "not those that the run had" in ask(server, "save?name=sim001", REJECT)[1]["problems"][0]
    assert wrong and {row["name"] for row in shown if "classified as" in str(row["reasons"])} == wrong
    needs_a_look = [any(row["reasons"]) for row in shown]
    assert needs_a_look == sorted(needs_a_look, reverse=True) and not needs_a_look[-1]
    assert "paroxysmal" not in str(blind) and "persistent" not in str(blind)

    sweep = cli("run", "-m", *SMALL, "features=[amplitude]", "lead=V1,II")
    with viewer("latest") as server:
        listing = ask(server, "records")[1]
    first, second = (child.features.set_index("record")["amplitude_mv"] for child in afx.load(sweep.id).children)
    assert listing["variants"][:2] == ["lead=V1", "lead=II"]
    assert listing["records"][0]["name"] in (first - second).abs().nlargest(2).index


def test_the_page_is_served_before_anything_is_measured_and_the_open_recording_goes_first(cli, monkeypatch):
    ecg, names = SimulatedEcg(duration_s=5)(), [f"r{number:02}" for number in range(12)]
    for number, name in enumerate(names):
        np.savez(name, ecg=ecg.signal[number:, :1], fs=ecg.fs, leads=["II"])
    free, order, measure = threading.Event(), [], RowTask.__call__

    def held_back(task, part, cache):
        free.wait(60)
        order.append(part.source.origin.stem)
        return measure(task, part, cache)

    monkeypatch.setattr(RowTask, "__call__", held_back)
    with viewer(".", "canceller=average", "features=[rr]") as server:
        assert "progress" in ask(server, "results?name=r00")[1]
        assert ask(server, "records")[1]["progress"] == {"done": 0, "total": 12}
        assert ask(server, "traces?name=r11&start=0&end=5")[1]["variants"][0]["waves"]["mv"]
        assert "progress" in ask(server, "results?name=r11")[1]
        free.set()
        assert results(server, "r11")["heart_rate_bpm"] == pytest.approx(
            60 * ecg.fs / np.diff(ecg.reference_beats).mean(), rel=0.03
        )
        measured_list(server)
    assert "r11" in order[:2] and sorted(order) == names


def test_the_frequency_is_on_the_peak_of_the_drawn_spectrum_and_the_two_parts_add_up_to_the_ecg(cli):
    ecg = SimulatedEcg(duration_s=10)()
    wander = np.sin(2 * np.pi * 1.2 * np.arange(len(ecg.signal)) / ecg.fs)
    np.savez("a", ecg=ecg.lead("V1") + 0.3 * wander, fs=ecg.fs, leads=["V1"])
    for estimator in ("robust", "plain"):
        with viewer("a.npz", "canceller=average", f"features.dominant_frequency.estimator={estimator}") as server:
            shown = ask(server, "traces?name=a&start=0&end=10")[1]
        [variant] = shown["variants"]
        hz, share = (np.array(variant["spectrum"]["chosen"][key]) for key in ("hz", "share"))
        assert hz[share == 1] == pytest.approx([variant["values"]["dominant_frequency_hz"]], abs=0.2)
        assert (variant["spectrum"]["plain"] is None) == (estimator == "plain")
    rest = np.array(shown["leads"][0]["mv"]) - np.array(variant["subtracted"]["mv"], float)
    np.testing.assert_allclose(rest, np.array(variant["waves"]["mv"], float), atol=2e-4)


def test_the_file_that_opens_the_page_is_private_and_goes_at_the_end():
    with launcher("http://127.0.0.1:1/secret/#blind=true") as address:
        file = Path(url2pathname(address.removeprefix("file://")))
        assert "secret" not in address and "/secret/#blind=true" in file.read_text("utf-8")
        assert WINDOWS or stat.S_IMODE(file.stat().st_mode) == 0o600
    assert not file.parent.exists()
