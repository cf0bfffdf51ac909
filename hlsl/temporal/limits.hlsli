// What prepare.hlsl allows the running history at one pixel, in one half float.
#ifndef KAJO_TEMPORAL_LIMITS
#define KAJO_TEMPORAL_LIMITS

static const float MAX_CHROMA_SHARE = 2.0;

struct Limits {
    float frames;        // the most that history may count for, up to 15
    float chroma_share;  // how far its chroma may be from the pixel's, as a share of the range in luminance
    bool is_resting;
};

// The frames in quarters, with the share in the 5 bits that are left below the point. Both are exact.
float pack_limits(Limits limits) {
    float share = min(ceil(sqrt(limits.chroma_share / MAX_CHROMA_SHARE) * 31.0), 31.0) / 32.0;
    return (floor(limits.frames * 4.0 + 0.5) + share) * (limits.is_resting ? -1.0 : 1.0);
}

Limits unpack_limits(float stored) {
    float root = frac(abs(stored));
    Limits limits = {floor(abs(stored)) * 0.25, root * root * (MAX_CHROMA_SHARE * 1024.0 / 961.0), stored < 0.0};
    return limits;
}

#endif
