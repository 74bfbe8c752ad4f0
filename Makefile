PY := .venv/bin/python

# The first Python that is new enough. With none, python3 says so in one line.
PYTHON ?= $(shell IFS=:; \
	for python in $(PY) python3 python $$(for folder in $$PATH; do \
		ls -r "$$folder"/python3.[1-9][0-9] 2>/dev/null | tr '\n' :; done); do \
		"$$python" -m booktools.install --help >/dev/null 2>&1 && echo "$$python" && exit; \
	done; echo python3)
INSTALL = @"$(PYTHON)" -m booktools.install

# make passes FILE, ASSIGNMENT and SUBMISSIONS on through the environment, where spaces and quotes
# are safe.
SET = $(if $(ASSIGNMENT),--coursework "coursework/$$ASSIGNMENT")

.PHONY: book fresh test lint snapshots benchmarks pdf lab coursework assignment sweep grader \
	marks feedback
# Targets share .venv and _build.
.NOTPARALLEL:

book:
	$(INSTALL)
	$(PY) -m booktools.build $(ARGS)

fresh:
	$(INSTALL)
	$(PY) -m booktools.build --fresh $(ARGS)

test:
	$(INSTALL) checks grading
	$(PY) -m booktools.build
	$(PY) -m pytest -n 3 -rfEs $(ARGS)

lint:
	$(INSTALL) checks
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

snapshots:
	$(INSTALL)
	$(PY) -m booktools.snapshots $(CHAPTERS)

benchmarks:
	$(INSTALL) checks grading
	$(PY) -m benchmarks

pdf:
	$(INSTALL)
	$(PY) -m booktools.pdf

lab:
	$(INSTALL) lab
	$(PY) -m booktools.lab $(ARGS)

coursework:
	$(INSTALL)
	$(PY) -m booktools.coursework $(ARGS)

assignment:
	@test -n "$$FILE" || { echo "Name the file: make assignment FILE=assignments/week3.yml" >&2; exit 2; }
	$(INSTALL)
	$(PY) -m booktools.coursework "$$FILE" $(ARGS)

sweep:
	$(INSTALL)
	$(PY) -m booktools.coursework.sweep $(CHAPTERS) $(ARGS)

grader:
	$(INSTALL) grading

marks:
	@test -n "$$SUBMISSIONS" || { echo "Name the folder or zip: make marks SUBMISSIONS=dir" >&2; exit 2; }
	$(INSTALL) grading
	$(PY) -m booktools.marks $(SET) $(ARGS) -- "$$SUBMISSIONS"

feedback:
	$(INSTALL) grading
	$(PY) -m booktools.marks.feedback $(SET) $(ARGS)
