.PHONY: build demo test test-rust test-python test-storm install m4

build: m4
	cargo build --release --locked

# Exit code 1 is an answer too: one of the paper's formulas is false at early start times.
demo: build
	cargo run --release --locked --quiet -- check specs/client-server.ron || test $$? -eq 1

test: test-rust test-python

# With `--workspace` in both, the two kinds of test share one build of the crate. That build links to no Python.
test-rust: m4
	cargo test --locked --workspace

# The package is put together in the target folder, round the module that cargo has built. PYTEST holds more arguments.
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
LIBRARY := libfluidcert_native.$(if $(filter Darwin,$(shell uname)),dylib,so)
test-python: m4 .venv/ready
	PYO3_BUILD_EXTENSION_MODULE=1 PYO3_NO_PYTHON=1 cargo build --locked --workspace --lib
	rm -rf "$(TARGET)/python" && mkdir -p "$(TARGET)/python" && cp -R python/fluidcert "$(TARGET)/python"
	cp "$(TARGET)/debug/$(LIBRARY)" "$(TARGET)/python/fluidcert/_native.abi3.so"
	PYTHONPATH="$(TARGET)/python" .venv/bin/python -m pytest $(PYTEST)

PYTHON ?= python3
.venv/ready: python/tests/requirements.txt
	@$(PYTHON) -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 10))' || { \
	echo "error: these tests need Python 3.10 or later with venv, as from: apt-get install python3-venv" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

# Exports are built in Storm. `stormpy` has wheels for few platforms, so `.ci/run` asks for this and `make test` does not.
test-storm: m4 .venv/ready
	.venv/bin/pip install --quiet --disable-pip-version-check --only-binary stormpy --requirement proofs-tests/storm/requirements.txt
	cargo build --locked --workspace --bin fluidcert
	FLUIDCERT="$(TARGET)/debug/fluidcert" .venv/bin/python -m pytest proofs-tests/storm $(PYTEST)

install: m4
	cargo install --locked --path .

# GMP is built from source, which needs m4. This installs it where that takes no password.
m4:
	@command -v m4 >/dev/null && exit 0; \
	if [ "$$(id -u)" -eq 0 ]; then root=; else root="sudo -n"; fi; \
	if command -v apt-get >/dev/null; then $$root apt-get update; how="apt-get install -y m4"; \
	elif command -v dnf >/dev/null; then how="dnf install -y m4"; \
	elif command -v zypper >/dev/null; then how="zypper install -y m4"; \
	elif command -v pacman >/dev/null; then how="pacman -S --noconfirm m4"; \
	elif command -v apk >/dev/null; then how="apk add m4"; \
	elif command -v brew >/dev/null; then root=; how="brew install m4"; \
	else echo "error: building GMP needs m4; install it with your package manager" >&2; exit 1; fi; \
	$$root $$how || { echo "error: building GMP needs m4; install it with: $${root:+sudo }$$how" >&2; exit 1; }
