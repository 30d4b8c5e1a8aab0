"""Who may ask, what a request may name, and how much it may ask for."""

import http.client
import json

import psutil
import pytest
from oracles.explorer_client import Client

import epinetics as ep
from epinetics.explorer import limits
from epinetics.explorer.routes import ANSWERS

ROUTES = [
    ("GET", "/"),
    ("GET", "/static/main.js"),
    ("GET", "/static/plotly.min.js"),
    ("GET", "/downloads/0"),
    ("GET", "/nowhere"),
    ("POST", "/files?name=a.csv"),
    *(("POST", f"/answers/{kind}") for kind in ANSWERS),
]
REFUSED = "cannot be read here"


def test_it_listens_on_loopback_alone(client):
    sockets = psutil.Process().net_connections()
    assert {s.laddr.ip for s in sockets if s.laddr.port == client.port} == {"127.0.0.1"}


def test_every_route_needs_the_token_our_host_and_our_origin(client):
    own = f"127.0.0.1:{client.port}"
    for route in ROUTES:
        for token in ("", "wrong", client.token[:-1], "%C3%A9"):
            assert client.fetch(*route, b"", token=token)[0] == 403
        for headers in (
            {"Host": f"example.test:{client.port}"},
            {"Host": "127.0.0.1:1"},
            {"Origin": "null"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": f"http://{own}.example.test"},
        ):
            assert client.fetch(*route, b"", headers)[0] == 403
        assert client.fetch(*route, b"", {"Origin": f"http://{own}"})[0] != 403
    assert client.fetch("GET", "/", headers={"Host": f"localhost:{client.port}"})[0] == 200


def test_each_server_has_its_own_token(client):
    with ep.explore(browser=False, block=False) as other:
        assert Client(other.address).fetch("GET", "/", token=client.token)[0] == 403


@pytest.mark.parametrize("name", ["..%2Fserver.py", "../routes.py", "page.html", "sketches.json"])
def test_only_scripts_and_styles_are_served(client, name):
    assert client.fetch("GET", f"/static/{name}")[0] == 404


def scenarios_that_name(file, flu):
    ring = {"generator": "ring", "n": 9, "mean_degree": 2}
    mixing = {"generator": "mixing", "groups": {"a": 5, "b": 5}}
    for network in (
        {"file": file},
        {"contacts": file},
        {"layers": {"file": {"file": file}, "other": ring}},
        {"sequence": [{"file": file}]},
        mixing | {"contacts": file},
    ):
        yield "pictures", flu | {"network": network}
    free = {"parameters": {"model.beta": [0.1, 0.3]}}
    yield "fit", flu | {"fit": {"data": file} | free}
    # Under this name, a table's keys are taken to be the user's own words.
    yield "fit", flu | {"fit": {"data": {"groups": {"file": file}}} | free}
    yield "fit", flu | {"fit": {"data": [1, 2], "networks": {"x": {"file": file}}} | free}


def test_a_request_names_no_file_but_those_given_or_added(client, flu, tmp_path):
    (private := tmp_path / "private.csv").write_text("source,target\nsecret,name\n")
    added = client.upload("added.csv", b"source,target\na,b\nb,c\n")["name"]
    for file in (str(private), f"../../..{private}", str(tmp_path / "absent.csv"), "-"):
        cases = [*scenarios_that_name(file, flu)]
        cases.append(("pictures", flu | {"network": {"file": added, "nodes": file}}))
        for kind, tables in cases:
            answer = client.ask(kind, tables)
            assert REFUSED in answer["error"]
            assert "secret" not in json.dumps(answer)
        assert REFUSED in client.ask("reading", name=file)["error"]
        for name in (file, f"{file}.toml"):
            answer = client.ask("pictures", flu, edits=[{"do": "file", "name": name}])
            assert REFUSED in answer["refusals"][0]["text"]
    named = flu | {"network": {"file": str(private)}}
    assert REFUSED in client.ask("download", named, name="scenario.zip")["error"]
    assert ep.read_network(private).n_nodes == 2  # outside a request, nothing is refused


@pytest.mark.parametrize("table", ["fit", "run"])
@pytest.mark.parametrize("key", ["executor", "checkpoint", "workers"])
def test_a_request_names_no_scheduler_or_checkpoint(client, flu, tmp_path, table, key):
    flu["fit"] = {"data": [1, 2, 4], "parameters": {"model.beta": [0.1, 0.3]}}
    flu[table][key] = str(tmp_path / "place")
    assert key in client.ask("fit", flu)["error"]
    assert not list(tmp_path.iterdir())


def test_an_added_file_stays_in_its_folder_and_replaces_none(client):
    assert client.upload("../../up.csv", b"one") == {"name": "up.csv"}
    assert client.upload("C:\\x\\up.csv", b"one") == {"name": "up.csv"}
    assert client.upload("up.csv", b"two") == {"name": "up-2.csv"}
    assert client.upload("~root", b"") == {"name": "root"}
    assert client.upload("..", b"") == {"name": "file"}
    assert client.upload("é" * 300 + ".csv", b"")["name"].endswith("éé.csv")


def test_too_much_is_refused_before_it_is_read(client, monkeypatch):
    for path, most in (("/files", limits.MOST_UPLOAD_BYTES), ("/answers/fit", 12 * 10**6)):
        status, said = client.fetch("POST", path, b"", {"Content-Length": str(most + 1)})
        assert (status, f"{most // 10**6} MB" in said.decode()) == (400, True)
    status, said = client.fetch("POST", "/files", b"0\r\n\r\n", {"Transfer-Encoding": "chunked"})
    assert (status, b"length" in said) == (400, True)
    monkeypatch.setattr(limits, "MOST_UPLOADED_BYTES", 1500)
    assert "name" in client.upload("first.csv", b"x" * 1000)
    assert "no room" in client.upload("second.csv", b"y" * 1000)["error"]


def test_too_much_work_is_refused(client, flu):
    many = flu | {"run": flu["run"] | {"runs": limits.MOST_RUNS + 1}}
    assert "up to 100,000 runs" in client.ask("pictures", many)["error"]
    large = flu | {"network": flu["network"] | {"n": 40_000_000}}
    answer = client.ask("pictures", large)
    assert "1.0 GB can be used in the explorer" in answer["error"]
    assert "form" in answer  # so that it can be mended


def test_work_ends_at_its_time_limit(client, flu, monkeypatch):
    monkeypatch.setattr(limits, "MOST_SECONDS", 0.3)
    flu["model"] |= {"preset": "SIS", "gamma": 0.01}
    flu["network"]["n"], flu["run"]["until"] = 50_000, 10_000
    assert "longer than 0.3 s" in client.ask("pictures", flu)["error"]


@pytest.mark.parametrize("body", [b"", b"[]", b'{"tab": 1}', b"[" * 10**5, b"\xff"])
def test_a_request_that_is_not_ours_gets_a_message(client, body):
    status, said = client.fetch("POST", "/answers/pictures", body)
    assert (status, b"JSON object" in said) == (400, True)


def test_closing_removes_what_was_added(flu):
    with ep.explore(browser=False, block=False) as explorer:
        client = Client(explorer.address)
        client.upload("a.csv", b"a,b\n")
        (kept,) = explorer._jobs.workspace.files.readable
        assert kept.exists()
    assert not kept.parent.parent.exists()
    with pytest.raises((ConnectionError, http.client.HTTPException)):
        client.fetch("GET", "/")
