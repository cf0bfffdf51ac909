// What the probes and the sky show in one gloss of an opaque anisotropic surface. Each draw adds one, and solid.hlsl
// occludes their sum.
// program MATERIAL_ANISOTROPIC: vertex=mesh_vertex pixel=reflect_environment
// program HOSTED_MATERIAL_ANISOTROPIC: vertex=mesh_vertex pixel=reflect_environment HOSTED=1
#define KAJO_GI_NO_WAVES
#define KAJO_GI_TWO_DIRECTIONS
#include "materials/read.hlsli"
#include "materials/environment.hlsli"

[earlydepthstencil]
float4 reflect_environment(Varyings input, bool is_front : SV_IsFrontFace) : SV_Target0 {
    Stack stack = shape_lobes(material_at(input), input, is_front);
    color_lobes(stack, input, 0.0, 1.0);
    Reflector reflector = reflector_of(stack.receiver, drawn_gloss(), 1.0);
    return float4(storable(environment_light(reflector, stack.receiver.at.position, stack.receiver.at.normal)), drawn_gloss() == BASE_GLOSS ? 1.0 : 0.0);
}
