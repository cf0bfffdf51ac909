//! Patches, radiosity and fog, which the tree and the octree share.

group! {
    /// How surfaces are cut into patches. A patch is 2^scale metres across.
    Patches {
        /// Radiosity is solved between patches of this scale and up, and smaller ones take their parent's light. The second is
        /// within the detail budget: the sun bounces about in one corner of a sofa, and must not light the rest.
        parent_scale: [i32; 2] = [0, -1],
        /// Larger patches would average sun and shade over whole buildings.
        max_scale: i32 = 4,
        /// A patch is at least this share of the ray's length across, so that several rays meet a patch of
        /// sun.
        size_per_distance: f32 = 0.2,
        /// The most points along the side of a child, a parent and a larger patch; and the same within the detail budget. The
        /// edge of a sun patch falls between them, which is the noise in a whole room's light.
        strata_per_side: [[u8; 3]; 2] = [[4, 8, 8], [8, 12, 15]],
        /// Planes that split one cube. Each takes a bit of a 32-bit class.
        max_walls: usize = 20,
        /// A plane with this share of a face's area, in and around a cube, may part light from dark, and
        /// splits its patches.
        min_wall_share: f32 = 0.06,
        /// Under this share, it splits them only where one side cannot be reached from the other, which keeps
        /// clutter cheap.
        firm_wall_share: f32 = 0.7,
        /// Triangles with less than this share of a face's area are only sampled in the search for such planes.
        tiny_triangle_share: f32 = 0.004,
        /// The weight of a child's samples in its parent. It is small, as the parent's own rays come from
        /// further off and meet other parts of it.
        child_sample_share: f32 = 0.003,
        /// Rays that are traced in parallel before new patches are added. Bounds the memory for their hits.
        rays_per_batch: usize = 200_000,
    }
}

group! {
    /// The light of the patches.
    Radiosity {
        /// The direction bins around a bin that tell whether a shadow's edge is near: one ring.
        neighbour_bins: usize = 6,
        /// Radiosity from a probe. Patches that are found later bring little, so they are lit directly and
        /// gather nothing.
        max_generations: usize = 6,
        /// The share of a patch's importance that passes to what it sees.
        typical_albedo: f32 = 0.5,
        /// Gauss-Seidel sweeps. A closed white room would never converge.
        max_sweeps: usize = 200,
        /// Sweeps end when the light that is still to come is this share of a patch's, on average.
        tolerance: f32 = 0.003,
        /// The direction bins get at least this many sweeps, as the first bounces still have a direction.
        min_bin_sweeps: usize = 3,
        /// And more, until at most this share of a patch's light, on average, is left to extrapolate.
        max_extrapolated_share: f32 = 0.15,
        /// A parent that sees fewer patches has had few rays, and matters too little to follow the sun between the bins.
        min_halfway_links: usize = 20,
        /// A child's indirect light over its parent's. More than this is one lucky ray.
        max_child_gain: f32 = 8.0,
    }
}

group! {
    /// Fog along rays.
    Medium {
        /// Rays that meet nothing end here, so that endless fog has a finite optical depth.
        max_distance_m: f32 = 1e5,
        /// Ray-marching steps through one fog volume, whose feathered density has no closed form.
        steps_in_a_volume: u32 = 24,
        /// Distance samples along one ray. Bounds the work in very thin fog.
        max_scattering_tries: f32 = 16.0,
        /// Rays that gather in-scattered lamp light for an ambient cube, at a quality of one. That light is
        /// smooth.
        rays_per_cube: f32 = 512.0,
    }
}
