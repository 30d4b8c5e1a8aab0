"""What was typed: the scenario that it makes, and the flags that could be added to it."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import epinetics as ep
from epinetics._base.descriptions import value_at
from epinetics._base.errors import InputError
from epinetics.cli.hints import Flags, FlagSpelling

_ONLY_OF_LOGS = ("unit", "contact_unit", "log_unit", "time", "aggregate")
_OF_ANY_FILE = ("sheet", "member", "header", "separator", "decimal", "encoding")


@dataclass(frozen=True)
class CommandLine:
    """Values are by path, but for 'contacts', and for 'initial', which may lack its state."""

    verb: str
    source: str
    groups: Sequence[Flags]
    flagged: Mapping[str, Any]
    changed: Mapping[str, Any]  # by --set, which overrides flags
    source_path: str | None = None  # where a source that is no scenario goes, if that is settled

    @property
    def has_scenario_file(self) -> bool:
        return self.source.lower().endswith(".toml")

    def scenario(self) -> Any:
        values = {**self.flagged, **self.changed}
        first_cases, is_log = values.pop("initial", None), values.pop("contacts", False)
        if is_log and values.get("network.format") == "edgelist":  # which every log is
            del values["network.format"]
        scenario = self._of_source(is_log)
        for path in values.keys() - self.changed.keys():
            kept = value_at(scenario.tables, path) if path.endswith(".where") else None
            if isinstance(kept, dict):
                values[path] = kept | values[path]
        scenario = scenario.with_values(values)
        if self.verb in ("fit", "forecast", "infer"):
            self._check_network_has_a_file(scenario.tables.get("network", {}))
        if first_cases is None:
            return scenario
        if not isinstance(first_cases, dict):
            from epinetics.scenario.scenario import state_of_first_cases  # late: it loads NumPy

            first_cases = {state_of_first_cases(scenario): first_cases}
        return scenario.with_values({"initial": first_cases})

    @contextmanager
    def hints(self) -> Iterator[None]:
        """Has all advice spelled as flags to add to this line."""
        # Late, as --help must not load NumPy.
        from epinetics.scenario.hints import hints_as_flags, hints_for_verb

        spelling = FlagSpelling(self.groups, self.flagged, self.changed)
        with hints_as_flags(spelling), hints_for_verb(self.verb):
            yield

    def reading_options(self) -> dict[str, Any]:
        """By name, what it says about reading the source, whatever kind of file that is."""
        values = {**self.flagged, **self.changed}
        paths = [path for path in values if path.startswith(("network.", "fit."))]
        return {path.split(".")[1]: values[path] for path in paths}

    def as_file_of(self, kind: str) -> Self:
        """A case file is the data of [fit], to which the flags for reading a file then apply."""
        if kind != "cases":
            for path in self.flagged.keys() & {"fit.column", "fit.kind"}:
                raise InputError(f"--{path.removeprefix('fit.')} is for a case file. Leave it out.")
            return replace(self, source_path=f"network.{'file' if kind == 'network' else kind}")
        for path in self.flagged:
            table, _, option = path.partition(".")
            if table == "network" and option not in (*_OF_ANY_FILE, "where", "time"):
                flag = option.replace("_", "-")
                raise InputError(f"--{flag} is not for a case file. Leave it out.")
        groups = [_for_fit(group) for group in self.groups]
        flagged, changed = _in_fit(self.flagged), _in_fit(self.changed)
        return replace(
            self, groups=groups, flagged=flagged, changed=changed, source_path="fit.data"
        )

    def _check_network_has_a_file(self, network: Mapping[str, Any]) -> None:
        """Where it has none, a flag such as --sheet was surely meant for the counts."""
        if network.keys() & {"file", "contacts"}:
            return
        for option in _OF_ANY_FILE:
            if (value := self.flagged.get(f"network.{option}")) is not None:
                instead = FlagSpelling((), {}, {})({(self.verb, option): value})
                raise InputError(
                    f"--{option} is for the network's file. For the data, give {instead} in "
                    "its place."
                )

    def _of_source(self, is_log: bool) -> Any:
        source = self.source
        is_missing = source and not Path(source).expanduser().exists()
        if self.verb == "explore" and not Path(source).is_file() and source in ep.examples():
            return ep.load_example(source)
        if is_missing and (name := Path(source).stem) in ep.examples():
            raise InputError(
                f"There is no file {source}. Write it out first: epinetics example {name}"
            )
        if self.has_scenario_file:
            scenario = ep.load_scenario(source)
            if is_log and (file := value_at(scenario.tables, "network.file")):
                return scenario.with_values({"network.file": None, "network.contacts": file})
            return scenario
        is_log |= any(f"network.{option}" in self.flagged for option in _ONLY_OF_LOGS)
        path = self.source_path or ("network.contacts" if is_log else "network.file")
        return ep.Scenario({}).with_values({path: source} if source else {})


def _for_fit(group: Flags) -> Flags:
    return functools.wraps(group)(lambda **flags: _in_fit(group(**flags)))


def _in_fit(values: Mapping[str, Any]) -> dict[str, Any]:
    return {path.replace("network.", "fit.", 1): value for path, value in values.items()}
