PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

PEER_PYTHON ?= python3.12
PEER := benchmarks/.peer/bin/python
BENCH = $(BIN)/python benchmarks/run.py --peer $(PEER) $(if $(DATA),--data "$(DATA)")

.PHONY: demo test lint install lock docs bench bench-quick peer

demo: $(READY)
	$(BIN)/chainfront repro

test: lint
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

install: $(READY)

lock: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-annotate \
		--custom-compile-command "make lock" --all-extras --group dev pyproject.toml -o requirements.lock

docs: $(READY)
	$(BIN)/python docs/build.py

bench: $(READY)
	$(BENCH)

bench-quick: $(READY)
	$(BENCH) --quick

# The peer gets an environment of its own, with the HiGHS that we use.
peer: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(PEER_PYTHON) benchmarks/.peer
	$(BIN)/uv pip install --quiet --python $(PEER) 'pyaugmecon>=2,<3' $$(grep -o '^highspy==[0-9.]*' requirements.lock)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "chainfront needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

$(READY): pyproject.toml requirements.lock | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	$(BIN)/python -m compileall -q -x "^./(\.|tests|benchmarks)" .
	touch $@
