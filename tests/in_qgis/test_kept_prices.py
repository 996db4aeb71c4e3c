"""An agency's own prices and units fill in dialogs, and never change a script's result."""

import os
from pathlib import Path

import pytest
from qgis.core import QgsSettings

from beb_planner.beb_planner_plugin import example
from beb_planner.beb_planner_plugin.units import Units
from beb_planner.processing_provider import preferences
from support.in_qgis import APPLICATION, Feedback, algorithm, refusal, rows, run

SMALL = {"FEED": example.FEED, "ROUTE_FILTER": "31", "INITIAL_SOC": 12}
ALL = APPLICATION.processingRegistry().providerById("beb").algorithms()


@pytest.fixture(autouse=True)
def _forget():
    yield
    run("keepprices", FORGET=True)


def in_dialog(name, parameter):
    fresh = algorithm(name).create()
    return fresh.parameterDefinition(parameter).defaultValueForGui()


def test_kept_prices_fill_in_every_dialog():
    run("keepprices", STATION_COST=150_000, CHARGER_COST=500_000, ROUND_TRIP_CHARGER_COST=30_000)
    run("keepprices", DIESEL_PRICE=0)
    for name in ("plan", "planfromgtfs", "checkplan", "compareplans"):
        assert [in_dialog(name, "STATION_COST"), in_dialog(name, "CHARGER_COST")] == [150_000, 30_000]
    for name in ("plantimetable", "timetablefromgtfs", "checktimetable", "planfleet", "fleetfromgtfs"):
        assert [in_dialog(name, "STATION_COST"), in_dialog(name, "CHARGER_COST")] == [150_000, 500_000]
    assert [in_dialog("fleetfromgtfs", "DIESEL_PRICE"), in_dialog("keepprices", "DIESEL_PRICE")] == [0, 0]
    assert in_dialog("fleetfromgtfs", "BUS_COST") == 980_000

    assert "STATION_COST" not in run("keepprices", STATION_COST=200_000)["KEPT"]
    assert run("keepprices", FORGET=True)["KEPT"] == ""
    assert in_dialog("plantimetable", "CHARGER_COST") == 700_000


def test_a_script_gets_the_defaults_and_is_told_so():
    run("keepprices", STATION_COST=1, CURRENCY="€", DISTANCE=1)
    feedback = Feedback()
    (figures,) = rows(run("planfromgtfs", feedback, **SMALL, CHARGER_COST=9000)["plan:SUMMARY"])
    assert figures["cost_stn"] == 200_000 * figures["stations"] > 0
    assert "Kept prices only fill in dialogs. This run has the default STATION_COST." in feedback.infos
    (warning,) = [warning for warning in feedback.warnings if "US dollars" in warning]
    assert "Cost of a station" in warning
    assert "Cost of a charger" not in warning


def test_every_price_can_be_kept_and_reaches_the_models():
    names = {d.name() for each in ALL for d in each.parameterDefinitions() if d.type() == "number"}
    prices = {name for name in names if {"COST", "PRICE", "UPKEEP"} & set(name.split("_"))}
    assert prices <= {d.name() for d in algorithm("keepprices").parameterDefinitions()}
    for model in (each for each in ALL if hasattr(each, "childAlgorithms")):
        steps = [algorithm(step) for step in model.childAlgorithms()]
        taken = {
            d.name() for step in steps for d in step.parameterDefinitions() if preferences.price_option(d)
        }
        # With no grid there is no line to price.
        unused = set() if "virtualgrid" in model.childAlgorithms() else {"LINE_COST_PER_KM"}
        assert taken - {d.name() for d in model.parameterDefinitions()} == unused


def test_each_test_process_keeps_its_prices_in_its_own_profile():
    assert Path(QgsSettings().fileName()).is_relative_to(os.environ["QGIS_CUSTOM_CONFIG_PATH"])


def test_a_bad_price_keeps_nothing():
    assert "give a number" in refusal("keepprices", CURRENCY="€", BUS_COST=-1)
    assert preferences.units() == Units()


def test_the_options_page_and_the_dialog_hold_the_same_units():
    from processing.core.ProcessingConfig import ProcessingConfig

    from beb_planner.processing_provider.desktop import options

    stop = options.start()
    try:
        run("keepprices", CURRENCY=" R$, <b> ", DISTANCE=1)
        assert ProcessingConfig.getSetting(preferences.CURRENCY) == "R$, <b>"
        assert ProcessingConfig.getSetting(preferences.DISTANCE) == 1
        ProcessingConfig.setSettingValue(preferences.CURRENCY, "EUR")
        assert preferences.units() == Units("EUR", miles=True)
        assert [in_dialog("keepprices", "CURRENCY"), in_dialog("keepprices", "DISTANCE")] == ["EUR", 1]
        ProcessingConfig.setSettingValue(preferences.DISTANCE, 0)
        run("keepprices", CURRENCY="")
        assert preferences.units() == Units()
    finally:
        stop()
    assert ProcessingConfig.getSetting(preferences.CURRENCY) is None
