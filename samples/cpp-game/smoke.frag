#version 450

layout(location = 0) in vec2 corner;
layout(location = 1) in vec4 color;
layout(location = 0) out vec4 blended;

void main() { blended = vec4(color.rgb, 1.0) * (color.a * smoothstep(0.0, 1.0, 1.0 - length(corner))); }
