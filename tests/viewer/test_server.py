import http.client
import json
from pathlib import Path

import numpy as np
import pytest

import afx
from afx.viewer.traces import MOST_POINTS
from afx_plugins._simulation.ecg import SimulatedEcg
from support.command_line import SMALL
from support.viewing import viewer

REJECT = {"record": "a", "action": "reject"}


def ask(server, path, body=None, token=None, **headers):
    connection = http.client.HTTPConnection(*server.server_address)
    url = f"/{server.token if token is None else token}/{path}"
    connection.request("POST" if body else "GET", url, body and json.dumps(body), headers)
    response = connection.getresponse()
    content = response.read()
    return response.status, json.loads(content) if "json" in response.headers["Content-Type"] else content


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
        assert {ask(server, *request, **stranger)[0] for request in (["records"], [""], ["correct", REJECT])} == {403}
    for path in (
        "recording?name=secret",
        "recording?name=./a.npz",
        "../server.py",
        "%2e%2e/server.py",
        "traces?name=a",
    ):
        assert ask(server, path)[0] == 400
    for span in ("start=0&end=1e9", "start=nan&end=1", "start=0&end=1&beside=x"):
        assert ask(server, f"traces?name=a&{span}")[0] == 400
    for body in (REJECT | {"record": "secret"}, REJECT | {"action": "x"}, [1], REJECT | {"lead": "x" * 20_000}):
        assert ask(server, "correct", body)[0] == 400
    assert len(Path("corrections.csv").read_text().splitlines()) == 1
    assert ask(server, "correct", REJECT, Origin=f"http://{own}")[0] == 200
    assert Path("corrections.csv").read_text().splitlines()[1] == "a,reject,,,"


def test_a_long_stretch_is_bounded_and_keeps_its_spikes_and_a_broken_file_says_why(server):
    lead = ask(server, "traces?name=a&start=0&end=80&beside=canceller%3Dpca")[1]["ecg"]["I"]
    assert len(lead["mv"]) <= 1.5 * MOST_POINTS and lead["s"][np.argmax(lead["mv"])] == 40.002
    assert ask(server, "records")[1]["records"][0]["name"] == "broken"
    assert "broken.xml" in ask(server, "recording?name=broken")[1]["error"]


def test_a_runs_list_starts_with_what_needs_a_look_and_can_hide_the_labels(cli):
    done = cli("run", *SMALL)
    wrong = set(done.csv("predictions").query("predicted != label")["record"])
    with viewer(done.id[:8]) as server:
        shown, blind = (ask(server, f"records?blind={hidden}")[1]["records"] for hidden in ("false", "true"))
    assert wrong and {row["name"] for row in shown if "classified as" in str(row["reasons"])} == wrong
    assert shown[0]["name"] in wrong and "paroxysmal" not in str(blind) and "persistent" not in str(blind)

    sweep = cli("run", "-m", *SMALL, "features=[amplitude]", "lead=V1,II")
    with viewer("latest") as server:
        listing = ask(server, "records")[1]
    first, second = (child.features.set_index("record")["amplitude_mv"] for child in afx.load(sweep.id).children)
    assert listing["variants"][:2] == ["lead=V1", "lead=II"]
    assert listing["records"][0]["name"] in (first - second).abs().nlargest(2).index
