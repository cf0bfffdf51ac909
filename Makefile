CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/kajo
# Where rustup puts cargo, should .ci/install have to fetch it.
export PATH := $(or $(CARGO_HOME),$(HOME)/.cargo)/bin:$(PATH)
# shaderc takes about 20 CPU-minutes to build, so it is kept outside the checkout.
SHADER_COMPILER = -p kajo-shader-compiler --features shaderc --profile shaders --target-dir $(CACHE)/shader-target
PREFIX ?= /usr/local
KAJO = cargo run -q --release --locked --bin kajo --

.PHONY: demo test shaders check-shaders debug-shaders header constants tables install budget api

demo:
	@.ci/install build
	cargo build --release --locked --bin kajo
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then $(KAJO) view; \
	else $(KAJO) render --quality 0.01 --size 640x360 --frames 2 -o kajo-demo.png && \
		echo "A draft is in $(CURDIR)/kajo-demo.png, and is now refined" && \
		$(KAJO) render -o kajo-demo.png && echo "There is no display, so the picture is in $(CURDIR)/kajo-demo.png"; fi

test:
	@.ci/install build test
	cargo test --release --locked --workspace
	.ci/queues cargo test -q --release --locked --workspace --tests queues

install:
	@.ci/install build
	cargo build --release --locked --workspace
	platform/ffi/install "$(DESTDIR)$(PREFIX)"

budget:
	@.ci/install build
	cargo build --release --locked --workspace
	.ci/budget --write

api:
	@.ci/install build checks
	.ci/api/check --write

header:
	KAJO_WRITE_HEADER=1 cargo test --release --workspace --lib the_header_is_current

constants:
	KAJO_WRITE_CONSTANTS=1 cargo test --release --workspace --lib shader_constants_are_current
	$(MAKE) shaders

tables:
	cargo run -q --release --locked -p kajo --example fit_ltc

shaders:
	@.ci/install build shaders
	cargo run -q $(SHADER_COMPILER) -- hlsl

debug-shaders:
	@.ci/install build shaders
	cargo run -q $(SHADER_COMPILER) -- --keep-source hlsl

check-shaders:
	@.ci/install build shaders
	cargo clippy $(SHADER_COMPILER) --all-targets -- -D warnings
	cargo test $(SHADER_COMPILER)
	cargo run -q $(SHADER_COMPILER) -- --check hlsl
