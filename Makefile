.PHONY: build demo test install m4

build: m4
	cargo build --release --locked

# Exit code 1 is an answer too: one of the paper's formulas is false at early start times.
demo: build
	cargo run --release --locked --quiet -- check specs/client-server.ron || test $$? -eq 1

test: m4
	cargo test --locked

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
