// Puffs of smoke that rise from a brazier, lit by Kajo's GI and seen through its fog.
#version 450
#extension GL_GOOGLE_include_directive : require
#define KAJO_GI_SET 0
#include "kajo/particles.glsl"

layout(push_constant) uniform Constants {
    mat4 world_to_view;
    vec4 projection;  // the focal lengths, and the near distance
    vec4 source_and_time;
};

layout(location = 0) out vec2 corner;
layout(location = 1) out vec4 color;

void main() {
    float number = float(gl_InstanceIndex), age = fract(0.2 * source_and_time.w + 0.618034 * number);
    vec3 center = source_and_time.xyz + vec3(0.35 * age * sin(2.4 * number), 2.0 * age, 0.35 * age * cos(2.4 * number));
    corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
    vec4 in_view = world_to_view * vec4(center, 1.0) + vec4(corner * (0.08 + 0.25 * age), 0.0, 0.0);
    gl_Position = kajo_jittered(vec4(in_view.xy * projection.xy, projection.z, -in_view.z));
    vec3 nits = 0.45 * (kajo_gi_nits(center, vec3(0.0, 1.0, 0.0)) + kajo_gi_nits(center, vec3(0.0, -1.0, 0.0)));
    color = vec4(kajo_fogged(nits, center), 0.5 * (1.0 - age));
}
