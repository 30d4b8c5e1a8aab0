"""How an added file was understood, and what is still to be asked about it."""

from epinetics.explorer.editing.file_edits import understood
from epinetics.explorer.jobs import Job


def reading(job: Job) -> None:
    job.take_turn()
    name = job.text("name")
    answers = job.asked.get("answers", job.workspace.files.answers.get(name, {}))
    job.send(reading=understood(job.workspace, name, answers).to_dict(), answers=answers)
