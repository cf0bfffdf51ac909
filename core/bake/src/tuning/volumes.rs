//! GI volumes.

group! {
    /// How volumes are fitted to rooms.
    Fitting {
        /// Points on surfaces, which score the hulls and seed them.
        surface_points: u32 = 6000,
        /// Hulls that are tried at once, from points that no room holds yet.
        seeds_per_round: usize = 48,
        /// Such rounds. Bounds the work where no hull fits.
        max_rounds: usize = 8,
        /// Rooms in a scene. Each costs culling in every frame.
        max_rooms: usize = 64,
        /// Rays that look for the walls around a seed: dozens for each wall of a plain room.
        rays: u32 = 600,
        /// A room ends this far from its seed, wall or no wall.
        max_reach_m: f32 = 24.0,
        /// Hits this near a plane lie on it, so that trim and tiles are part of their wall.
        flatness_m: f32 = 0.03,
        /// A plane is a wall if it stops this share of the rays that get as far as it. A cupboard's front
        /// does not.
        min_closure: f32 = 0.4,
        /// Where a room is open, it fades out over this distance past the last surface.
        open_feather_m: f32 = 1.0,
        /// The volume around everything fades to the open sky over this distance.
        outdoor_feather_m: f32 = 2.0,
        /// Points that a hull loses for a surface that its seed cannot see: it may be in another room.
        hidden_cost: f32 = 0.7,
        /// One that is outdoors costs more. It is the far side of a wall, and would light the near side.
        outdoors_cost: f32 = 2.0,
        /// Recesses are small, and are looked for with more rays.
        recess_rays: u32 = 4000,
        /// Rays that a recess must stop, so that a crack is none.
        min_recess_rays: usize = 6,
        /// A place with a smaller share of sky is indoors.
        indoor_openness: f32 = 0.15,
    }
}

group! {
    /// Where a volume's ambient cubes are sampled, and how they are lit.
    Cubes {
        /// The outermost cubes are this far inside a face's feather, clear of its wall.
        margin_m: f32 = 0.08,
        /// A deeper feather is a blend, and no wall.
        max_wall_m: f32 = 0.6,
        /// A fitted face's feather is this much deeper than its wall, which may have no thickness.
        past_wall_m: f32 = 0.01,
        /// Voxels. A centre is pushed this far clear of surfaces, as one would fill half of its view.
        clearance: f32 = 0.2,
        /// A centre that stays nearer is in a crack, and is filled in from its neighbours.
        min_clearance_m: f32 = 0.02,
        /// Voxels. With no surface this near the light is smooth, and every second cube is interpolated.
        empty_reach: f32 = 1.5,
        /// A centre with a larger share of sky is outdoors.
        outdoor_openness: f32 = 0.2,
        /// A place beside it is indoors with this share of its sky: less for a plain volume, whose awnings
        /// and tables must keep their tops lit, than for one that overrides.
        indoor_shares: [f32; 2] = [0.1, 0.4],
        /// A hollow of back faces that reaches no further is the inside of an object, and no room.
        max_block_m: f32 = 2.5,
        /// Rays from each cube at a quality of one, as in Hooker's talk. Each is kept in 4 bytes.
        rays: f32 = 4096.0,
        /// Cubes for each reflection probe that lights them. Every probe is rendered at every bounce.
        cubes_per_probe: usize = 100,
        /// Reflection probes in which a ray's hit is looked for. Further ones show it too coarsely.
        nearest_probes: usize = 15,
        /// Levels of a probe's pyramid. Coarser texels span several surfaces.
        mips: usize = 4,
        /// Renders of the probes. A closed white room would never converge.
        max_bounces: usize = 32,
        /// Radiosity end when the light that is still to come is this share of a cube's, on average.
        tolerance: f32 = 0.01,
        /// No channel is stored under this share of the strongest. BC6H is logarithmic, so zeros would cost
        /// the others precision.
        min_channel_share: f32 = 0.004,
    }
}
