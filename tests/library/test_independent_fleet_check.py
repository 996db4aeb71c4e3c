"""A mistake is planted in the fleet's model, and the independent check must catch it."""

import ast
import sys

import pytest

from beb_planner.beb_planner_plugin.errors import SolverError
from beb_planner.beb_planner_plugin.fleet import optimisation
from beb_planner.beb_planner_plugin.fleet.model import candidates, pools
from beb_planner.beb_planner_plugin.fleet.service import FleetService
from beb_planner.beb_planner_plugin.fleet_settings import FleetCosts, FleetSettings
from beb_planner.beb_planner_plugin.planning import plan_fleet
from beb_planner.beb_planner_plugin.scheduling import options
from beb_planner.beb_planner_plugin.settings import BatteryAge, Bus
from support import ROOT
from support.fleet_cases import changed, replayed, shuttle, town, use_branch_and_price

LIBRARY = ROOT / "beb_planner_plugin"
# Charging tapers, batteries are replaced and costs are discounted, so that every formula counts.
SETTINGS = changed(
    charger_kw=150,
    taper_soc=70,
    efficiency=95,
    late_minutes=2,
    discount_rate=3,
    battery_cost_per_kwh=300,
    spare_ratio=20,
    time_limit=10,
)
LOW_AND_HIGH = pytest.mark.parametrize("factor", [0.5, 2])


def day():
    """Each block needs a charge or a swap. The second is further from the depot, and so has more deadhead."""
    return town(shuttle("A", 6, [40, 35, 35]), shuttle("B", 6, [30, 30, 25], "ba"))


def replace_everywhere(monkeypatch, name, original, replacement):
    """Replaces the name in every module of the plugin that has it, so that no use is left out."""
    users = [
        module
        for path, module in sys.modules.items()
        if path.startswith("beb_planner.") and vars(module).get(name) is original
    ]
    assert users
    for module in users:
        monkeypatch.setattr(module, name, replacement)


def scale_function(monkeypatch, module, name, factor):
    original = getattr(module, name)

    def scaled(*arguments):
        value = original(*arguments)
        return round(factor * value) if isinstance(value, int) else factor * value

    replace_everywhere(monkeypatch, name, original, scaled)


def scale_property(monkeypatch, owner, name, factor):
    original = getattr(owner, name).fget
    monkeypatch.setattr(owner, name, property(lambda instance: factor * original(instance)))


@pytest.fixture(params=["compact model", "branch and price"])
def method(request, monkeypatch):
    if request.param == "branch and price":
        use_branch_and_price(monkeypatch)
        # Otherwise the first heuristic plan would be rejected before branch and price had begun.
        monkeypatch.setattr(optimisation, "_constructed_plans", lambda *_: [])
        monkeypatch.setattr(FleetService, "find_first_plans", lambda *_: None)
    return request.param


@pytest.fixture
def searches(monkeypatch):
    """Gains an item each time that branch and price starts."""
    started = []
    branch_and_price = FleetService.branch_and_price

    def recording(service, context):
        started.append(service)
        branch_and_price(service, context)

    monkeypatch.setattr(FleetService, "branch_and_price", recording)
    return started


@pytest.fixture
def assert_rejected(method, searches):
    def assertion(subject):
        with pytest.raises(SolverError, match=f"rejected, because .* disagree about {subject}\\."):
            plan_fleet(day(), SETTINGS)
        assert bool(searches) == (method == "branch and price")

    return assertion


def test_a_sound_model_is_not_rejected(method, searches):
    plan = replayed(day(), SETTINGS)
    assert plan.figures["status"] == "optimal"
    assert plan.figures["stations"] > 0
    assert bool(searches) == (method == "branch and price")


@LOW_AND_HIGH
def test_a_wrong_charging_rate_is_rejected(factor, monkeypatch, assert_rejected):
    scale_function(monkeypatch, options, "kwh_per_second", factor)
    assert_rejected("the rate of on-route charging")


@LOW_AND_HIGH
def test_a_wrong_bus_price_is_rejected(factor, monkeypatch, assert_rejected):
    scale_function(monkeypatch, pools, "bus_price", factor)
    assert_rejected("the price of a bus of type 100 kWh")


@LOW_AND_HIGH
def test_a_wrong_deadhead_price_is_rejected(factor, monkeypatch, assert_rejected):
    scale_property(monkeypatch, FleetSettings, "per_empty_km", factor)
    assert_rejected("the price of deadhead")


@LOW_AND_HIGH
def test_a_wrong_ready_time_is_rejected(factor, monkeypatch, assert_rejected):
    scale_function(monkeypatch, candidates, "recharge_s", factor)
    assert_rejected("the time at which a bus is ready again")


@pytest.mark.parametrize(
    ("owner", "name", "wrong", "subject"),
    [
        (FleetCosts, "present", lambda prices, year: 1.0, "the present value of yearly costs"),
        (FleetSettings, "battery_renewals", [], "the price of a bus"),
        (Bus, "slow_share", lambda bus, max_soc: 1, "ready again"),
        (Bus, "accepted_kw", lambda bus, kw: 0.9 * kw, "ready again"),
    ],
)
def test_a_mistake_in_a_method_of_the_settings_is_rejected(owner, name, wrong, subject, monkeypatch):
    monkeypatch.setattr(owner, name, wrong)
    with pytest.raises(SolverError, match=f"rejected, because .*{subject}"):
        plan_fleet(day(), SETTINGS)


def test_a_wrong_energy_at_the_depot_is_rejected(monkeypatch):
    pull_in = candidates.PullIn
    monkeypatch.setattr(candidates, "PullIn", lambda depot, second, kwh: pull_in(depot, second, kwh + 0.001))
    with pytest.raises(SolverError, match="disagree about the energy that a bus needs at its depot"):
        plan_fleet(day(), SETTINGS)


@pytest.mark.parametrize(
    "values",
    [
        {"battery_age": BatteryAge.END_OF_LIFE, "energy_margin": 10, "connect_minutes": 1.01},
        {"max_kw": 33, "initial_soc": 75, "battery_years": 2.5},
        {"taper_soc": 15, "late_minutes": 0.51, "battery_years": 10},
    ],
)
def test_the_model_and_the_check_agree_under_awkward_settings(values):
    assert replayed(day(), SETTINGS, **values).blocks["is_beb"].all()


def nodes_in(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def files_imported_by(path):
    for node in nodes_in(path):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for module in [source, *(source / alias.name for alias in node.names)]:
                yield from filter(
                    lambda file: file.is_file(), [module / "__init__.py", module.with_suffix(".py")]
                )


def test_the_check_imports_nothing_from_the_model_even_indirectly():
    reached = set((LIBRARY / "fleet/checking").glob("*.py"))
    waiting = list(reached)
    while waiting:
        new = set(files_imported_by(waiting.pop())) - reached
        reached |= new
        waiting += new
    assert {LIBRARY / "fleet/assignments.py", LIBRARY / "engine/battery.py"} <= reached
    model_folders = {LIBRARY / "fleet/model", LIBRARY / "scheduling"}
    assert all(folder.is_dir() for folder in model_folders)
    assert [path for path in reached if model_folders.intersection(path.parents)] == []


@pytest.mark.parametrize("package", ["checking", "depot_power", "results"])
def test_the_check_and_the_tables_use_none_of_the_formulas_that_the_settings_hold_for_the_model(package):
    formulas = {"present", "annuity", "battery_renewals", "per_empty_km", "slow_share", "accepted_kw"}
    assert formulas <= {*vars(FleetCosts), *vars(FleetSettings), *vars(Bus)}
    paths = list((LIBRARY / "fleet" / package).glob("*.py"))
    used = {node.attr for path in paths for node in nodes_in(path) if isinstance(node, ast.Attribute)}
    assert used & {"efficiency", "demand_charge"}
    assert used & formulas == set()
