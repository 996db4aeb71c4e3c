"""The files of the Transit Operational Data Standard, in both its versions."""

import pytest
from pytest import approx

from beb_planner.beb_planner_plugin.errors import InputError
from beb_planner.beb_planner_plugin.gtfs import import_feed
from beb_planner.beb_planner_plugin.planning import plan_timetable
from beb_planner.beb_planner_plugin.settings import Operations, TimetableSettings
from support import Log
from support.feeds import Feed, assert_same_network, layers_of, shuttle, write_folder

LON, LAT = Feed().degrees(-5, 0)
TIMES = "out,5:40,{0},1\nout,5:55,{1},2\nin,7:55,{1},1\nin,8:10,{0},2\n"


def public(block_id="b"):
    return shuttle(6, 7, block_id=block_id, feed=Feed(A=(0, 0), B=(20, 0), C=(30, 0)))


def supplemented(feed=None, **files):
    """A garage Y with a pull-out and a pull-in. `files` replace the supplements of those names."""
    files = {
        "stops": f"stop_id,stop_name,stop_lat,stop_lon,TODS_location_type\nY,Yard,{LAT},{LON},garage\n",
        "trips": "route_id,service_id,trip_id,block_id,TODS_trip_type\n"
        "1,daily,out,b,pull-out\n1,daily,in,b,pull-back",
        "stop_times": "trip_id,arrival_time,stop_id,stop_sequence\n" + TIMES.format("Y", "A"),
        **files,
    }
    return changed(feed, **files)


def changed(feed=None, **files):
    return {**(feed or public()).texts(), **{f"{name}_supplement.txt": text for name, text in files.items()}}


def version_1(location_id="Y"):
    return {
        **public().texts(),
        "ops_locations.txt": "ops_location_id,ops_location_name,ops_location_lat,ops_location_lon\n"
        f"{location_id},Yard,{LAT},{LON}\n",
        "deadheads.txt": "deadhead_id,service_id,block_id,to_trip_id\nout,daily,b,b6\nin,daily,b,\n",
        "deadhead_times.txt": "deadhead_id,arrival_time,ops_location_id,stop_id,location_sequence\n"
        + TIMES.format(f"{location_id},", ",A"),
    }


def deadheads_on(route_id, kind):
    rows = "".join(f"{route_id},daily,{name},b,{kind}\n" for name in ("out", "in"))
    return "route_id,service_id,trip_id,block_id,TODS_trip_type\n" + rows


def garages(network):
    return network.stops["stop_name"][network.stops["is_garage"]].tolist()


@pytest.mark.parametrize("route_filter", ["", "1"])
@pytest.mark.parametrize(
    "files",
    [
        pytest.param(supplemented(), id="version 2"),
        pytest.param(supplemented(trips=deadheads_on("1", "")), id="no type"),
        pytest.param(supplemented(trips=deadheads_on("1", "Ausrücken")), id="the agency's own type"),
        pytest.param(supplemented(trips=deadheads_on("", "Deadhead")), id="no route"),
        pytest.param(
            supplemented(trips=deadheads_on("d", ""), routes="route_id\nd"), id="a route of no type"
        ),
        pytest.param(
            supplemented(trips=deadheads_on("d", "deadhead"), routes="route_id,route_type\nd,3"),
            id="a bus route",
        ),
        pytest.param(
            supplemented(stops=f"stop_id,stop_name,stop_lat,stop_lon\nY,Yard,{LAT},{LON}"), id="untyped"
        ),
        pytest.param(version_1(), id="version 1"),
        pytest.param(version_1("B"), id="version 1 with a stop's id"),
    ],
)
def test_pull_outs_pull_ins_and_garages(load, files, route_filter):
    log = Log()
    network = load(files, route_filter=route_filter, detour_factor=1, progress=log)
    assert network.trips["trip_id"].tolist() == ["out", "b6", "b7", "in"]
    assert network.trips["is_empty"].tolist() == [True, False, False, True]
    assert network.trips["km"].tolist() == approx([5, 20, 20, 5], abs=0.01)
    assert set(network.trips["block_id"]) == {"b"}
    assert network.routes["length_km"].tolist() == approx([40], abs=0.01)
    assert garages(network) == ["Yard"]
    assert [warning for warning in log.warnings if "without a shape" not in warning] == []


def test_rows_are_added_changed_and_deleted(load):
    feed = shuttle(8, 9, block_id="c", route_id="2", feed=shuttle(10, 11, block_id="d", feed=public()))
    feed.stop("X", 10, 0)
    feed.add("stop_times", trip_id="b6", stop_id="X", stop_sequence=3, arrival_time="6:55")
    lon, lat = feed.degrees(25, 0)
    files = changed(
        feed,
        stops=f"stop_id,stop_name,stop_lon,stop_lat,TODS_delete\nX,,,,1\nB,,{lon},,\nN,New,{lon},{lat},",
        routes="route_id,route_short_name,TODS_delete\n2,,1\n1,One,",
        trips="trip_id,route_id,service_id,block_id,TODS_delete\n"
        "c9,1,,,\nd11,,,,1\nd10,,,b,\nextra,1,new,e,\nunknown,,,,1",
        stop_times="trip_id,stop_sequence,stop_id,arrival_time,TODS_delete\n"
        "b7,2,,7:45,\nd10,2,,,1\nd10,3,C,11:10,\nextra,1,A,12:00,\nextra,2,N,12:50,",
        calendar="service_id,monday,start_date,end_date\nnew,1,20250106,20250202",
    )
    log = Log()
    network = load(files, detour_factor=1, progress=log)
    trips = network.trips
    assert trips["trip_id"].tolist() == ["b6", "b7", "c9", "d10", "extra"]
    assert trips["block_id"].tolist() == ["b", "b", "c", "b", "e"]
    assert trips["km"].tolist() == approx([25, 25, 25, 30, 25], abs=0.01)
    assert (trips["end_s"] / 60).tolist() == [410, 465, 590, 670, 770]
    assert not trips["is_empty"].any()
    assert network.routes["route"].tolist() == ["One"]
    assert network.stops["stop_name"].tolist() == ["Stop A", "Stop B", "Stop C", "New"]
    assert "Applied trips_supplement.txt, which adds 1 row, changes 2 and deletes 1." in log.infos
    assert "lacks" not in log.text


def test_a_date_can_be_added_and_an_exception_deleted(load):
    feed = public()
    feed.tables["calendar"] = []
    feed.add("calendar_dates", service_id="daily", date="20250106", exception_type=1)
    dates = "service_id,date,exception_type,TODS_delete\ndaily,20250106,,1\ndaily,20250301,1,"
    assert str(load(changed(feed, calendar_dates=dates)).date) == "2025-03-01"


def test_empty_supplements_change_nothing(load):
    assert_same_network(load(supplemented(stops="", trips="trip_id\n", stop_times="")), load(public()))


def test_a_garage_added_to_a_public_trip_is_a_garage_leg(load):
    stop_times = "trip_id,arrival_time,stop_id,stop_sequence\nb6,5:45,Y,0"
    network = load(supplemented(trips="", stop_times=stop_times))
    assert network.trips["trip_id"].tolist() == ["b6/before", "b6", "b7"]


@pytest.mark.parametrize(("kind", "is_empty"), [("deadhead", True), ("revenue", False), ("express", False)])
def test_a_public_trip_is_a_deadhead_only_if_its_type_says_so(load, kind, is_empty):
    network = load(changed(trips=f"trip_id,TODS_trip_type\nb7,{kind}"))
    assert network.trips["is_empty"].tolist() == [False, is_empty]


@pytest.mark.parametrize(
    ("files", "warning", "names"),
    [
        (supplemented(public(block_id="")), "Left out 2 deadheads (in, out)", ["Yard"]),
        (supplemented(stops="stop_id,TODS_location_type\nY,garage"), "1 garage (Y) without a position", []),
        ({**version_1(), "deadheads.txt": "from,to\nA,B"}, "deadheads.txt has no column deadhead_id", []),
    ],
)
def test_deadheads_that_cannot_be_used_are_named_and_cost_no_block_its_id(load, files, warning, names):
    log = Log()
    network = load(files, progress=log)
    assert not network.trips["is_empty"].any() and len(network.trips) == 2
    assert garages(network) == names
    assert any(warning in line for line in log.warnings) and "Left blank" not in log.text


def test_two_different_rows_for_one_key_are_an_error(load):
    with pytest.raises(InputError, match=r"trips_supplement.txt has different rows .* \(b6\)"):
        load(changed(trips="trip_id,block_id\nb6,x\nb6,y"))


def test_the_files_may_have_a_folder_of_their_own(load, tmp_path):
    files = {("tods/" if "supplement" in name else "gtfs/") + name: t for name, t in supplemented().items()}
    whole = load(supplemented())
    assert_same_network(load(files), whole)
    assert_same_network(import_feed(write_folder(tmp_path / "feed", files)), whole)
    with pytest.raises(InputError, match="in one folder with the GTFS files"):
        import_feed(tmp_path / "feed" / "tods")


def test_two_buses_that_pull_out_together_are_no_twins(load):
    files = supplemented(shuttle(6.1, 7.1, block_id="c", feed=public()))
    files["trips_supplement.txt"] += "\n1,daily,too,c,pull-out"
    files["stop_times_supplement.txt"] += "too,5:40,Y,1\ntoo,5:55,A,2"
    network = load(files)
    assert network.trips["is_empty"].sum() == 3
    assert "twin" not in " ".join(network.notes)


def test_blocks_are_not_joined_at_the_garage(load):
    files = supplemented(shuttle(8.5, 9.5, block_id="c", feed=public()))
    files["trips_supplement.txt"] += "\n1,daily,again,c,pull-out"
    files["stop_times_supplement.txt"] += "again,8:15,Y,1\nagain,8:30,A,2"
    settings = TimetableSettings(operations=Operations(join_blocks=True))
    assert plan_timetable(layers_of(load(files)), settings).blocks["block_id"].tolist() == ["b", "c"]
