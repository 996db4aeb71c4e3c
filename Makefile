PYTHON := .venv/bin/python
DEMO_SETTINGS := FEED TRACTS WEIGHT_FIELD FLEET ROUTE_FILTER DATE ZONE_COUNT LAYOUT MIN_FAIRNESS ROUTE_COUNT \
	INITIAL_SOC DEPOTS ELECTRIC_SHARE WEATHER BATTERY_AGE TIME_LIMIT TITLE OUT STRATEGY PHASES BUS_COST \
	ELECTRICITY_PRICE DIESEL_PRICE DEPOT_CHARGER_COST STATION_COST CHARGER_COST DEMAND_CHARGE GRANT_SHARE

.PHONY: demo test test-ltr test-windows lint bench package docs setup

demo:
	@.ci/setup run
	@$(PYTHON) tools/demo.py $(foreach name,$(DEMO_SETTINGS),"$(name)=$$$(name)")

test: setup
	$(PYTHON) -m pytest -n 2 --dist worksteal

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.ci/typecheck
	.ci/scan

test-ltr: setup
	.ci/ltr

test-windows:
	.ci/windows $(ARGS)

bench: setup
	@.ci/setup bench
	PYTHONPATH=tests:tools $(PYTHON) benchmarks/run.py $(ONLY)

package:
	mkdir -p dist
	git archive --prefix=beb_planner/ --output=dist/beb_planner.zip HEAD

docs: setup
	$(PYTHON) tools/make_models.py
	$(PYTHON) tools/reference.py
	$(PYTHON) tools/screenshots.py

setup:
	@.ci/setup dev
