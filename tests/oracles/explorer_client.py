"""Speaks to an explorer over HTTP, as its page does."""

import html
import http.client
import itertools
import json
import re
import tomllib
from contextlib import closing
from urllib.parse import parse_qs, quote, urlsplit

from epinetics.io.scenario_files import scenario_text


class Client:
    def __init__(self, address):
        parts = urlsplit(address)
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]
        self.numbers = itertools.count(1)

    def open(self, method, path, body=None, headers=(), token=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=150)
        joint = "&" if "?" in path else "?"
        query = "" if token == "" else f"{joint}token={token or self.token}"
        connection.request(method, path + query, body, {"Connection": "close", **dict(headers)})
        return connection.getresponse()

    def fetch(self, *request, **options):
        with closing(self.open(*request, **options)) as response:
            return response.status, response.read()

    def stream(self, kind, scenario=None, **asked):
        """The parts of an answer as they come. A scenario may be its text or its tables."""
        asked = {"tab": "a", "number": next(self.numbers), "scenario": scenario or ""} | asked
        for key in ("scenario", "pinned"):
            if isinstance(asked.get(key), dict):
                asked[key] = scenario_text(asked[key])
        with closing(self.open("POST", f"/answers/{kind}", json.dumps(asked))) as response:
            yield from map(json.loads, response)

    def ask(self, kind, scenario=None, **asked):
        """All parts in one, with the later over the earlier."""
        return {k: v for part in self.stream(kind, scenario, **asked) for k, v in part.items()}

    def upload(self, name, content):
        return json.loads(self.fetch("POST", f"/files?name={quote(name)}", content)[1])

    def download(self, name, scenario, **asked):
        key = self.ask("download", scenario, name=name, **asked)["key"]
        return self.fetch("GET", f"/downloads/{key}")[1]

    @property
    def opening(self):
        page = self.fetch("GET", "/")[1].decode()
        return json.loads(re.search(r'id="opening">(.*?)</script>', page)[1])


def tables_of(text):
    return {name: table for name, table in tomllib.loads(text).items() if name != "format_version"}


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def curve_in(figure, name):
    """The last trace of that name: a line comes after its band."""
    return [trace for trace in figure["data"] if trace["name"] == name][-1]
