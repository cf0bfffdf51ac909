// What the prepass writes in place of the motion of what has never moved.
#ifndef KAJO_CLUSTER_STILL
#define KAJO_CLUSTER_STILL

static const float STILL_MOTION = 60000.0;

#endif
