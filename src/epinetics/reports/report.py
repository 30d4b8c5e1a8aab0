"""A report of a scenario or an answer: the work that it needs, and the order of its sections."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import epinetics as ep
from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike, check_report_path
from epinetics._base.text import brief
from epinetics.io.netcdf import load_dataset, plain
from epinetics.io.scenario_files import FORMAT_VERSION, for_toml
from epinetics.io.toml_text import toml_text
from epinetics.networks.network import as_population
from epinetics.networks.population import Population
from epinetics.reports import risks
from epinetics.reports.answers import report_for
from epinetics.reports.page import Block, Code, Section, Text, write_page
from epinetics.reports.player import player
from epinetics.reports.setting import Setting, is_well_mixed
from epinetics.reports.stored import names_its_network, rebuilt_scenario
from epinetics.results.answer import Answer, dataset_of, scenario_of, verb_of
from epinetics.results.result import Result
from epinetics.scenario.options import OF_DATA
from epinetics.scenario.scenario import (
    STUDIES,
    Scenario,
    arguments_for,
    load_scenario,
    with_its_seed,
)
from epinetics.simulation.simulate import simulate


@dataclass
class _Subject:
    answers: list[Answer]
    tables: dict[str, Any]  # of the scenario that gives them again
    command: str  # that does so
    setting: Setting | None  # None where there is no one set of values, as in a sweep


def report(
    source: Any,
    path: PathLike,
    *,
    network: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> None:
    """Write one HTML file that works offline: the answer in words, and then what is behind it.

    Where a part cannot be shown, the page says why.

    Args:
        source: A `Scenario`, which is run with any [sweep] and [compare], or else [forecast] and
            [infer]; or any answer, such as a `Result` or a `Fit`; or the name of its file.
        path: The file to write, ending in .html.
        network: The network that was used, if it was built in Python or its file has moved.
        workers: Threads; by default one per core.
        progress: Show a bar during long work; by default only on a terminal.
    """
    check_report_path(path)
    if workers is not None:
        checks.whole("workers", workers, least=1)
    running, folders = {"workers": workers, "progress": progress}, [Path()]
    if isinstance(source, str | os.PathLike):
        folders.append(Path(source).expanduser().parent)
        source = _opened(source)
    if not isinstance(source, Scenario | Answer):
        raise InputError(
            "A report is of a scenario, of an answer such as a result or a fit, or of a file "
            f"that holds one, not of {brief(source)}."
        )
    if network is not None and (isinstance(source, Scenario) or not report_for(source).origin):
        raise InputError(f"The report of a {type(source).__name__} has no use for network=.")
    if isinstance(source, Scenario):
        subject = _of_scenario(source, running)
    else:
        population = None if network is None else as_population(network)
        subject = _of_answer(source, folders, population, running)
    _write(subject, path)


def _opened(path: PathLike) -> Scenario | Answer:
    if Path(path).suffix.lower() == ".toml":
        return load_scenario(path)
    data, kind = load_dataset(path)
    answer_class = getattr(ep, str(kind).capitalize(), None)  # a 'sweep' is an ep.Sweep
    if not (isinstance(answer_class, type) and issubclass(answer_class, Answer)):
        raise InputError(f"{path} holds a {kind!r}, which this version of epinetics cannot open.")
    return answer_class(data)


def _of_scenario(scenario: Scenario, running: dict[str, Any]) -> _Subject:
    scenario = with_its_seed(scenario)
    tables = scenario.tables
    if not tables.get("network"):
        subject = _of_answer(scenario.solve(), [], None, running)
        return _Subject(subject.answers, tables, "report", subject.setting)
    if answers := [getattr(scenario, verb)(**running) for verb in OF_DATA if tables.get(verb)]:
        return _Subject(answers, tables, "report", None)
    answers = [getattr(scenario, verb)(**running) for verb in STUDIES if tables.get(verb)]
    if answers and not _has_a_model(scenario):
        return _Subject(answers, tables, "report", None)
    counts, counted = scenario.observed, scenario.observe
    observed = None if counts is None or counted is None else (counted, counts)
    risk: dict[str, Any] = {"risk": not is_well_mixed(scenario.network)}
    result = simulate(**arguments_for(scenario, simulate) | risk | running)
    setting = Setting(lambda: scenario, dataset_of(result), running, observed)
    return _Subject([*answers, result], tables, "report", setting)


def _has_a_model(scenario: Scenario) -> bool:
    """It may not, since a swept parameter needs no value of its own."""
    try:
        scenario.model  # noqa: B018
    except InputError:
        return False
    return True


def _of_answer(
    answer: Answer, folders: list[Path], network: Population | None, running: dict[str, Any]
) -> _Subject:
    tables, setting = scenario_of(answer), None
    if find_origin := report_for(answer).origin:
        origin = find_origin(answer)
        folders = folders if origin.folder is None else [origin.folder, *folders]
        network = origin.network if network is None else network
        n_nodes = dataset_of(answer).attrs.get("n_nodes")
        build = partial(rebuilt_scenario, tables, folders, network, n_nodes)
        setting = Setting(build, origin.runs, running)
    return _Subject([answer], tables, verb_of(answer), setting)


def _write(subject: _Subject, path: PathLike) -> None:
    lead: list[Block] = []
    sections: list[Section] = []
    for answer in subject.answers:
        if lead and isinstance(answer, Result):
            lead.append(Text("With the scenario's own values:"))
        lead += report_for(answer).lead(answer)
        sections += report_for(answer).sections(answer, subject.setting)
    if setting := subject.setting:
        sections += [
            _section("Thresholds", partial(_thresholds, setting)),
            _section("Most at risk", partial(_at_risk, setting, subject.answers[-1])),
            _section("One outbreak", lambda: player(setting.replay(), setting.scenario.network)),
        ]
    sections.append(Section("Reproduce it", _recipe(subject)))
    first = subject.answers[0]
    usual_title = f"{dataset_of(first).attrs['model']} {report_for(first).title}"
    write_page(str(subject.tables.get("title") or usual_title), lead, sections, path)


def _section(title: str, make: Callable[[], list[Block]]) -> Section:
    try:
        return Section(title, make())
    except InputError as error:
        return Section(title, [Text(f"Not shown. {error}", "note")])


def _thresholds(setting: Setting) -> list[Block]:
    return risks.thresholds(setting.analysis, bool(setting.scenario.tables.get("interventions")))


def _at_risk(setting: Setting, answer: Answer) -> list[Block]:
    """From the runs, the theory or both: whichever can be had."""
    runs = answer if isinstance(answer, Result) and "risk" in dataset_of(answer) else None
    analysis = None
    try:
        network = setting.scenario.network
        if runs is None and is_well_mixed(network):
            raise InputError("Everyone meets everyone here, so no place is riskier than another.")
        with suppress(InputError):
            analysis = setting.analysis
        runs = runs or setting.sample
    except InputError:
        if runs is None and analysis is None:
            raise
    blocks = risks.at_risk(runs, analysis)
    if runs is not None and "fresh" in dataset_of(runs).attrs["scenario"]["network"]:
        blocks.append(
            Text("Networks are drawn afresh, so a label is only a place in them.", "note")
        )
    return blocks


def _recipe(subject: _Subject) -> list[Block]:
    tables: dict[str, Any] = {"format_version": FORMAT_VERSION}
    tables |= {name: table for name, table in subject.tables.items() if table}
    try:
        text = toml_text(tables)
    except TypeError:  # None, or a value that only Python has
        text = toml_text(for_toml(plain(tables)))
    seed, first = tables.get("run", {}).get("seed"), subject.answers[0]
    said = f"Made with epinetics {dataset_of(first).attrs['epinetics_version']}"
    said += "." if seed is None else f" and seed {seed}."
    if "stepped" in tables:
        said += " A program moved nodes or changed the model or network on the way, so only that "
        return [
            Text(said + "program gives these runs again. This is what it began with:"),
            Code(text),
        ]
    is_of_scenario = subject.command == "report"
    out = " --out report.html" if is_of_scenario else ""
    blocks: list[Block] = [
        Text(
            f"{said} Save the scenario below as scenario.toml, beside any files it names, and run:"
        ),
        Code(f"epinetics {subject.command} scenario.toml{out}"),
        Code(text),
    ]
    if "network" in tables and not names_its_network(tables["network"]):
        advice = "The network was built in Python: write it with write_network, and name that file."
        blocks.append(Text(advice, "note"))
    if not is_of_scenario:
        blocks += [Text(caveat, "note") for caveat in report_for(first).caveats(first)]
    return blocks
