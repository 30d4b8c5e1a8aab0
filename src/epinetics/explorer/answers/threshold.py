"""The value of β at which one case leads to one other."""

import math

from epinetics._base.errors import InputError
from epinetics._base.text import figure
from epinetics.explorer.jobs import Job
from epinetics.explorer.workspace import for_runs
from epinetics.networks.population import edges_of
from epinetics.theory.analysis import beta_of, trusted_threshold
from epinetics.theory.linear.findings import THRESHOLD_NAMES


def threshold(job: Job) -> None:
    """By the method that `analyze` trusts. Nothing is sent where there is none."""
    job.take_turn()
    tables = job.tables()
    scenario = job.workspace.scenario(for_runs(tables, 1))
    if edges_of(scenario.network).vary_in_time:
        return
    try:
        analysis = scenario.analyze()
        if (name := beta_of(analysis)) is None:
            return
        method, r0, critical = trusted_threshold(analysis, name)
    except InputError:
        return
    if math.isfinite(critical):
        unchecked = " before interventions" * bool(tables.get("interventions"))
        said = f"Threshold: {figure(critical)}. Now R = {figure(r0)}{unchecked}."
        about = (
            "R is how many others a typical case infects, which is 1 at the threshold. "
            f"The method is {THRESHOLD_NAMES[method]}."
        )
        job.send(path=f"model.{name}", value=critical, text=said, about=about)
