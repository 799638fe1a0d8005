# Each target first installs what it lacks, and says so.

BIN := .venv/bin

.PHONY: help demo test pytest test-debian test-clients lint benchmark reference

help:
	@echo "make demo          interpolate a synthetic town on a private server"
	@echo "make test          lint, then run the tests; ARGS goes to pytest"
	@echo "make test-debian   the demo and the tests on another Debian, as in SUITE=trixie"
	@echo "make test-clients  open a result in QGIS, ogr2ogr, R and dbt"
	@echo "make lint          check style and types"
	@echo "make benchmark     measure speed and accuracy beside other tools; takes ARGS"
	@echo "make reference     write docs/sql-reference.md and interface.json from sql/"

demo:
	@scripts/prepare-python
	@scripts/prepare-postgres
	$(BIN)/arealinterp demo $(ARGS)

# mypy has only one core, and so runs beside the tests.
test:
	@scripts/prepare-python test
	@scripts/prepare-postgres --for-tests
	@$(MAKE) --no-print-directory -j2 lint pytest

pytest:
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

test-debian:
	@scripts/test-debian "$(SUITE)"

test-clients:
	@scripts/prepare-python test
	@scripts/prepare-postgres
	@scripts/prepare-clients
	$(BIN)/python -m pytest -m clients tests/clients $(ARGS)

lint:
	@scripts/prepare-python test
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy

benchmark:
	@scripts/prepare-python benchmark
	@scripts/prepare-postgres
	$(BIN)/python -m benchmarks $(ARGS)

reference:
	@scripts/prepare-python
	@scripts/prepare-postgres
	$(BIN)/python -m scripts.sql_reference
