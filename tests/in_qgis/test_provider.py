"""The provider's public face, and the files that describe it."""

import ast
import configparser
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from reference import PAGES

from beb_planner.processing_provider.layers import feed_schemas, fleet_schemas, result_schemas, schemas
from beb_planner.processing_provider.layers.fields import Schema
from beb_planner.version import VERSION
from support import ROOT
from support.in_qgis import APPLICATION, algorithm

NAMES = sorted(each.name() for each in APPLICATION.processingRegistry().providerById("beb").algorithms())
SOURCES = [
    *ROOT.glob("*.py"),
    *ROOT.glob("beb_planner_plugin/**/*.py"),
    *ROOT.glob("processing_provider/**/*.py"),
]


@pytest.mark.parametrize("name", NAMES)
def test_every_algorithm_has_help_an_icon_and_a_numbered_group(name):
    each = algorithm(name)
    assert len(each.shortHelpString()) > 100
    assert not each.icon().pixmap(16).isNull()
    assert each.group()[0].isdigit()
    inputs = [d for d in each.parameterDefinitions() if not d.isDestination()]
    assert [d.name() for d in inputs if not d.help()] == []


@pytest.mark.parametrize("name", [name for name in NAMES if hasattr(algorithm(name), "childAlgorithms")])
def test_a_models_steps_are_valid_and_keep_their_own_defaults(name):
    model = algorithm(name)
    for step, child in model.childAlgorithms().items():
        assert model.validateChildAlgorithm(step) == (True, [])
        for parameter, (source,) in child.parameterSources().items():
            default = algorithm(step).parameterDefinition(parameter).defaultValue()
            if source.parameterName():
                assert (model.parameterDefinition(parameter).defaultValue() or None) == (default or None)
            elif not source.outputChildId():
                assert source.staticValue() == default


@pytest.mark.parametrize("page", PAGES)
def test_the_reference_is_current(page):
    assert (ROOT / "docs" / page).read_text(encoding="utf-8") == PAGES[page](), "run make docs"


def test_written_field_names_fit_a_shapefile():
    declared = [
        s
        for module in (feed_schemas, schemas, result_schemas, fleet_schemas)
        for s in vars(module).values()
        if isinstance(s, Schema)
    ]
    # The fleet table's released battery_kwh is also read as a Shapefile cuts it.
    fields = {field for s in declared for field in s.fields} - set(schemas.FLEET.fields)
    assert [field.name for field in fields if len(field.name) > 10] == []


def test_the_resource_file_lists_the_assets():
    listed = {entry.text for entry in ElementTree.parse(ROOT / "resources.qrc").iter("file")}
    folders = (
        "processing_provider/icons",
        "processing_provider/models",
        "beb_planner_plugin/report/templates",
    )
    assert listed == {f"{folder}/{path.name}" for folder in folders for path in (ROOT / folder).iterdir()}


def test_the_metadata_agrees_with_the_wheel():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    general = dict(metadata["general"])
    assert (general["hasprocessingprovider"], general["qgismaximumversion"]) == ("yes", "4.99")
    assert (ROOT / general["icon"]).is_file()
    project = (ROOT / "pyproject.toml").read_text()
    for path in SOURCES:
        assert f'"{".".join(["beb_planner", *path.parent.relative_to(ROOT).parts])}",' in project


def test_the_changelog_tells_of_this_version_and_of_every_release():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    headings = [line for line in metadata["general"]["changelog"].splitlines() if not line.startswith("-")]
    assert headings[0] == VERSION
    assert set(headings) == {VERSION, *(folder.name for folder in (ROOT / "tests" / "released").iterdir())}


def test_the_source_is_python_3_9_with_relative_imports_and_a_library_free_of_qgis():
    for path in SOURCES:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))))
        imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
        banned = {"beb_planner", "beb_planner_plugin", "processing_provider", "PyQt5", "pickle"}
        banned |= {"qgis", "processing"} if "beb_planner_plugin" in path.parts else set()
        assert not banned & {name.split(".")[0] for name in imported}, path


def public_names():
    names = {}
    for name in NAMES:
        each = algorithm(name)
        names[name] = {
            d.name(): d.options() if d.type() == "enum" else d.type() for d in each.parameterDefinitions()
        }
        names[name].update(
            {f"output {o.name()}": o.type() for o in each.outputDefinitions() if o.name().isupper()}
        )
        for schema in getattr(each, "LAYERS", ()):
            names[name].update({f"{schema.name}.{field.name}": field.kind.value for field in schema.fields})
    return names


def test_released_names_are_kept():
    """Add to public_names.json; never change or remove what is in it."""
    released, now = json.loads(Path(__file__).with_name("public_names.json").read_text()), public_names()
    for name, entries in released.items():
        for key, value in entries.items():
            assert now[name][key][: len(value) if isinstance(value, list) else None] == value, (name, key)
