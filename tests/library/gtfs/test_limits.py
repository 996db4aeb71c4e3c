"""Huge feeds: refusal, memory and Cancel."""

import subprocess
import sys
import zipfile

import pytest

from beb_planner.beb_planner_plugin.errors import CancelledError, InputError
from beb_planner.beb_planner_plugin.gtfs import limits, source
from support import ROOT, Log
from support.feeds import Feed, town, write_folder, write_zip

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")

CAPPED_IMPORT = """
import os, resource, sys, types
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[3]),) * 2)
sys.modules["beb_planner"] = package = types.ModuleType("beb_planner")
package.__path__ = [sys.argv[1]]
from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.gtfs import import_feed
try:
    print(len(import_feed(sys.argv[2]).trips), "trips")
except InputError as error:
    print(error)
"""


def import_within(path, megabytes):
    arguments = [ROOT, path, str(megabytes * 10**6)]
    done = subprocess.run([sys.executable, "-c", CAPPED_IMPORT, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@linux_only
def test_a_zip_bomb_is_refused_under_a_memory_cap(tmp_path):
    files = town().texts()
    header = files.pop("stop_times.txt")
    path = write_zip(tmp_path / "bomb.zip", files)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("stop_times.txt", "w") as file,
    ):
        file.write(header.encode())
        for _ in range(800):
            file.write(b"0" * 10**6)
    assert "times its packed size, which is the limit" in import_within(path, 700)


@linux_only
def test_six_million_stop_times_fit_in_two_gigabytes(tmp_path):
    feed = Feed(**{f"s{number}": (number / 2, 0) for number in range(50)})
    feed.trip("TRIP", [stop["stop_id"] for stop in feed["stops"]], distances=range(0, 25_000, 500))
    files = feed.texts()
    write_folder(tmp_path, files)
    for name in ("trips.txt", "stop_times.txt"):
        header, rows = files[name].split("\n", 1)
        with (tmp_path / name).open("w") as file:
            file.write(header + "\n")
            file.writelines(rows.replace("TRIP", f"trip-{number}") for number in range(120_000))
    result = import_within(tmp_path, 2000)
    (tmp_path / "stop_times.txt").unlink()
    assert result == "120000 trips\n"


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("FILE_BYTES", 200, "more than 200 bytes"),
        ("ROWS", {**limits.ROWS, "stop_times.txt": 7}, "stop_times.txt has more than 7 rows"),
        ("COLUMNS", 5, "more than 5 columns"),
        ("STOPS_A_TRIP", 2, "more than 2 stops"),
        ("STOPS_TIMES_SHAPE_POINTS", 8, "shapes.txt has more than 8"),
    ],
)
def test_a_count_past_its_limit_is_refused(load, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        load(town())


def test_an_endless_line_is_refused(load):
    with pytest.raises(InputError, match="characters in a line"):
        load({**town().texts(), "stops.txt": "x" * 5_000_000})


@pytest.mark.parametrize("length", [100_001, 200_000])
def test_a_long_line_among_others_is_refused(load, length):
    texts = town().texts()
    header, first, rest = texts["stops.txt"].split("\n", 2)
    assert load({**texts, "stops.txt": f"{header}\n{first.ljust(100_000)}\n{rest}"})
    with pytest.raises(InputError, match="has more than 100,000 characters in a line"):
        load({**texts, "stops.txt": f"{header}\n{first.ljust(length)}\n{rest}"})


def test_frequencies_cannot_multiply_without_end(load):
    feed = town()
    feed.add("frequencies", trip_id="out", start_time="0:00:00", end_time="999:00:00", headway_secs=1)
    with pytest.raises(InputError, match="departures in a day"):
        load(feed)


def test_cancel_is_obeyed_whenever_it_comes(load):
    whole = Log()
    load(town(), progress=whole)
    for asked in range(whole.asked):
        log = Log(cancel_after=asked)
        with pytest.raises(CancelledError):
            load(town(), progress=log)
        assert log.asked == asked + 1


def test_cancel_and_progress_reach_inside_a_long_file(load, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1000)
    feed = town()
    feed["stop_times"].extend(feed["stop_times"] * 1000)
    log = Log(cancel_after=60)
    with pytest.raises(CancelledError):
        load(feed, progress=log)
    assert 0.05 < log.fractions[-1] < 0.3
