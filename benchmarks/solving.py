"""The plans against their baselines."""

from __future__ import annotations

import math
import statistics
from dataclasses import replace
from functools import partial
from itertools import product

import cases
import plain_timetable
import scip
from measuring import FirstPlan, heading, measure, row
from printed_model import printed_model

from beb_planner.beb_planner_plugin.engine.model.formulation import formulate
from beb_planner.beb_planner_plugin.inputs.layers import sound_grid
from beb_planner.beb_planner_plugin.modelling.model import Model
from beb_planner.beb_planner_plugin.planning import Layers, compare_plans, plan_routes
from beb_planner.beb_planner_plugin.progress import SILENT
from beb_planner.beb_planner_plugin.round_trips.study import RouteStudy
from beb_planner.beb_planner_plugin.settings import RouteSettings, Sweep
from beb_planner.beb_planner_plugin.timetable import plan_timetable
from beb_planner.beb_planner_plugin.timetable.plan import timetable_problem
from support import king_county

GAP = 1e-4


def assert_agree(figures: dict, cost: float, bound: float) -> None:
    """Neither may have a plan below the other's proved bound."""
    ours = figures["total_cost"]
    assert ours >= bound * (1 - GAP) and cost >= ours * (1 - figures["gap_pct"] / 100 - GAP), (
        figures,
        cost,
        bound,
    )


def _against_scip(name: str, layers: Layers, settings: RouteSettings, printed: bool) -> float:
    """Our time is the whole call, from tables to checked plan. SCIP's is its solving alone."""
    ours = measure(lambda: plan_routes(layers, settings).figures.to_dict())
    cap_s = 60 if printed else min(max(10 * ours.seconds, 30), 120)

    def baseline() -> scip.Answer:
        study = RouteStudy(layers, sound_grid(layers), settings, SILENT)
        model: Model = (
            printed_model(study, settings)
            if printed
            else formulate(study.problem(settings, SILENT), {}).model
        )
        return scip.solve(model.arrays(), GAP, cap_s)

    theirs = measure(baseline)
    answer = theirs.result
    assert_agree(ours.result, answer.cost, answer.bound)
    gap = f"{100 * (1 - answer.bound / answer.cost):.2f}%" if answer.cost < math.inf else "no plan"
    ratio, capped = answer.seconds / ours.seconds, "" if answer.is_proved else "over "
    timed = replace(theirs, seconds=answer.seconds)
    row(
        name,
        ours,
        f"{ours.result['gap_pct']:.3f}%",
        f"{timed}{' (cap)' * bool(capped)}",
        gap,
        f"{capped}{ratio:,.1f}",
    )
    return ratio


def assert_printed_model_agrees(layers: Layers, settings: RouteSettings) -> None:
    """SCIP may end with no plan to compare. On our stations it soon has one, which must cost the same."""
    plan, study = plan_routes(layers, settings), RouteStudy(layers, sound_grid(layers), settings, SILENT)
    stations = dict(zip(plan.stations["stop_id"], plan.stations["node_id"]))
    answer = scip.solve(printed_model(study, settings, stations).arrays(), GAP, 60)
    # In per unit of 100 MVA, SCIP's tolerance on the cones is worth tens of dollars of loss.
    assert abs(answer.cost - plan.figures["total_cost"]) < 100, (answer, plan.figures["total_cost"])


def paper() -> None:
    heading("The paper's case", "Ours", "Gap", "Printed model in SCIP", "Gap", "Times faster")
    asked = {f"Table 3, {soc} percent": {"INITIAL_SOC": soc} for soc in (10, 20, 30, 40)}
    asked["Five routes"] = {"INITIAL_SOC": 10, "ROUTE_COUNT": 5}
    ratios = [
        _against_scip(name, *king_county.case(given, solving=cases.HIGHS), True)
        for name, given in asked.items()
    ]
    for given in asked.values():
        measure(partial(assert_printed_model_agrees, *king_county.case(given, solving=cases.HIGHS)))
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):,.0f} times, with SCIP's cap as its time.")


def agencies() -> None:
    heading("Agency, zones, fairness", "Ours", "Gap", "Our model in SCIP", "Gap", "Times faster")
    ratios = []
    for feed, zone_count, level in product(("us_king_county_2021", "id_transjakarta"), (4, 8), (0.95, 0.99)):
        layers, settings = cases.agency(feed, zone_count)
        ratios.append(
            _against_scip(
                f"`{feed}`, {zone_count}, {level}", layers, replace(settings, min_fairness=level), False
            )
        )
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):,.1f} times, with SCIP's cap as its time.")


def comparing() -> None:
    """Tables 4 and 5, with one more level and a second number of routes."""
    layers = king_county.layers("zones_population.geojson", "zones_commuters.geojson")
    _, settings = king_county.case({"INITIAL_SOC": 10}, solving=cases.HIGHS)
    sweep = Sweep((0, 0.8, 0.9, 0.95, 0.99), (10,), (5, 8))

    def one_by_one() -> list[float]:
        return [
            plan_routes(
                replace(layers, zones=[zones]), replace(settings, route_count=count, min_fairness=level)
            ).figures["total_cost"]
            for count, zones, level in product(sweep.route_counts, layers.zones, sweep.fairness_levels)
        ]

    ours, theirs = (
        measure(lambda: list(compare_plans(layers, sweep, settings).scenarios["total_cost"])),
        measure(one_by_one),
    )
    assert len(ours.result) == 20 and all(
        math.isclose(a, b, rel_tol=GAP) for a, b in zip(ours.result, theirs.result)
    )
    heading("Comparing", "Together", "One by one", "Times faster")
    row("20 scenarios", ours, theirs, f"{theirs.seconds / ours.seconds:.1f}")


def timetable() -> None:
    layers, settings = cases.riga(60)

    def product_run() -> dict:
        watch = FirstPlan()
        return {**plan_timetable(layers, settings, watch).figures, "first_s": watch.seconds}

    ours = measure(product_run)

    def plain_run() -> plain_timetable.Answer:
        day, problem, _ = timetable_problem(layers, settings, SILENT)
        return plain_timetable.solve(day, problem.service.possible)

    theirs = measure(plain_run)
    figures, answer = ours.result, theirs.result
    assert_agree(figures, answer.cost, answer.bound)
    heading("`lv_riga`, 60 s", "Time and memory", "First plan", "Cost", "Gap")
    row(
        "Ours",
        ours,
        f"{figures['first_s']:.1f} s",
        f"{figures['total_cost']:,.0f}",
        f"{figures['gap_pct']:.2f}%",
    )
    gap_pct = 100 * (1 - answer.bound / answer.cost)
    row("Plain model in HiGHS", theirs, f"{answer.first_s:.1f} s", f"{answer.cost:,.0f}", f"{gap_pct:.2f}%")
