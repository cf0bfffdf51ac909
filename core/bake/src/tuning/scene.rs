//! What is asked of a scene before it is baked.

group! {
    /// The checks of a scene before its bake.
    Checks {
        /// Points on each material: its shares are then good to about a hundredth.
        material_samples: u32 = 4096,
        /// Less of a surface, such as the filtered edge between metal and paint, is no fault.
        min_flaw_share: f32 = 0.05,
        /// Points on a material that may be an outline shell.
        outline_samples: u32 = 256,
        /// Share of the scene's diagonal. An outline is a few pixels wide when the model fills the picture.
        max_outline_gap: f32 = 0.005,
        /// The share of a shell that closely faces another surface. No more than half of a solid thing can.
        min_outline_share: f32 = 0.65,
        /// Rays that look for a bulb around a lamp, or a dome around the scene.
        enclosure_rays: u32 = 512,
        /// The share of those that it must stop. A bulb may be open at its neck.
        min_enclosed_share: f32 = 0.85,
        /// A bulb's radius at most. Anything larger may be a cupboard that is meant to keep the light in.
        max_bulb_m: f32 = 0.3,
        /// And as a share of the scene's diagonal, or a room in a larger unit than the metre would count.
        max_bulb_share: f32 = 0.1,
        /// A narrower shell is a room.
        min_sky_dome_m: f32 = 15.0,
    }
}

group! {
    /// Which emissive surfaces get area lights.
    StandIns {
        /// Anything dimmer is a glowing detail, and lights nothing that shows.
        min_nits: f32 = 100.0,
        /// A wider one's light changes slowly enough for the probes.
        max_width_m: f32 = 0.4,
        /// Its area, as a share of its box's. A flat sign has a half.
        min_filled: f32 = 0.15,
        /// A mesh of several parts is halved this many times at most.
        max_cuts: u32 = 4,
        /// A lamp this near to it is taken to give its light already.
        bulb_margin_m: f32 = 0.1,
        /// Each takes six shadow maps.
        max_lights: usize = 24,
        /// Over each, for the mean of its texture.
        texture_samples: u32 = 1024,
    }
}
