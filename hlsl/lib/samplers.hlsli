// The samplers that the frame graph binds by these names.
#ifndef KAJO_SAMPLERS
#define KAJO_SAMPLERS

SamplerState linear_clamp;
SamplerState nearest_clamp;
SamplerState linear_repeat;

#endif
