PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# `tools` leaves each module to be compiled when it is first imported, so that must be allowed.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: tools demo test test-slow test-longest bounds lint docs outputs bench against paper

demo: $(VENV)/.has-plot $(VENV)/.has-report
	mkdir -p build
	$(BIN)/netsociality fit karate -o build/karate.html -o build/karate.graphml --plot build/karate.png

MARKS ?= not slow
test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal --durations 15 -m "$(MARKS)"

test-slow:
	$(MAKE) test MARKS="slow and not longest"

test-longest:
	$(MAKE) test MARKS=longest

# The kernels again, with every index checked. They get a cache of their own.
# Those of communities and tiers then take minutes to compile, so they need `make bounds CASES=`.
CASES ?= not community and not tiers
bounds: $(VENV)/.has-test
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/build/checked-kernels $(BIN)/python -m pytest -q \
		-k "$(CASES)" --ignore tests/kernels/test_cache.py \
		tests/kernels tests/posterior/test_predictive.py::test_tie_frequencies_match_the_link \
		tests/fitting/test_extremes.py::test_answers_are_finite_and_follow_degree \
		tests/posterior/test_spread.py::test_a_sure_tie_reaches_all_it_can_and_a_dead_one_nobody \
		tests/posterior/test_questions.py::test_the_highest_cells_are_the_top_of_all \
		tests/posterior/test_recommendations.py::test_a_trial_finds_the_highest_eta_exactly

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/python -m docs.outputs --check
	$(BIN)/sphinx-build -q -W --keep-going -c docs -d build/doctrees . build/site

outputs: $(VENV)/.has-test $(VENV)/.has-docs
	$(BIN)/python -m docs.outputs $(ONLY)

# DATA is a folder laid out as CONTRIBUTING.md describes.
bench: $(VENV)/.has-bench
	$(BIN)/python benchmarks/run.py $(if $(DATA),--data $(DATA)) $(ONLY)

against: $(VENV)/.has-test
	$(BIN)/python benchmarks/against.py $(or $(COMMIT),HEAD) $(addprefix --only ,$(ONLY))

paper: $(VENV)/.has-plot
	$(BIN)/python benchmarks/reproduce_paper.py $(DATA)/paper --page docs/paper.md \
		$(addprefix --published ,$(wildcard $(DATA)/reference/paper_tables.json))

# One installation is much quicker than three, and most of its modules are never imported.
tools: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[lint,test,docs]"
	touch $(addprefix $(VENV)/.has-,lint test docs)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
