//! The irradiance octree.

group! {
    /// Which of an octree's nodes are divided.
    Division {
        /// Bricks that surfaces may ask for, at a quality of one: 8 MB for a lighting set.
        bricks: f32 = 12_000.0,
        /// Even open ground gets probes this close.
        open_spacing_m: f32 = 4.0,
        /// A level is left out if it has no room for half of the surfaces with this share of their view
        /// closed. Scraps of it would show little, and would cost every other lookup a second try.
        indoor_enclosure: f32 = 0.3,
        /// Surfaces are then lit from this far in front, to suit the wider spacing.
        coarse_normal_offset_m: f32 = 0.4,
        /// Above any surface's enclosure, so that an artist's hint comes first.
        hinted_priority: f32 = 2.0,
    }
}

group! {
    /// An octree's zones.
    Zones {
        /// A surface is lit this far in front of it, so that most of its probes are on its own side.
        normal_offset_spacings: f32 = 0.6,
        /// Keeps probes off the round coordinates at which floors and walls tend to lie.
        nudge_m: f32 = 0.037,
        /// Fitted zones have their probes in the same places up to this spacing, so they need no portals.
        shared_spacing_m: f32 = 2.0,
        /// The blend across an instance that straddles two zones runs this far past it, to hold its lookups.
        straddle_m: f32 = 0.1,
        /// Zones that are fitted to rooms. Each costs every lookup a test.
        max_fitted: usize = 8,
        /// The two sides of a thinner wall share probes.
        thin_wall_spacings: f32 = 1.5,
        /// A room's box ends in the middle of a wall, or this far into it.
        max_wall_depth_m: f32 = 0.1,
        /// A wall is looked for from this far inside the room, as the fitted box is not exact.
        stand_off_m: f32 = 0.1,
        /// The share of a room's sides that must be thin walls for a zone to pay.
        min_thin_share: f32 = 0.1,
    }
}

group! {
    /// Where an octree's probe takes its light from.
    Offsets {
        /// Places at which one probe is lit. Four rooms can meet at a corner.
        max_places: usize = 4,
        /// Groups of lookups that see each other. Bounds the work among clutter.
        max_groups: usize = 16,
        /// A probe that is pulled into a box, or pushed out of one, ends this far past its face, clear of a
        /// wall there.
        inset_m: f32 = 0.05,
        /// Triangles that are examined beside the largest, which are twice as many. Bounds the work in dense
        /// meshes.
        max_small_triangles: usize = 16,
        /// A lookup moves about this far towards the eye, which widens a probe's reach.
        eye_step_m: f32 = 0.025,
        /// The weight of a point on the rim of a probe's reach. A thousandfold leak shows even there.
        rim_weight: f32 = 0.01,
        /// The weight of a surface that shows only through a crack.
        glimpsed_weight: f32 = 0.1,
        /// A place behind faces that has under this share of another's light is the inside of a solid.
        sealed_share: f32 = 1e-4,
    }
}
