"""The fleet plan's tuning constants. They trade time against quality, and none decides what is valid."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class FleetTuning:
    # The search is repeated with less work for a depot that lacks the power to charge its buses.

    # The most searches for one plan, including the first.
    max_searches: int = 5
    # The share of the remaining time that each search gets, if any depot has a `max_kw`.
    search_time_share: float = 0.6
    # The remaining time is taken to be at least TIME_LIMIT divided by this, so a late search can still end.
    min_time_divisor: float = 10
    # The depot's work is capped at this share of what it seems able to deliver, which is only an estimate.
    # That estimate is itself taken to be at most this share, so that every new cap is a real cut.
    depot_cap_share: float = 0.98

    # A relaxation of the model gives the cost that no plan can avoid.

    # Its time limit is this share of the search's time limit, plus the seconds below.
    sunk_cost_time_share: float = 0.05
    sunk_cost_extra_s: float = 1

    # A small mixed-integer program chooses the blocks of each phase.

    # The share of TIME_LIMIT that the phases divide among them. It comes on top of the final plan's time.
    phases_time_share: float = 0.25
    # The shortest time limit of one phase's program.
    min_phase_s: float = 2
    # A phase is solved to this optimality gap, or to the user's if that is larger.
    phase_gap_pct: float = 1
    # The steps of bisection that look for the highest fairness, in a phase that cannot meet MIN_FAIRNESS.
    fairness_bisections: int = 4

    # A linear program schedules the charging at each depot.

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
