"""The constants that steer the search. They affect its speed, and not the validity of a plan or a bound."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchTuning:
    """A share of time is a fraction of the time that is left, unless its comment says otherwise."""

    # How the optimality gap that the user asks for is divided up.

    # The solver is asked to close this share of it. The rest allows for tangents that understate the loss.
    solver_share_of_gap: float = 0.7
    # The cutoff lies this share of it below the incumbent, so a search that prunes every node closes the gap.
    cutoff_share_of_gap: float = 0.9

    # How the time is divided up.

    # Under a budget, this share of the whole time limit is kept for the second search, which minimises cost.
    cost_stage_time_share: float = 0.25
    # The share of time that is kept for the compact model, once a service's search has trouble with limits.
    reserved_time_share: float = 0.5
    # The share of time for the first solve of the covering relaxation.
    covering_time_share: float = 0.04
    # The share of time for one call of `solve_on_sites`.
    restricted_time_share: float = 0.08
    # The share of time for one solve within `solve_covering`.
    selection_time_share: float = 0.02
    # A solve with one of the last three shares gets at least this many seconds, if that many are left.
    min_shared_seconds: float = 1
    # Once there is a plan, the compact model is built only if this much time is left for each of its options.
    compact_seconds_per_option: float = 3e-4
    # No solver is given a shorter time limit than this, even when time has run out.
    min_solver_seconds: float = 0.01

    # The selection of units by `solve_covering`, which is a heuristic.

    # Its optimality gap, as a fraction.
    selection_gap: float = 0.02
    # How often it is solved, with new tangents each time, while its solution is not quite fair.
    max_selection_solves: int = 3

    # The first tangents and candidate nodes, which are placed by solving the continuous relaxation.

    # The limit on the number of those solves.
    max_seeding_iterations: int = 10
    # If it takes more solves than this to find enough candidate nodes, grid limits are assumed to bind.
    seeding_iterations_without_limits: int = 2
    # A site that needs more candidate nodes gets this many times as many, and one more.
    candidate_growth: int = 2
    # The number of tangents, evenly spaced, for the fairness cone of each zone.
    zone_tangents: int = 41
    # A line gets tangents at these numbers of steps to each side of its expected flow. They thin out, because
    # the flow in a good plan is seldom far from the expected one.
    line_tangent_steps: tuple[float, ...] = (1, 2, 3.5, 6, 10)
    # The shortest such step, in MW.
    min_tangent_step_mw: float = 0.05
    # The step, in MW, on a line whose loss costs nothing.
    lossless_tangent_step_mw: float = 0.2
    # One of those tangents is left out if the line has another within a step divided by this number.
    max_tangents_per_step: int = 3
    # A line's flow is expected to rise by at most this factor times the chargers' load, to allow for losses.
    loss_allowance: float = 1.1

    # The repair of a plan that overloads the grid.

    # How many nodes are tried for a station in one batch of power flows.
    rewiring_batch_size: int = 32
    # How many nodes are tried for a station on a large grid, where trying them all would take minutes.
    rewiring_nodes_on_large_grid: int = 10

    # What the user sees of the progress.

    # The seconds between two messages about the incumbent.
    report_interval_s: float = 5
    # The progress bar moves in steps of at least this fraction.
    min_progress_step: float = 0.01
    # The bar measures the gap on a logarithmic scale, from 1 down to the wanted gap or this, whichever is
    # less.
    max_progress_gap: float = 0.5
    # Under a budget, the first search fills this fraction of the bar.
    km_stage_progress: float = 0.7


TUNING = SearchTuning()
