// The directions that filter an environment, by filtered importance sampling (Křivánek and Colbert, 2008). They are
// the same for every texel, so a group of 64 works each one out once.
#ifndef KAJO_LOBE_SAMPLES
#define KAJO_LOBE_SAMPLES

#include "lib/ggx.hlsli"

static const uint MAX_LOBE_SAMPLES = 256u;

// A direction about +Z, and the mip whose texels cover the solid angle that it stands for.
groupshared float4 lobe_samples[MAX_LOBE_SAMPLES];

// Of a GGX lobe, or with `is_cosine` of the cosine lobe. Every thread of the group must call it.
void share_lobe_samples(uint thread, uint count, float alpha, bool is_cosine, float source_texels) {
    for (uint i = thread; i < count; i += 64u) {
        LobeSample one = is_cosine ? cosine_lobe_sample(i, count) : ggx_lobe_sample(i, count, alpha);
        lobe_samples[i] = float4(one.direction, max(0.5 * log2(one.solid_angle * source_texels / (4.0 * PI)), 0.0));
    }
    GroupMemoryBarrierWithGroupSync();
}

float lobe_weight(float4 lobe_sample, bool is_cosine) { return is_cosine ? 1.0 : max(lobe_sample.z, 0.0); }

#endif
