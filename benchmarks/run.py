"""`make bench`: prints the tables of docs/performance.md. Arguments name the benchmarks to run."""

from __future__ import annotations

import sys

from headless import register_package


def main() -> None:
    register_package()
    import days
    import drawing
    import equity
    import fleets
    import heuristics
    import scaling
    import solving

    from support import DATA

    if not DATA.is_dir():
        sys.exit("The benchmarks need the real data in ../shared/data.")
    known = (
        solving.paper,
        solving.agencies,
        solving.comparing,
        solving.timetable,
        days.hard,
        fleets.fleet,
        fleets.growth,
        fleets.blocks,
        fleets.reblocking,
        fleets.power,
        days.margins,
        heuristics.heuristics,
        scaling.importing,
        scaling.stages,
        scaling.energy,
        drawing.maps,
        equity.income,
        equity.spread,
    )
    benchmarks = {benchmark.__name__: benchmark for benchmark in known}
    if not set(sys.argv[1:]) <= set(benchmarks):
        sys.exit(f"The benchmarks are: {', '.join(benchmarks)}.")
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
