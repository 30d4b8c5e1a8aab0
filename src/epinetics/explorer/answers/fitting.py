"""Fitting the ticked numbers to the observed counts."""

from epinetics._base.errors import InputError
from epinetics.explorer.jobs import Job
from epinetics.io.scenario_files import scenario_text
from epinetics.reports import fits
from epinetics.reports.page import Text, as_html


def fit(job: Job) -> None:
    job.take_turn()
    tables = job.tables()
    if not tables.get("fit", {}).keys() & {"parameters", "networks"}:
        raise InputError("Tick at least one number to fit, under Observed counts.")
    found = job.workspace.scenario(tables).fit(**job.workspace.running)
    notes = [Text(note, "note") for note in job.notes if "no use for" not in note]
    job.send(
        scenario=scenario_text(found.scenario),
        failed=found.failed,
        html=as_html([*fits.lead(found), *notes]),
    )
