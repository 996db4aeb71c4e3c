"""Imports go one way, down the layers that docs/developing.md lists, and enter a package at its top."""

import ast
import importlib

import networkx as nx
import pytest

from support import ROOT

LIBRARY = "beb_planner_plugin"
PROVIDER = "processing_provider"
# The highest layer comes first. A package or module may import from lower layers only.
LAYERS = {
    LIBRARY: [
        "report example",
        "planning",
        "fleet",
        "round_trips timetable",
        "scheduling",
        "service_day",
        "engine",
        "inputs benefits",
        "energy grid zones sites gtfs solvers",
        "modelling tables phrases",
        "fleet_settings units",
        "geo ids waits settings palette progress",
        "arrays text",
        "errors",
    ],
    PROVIDER: [
        "plugin",
        "provider desktop",
        "algorithms",
        "common",
        "running",
        "parameters",
        "styles",
        "layers threads preferences",
    ],
}
# docs/scripting.md promises these paths to every script, and so the provider may use them too.
RELEASED_PATHS = {
    (LIBRARY, *path.split("."))
    for path in ("energy.estimate", "energy.settings", "grid.hosting", "grid.importing", "grid.tracing")
}

PATHS = [path for top in LAYERS for path in (ROOT / top).rglob("*.py")]
PACKAGES = {path.parent.relative_to(ROOT).parts for path in PATHS}
MODULES = PACKAGES | {path.relative_to(ROOT).with_suffix("").parts for path in PATHS}


def import_statements():
    """Each importing module, the module that it names, and a name that it takes from there."""
    for path in PATHS:
        parts = path.relative_to(ROOT).with_suffix("").parts
        importer = parts[:-1] if parts[-1] == "__init__" else parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = (*parts[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    yield importer, source, alias.name


STATEMENTS = sorted(set(import_statements()))
IMPORTS = sorted(
    {
        (importer, (*source, name) if (*source, name) in MODULES else source)
        for importer, source, name in STATEMENTS
    }
)


def is_inside(module, package):
    return module[: len(package)] == package


@pytest.mark.parametrize("top", LAYERS)
def test_a_package_imports_from_lower_layers_only(top):
    layer = {name: number for number, names in enumerate(LAYERS[top]) for name in names.split()}
    crossing = [(a, b) for a, b in IMPORTS if a[0] == b[0] == top and a[1] != b[1]]
    assert crossing
    assert [(a, b) for a, b in crossing if layer[a[1]] >= layer[b[1]]] == []


def test_the_library_never_imports_the_provider():
    assert [(a, b) for a, b in IMPORTS if a[0] == LIBRARY != b[0]] == []


def test_no_modules_import_each_other():
    assert list(nx.simple_cycles(nx.DiGraph(IMPORTS))) == []


@pytest.mark.parametrize(
    "package", sorted(package for package in PACKAGES if package[0] == LIBRARY and package[1:]), ids=".".join
)
def test_a_package_is_used_only_through_the_names_that_its_init_exports(package):
    exported = getattr(importlib.import_module(".".join(("beb_planner", *package))), "__all__", ())
    from_outside = [
        (importer, source, name)
        for importer, source, name in STATEMENTS
        if is_inside(source, package) and not is_inside(importer, package)
    ]
    assert from_outside
    assert [
        (importer, source, name)
        for importer, source, name in from_outside
        if not (source == package and name in exported)
        and not (importer[0] == PROVIDER and source in RELEASED_PATHS)
    ] == []


def test_the_provider_plans_through_the_public_functions():
    behind = ("engine", "fleet", "inputs", "round_trips", "scheduling", "service_day", "timetable")
    assert [(a, b) for a, b in IMPORTS if a[0] == PROVIDER and b[0] == LIBRARY and b[1] in behind] == []
