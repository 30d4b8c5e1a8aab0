"""The scenarios that come with the package."""

from pathlib import Path
from typing import Any

from epinetics._base.descriptions import named
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike, atomic_write, make_folder
from epinetics.io.scenario_files import tables_in
from epinetics.scenario.scenario import Scenario

_FOLDER = Path(__file__).with_name("examples")


def examples() -> dict[str, str]:
    """The bundled scenarios' names, and what each is about."""
    return {file.stem: _tables(file)["title"] for file in sorted(_FOLDER.glob("*.toml"))}


def load_example(name: str) -> Scenario:
    """One of `examples`."""
    return Scenario(_tables(_file(name)), folder=_FOLDER)


def write_example(name: str, folder: PathLike = ".") -> Path:
    """Write one of `examples` into a folder, comments and all. An edited copy is never replaced."""
    source = _file(name)
    destination, content = make_folder(folder) / source.name, source.read_bytes()
    if not destination.is_file():
        with atomic_write(destination) as temporary:
            temporary.write_bytes(content)
    elif destination.read_bytes() != content:
        raise InputError(f"{destination} exists and differs. Move it, or name another folder.")
    return destination


def _file(name: str) -> Path:
    known = named("example", str(name).removesuffix(".toml"), examples(), "the bundled examples")
    return _FOLDER / f"{known}.toml"


def _tables(file: Path) -> dict[str, Any]:
    """Not through the readers, which may be kept to a user's files."""
    return tables_in(file.read_text("utf-8"), file.name)
