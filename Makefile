CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/kajo
# shaderc takes about 20 CPU-minutes to build, so it is kept outside the checkout.
SHADER_COMPILER = -p kajo-shader-compiler --features shaderc --profile shaders --target-dir $(CACHE)/shader-target

.PHONY: shaders

shaders:
	cargo run -q $(SHADER_COMPILER) -- hlsl
