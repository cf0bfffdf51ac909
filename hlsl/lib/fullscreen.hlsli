// One triangle over the whole viewport, at the far plane.
#ifndef KAJO_FULLSCREEN
#define KAJO_FULLSCREEN

struct Fullscreen {
    float4 position : SV_Position;
    [[vk::location(0)]] float2 uv : TEXCOORD0;
};

Fullscreen fullscreen_vertex(uint index : SV_VertexID) {
    Fullscreen corner;
    corner.uv = float2(index & 1u, index >> 1) * 2.0;
    corner.position = float4(corner.uv * 2.0 - 1.0, 0.0, 1.0);
    return corner;
}

#endif
