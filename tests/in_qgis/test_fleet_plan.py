"""The fleet plan and its model, as layers, values and a report."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from qgis.core import QgsFeatureRequest

from beb_planner.beb_planner_plugin import example, planning
from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.fleet_settings import FleetCosts, FleetSettings
from beb_planner.beb_planner_plugin.settings import Default
from support import ROOT
from support.in_qgis import (
    Feedback,
    algorithm,
    assert_styled,
    inputs,
    opened,
    refusal,
    rows,
    run,
    town,
    values,
)

DEPOTS = "name,lon,lat,max_buses,max_kw\n<b>Central</b>,-100.83144,42.28636,{},{}\n"
FLEET = """route,battery_kwh,kwh_per_km,charger_kw,model,bus_cost
2,578,2.3,200,<i>Long</i>,1400000
31,313,1.2,150,,
"""


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def few_routes(**changes):
    routes = town()["ROUTES"]
    request = QgsFeatureRequest().setFilterExpression("route IN ('2', '31')")
    return inputs("planfleet", ROUTES=routes.materialize(request), **changes)


def test_every_output_in_files_with_a_grid_zones_phases_two_types_and_prices(tmp_path):
    schemas = type(algorithm("planfleet")).LAYERS
    asked = {
        "DEPOTS": saved(tmp_path, "depots.csv", DEPOTS.format(40, "") + "Closed,-100.69757,42.32225,0,\n"),
        "FLEET": saved(tmp_path, "fleet.csv", FLEET),
        "PRICES": saved(tmp_path, "prices.csv", "hour;price\n7;0,25\n22;0,1\n"),
        "PHASES": "40, 100",
        "MIN_FAIRNESS": 0.5,
        "CHARGER_COST": 50_000,
        "DEMAND_CHARGE": 2,
        "GRANT_SHARE": 50,
        "GAP": 20,
        "TIME_LIMIT": 10,
        "REPORT": tmp_path / "fleet.html",
    }
    files = {schema.name: tmp_path / f"{schema.name}.gpkg" for schema in schemas}
    result = run("planfleet", **few_routes(**asked), **files)
    table = {name: pd.DataFrame(rows(path)) for name, path in files.items()}
    unfilled = {f"{s.name}.{f.name}" for s in schemas for f in s.fields if table[s.name][f.name].isna().all()}
    unasked = (
        "BLOCKS.reason BLOCKS.short_kwh DEPOT_PLANS.max_kw SUMMARY.budget SUMMARY.own_cost SUMMARY.own_pct"
    )
    assert unfilled == {*unasked.split(), "GRID_FLOWS.rating_mva", "GRID_FLOWS.load_pct"}
    for schema in schemas:
        if schema.shape.name != "NONE":
            assert_styled(files[schema.name])
    for name in ("STATIONS", "DEPOT_PLANS"):
        layer = opened(files[name])
        assert "phase" in layer.renderer().legendSymbolItems()[0].label().lower()

    figures, duties, costs = table["SUMMARY"].iloc[0], table["DUTIES"], table["COSTS"]
    parts = [
        f"cost_{part}" for part in ["stn", "chg", "line", "loss", "dem", "bus", "batt", "depot", "empty"]
    ]
    assert result["TOTAL_COST"] == pytest.approx(figures[parts].sum())
    assert figures["life_cost"] == pytest.approx(costs["elec_pv"].sum())
    assert result["BUS_COUNT"] == duties["bus"].nunique() + figures["bus_spare"]
    assert result["RELIABILITY"] == pytest.approx(duties["reliable"].mean())
    daily = duties.groupby("bus_type")["bus"].nunique()
    bought = daily + daily.map(FleetCosts().spares)
    assert figures["cost_bus"] == 1_400_000 * bought["<i>Long</i>"] + 980_000 * bought["313 kWh"]
    assert table["DEPOT_PLANS"]["buses"].tolist() == [daily.sum(), 0]
    assert set(table["CHARGING"]["duty_id"]) <= set(duties["duty_id"])
    assert set(table["BLOCKS"]["phase"]) == set(costs["phase"].dropna()) == {1, 2}
    draws = table["DEPOT_CHARGING"]
    paid = draws["cost"] / (draws["kwh"] / 0.95)
    assert (paid.min(), paid.max()) == pytest.approx((0.1, 0.25))

    page = asked["REPORT"].read_text(encoding="utf-8")
    front, rest = page.split("<h2>Phases</h2>")
    for figure in ("life_cost", "diesel_pv"):
        assert f"{figures[figure]:,.0f}" in front
    for part in (
        f"{result['BUS_COUNT']} electric buses",
        f"{figures['even_price']:.2f} a litre",
        "grid is made up",
    ):
        assert part in front
    for part in (
        "Each bus's day",
        "charged on arrival",
        "Late and hard",
        f"{figures['night_v_pu']:.4f}",
        "&lt;b&gt;Central",
    ):
        assert part in rest
    assert "Depot charger</th>" in rest.split("<h2>Prices</h2>")[1]
    assert "<b>" not in page and "<i>" not in page


@pytest.mark.parametrize(
    "zones", [{}, {"TRACTS": example.TRACTS, "MIN_FAIRNESS": 0.5}], ids=["feed", "tracts"]
)
def test_the_model_needs_only_a_feed(tmp_path, zones):
    feedback, page = Feedback(), tmp_path / "fleet.html"
    quick = {"ROUTE_FILTER": "31", "STRATEGY": 1, "TIME_LIMIT": 5, "planfleet:REPORT": page}
    result = run("fleetfromgtfs", feedback, FEED=example.FEED, **quick, **zones)
    (figures,) = rows(result["planfleet:SUMMARY"])
    assert (figures["grid"], figures["stations"], figures["beb_pct"]) == ("none", 0, pytest.approx(100))
    assert bool(figures["zones"]) == bool(zones)
    assert values(result["planfleet:DEPOT_PLANS"], "name") == ["Assumed depot"]
    assert any("one is assumed" in warning for warning in feedback.warnings)
    assert "No depot was given" in page.read_text(encoding="utf-8")


def test_the_model_plans_with_highspy_in_the_tests_and_with_scipy_alone(request):
    def summary():
        result = run("fleetfromgtfs", FEED=ROOT / "tests/released/0.2.0/gtfs.zip", ROUTE_FILTER="7, 8")
        return rows(result["planfleet:SUMMARY"])[0]

    with_highspy = summary()
    request.getfixturevalue("only_scipy")
    with_scipy = summary()
    assert (with_highspy["solver"], with_scipy["solver"]) == ("HiGHS", "HiGHS in SciPy")
    assert with_highspy["status"] == with_scipy["status"] == "optimal"
    assert with_scipy["total_cost"] == pytest.approx(with_highspy["total_cost"], rel=1e-4)
    assert with_scipy["stations"] > 0


def test_zones_by_themselves_still_need_tracts():
    assert "TRACTS (Census tracts) is missing" in refusal("fairnesszones", ROUTES=town()["ROUTES"])


def test_the_dialogs_defaults_are_the_librarys(monkeypatch):
    def stop(layers, settings, *_):
        day = settings.day
        finer = day.solving.gap, day.operations.min_layover_minutes, day.operations.empty_speed_kmh
        assert all(isinstance(value, Default) for value in finer)
        raise InputError(
            "same"
            if replace(settings, day=replace(settings.day, bus=replace(settings.day.bus, bus_cost=0)))
            == FleetSettings()
            else repr(settings)
        )

    monkeypatch.setattr(planning, "plan_fleet", stop)
    assert refusal("planfleet", **few_routes()) == "same"
    assert all(algorithm("planfleet").parameterDefinition(name.upper()) for name in vars(FleetCosts()))


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("PHASES", "25, half", "PHASES holds 'half'"),
        ("PHASES", "50, 120", "A share in PHASES is 120"),
        ("PHASES", "0", "A share in PHASES is 0"),
        ("PRICES", "hour,price\n24,0.1\n", "may be starts or ends"),
        ("PRICES", "hour,price\n6.2,0.1\n", "write a time of day"),
        ("PRICES", "hour,price\n6,0.1\n6,0.2\n", "hour 6 two prices"),
        ("PRICES", "hour,price\n6,0.1\n7,\n", "is empty"),
        ("PRICES", "hour,demand\n6,0.1\n", "no field price"),
        ("DEPOTS", DEPOTS.format(-1, ""), "max_buses"),
        ("DEPOTS", DEPOTS.format("", "2 MWh"), "a plain number, in kW"),
        ("DEPOTS", DEPOTS.format(1, ""), "limit of 1"),
        ("DEPOTS", DEPOTS.format("", 10), "even with charging round the clock"),
    ],
)
def test_bad_phases_prices_and_depot_limits(tmp_path, name, given, words):
    value = given if name == "PHASES" else saved(tmp_path, "table.csv", given)
    assert words in refusal("planfleet", **few_routes(**{name: value}, STRATEGY=1, GAP=50, TIME_LIMIT=5))


def test_trip_energy_hands_on_models_and_prices_by_the_trips_own_short_names(tmp_path):
    feed = shutil.copytree(example.FEED, tmp_path / "feed")
    routes = pd.read_csv(feed / "routes.txt", dtype=str)
    # Each route's id is now another's short name.
    routes.assign(route_short_name=routes["route_id"].tolist()[::-1]).to_csv(feed / "routes.txt", index=False)
    trips = run("importgtfs", FEED=feed)["TRIPS"]
    names = {trip["route_id"]: trip["route"] for trip in rows(trips)}
    assert all(route_id != name for route_id, name in names.items())
    result = run("tripenergy", TRIPS=trips, FLEET=saved(tmp_path, "fleet.csv", FLEET))
    made, used = result["ROUTE_FLEET"], pd.DataFrame(rows(result["ENERGY_TRIPS"]))
    sums = used.groupby(used["route_id"].map(names))[["kwh", "km"]].sum()
    rates = {row["route"]: row["kwh_per_km"] for row in rows(made)}
    assert rates == pytest.approx(dict(sums["kwh"] / sums["km"]), abs=1e-4)
    buses = {row["route"]: (row["model"], row["bus_cost"]) for row in rows(made)}
    assert buses == {
        **dict.fromkeys(values(town()["ROUTES"], "route"), (None, None)),
        "2": ("<i>Long</i>", 1_400_000),
    }


def test_other_plans_do_not_read_a_buss_price(tmp_path):
    fleet = saved(tmp_path, "fleet.csv", FLEET.replace("1400000", "on request"))
    assert run("plan", **inputs("plan", FLEET=fleet, ROUTE_COUNT=1))["STATUS"] == "optimal"
    assert "bus_cost" in refusal("planfleet", **few_routes(FLEET=fleet))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, ("a fifth of the running time", "for the first 4 km")),
        ({"MIN_LAYOVER_MINUTES": 5, "EMPTY_SPEED_KMH": 25}, ("at least 5 minutes", "25 km an hour: between")),
    ],
)
def test_an_empty_layover_or_speed_follows_the_finer_rule_and_a_given_one_holds(tmp_path, given, words):
    trips = town()["TRIPS"].materialize(QgsFeatureRequest())
    trips.dataProvider().deleteAttributes([trips.fields().indexOf(name) for name in ("block_id", "blk_next")])
    trips.updateFields()
    run("planfleet", **few_routes(TRIPS=trips, GAP=100, DAYS=1, REPORT=tmp_path / "plan.html", **given))
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert all(phrase in page for phrase in words)
