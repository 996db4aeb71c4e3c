"""What a release promises, in a form that can be recorded once and compared ever after."""

import ast
import dataclasses
import enum
import importlib
import inspect
import json

from qgis.core import QgsProcessingModelAlgorithm, QgsProviderRegistry, QgsSettings
from qgis.PyQt.QtCore import QSettings

from beb_planner.processing_provider.running.arrival import Arrival
from support.in_qgis import Feedback, algorithm, opened, processing, rows, run

LIBRARY = "beb_planner.beb_planner_plugin"
# The public names of docs/scripting.md. Every class that a module of SETTINGS_MODULES defines is public too.
PUBLIC = {
    f"{LIBRARY}.gtfs": "import_feed Network",
    f"{LIBRARY}.energy.estimate": "trip_energy Energy",
    f"{LIBRARY}.sites": "select_sites",
    f"{LIBRARY}.grid": "virtual_grid build_grid power_flow",
    f"{LIBRARY}.grid.virtual": "virtual_grid",
    f"{LIBRARY}.grid.importing": "import_grid",
    f"{LIBRARY}.grid.tracing": "trace_grid",
    f"{LIBRARY}.grid.hosting": "hosting_capacity",
    f"{LIBRARY}.zones": "build_zones km_in_zones Ranking",
    f"{LIBRARY}.benefits": "who_benefits Census Benefits",
    f"{LIBRARY}.planning": (
        "plan_routes plan_timetable plan_fleet compare_plans check_plan check_timetable "
        "Layers ZoneLayer Plan FleetPlan Comparison"
    ),
    f"{LIBRARY}.timetable": "plan_timetable",
    f"{LIBRARY}.report": "plan_report comparison_report",
    f"{LIBRARY}.errors": "PlannerError InputError NoPlanError TimeLimitError SolverError CancelledError",
    f"{LIBRARY}.progress": "Silent",
    "beb_planner.processing_provider.plugin": "register",
}
SETTINGS_MODULES = (f"{LIBRARY}.settings", f"{LIBRARY}.fleet_settings", f"{LIBRARY}.energy.settings")
STAGES = ("STOPS", "ROUTES", "ROUTE_STOPS", "TRIPS", "SITES", "GRID_NODES", "GRID_LINES", "ZONES")
FIGURES = ("status", "total_cost", "stations", "chargers", "beb_count", "beb_km")
# Each cost of a fleet plan that is a price times a count, with the summary's field for that count.
COUNTED_COSTS = {
    "cost_bus": "bus_count",
    "cost_batt": "bus_count",
    "cost_depot": "depot_chg",
    "cost_chg": "chargers",
}
OTHER_COSTS = ("cost_stn", "cost_line", "cost_loss", "cost_dem", "cost_empty")
FLEET_FIGURES = (*FIGURES, "bus_count", "depot_chg", "life_cost", "diesel_pv", *COUNTED_COSTS, *OTHER_COSTS)

# The fleet plan's one-file GeoPackage, the tables in it that the plan was made from, and its settings.
PACKAGE = "fleet_plan.gpkg"
FLEET_INPUTS = ("TRIPS", "STOPS", "ROUTES", "DEPOTS", "PRICES", "ZONES", "GRID_NODES", "GRID_LINES")
# The speed was the default of release 0.2.0. Another one changes the hours, and so the bill, of depot
# charging.
FLEET_SETTINGS = {"PHASES": "50, 100", "MIN_FAIRNESS": 0.9, "SOLVER": 1, "EMPTY_SPEED_KMH": 25}
# The part of a QGIS profile's settings that `keepprices` wrote.
KEPT_PRICES = "kept_prices.ini"


def public(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def described(thing):
    """A function's or class's arguments in order, each with its default; or an enum's members."""
    if inspect.isclass(thing) and issubclass(thing, enum.Enum):
        return [[member.name, member.value] for member in thing]
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return [[base.__name__, None] for base in reversed(thing.__mro__[:-3])]
    arguments = inspect.signature(thing).parameters.values()
    return [[p.name, "required" if p.default is p.empty else plain(p.default)] for p in arguments]


def plain(value):
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, tuple):
        return list(value)
    return value if isinstance(value, (str, int, float, type(None))) else type(value).__name__


def library_face():
    paths = [f"{module}.{name}" for module, names in PUBLIC.items() for name in names.split()]
    for module in SETTINGS_MODULES:
        classes = inspect.getmembers(importlib.import_module(module), inspect.isclass)
        paths += [f"{module}.{name}" for name, kind in classes if kind.__module__ == module]
    return {path: described(public(path)) for path in paths}


def figures(summary):
    names = FLEET_FIGURES if "bus_count" in opened(summary).fields().names() else FIGURES
    return [{name: row[name] for name in names} for row in rows(summary)]


def saved(folder, *names):
    return {name: f"{folder / 'layers.gpkg'}|layername={name.lower()}" for name in names}


def plans_from_layers(folder):
    """Every algorithm that reads a saved layer, on those of `folder`."""
    shared = saved(folder, "ROUTES", "GRID_NODES", "GRID_LINES", "ZONES")
    routes = {**shared, **saved(folder, "ROUTE_STOPS", "SITES"), "INITIAL_SOC": 15}
    day = {**shared, **saved(folder, "TRIPS", "STOPS")}
    stations, day_stations = saved(folder, "STATIONS", "DAY_STATIONS").values()
    results = {
        "plan": run("plan", **routes, ROUTE_COUNT=5, MIN_FAIRNESS=0.9),
        "plan on built": run("plan", **routes, BUILT_STATIONS=stations),
        "checkplan": run("checkplan", **routes, STATIONS=stations),
        "plantimetable": run("plantimetable", **day),
        "plantimetable on built": run("plantimetable", **day, BUILT_STATIONS=day_stations, BATTERY_AGE=1),
    }
    found = {name: figures(result["SUMMARY"]) for name, result in results.items()}
    compared = run("compareplans", **routes | {"ZONES": [shared["ZONES"]], "INITIAL_SOC": "15, 20"})
    found["compareplans"] = figures(compared["SCENARIOS"])
    room = run("hostingcapacity", **saved(folder, "GRID_NODES", "GRID_LINES", "STATIONS"))
    found["hostingcapacity"] = [{"spare_kw": row["spare_kw"]} for row in rows(room["CAPACITY"])]
    return found


def packaged(folder, *names):
    return {name: f"{folder / PACKAGE}|layername={name.lower()}" for name in names}


def package_tables(file):
    """Every table of a GeoPackage that QGIS offers to open, by name."""
    tables = QgsProviderRegistry.instance().querySublayers(str(file))
    return {table.name(): opened(table.uri()) for table in tables if table.name() != "layer_styles"}


def described_table(layer):
    """A packaged table's size and fields, and the place in the layer tree that its saved note asks for."""
    note = Arrival.of(layer)
    return {
        "rows": layer.featureCount(),
        "fields": layer.fields().names(),
        "place": [note.run.title, note.name, note.rank, note.is_input, note.is_ticked],
    }


def plan_fleet_again(folder, package):
    """Plans the fleet from the inputs that the saved GeoPackage holds, and saves the plan in `package`."""
    return run("planfleet", **packaged(folder, *FLEET_INPUTS), **FLEET_SETTINGS, PACKAGE=package)


def plans_from_fleet_results(folder):
    """Runs the algorithms that take a fleet plan's stations or routes, on those that `folder` holds."""
    stations, electric_routes = packaged(folder, "STATIONS", "BEB_ROUTES").values()
    grid = packaged(folder, "GRID_NODES", "GRID_LINES")
    day = {**grid, **packaged(folder, "TRIPS", "STOPS", "ROUTES", "DEPOTS")}
    routes = {**grid, **saved(folder, "ROUTES", "ROUTE_STOPS", "SITES"), "INITIAL_SOC": 15}
    (separate_stations,) = saved(folder, "FLEET_STATIONS").values()
    results = {
        "checktimetable": run("checktimetable", **day, STATIONS=stations, DAYS=10),
        "plantimetable on built": run("plantimetable", **day, BUILT_STATIONS=stations),
        "planfleet on built": run("planfleet", **day, BUILT_STATIONS=separate_stations, STRATEGY=2),
        "plan on built": run("plan", **routes, BUILT_STATIONS=stations),
    }
    found = {name: figures(result["SUMMARY"]) for name, result in results.items()}
    room = run("hostingcapacity", **grid, STATIONS=stations)
    found["hostingcapacity"] = [{"spare_kw": row["spare_kw"]} for row in rows(room["CAPACITY"])]
    people = run("whobenefits", BEB_ROUTES=electric_routes, TRACTS=folder / "tracts.geojson")
    found["whobenefits"] = [{"beb_km": row["beb_km"]} for row in rows(people["TRACT_SHARES"])]
    return found


def restore_kept_prices(folder):
    """Puts the saved settings into this profile, where an upgrade of the plugin would find them."""
    stored = QSettings(str(folder / KEPT_PRICES), QSettings.Format.IniFormat)
    settings = QgsSettings()
    for key in stored.allKeys():
        settings.setValue(key, stored.value(key))


def filled_in(name):
    """The values with which an algorithm's dialog opens in place of the parameters' defaults."""
    fresh = algorithm(name).create()
    shown = {d.name(): (d.defaultValueForGui(), d.defaultValue()) for d in fresh.parameterDefinitions()}
    return {parameter: value for parameter, (value, default) in shown.items() if value and value != default}


def plan_from_model(folder, name):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(folder / name))
    assert all(model.validateChildAlgorithm(step)[0] for step in model.childAlgorithms())
    model.updateDestinationParameters()
    summary = next(d.name() for d in model.destinationParameterDefinitions() if d.description() == "Summary")
    sinks = [d.name() for d in model.destinationParameterDefinitions() if d.type() == "sink"]
    given = {"FEED": str(folder / "gtfs.zip"), "TRACTS": str(folder / "tracts.geojson")}
    given.update(dict.fromkeys(sinks, "TEMPORARY_OUTPUT"))
    return figures(processing.run(model, given, feedback=Feedback())[summary])


def plans_from_batch(name):
    """The file is in the working folder, and is named after its algorithm. So are its relative paths."""
    found = []
    with open(name, encoding="utf-8") as file:  # noqa: PTH123
        for row in json.load(file):
            given = {key: ast.literal_eval(value) for key, value in row["PARAMETERS"].items()}
            result = run(name.split(".")[0], **given, **row["OUTPUTS"])
            found += figures(result[next(key for key in row["OUTPUTS"] if key.endswith("SUMMARY"))])
    return found
