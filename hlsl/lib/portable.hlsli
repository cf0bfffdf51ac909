// What glslang and Slang spell differently.
#ifndef PORTABLE_HLSLI
#define PORTABLE_HLSLI

// The format of a storage image: FORMAT(rgba16f) RWTexture2D<float4> color;
// glslang ignores [[vk::image_format]], and would make every float4 image rgba32f.
#ifdef __SLANG__
#define FORMAT(name) [[vk::image_format(#name)]]
#define FORMAT_RGBA8_SNORM FORMAT(rgba8_snorm)
#else
#define FORMAT(name) [[spv::format_##name]]
#define FORMAT_RGBA8_SNORM FORMAT(rgba8snorm)
#endif

#endif
