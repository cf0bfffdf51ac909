// Resolves the MSAA colour under the blended layers. Those have one sample a pixel, on the reduced samples, so the
// sub-pixel offsets say which belong to each sample. What glass bends or blurs is read from a pyramid of the opaque picture.
// program TRANSPARENCY_COMPOSITE: compute=composite
// program TRANSPARENCY_BEHIND: compute=copy_behind
// program TRANSPARENCY_HALVE: compute=halve
// program TRANSPARENCY_VIEW: compute=show_veil
#include "lib/portable.hlsli"
#include "cluster/offsets.hlsli"
#include "color/glare.hlsli"
#include "lib/samplers.hlsli"
#include "lib/veil.hlsli"

struct CompositeConstants {
    uint adds_light;
    uint has_behind;
};

[[vk::push_constant]] ConstantBuffer<CompositeConstants> constants;
Texture2DMS<float4> samples;
Texture2DMS<float> sample_depth;
Texture2D<float> depth;
Texture2D<float> offsets;
Texture2D<float4> layer_light;  // as `LayerSums` has them
Texture2D<float4> layer_density;
Texture2D<float2> layer_shift;
Texture2D<float4> behind;  // times its alpha, which is far larger where there is glass
Texture2D<float2> sharpness;  // the mip's texel over the blur's radius, times a weight; then the weight
FORMAT(rgba16f) RWTexture2D<float4> color;
FORMAT(rg16f) RWTexture2D<float2> new_sharpness;

static const uint BLUR_TAPS = 16u;

bool is_bent(uint2 pixel) { return layer_density[pixel].a > 0.0 || any(layer_shift[pixel] != 0.0); }

float own_radius_px(uint2 pixel) { return sqrt(layer_density[pixel].a) * view.size.y; }

// How much of a blur a mip's texels already span.
float spanned(float texels_per_radius) { return saturate(log2(texels_per_radius) + 2.0); }

// One pixel's radius steps at each silhouette behind the glass, and would show that sharply. So the radii are themselves
// blurred, each by its own size, and the small ones, which belong to near surfaces, cover the rest.
float smooth_radius_px(uint2 pixel) {
    float own_px = own_radius_px(pixel), left = 1.0, log_sum = 0.0;
    [branch] if (own_px <= 0.5) return own_px;
    [loop] for (float mip = 0.0; left > 0.0 && exp2(mip) < view.size.y; mip++) {
        float2 sums = sharpness.SampleLevel(linear_clamp, (float2(pixel) + 0.5) * view.pixel_uv, mip) + 1e-3 * float2(exp2(mip) / own_px, 1.0);
        float share = left * spanned(sums.x / sums.y);
        log_sum += share * (mip + log2(sums.y / sums.x));
        left -= share;
    }
    return exp2(log_sum + left * log2(own_px));
}

// The taps follow GGX's slopes, whose half lie within the radius.
float3 refracted(uint2 pixel, uint2 lit) {
    float2 uv = (float2(pixel) + 0.5) * view.pixel_uv + layer_shift[lit];
    float radius_px = smooth_radius_px(lit);
    uint count = radius_px > 0.5 ? BLUR_TAPS : 1u;
    float4 sum = 1e-9;
    [loop] for (uint i = 0u; i < count; i++) {
        float2 random = lattice_point(i, count);
        float away_px = count > 1u ? radius_px * sqrt(random.x / (1.0 - random.x)) : 0.0;
        float2 tap = uv + float2(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y)) * away_px * view.pixel_uv;
        sum += behind.SampleLevel(linear_clamp, tap, log2(max(0.5 * radius_px + 0.6 * away_px, 1e-3)));
    }
    return sum.rgb / sum.a;
}

// The sums' weights are made to add up to what all the layers hide.
float3 light_of_layers(uint2 lit, float3 passed) {
    float4 light = layer_light[lit];
    return light.rgb * min((luminance(1.0 - passed) + 1e-4) / (light.a + 1e-4), 2.0);
}

[numthreads(8, 8, 1)]
void composite(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy, last = 0xFFFFu;
    if (!is_on_screen(pixel)) return;
    uint pixel_offsets = unpack_offsets(offsets[pixel]);
    float3 added = 0.0, passed = 1.0;
    float4 sum = 0.0;
    float weights = 0.0;
    [loop] for (uint i = 0u; i < 4u; i++) {
        float4 own = storable(samples.Load(pixel, i));
        uint2 lit = lit_pixel(pixel, pixel_offsets, i);
        // The sky's alpha is 1, which spares most samples the load of their depth.
        [branch] if (own.a == 1.0) {
            [branch] if (sample_depth.Load(pixel, i) == 0.0) lit = uint2(pixel_with_sky(depth, int2(pixel)));
        }
        [branch] if (any(lit != last)) {
            last = lit;
            passed = exp(-layer_density[lit].rgb);
            added = 0.0;
            [branch] if (constants.adds_light != 0u) added = light_of_layers(lit, passed);
            [branch] if (constants.has_behind != 0u) {
                [branch] if (is_bent(lit)) {
                    added += passed * refracted(pixel, lit);
                    passed = 0.0;
                }
            }
        }
        own.rgb = storable(own.rgb * passed + added);
        sum += own * glare_weight(own.rgb);
        weights += glare_weight(own.rgb);
    }
    color[pixel] = sum / weights;
}

// What is beside or before the glass would else be blurred into it.
[numthreads(8, 8, 1)]
void copy_behind(uint3 thread : SV_DispatchThreadID) {
    uint2 pixel = thread.xy;
    if (!is_on_screen(pixel)) return;
    float4 mean = glare_weighted_mean(storable(samples.Load(pixel, 0)), storable(samples.Load(pixel, 1)), storable(samples.Load(pixel, 2)), storable(samples.Load(pixel, 3)));
    color[pixel] = float4(mean.rgb, 1.0) * (is_bent(pixel) ? 1.0 : 1.0 / 16.0);
    float radius_px = own_radius_px(pixel);
    new_sharpness[pixel] = radius_px > 0.5 ? float2(1.0 / radius_px, 1.0) : (float2)0.0;
}

[numthreads(8, 8, 1)]
void halve(uint3 thread : SV_DispatchThreadID) {
    float2 size;
    color.GetDimensions(size.x, size.y);
    if (any(float2(thread.xy) >= size)) return;
    // A tent, as a box would leave its squares in the blur.
    float4 sum = 0.0;
    float2 unspanned = 0.0;
    [unroll] for (uint i = 0u; i < 4u; i++) {
        float2 uv = (float2(thread.xy) + 0.125 + 0.75 * float2(i & 1u, i >> 1)) / size, sums = sharpness.SampleLevel(linear_clamp, uv, 0.0);
        sum += behind.SampleLevel(linear_clamp, uv, 0.0);
        unspanned += sums * (1.0 - spanned(0.5 * (sums.x + 1e-6) / (sums.y + 1e-6)));
    }
    color[thread.xy] = 0.25 * sum;
    new_sharpness[thread.xy] = unspanned * float2(0.5, 0.25);
}

// `behind` is the fog's veil.
[numthreads(8, 8, 1)]
void show_veil(uint3 thread : SV_DispatchThreadID) {
    if (!is_on_screen(thread.xy)) return;
    float3 passed = exp(-layer_density[thread.xy].rgb), fog = behind.SampleLevel(nearest_clamp, (float2(thread.xy) + 0.5) * view.pixel_uv, 0.0).rgb;
    color[thread.xy] = float4(light_of_layers(thread.xy, passed) + passed * fog, 1.0);
}
