# `make help` lists the targets.

PREFIX ?= /usr/local
LIBDIR ?= lib
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CFLAGS ?= -O2 -Wall -Wextra
PYTHON ?= python3
CBINDGEN ?= .tools/bin/cbindgen
export CARGO CARGO_TARGET_DIR

RELEASE := $(CARGO_TARGET_DIR)/release
# What the static library needs from the system; written last, so it also dates the libraries.
SYSTEM_LIBRARIES := $(RELEASE)/manybody-system-libraries.txt
SKIP_LOG := $(CARGO_TARGET_DIR)/skipped.txt
VENV := .venv/bin
TEST_BINARIES := $(basename $(notdir $(wildcard tests/*.rs))) \
	$(patsubst tests/%/main.rs,%,$(wildcard tests/*/main.rs))
NUMERICAL_TESTS := --lib $(addprefix --test ,$(filter-out interface,$(TEST_BINARIES)))
CALIBRATE := --manifest-path tools/calibrate/Cargo.toml
CALIBRATIONS ?= nbody/errors power/errors atm/far atm/damping zone/errors
FUZZ_SECONDS ?= 900
BENCHMARKS := epstein nbody graph series materials d3_steps d4 mbd hessian python_calls power monte_carlo files

.PHONY: all demo install dist tools test test-slow test-checked test-rebuilds test-valgrind
.PHONY: test-release test-neon test-avx512 fuzz
.PHONY: bench calibrate validation phase-diagram ising-series isotherm header lint python clean help
.DELETE_ON_ERROR:
.NOTPARALLEL:

define build-libraries
	sh packaging/build.sh "$(CARGO_TARGET_DIR)"
	libraries=$$(sh packaging/system-libraries.sh) && \
		CC="$(CC)" CFLAGS="$(CFLAGS)" sh hosts/dftd3/build.sh "$(RELEASE)" "$$libraries" && \
		echo "$$libraries" > $(SYSTEM_LIBRARIES)
endef

run-cbindgen = $(CBINDGEN) --quiet --config cbindgen.toml --output include/manybody.h src/ffi/mod.rs

define run-tests
	@mkdir -p $(CARGO_TARGET_DIR) && : > $(SKIP_LOG)
	MANYBODY_SKIP_LOG="$$(cd $(CARGO_TARGET_DIR) && pwd)/$(notdir $(SKIP_LOG))" $(CARGO) test --locked $(1)
	@cat $(SKIP_LOG)
endef

all: ## Build libmanybody.so, libmanybody.a and libmanybody_dftd3.so in target/release
	$(build-libraries)

# Up-to-date libraries install without cargo, which `sudo make install` may not find.
$(SYSTEM_LIBRARIES): Cargo.toml Cargo.lock build.rs $(shell find src -type f)
	$(build-libraries)

build/%: c_examples/%.c all
	@mkdir -p build
	$(CC) -std=c99 $(CFLAGS) -Iinclude $< $(RELEASE)/libmanybody.a $$(cat $(SYSTEM_LIBRARIES)) \
		$(EXAMPLE_FLAGS) -o $@

build/lammps_argon: EXAMPLE_FLAGS = $$(pkg-config --cflags --libs liblammps)

demo: build/demo ## Print the ATM energies of six lattices from a C program
	@build/demo

install: $(SYSTEM_LIBRARIES) ## Install under PREFIX; DESTDIR and LIBDIR apply
	DESTDIR="$(DESTDIR)" sh packaging/install.sh "$(RELEASE)" "$(PREFIX)" "$(LIBDIR)" \
		"$$(cat $(SYSTEM_LIBRARIES))"

dist: ## Make a source tarball in build/ that builds with no network
	sh packaging/dist.sh "$(or $(DISTDIR),build)"

tools: ## Fetch every tool that the tests use (Debian 12; uses sudo)
	sh tools/platforms/test_tools.sh

# The tests use the library that users get, so it is compiled once, and beside them.
test: ## Run the tests
	$(CARGO) test --locked --release --no-run
	$(build-libraries)
	$(call run-tests,--release --no-fail-fast)

test-slow: all ## Run the slow tests, and the numerical ones on AVX2 and the portable path
	$(call run-tests,--release --no-fail-fast --tests -- --ignored --skip valgrind:: --skip rebuilt::)
	MANYBODY_SIMD=avx2 $(CARGO) test --locked --release --no-fail-fast $(NUMERICAL_TESTS)
	MANYBODY_SIMD=portable $(CARGO) test --locked --release --no-fail-fast $(NUMERICAL_TESTS)

# An incremental build has 256 units, and compiles a small function anew in each that calls it.
test-checked: ## Run the numerical tests with debug assertions and overflow checks
	CARGO_INCREMENTAL=0 $(CARGO) test --locked --no-fail-fast $(NUMERICAL_TESTS)

test-rebuilds: ## Test the ways of installing that compile the library afresh
	$(call run-tests,--release --test interface rebuilt:: -- --ignored)

test-valgrind: ## Run every family of functions and the C examples under valgrind
	$(call run-tests,--release --test interface valgrind:: -- --ignored)

test-release: $(VENV)/python.installed ## Hold this library to the programs, tests and pickles of each release
	sh tools/compatibility.sh

test-neon: all ## Compare the NEON path, under qemu, with this machine's (Debian 12)
	sh tools/platforms/neon.sh

test-avx512: all ## Compare the AVX-512 path, under Bochs, with this machine's (Debian 12)
	sh tools/platforms/avx512.sh

fuzz: ## Fuzz the C interface for FUZZ_SECONDS
	sh tools/fuzz/run.sh $(FUZZ_SECONDS)

bench: all $(VENV)/benches.installed ## Time the library against other programs, and redraw the plots of that
	rm -f build/ratios.csv
	set -e; for family in $(BENCHMARKS); do PYTHONPATH=python $(VENV)/python benches/$$family.py; done
	$(MAKE) bench-hosts
	PATH="$(CURDIR)/$(VENV):$$PATH" PYTHONPATH=python $(VENV)/python benches/ranks.py
	$(CARGO) bench --locked --bench phases
	$(VENV)/python benches/ratios.py
	cp build/speed.png build/scaling.png build/d3_dynamics.png docs/images

calibrate: all $(VENV)/benches.installed ## Hold the error estimates against the true errors
	set -e; for report in $(CALIBRATIONS); do \
		$(CARGO) run --locked --release $(CALIBRATE) --target-dir $(CARGO_TARGET_DIR) -- $$(echo $$report | tr / ' '); done
	$(IN_CHECKOUT) $(VENV)/python tools/check_mbd.py
	$(IN_CHECKOUT) PYTHONPATH=python:benches $(VENV)/python tools/check_mbd_crystals.py
	$(IN_CHECKOUT) $(VENV)/python tools/graph_errors.py

validation: all $(VENV)/benches.installed ## Regenerate docs/validation.md and its plots
	PYTHONPATH=benches $(VENV)/python tools/validation.py

phase-diagram: build/phase_diagram $(VENV)/benches.installed ## Redraw docs/images/phase_diagram.png
	build/phase_diagram > build/phase_diagram.csv
	$(VENV)/python c_examples/plot_phase_diagram.py docs/images/phase_diagram.png \
		< build/phase_diagram.csv

ising-series: build/ising_series $(VENV)/benches.installed ## Redraw docs/images/ising_series.png
	build/ising_series > build/ising_series.csv
	$(VENV)/python c_examples/plot_ising_series.py docs/images/ising_series.png \
		< build/ising_series.csv

isotherm: build/zeolite_adsorption $(VENV)/benches.installed ## Redraw docs/images/zeolite_adsorption.png
	build/zeolite_adsorption 400000 > build/zeolite_adsorption.csv
	$(VENV)/python c_examples/plot_zeolite_adsorption.py docs/images/zeolite_adsorption.png \
		< build/zeolite_adsorption.csv

header: $(CBINDGEN) ## Regenerate include/manybody.h, and from it the raw layer of each language
	$(run-cbindgen)
	$(PYTHON) -B tools/bindings/generate.py

.tools/bin/cbindgen:
	$(CARGO) install cbindgen --version 0.29.4 --locked --debug --root .tools

lint: $(VENV)/tests.installed $(VENV)/benches.installed $(CBINDGEN) ## Check the header, and run the linters
	$(run-cbindgen) --verify
	$(CARGO) fmt --check
	$(CARGO) fmt --check $(CALIBRATE)
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(CARGO) clippy --locked $(CALIBRATE) --target-dir $(CARGO_TARGET_DIR) -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --locked --no-deps
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/mypy --strict --ignore-missing-imports $(wildcard benches/*.py c_examples/*.py)
	MYPYPATH=benches $(VENV)/mypy --strict --ignore-missing-imports $(wildcard tools/*.py)
	$(VENV)/mypy --strict --ignore-missing-imports tools/far_field
	$(VENV)/mypy --strict tools/bindings

python: $(VENV)/tests.installed ## Install the linters into .venv

$(VENV)/%.installed: %/requirements.txt
	test -x $(VENV)/pip || $(PYTHON) -m venv .venv
	$(VENV)/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

include python/python.mk
include hosts/hosts.mk

clean: ## Remove all that was built
	$(CARGO) clean
	rm -rf build

help:
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-21s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
