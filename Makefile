PYTHON ?= python3
PORT ?= 9092
BIN := .venv/bin
READY := .venv/.ready
# Many tests wait for a broker, so three processes share two cores. Fresh pages and idle threads cost minutes.
TEST_ENV := OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=100000000 MALLOC_TRIM_THRESHOLD_=400000000

.PHONY: demo compile test lint kafka lock

demo: $(READY)
	$(BIN)/lisa-replay demo

# Each test process would otherwise compile the inner loops for itself.
compile: $(READY)
	$(BIN)/python -m lisa_alerts.pipeline.rehearsal

test: compile
	$(TEST_ENV) $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kafka: $(READY)
	$(BIN)/python deploy/kafka/local_kafka.py --port $(PORT)

lock: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --group dev --output-file requirements.lock

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/uv || { $(PYTHON) deploy/check_platform.py && \
		$(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet uv; }
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --requirements requirements.lock --editable .
	touch $@
