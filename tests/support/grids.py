"""Grids for tests: a case file, drawn lines and a random network, with their judges."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, MultiLineString

from beb_planner.beb_planner_plugin.grid import build_grid, power_flow
from beb_planner.beb_planner_plugin.grid.importing import import_grid
from beb_planner.beb_planner_plugin.grid.limits import breaches
from beb_planner.beb_planner_plugin.settings import SolverChoice
from support.small_cases import DEGREE_KM, Wiring, assert_optimal, brute_force, random_case, random_grid

CASE = """function mpc = tiny
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';  % it's a comment
mpc.baseMVA = 10;
mpc.bus = [
  1 3   0   0 0 0   1 1 0 110 1 1.1 0.9;
  2 1 400 100 0 0.2 1 1 0  20 1 1.1 0.9
  3, 1, 1e3/2, 0, 0, 0, 1, 1, 0, 20, 1, ...
     1.05, 0.95;
  4 4   0   0 0 0   1 1 0  20 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1.02 100 1; 3 0.1 0.02 0 0 1 100 1; 2 5 0 0 0 1 100 0];
mpc.branch = [
  1 2 0.4 4 0    10 0 0 0.98 0 1;
  3 2 2   1 0.01  0 0 0 0    0 1;
  1 3 1   1 0     0 0 0 0    0 0;
];
mpc.bus_name = {'a; b'; '100%'; 'c'; 'd'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
volts = mpc.bus(2, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.bus(3, QD) = mpc.bus(3, PD) * sin(acos(0.8));
"""
METRE = 1 / DEGREE_KM / 1000


def imported(folder, content, name="case.m", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return import_grid(folder / name, **options)


def judge(verb, path, cases=()):
    if sys.platform == "win32":
        pytest.skip("pandapower's own environment is set up only on Linux")
    python = Path(sys.prefix) / "pandapower/bin/python"
    command = [python, "-I", Path(__file__).with_name("pandapower_judge.py"), verb, path]
    done = subprocess.run(command, input=json.dumps(cases), capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout or "[]")


def drawn(*shapes, **fields):
    lines = [[[(x * METRE, y * METRE) for x, y in part] for part in shape] for shape in shapes]
    wkb = [(MultiLineString(parts) if len(parts) > 1 else LineString(parts[0])).wkb for parts in lines]
    return pd.DataFrame({"name": [f"feature {i}" for i in range(len(wkb))], "wkb": wkb, **fields})


def real_network(rng):
    """Two sources, a tapped transformer either way round, cables, generation and a capacitor."""
    nodes, lines = random_grid(rng, size=5)
    nodes = nodes.assign(
        is_source=[True, False, False, True, False], v_set=[1.03, None, None, 0.99, None], v_min=0.5
    )
    nodes = nodes.assign(
        gen_mw=[0, 0, rng.choice([0, 1.2]), 0, rng.choice([0, 0.6])], shunt_mvar=[0, 0.3, 0, 0, 0]
    )
    nodes = nodes.assign(kv=[33, 11, 11, 11, 11], connect=[False, True, True, False, True])
    first = rng.sample(["n0", "n1"], 2)
    lines = lines[:3].assign(
        from_node=[first[0], "n2", "n3"], to_node=[first[1], "n1", "n4"], rating_mva=None
    )
    lines = lines.assign(tap=[rng.uniform(0.97, 1.03), None, None], b_us=[-20, 900, 2500], g_us=[15, 0, 0])
    flow = power_flow(build_grid(nodes, lines))
    lines = lines.sort_values(["from_node", "to_node"])
    lines["rating_mva"] = [mva + rng.choice([0.02, 0.15, 0.3, 3]) for mva in flow.current_mva]
    return nodes.assign(
        v_min=[v - rng.choice([0.005, 0.1]) for v in flow.v_pu], v_max=flow.v_pu + 1e-4
    ), lines


def assert_best_plan(seed, nodes, lines, monkeypatch, solver=SolverChoice.HIGHS):
    layers, asked = random_case(seed)
    grid = build_grid(nodes, lines)

    def loss_cost(self, added):
        """By the library's power flow, which pandapower checks and the model does not use."""
        key = tuple(sorted(added.items()))
        if key not in self.flows:
            kw = np.array([added.get(node, 0.0) for node in nodes["node_id"]], dtype=float)
            flow = power_flow(grid, kw)
            self.flows[key] = math.inf if breaches(grid, flow, kw) else flow.loss_kw * asked.costs.per_kw_lost
        return self.flows[key]

    monkeypatch.setattr(Wiring, "loss_cost", loss_cost)
    layers = replace(layers, grid_nodes=nodes, grid_lines=lines)
    assert_optimal(layers, asked, brute_force(layers, asked), solver)
