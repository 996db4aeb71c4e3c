"""The fleet plan's tuning constants. They trade time against quality, and none makes a plan invalid."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ChainingWeights:
    # A bus counts as this many times its price.
    bus_factor: float = 1
    # Apart from its deadhead, a swap costs this share of that.
    swap_bus_share: float = 0.05


@dataclass(frozen=True)
class FleetTuning:
    # With up to this many trips, a bus is ready as soon as it is really full. The model of that rule grows
    # with the square of the trips.
    max_exact_trips: int = 80

    # Blocks are estimated with these rough figures for what a search will later decide.

    # A bus is worth between so many km of deadhead, even if one of the two is free.
    bus_km_range: tuple[float, float] = (10, 2000)
    # An on-route charger gives its full power for this many hours a day.
    charger_hours: float = 6
    # One chaining is tried with each of these, in turn.
    chainings: tuple[ChainingWeights, ...] = (
        ChainingWeights(),
        ChainingWeights(),
        ChainingWeights(bus_factor=5),
        ChainingWeights(swap_bus_share=0.15),
    )
    # While no chaining has a plan, the next takes these, since a depot's limit on buses is the usual cause.
    fewest_buses: ChainingWeights = ChainingWeights(bus_factor=15)

    # How the time is divided. A share is of the time that is left for searching, unless it says otherwise.

    # The results take about this many times as long as the study of the blocks did.
    results_time_factor: float = 3
    # The share for improving one chaining, and that for its trial search, which ends at this total gap.
    chaining_time_share: float = 0.2
    trial_time_share: float = 0.4
    trial_total_gap: float = 0.0075
    # If the first chaining and its study took more than this share, it is the only one and has no trial.
    max_preparation_share: float = 0.1
    # A further chaining is tried if the last one took no more than this share.
    max_trial_time_share: float = 0.5
    # With IGNORE_BLOCKS, if new blocks seem better, the search of the agency's own goes on for this share.
    own_blocks_time_share: float = 0.5
    # The share of a search's time for constructing its first plans. That may always take these seconds, and
    # this many times as long as setting it up did.
    construction_time_share: float = 0.5
    min_construction_s: float = 0.2
    min_construction_time_factor: float = 6
    # Reading the layers and writing the outputs may take this share of TIME_LIMIT on top of it. What they
    # take beyond that comes out of the limit.
    free_input_output_share: float = 0.15
    # A search gets at least this share of TIME_LIMIT, so that a late one can still end.
    min_search_time_share: float = 0.05

    # A plan in which a depot is short of power is relieved by rising prices for that depot's energy.

    # The share of the remaining time that this may take for one plan.
    relief_time_share: float = 0.4
    # The first price of a kWh, as a share of a bus's price for each kWh of its battery.
    relief_first_price_share: float = 0.01
    # The factor by which a price rises in a step, and the most steps.
    relief_price_step: float = 1.4
    relief_max_steps: int = 40
    # The search ends after a charger has been removed so many times in a row without a cheaper plan.
    relief_max_failures: int = 12
    # After that removal, the prices start so many steps below those with which the best plan was found.
    relief_restart_steps: int = 2
    # The hours that are not short have at least this share of their depot's highest price. A depot that
    # becomes short starts from this share of the highest price of all.
    relief_min_price_share: float = 0.3

    # The search is repeated with less power for a depot that no node of the grid can bear.

    # The most searches for one plan, including the first.
    max_searches: int = 5
    # The second search gets at least this share of TIME_LIMIT, and the next ones a half, a third, and so on.
    min_repeat_time_share: float = 0.2
    # Each new limit is at most this share of the power that the depot needed, so that it is a real cut.
    max_power_share: float = 0.98

    # The diesel fleet's own chaining, and each program that chooses its visits to the depots, get this share
    # of the time that is left. The program gets at least these seconds.
    diesel_time_share: float = 0.3
    min_diesel_program_s: float = 1

    # A relaxation of the model gives the cost that no plan can avoid.

    # Its time limit is this share of the search's time limit, plus the seconds below.
    sunk_cost_time_share: float = 0.05
    sunk_cost_extra_s: float = 1

    # A small mixed-integer program chooses the blocks of each phase.

    # The share of TIME_LIMIT that the phases divide among them.
    phases_time_share: float = 0.2
    # The shortest time limit of one phase's program.
    min_phase_s: float = 2
    # A phase is solved to this optimality gap, or to the user's if that is larger.
    phase_gap_pct: float = 1
    # The steps of bisection that look for the highest fairness, in a phase that cannot meet MIN_FAIRNESS.
    fairness_bisections: int = 4

    # The most duties in one assignment problem, when the duties are given to buses.
    max_rotation_size: int = 1000

    # A linear program schedules the charging at each depot.

    # A depot with more duties than this is scheduled in parts, on this many threads.
    max_charging_part: int = 600
    threads: int = 2
    # With up to this many duties, the day is cut at every arrival and departure.
    max_exact_duties: int = 60
    # With more duties, the day is cut into periods of this length. It must divide an hour.
    coarse_period_s: int = 900
    # The time limit of one such program.
    charging_time_limit_s: float = 300
    # The lowest daily cost of a kW of peak, in kWh at the mean price. Among schedules with equal bills, it
    # selects the one with the lowest peak.
    peak_tie_break: float = 1e-3
    # The cost of delaying a kWh from a bus's arrival to its departure, in kWh at the mean price. Among
    # schedules with equal bills and peaks, it selects the one that charges earliest.
    delay_tie_break: float = 1e-5
    # When depots compete for the grid, each may draw this multiple of its lowest possible peak.
    flat_peak_allowance: float = 1.001
    # How many grid nodes a depot tries, from the nearest, before it is declared short of power.
    max_nodes_tried: int = 200


TUNING = FleetTuning()
