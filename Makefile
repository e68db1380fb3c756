PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# Container images often set this, and each process that a test starts would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: up demo test test-system test-tryton tryton-demo lint install

up: $(READY)
	$(BIN)/atp up --example

demo: $(READY)
	$(BIN)/atp demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal --ignore tests/system --ignore tests/tryton

# Real processes, which are also killed, cut off and poisoned. They wait much, so three run at once.
test-system: $(READY)
	$(BIN)/pytest -n 3 --dist worksteal tests/system

# These two install Tryton into .tryton, and need PostgreSQL and a broker.
test-tryton: $(READY)
	$(BIN)/python -m benchmarks.tryton.install
	$(BIN)/pytest -n 2 --dist loadfile tests/tryton

tryton-demo: $(READY)
	$(BIN)/python -m benchmarks.tryton.demo

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or newer is needed; name it, as in: make demo PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@
