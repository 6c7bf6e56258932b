PYTHON ?= python3
BIN = .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# Only the modules that are imported get compiled, which halves an install. They must then be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick slow lint wheel bench reference

demo: .venv/demo
	$(BIN)/neo4j-anonimos demo

# The database tests mostly wait for Java, so they run beside the others, once the kernels are compiled.
test: .venv/dev
	@$(BIN)/neo4j-anonimos demo --in-memory > /dev/null
	@$(BIN)/pytest -q -m 'database and not slow' -p no:cacheprovider --durations=15 > .venv/database.log 2>&1 & database=$$!; \
	nice $(BIN)/pytest -q -m 'not database and not slow' --durations=15; others=$$?; \
	echo 'Waiting for the database tests'; wait $$database; database=$$?; \
	cat .venv/database.log; exit $$((others || database))

quick: .venv/dev
	@$(BIN)/neo4j-anonimos demo --in-memory > /dev/null
	ANONIMOS_DATA= $(BIN)/pytest -q -m 'not (database or long or slow)' -n auto --dist worksteal

slow: .venv/dev
	$(BIN)/pytest -q -m slow

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/dev
	bash .ci/check-platforms
	bash .ci/check-wheel

bench: .venv/dev
	$(INSTALL) -e '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

reference: .venv/dev
	$(BIN)/python -m tests.reference > docs/reference.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[docker]'
	touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/demo
