"""The constants that steer the search of a large day.

None of them can make a plan invalid or a bound wrong. They decide only how soon good ones are found, and
were chosen on the hard days and the fleet plans of docs/performance.md. A *time share* is a fraction of the
time that is left when a step starts.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class NodeEffort:
    """How long column generation runs at one kind of node of the tree.

    It stops after `iterations` or `time_share`, or once the restricted master's solution is nearly feasible
    and the bound is near its objective. Nearly feasible means that no constraint is violated by
    `max_violation`. Near means within `tolerance` of the distance from that objective to the cutoff.
    """

    iterations: int
    tolerance: float
    max_violation: float
    time_share: float


@dataclass(frozen=True)
class ColumnGenerationTuning:
    # Each iteration of column generation takes this many steps of PDHG.
    pdhg_steps: int = 80
    # PDHG's primal weight at the root, and its limits at the start of a child and of any iteration.
    first_primal_weight: float = 0.1
    max_inherited_primal_weight: float = 1
    max_primal_weight: float = 20
    # After each iteration, the logarithm of the primal weight moves this part of the way to its estimate.
    primal_weight_smoothing: float = 0.2
    # A column is dropped once it has had no weight for more than this many iterations.
    max_column_age: int = 6
    # A lazy constraint leaves the restricted master when it has this much slack and its dual is zero.
    max_active_slack: float = 0.3
    # A variable counts as interior, and should have no reduced cost, if it is this far from a bound.
    interior_margin: float = 0.01
    # The master counts money in the median cost of a charger, but in no less than this part of the dearest
    # thing to buy. If it maximises km, it counts them in this many mean blocks.
    min_cost_scale_share: float = 0.1
    km_scale_blocks: float = 5


@dataclass(frozen=True)
class TreeTuning:
    root: NodeEffort = NodeEffort(iterations=150, tolerance=0.05, max_violation=0.03, time_share=0.35)
    # A fleet has a good plan before the tree starts, so its root may take this time share instead.
    fleet_root_time_share: float = 0.7
    dive: NodeEffort = NodeEffort(iterations=15, tolerance=0.3, max_violation=0.03, time_share=0.3)
    branch: NodeEffort = NodeEffort(iterations=60, tolerance=0.3, max_violation=0.03, time_share=0.5)
    leaf: NodeEffort = NodeEffort(iterations=60, tolerance=0.05, max_violation=0.003, time_share=0.1)
    # A node gets this many iterations before its bound can count as near enough to its objective.
    min_iterations: int = 3
    # While a total is fractional the node will be branched on anyway, so it may violate this much more.
    fractional_violation_factor: float = 2
    # The distance to the cutoff counts as at most this part of the objective, as when there is no plan yet.
    max_cutoff_distance: float = 0.125
    # PDHG is no more exact than this, so a value that is this close to an integer counts as one.
    integrality_tolerance: float = 0.03
    # The dive from the root, which may take this time share, treats capacities this close as integers.
    dive_time_share: float = 0.3
    dive_integrality_tolerance: float = 0.1
    # An integer total is branched on if its cost alone would raise one child's bound by this part.
    min_relative_bound_rise: float = 1e-3
    # A fractional capacity is the more likely to be branched on the larger it is, up to this size.
    max_branching_capacity: float = 8
    # A fractional swap is weighted by how fractional its block's number of swaps is, plus this.
    whole_swap_count_weight: float = 0.05
    # A fleet's node goes back into the queue once its bound is this share of the way from the next one's to
    # the cutoff.
    postponing_share: float = 0.2
    # The compact model is tried on a leaf whose open sites have at most this many options. With more, it
    # seldom finishes in a few seconds.
    max_leaf_options: int = 1000
    # With at most this many, it is tried before the tree branches on swaps.
    quick_leaf_options: int = 400


@dataclass(frozen=True)
class RoundingTuning:
    # While the tree grows, the heuristics get this part of the time spent so far.
    share_while_branching: float = 0.35
    # A fleet's heuristics get less, since they seldom fail and the bound is what takes time.
    fleet_share_while_branching: float = 0.17
    # They get this part at an integer node, and everywhere once a leaf keeps the bound from rising.
    share_when_stalled: float = 0.7
    # Once the tree is exhausted, restarts get this time share, and the compact model gets the rest.
    final_time_share: float = 0.8
    # The time shares for finding a plan from one fractional solution, and then for improving it.
    find_time_share: float = 0.3
    improve_time_share: float = 0.03
    # The same from the covering relaxation's solution, and the iteration limit there.
    first_find_time_share: float = 0.15
    first_improve_time_share: float = 0.015
    first_iteration_limit: float = 1
    # A fleet with more options than this is rounded by adding and dropping chargers, since conflict repair
    # takes a time and a memory that grow with the square of the fleet.
    max_repair_options: int = 200_000
    # A capacity is rounded up if adding this reaches the next integer.
    round_up_offset: float = 0.6
    # The restart queue's first iteration limit, which doubles with each failure, and the failures allowed.
    restart_iteration_limit: float = 2
    max_failures: int = 8
    # New starts are ranked by their distance from integer, up to this. A start takes on a newer node with the
    # same rounded capacities, unless that is further from integer by more than the margin.
    max_rounding_distance: float = 1.5
    newer_node_margin: float = 0.1
    # Failed starts are ranked by the conflicts that they ended with, clipped to this range.
    ranked_conflicts: tuple[float, float] = (2, 100)
    # When blocks are selected, a task costs its weight times (`selection_offset` - its fractional value)
    # times a random factor. Its weight is its need over the mean need, plus an amount that depends on
    # whether it reserves a bus.
    selection_offset: float = 1.05
    selection_noise: tuple[float, float] = (0.8, 1.2)
    weight_with_bus: float = 3
    weight_without_bus: float = 0.01
    # Under a budget, a plan that is too dear is tried again with fewer km. They shrink by the ratio of the
    # budget to the cost, clipped to the range, or by a fixed factor if no plan was found.
    budget_attempts: int = 4
    km_shrink_range: tuple[float, float] = (0.8, 0.99)
    km_shrink_without_plan: float = 0.95


@dataclass(frozen=True)
class RepairTuning:
    """Costs are in penalty steps here: a time point's penalty rises by 1 each time it is found overbooked."""

    # The shortest path of one block keeps at most about this many labels.
    max_labels: int = 24
    # A time point with spare capacity costs this part of its penalty, so that no bus books more than it
    # needs.
    spare_penalty_share: float = 0.02
    # A time point at a site without a station costs this many times its penalty.
    closed_site_factor: float = 20
    # The median cost of a swap or a detour is worth this many steps.
    steps_per_option_cost: float = 3
    # Each repair keeps this part of the penalties that the last one built up.
    penalty_memory: float = 0.5
    # Whether the duals of the restricted master are added to the options' costs. Steps are then finer, and
    # the iteration limit is multiplied by the factor.
    uses_duals: bool = True
    dual_iteration_factor: float = 4
    # With duals and free options, the dearest charger is worth this many steps.
    steps_per_charger: float = 1000
    # Penalties then start from this value, and tend back to it between repairs.
    base_penalty_with_duals: float = 5
    # With duals and options that cost money, a step shrinks by this factor times the iteration limit.
    step_refinement: float = 4
    # The iteration limit is multiplied by this number over the fewest conflicts so far, so that a repair goes
    # on for longer the closer it is to success.
    few_conflicts: int = 6
    # That factor is never less than this.
    min_limit_factor: float = 0.3
    # A repair may also go on for this part of the iterations that it took to reach its fewest conflicts.
    overtime_share: float = 0.3
    # A block that does not fit is exchanged for a diesel one with this probability, out of so many
    # candidates.
    exchange_probability: float = 0.5
    exchange_candidates: int = 4
    # Candidates are drawn by a random number below 1, plus this for each time in a row that they were no
    # better.
    exchange_failure_weight: float = 0.1


@dataclass(frozen=True)
class LocalSearchTuning:
    """An iteration limit is in iterations of conflict repair for each block, without getting closer."""

    # The improvement phase is run to a local optimum with each of these iteration limits in turn.
    iteration_limits: tuple[float, ...] = (0.5, 3, 12)
    # If free options cannot pay for capacity, a plan must undercut the cutoff by this part of a charger.
    min_saving_share: float = 0.1
    # Whether a depot that lacks buses grows halfway to its peak load at once, and not one bus at a time.
    grows_depots_halfway: bool = True
    # A resource that is not overbooked is this much less likely to be the one that grows.
    quiet_resource_weight: float = 0.1
    # With given chargers: the time share, the iteration limits with all blocks and after each is dropped, and
    # the overbooked time points up to which a schedule is still offered to the check.
    given_time_share: float = 0.25
    given_first_limit: float = 3
    given_later_limit: float = 0.3
    given_max_overbooked: int = 4


@dataclass(frozen=True)
class GreedyTuning:
    # The shortest path of one block keeps at most about this many labels.
    max_labels: int = 12
    # So that no block books more than it needs, a booking of this many hours costs the price of its charger.
    booking_price_hours: float = 50
    # With duals, a booking costs those and this share of that usual price.
    usual_price_share: float = 0.1
    # A bus's price is spread over the times at which the load is within about this share of the peak, or
    # within this many buses.
    peak_spread_share: float = 0.01
    min_peak_spread: float = 2
    # A bus costs this many times its price at a depot that is over its limit.
    over_limit_factor: float = 10
    # The prices move this part of the way at each update, and a pass over the blocks has this many updates.
    price_step: float = 0.5
    price_updates: int = 30
    # In the estimate of a charger's saving, it is busy for at most so many hours, and each visit wastes some.
    max_charger_hours: float = 14
    visit_overhead_hours: float = 0.1
    # A charger is added if its saving for its cost is at least this share of the best that another promises.
    greedy_tolerance: float = 0.7
    # The trial of a charger ends after this many blocks in a row have gained nothing from it.
    max_failures: int = 20
    # Where only some blocks are to be electric, this many greedy selections are compared.
    selections: int = 6
    # The most rounds of adding and dropping. They end sooner once one saves less than this share of the cost.
    max_rounds: int = 5
    min_round_saving: float = 3e-4


@dataclass(frozen=True)
class RebookingTuning:
    # The shortest path of one block keeps at most this many labels.
    max_labels: int = 24
    # A booking pays this share of the value of the energy that its charger could give in that time. The first
    # pass has a high share, so that a nearly full bus does not keep an emptier one from the charger.
    charger_time_shares: tuple[float, ...] = (0.5, 0.01)
    # The share with which a further charger is tried.
    trial_time_share: float = 0.2
    # Before its first trial, a further charger is thought to be in use for at most this many hours a day.
    charger_hours: float = 10
    # After a poor trial it keeps this share of that first estimate, so that it is tried again at high prices.
    min_yield_share: float = 0.02


@dataclass(frozen=True)
class Tuning:
    column_generation: ColumnGenerationTuning = ColumnGenerationTuning()
    tree: TreeTuning = TreeTuning()
    rounding: RoundingTuning = RoundingTuning()
    repair: RepairTuning = RepairTuning()
    local_search: LocalSearchTuning = LocalSearchTuning()
    greedy: GreedyTuning = GreedyTuning()
    rebooking: RebookingTuning = RebookingTuning()
    # The heuristics' random choices are the same on every run with the same seed.
    seed: int = 0


TUNING = Tuning()
