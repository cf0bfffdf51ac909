// Generated from core/gi/src/layout by `make constants`. Do not edit.
#ifndef KAJO_GI_CONSTANTS
#define KAJO_GI_CONSTANTS

static const float KAJO_CELL_M = 128.0;
static const float KAJO_CELL_OVERLAP_M = 2.0;
static const float KAJO_FINEST_PER_M = 8.0;
static const uint KAJO_LEVELS = 4u;
static const uint KAJO_INHERITED = 65535u;
static const uint KAJO_BURIED = 65534u;
static const float KAJO_NORMAL_OFFSET_M = 0.025;
static const uint KAJO_EYE_STEPS = 5u;
static const float KAJO_EYE_OFFSET_PER_M = 0.001;
static const float KAJO_PLANE_LIFT = 0.02;
static const float KAJO_CLIP_RAMP = 32.0;
static const float KAJO_CLEAR_MARGIN = 1.5;
static const float KAJO_CLEAR_WEIGHT = 0.02;
static const float KAJO_CLEAR_DEPTH = 0.1;
static const float KAJO_MIN_FACING = 0.05;
static const float KAJO_DARKEST_SHARE = 0.01;
static const uint KAJO_BIN_COUNT = 256u;
static const uint KAJO_SKY_SAMPLES = 4u;
static const uint KAJO_HALFWAY_BLOCK = 12u;
static const uint KAJO_CAPTURE_SIZE = 128u;
static const uint KAJO_DEEPEST_LEVEL = 10u;
static const float KAJO_SKY_FADE_M = 2.0;
static const uint KAJO_ZONE_QUADS = 6u;
static const uint KAJO_PORTAL_QUADS = 4u;
static const uint KAJO_MAX_VOLUMES = 256u;
static const uint KAJO_GROUP_QUADS = 7u;
static const float KAJO_VOLUME_LIFT_M = 0.02;
static const uint KAJO_FIRST_SKY_NODE = 64512u;
static const uint KAJO_NO_LIVE_PROBE = 8191u;
static const uint KAJO_SURFEL_LAMPS = 7u;
static const uint KAJO_SURFEL_PROBES = 4u;
static const uint KAJO_BINDING_PROBES = 6u;
static const float KAJO_BINDING_STEP_M = 0.0025;

#endif
