"""Modules import each other in no circle, and leave each other's private members alone."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}
# Of named tuples, and of other libraries that offer nothing public in their place.
OTHERS = {"_replace", "_make", "_asdict", "_fields", "_getframe", "_cache", "_exit"}
OTHERS |= {"_module_pass_manager", "_linking_libraries", "_final_module"}
KINDS_OF_NETWORK = {"Network", "LayeredNetwork", "TemporalNetwork", "FreshNetworks", "WellMixed"}


def imports(tree):
    """Also those inside functions and under TYPE_CHECKING."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from {node.module, *(f"{node.module}.{a.name}" for a in node.names)}
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def foreign_privates(tree):
    def is_private(name):
        return name.startswith("_") and not name.endswith("__") and name not in OTHERS

    def is_own_object(node):
        return getattr(node.value, "id", None) in ("self", "cls")

    nodes = list(ast.walk(tree))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {
        node.id
        for node in nodes
        if isinstance(getattr(node, "ctx", 0), ast.Store) and isinstance(node, ast.Name)
    }
    own |= {node.attr for node in attributes if is_own_object(node)}
    found = [node.attr for node in attributes if node.attr not in own]
    found += [a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names]
    return list(filter(is_private, found))


def test_there_is_no_import_circle():
    graph = {name: set(imports(tree)) & MODULES.keys() - {name} for name, tree in MODULES.items()}
    assert graph["epinetics.simulation.stepping"]
    TopologicalSorter(graph).prepare()


def test_no_module_touches_the_private_members_of_another():
    found = {name: foreign_privates(tree) for name, tree in MODULES.items()}
    assert {name: privates for name, privates in found.items() if privates} == {}


@pytest.mark.parametrize("code", ["result._data", "from epinetics.model.model import _MOST"])
def test_such_a_touch_would_be_found(code):
    assert foreign_privates(ast.parse(code))


def test_only_the_conversion_of_input_asks_for_the_kind_of_a_network():
    asking = {
        name
        for name, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "isinstance"
        if {getattr(part, "id", None) for part in ast.walk(node.args[1])} & KINDS_OF_NETWORK
    }
    assert asking <= {"epinetics.networks.network"}
