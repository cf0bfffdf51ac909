//! The tree's stages.

group! {
    /// How a scene is cut into cells.
    Cells {
        /// The grid moves in such steps, so that most edits leave it, and the cells baked on it, as they are.
        grid_step_m: f32 = 32.0,
        /// Keeps probes off the round coordinates at which floors and walls tend to lie.
        grid_nudge_m: f32 = 5.0 / 128.0,
        /// Probes surround the geometry by at least this, so that no surface lies in the fade to the open
        /// sky.
        margin_m: f32 = 2.0,
    }
}

group! {
    /// How a cell's rays and probes are shared out, at a quality of one. A total bounds a large cell's time,
    /// and a range gives a small cell more rays for each probe and patch.
    Rays {
        /// Rays from all probes; and the same within the detail budget, where small rooms show every probe's noise.
        probe_total: [f32; 2] = [26e6, 36e6],
        /// Rays. Fewer miss the patches of sun that light a room.
        min_per_probe: f32 = 676.0,
        /// Rays, by level. Most surfaces read the 0.5 m level, so its noise shows most.
        max_per_probe: [f32; 4] = [1024.0, 2048.0, 8192.0, 4096.0],
        /// Rays at any quality, so that L2 spherical harmonics can still be fitted.
        floor_per_probe: usize = 64,
        /// Rays from all of an octree's probes.
        point_total: f32 = 30e6,
        /// The range of rays for each of those. L1 needs fewer than L2.
        per_point: [f32; 2] = [400.0, 2048.0],
        /// Rays at any quality.
        floor_per_point: usize = 100,
        /// The powers of a patch's importance by which it gets gathering rays, and points for its direct light. The second is
        /// lower, as a patch of sun outdoors is far brighter than the sky by which importance is judged.
        gather_power: f32 = 0.4,
        direct_power: f32 = 0.33,
        /// Rays between parent patches.
        form_factor_total: f32 = 4.2e6,
        /// The fewest of those from one patch.
        min_per_parent: f32 = 12.0,
        /// The most, for each of its sample points.
        max_per_point: f32 = 48.0,
        /// Rays of the child patches' final gather.
        child_total: f32 = 1.5e6,
        /// The range of those rays for each child. One that is due fewer than a quarter of the lower takes its parent's
        /// light as it is: a child's gain is a ratio, which few rays would only make noisy.
        per_child: [f32; 2] = [24.0, 256.0],
        /// Rays of the patches' direct light. At the edge of a shadow, each point that is lit casts one towards each bin.
        /// The second is within the detail budget: with fewer, a room's bounced sunlight is 4% noise.
        direct_total: [f32; 2] = [27e6, 120e6],
        /// A first guess at those that one point takes.
        usual_per_point: f32 = 60.0,
        /// One patch in this many is lit by that guess, to correct it.
        patches_per_pilot: u32 = 64,
        /// Elsewhere one in this many does. With fewer, a narrow patch of sun is found by chance, and a whole room's
        /// light is noise.
        points_per_shadow_ray: usize = 4,
        /// And at most this many of one patch.
        max_shadow_rays: usize = 6,
        /// Bins at the edges of shadows that get a ray from every point. A window has about this many.
        edge_bins: f32 = 28.0,
        /// The same for the directions halfway between them.
        edge_halfway_directions: f32 = 40.0,
        /// A patch that would get fewer rays than this in those keeps to its bins.
        min_halfway_rays: usize = 3,
        /// Rays that look for emitters, and for a given sky, for each point.
        gathering_per_point: f32 = 4.0,
        /// Where rays are to spare, a patch gets up to this many times as many.
        max_gathering_share: f32 = 3.0,
        /// A cut-out surface with two more within this distance is taken for foliage.
        foliage_reach_m: f32 = 1.0,
        /// Its importance counts for this much. Rays in foliage take ten times as long, and its shadows have no edge to find.
        foliage_worth: f32 = 0.01,
        /// The detail budget, in probes. Detail multiplies patches and rays, so only a cell with fewer gets
        /// it.
        detail_probes: f32 = 24_000.0,
        /// With the finest level, a cell has up to this many times as many, at a quality of zero and of one. They share
        /// its rays, and a draft has too few for more.
        detail_growth: [f32; 2] = [1.0, 2.5],
        /// The detail budget of an octree, in lit points.
        detail_points: usize = 30_000,
    }
}

group! {
    /// Which voxels get probes.
    Voxels {
        /// Share of the view. Surfaces less enclosed, such as open ground, are lit well enough by the level
        /// above.
        min_surface_enclosure: f32 = 0.02,
        /// Share of the view. Empty space is refined for moving objects indoors, and not just over ground.
        min_air_enclosure: f32 = 0.5,
        /// How far from a surface its lookups fall, and so how far around it voxels are needed.
        lookup_reach_m: f32 = 0.05,
        /// Points that stand for a voxel's surfaces. They only rank voxels, so few will do.
        surface_points: u32 = 12,
        /// Rays from each of those points.
        enclosure_rays: u32 = 20,
        /// Share of the light, at a quality of zero and of one. Probes that disagree by less may differ only by their noise.
        min_detail_spread: [f32; 2] = [0.12, 0.08],
        /// The disagreement that a surface counts for when no probe sees it: enough to be refined early.
        unseen_spread: f32 = 0.6,
    }
}

group! {
    /// Which points can hold a probe, and which can be seen. All methods share it.
    Validity {
        /// Voxels along each axis. A buried probe that moved further would stand for another corner's light.
        max_relocation: f32 = 0.75,
        /// Voxels. A moved probe stops this far clear of the surface, so that its rays do not graze it.
        relocation_clearance: f32 = 0.04,
        /// Double-sided surfaces enclose a solid only where it is thinner. Anything thicker may be a room.
        solid_thickness_m: f32 = 1.0,
        /// No one looks from a gap that is narrower.
        headroom_m: f32 = 0.6,
        /// How far along each ray a viewer is looked for: from a niche to across a room.
        viewer_steps_m: [f32; 4] = [0.4, 0.9, 1.7, 3.0],
        /// Rays along which a viewer is looked for.
        viewer_rays: u32 = 32,
        /// Rays that must find one. A room's corner is seen along an eighth of all directions.
        min_viewer_rays: usize = 3,
        /// Planes in one histogram. Bounds the work where there is a plane for every triangle.
        max_planes: usize = 96,
    }
}

group! {
    /// The planes that bound what a probe lights.
    ClipPlanes {
        /// The cost of leaving a hidden point in reach over that of cutting off a visible one, behind small
        /// and behind large triangles. Before any light is known, a wall may hide a thousand times as much.
        blind_leak_costs: [f32; 2] = [3.0, 300.0],
        /// With a draft of the light, the cost rises from these with the contrast. It is never nothing, as
        /// the sun may bring more.
        min_leak_costs: [f32; 2] = [1.0, 2.0],
        /// Its caps, so that one hidden point cannot outweigh a whole room. The gap behind a cloth is far darker than the
        /// floor before it, and a plane that spared that gap at any cost would leave the floor with no probe.
        max_leak_costs: [f32; 2] = [12.0, 1000.0],
        /// Planes that are tried. The rest stop too few rays to win.
        max_candidates: usize = 24,
        /// A plane is partial, like a table's top, when this share of what it cuts off can be seen after all.
        partial_share: f32 = 0.1,
        /// Voxels. A partial plane moves out so far where a leak would not show.
        soft_shift: f32 = 0.3,
        /// Byte steps a voxel. Such a plane also fades more slowly, to leave no edge.
        soft_scale: f32 = 45.0,
        /// The ratio of light under which a leak does not show. A darker probe does less harm, and may differ
        /// twice as much.
        soft_contrast: f32 = 2.5,
        /// Up to this ratio, a plane through small triangles moves to the back of their folds, which would
        /// else be unlit.
        fold_contrast: f32 = 300.0,
        /// Voxels. Anything deeper is another surface.
        max_fold: f32 = 0.35,
        /// A much brighter probe stops this short of a wall, as the lookup under a chair's foot is pushed
        /// through the floor.
        retreat_m: f32 = 0.012,
        /// Voxels. A probe's draft light stands for points this far away, as a room's corner can be that far
        /// from any probe.
        neighbour_reach: f32 = 1.5,
        /// And for points this far into its walls, where the other side's hidden points mostly lie.
        wall_slack_m: f32 = 0.07,
    }
}

group! {
    /// The rays from probes to patches, and their projection into spherical harmonics.
    Links {
        /// By level, the smallest patch that a probe links to, as a power of two metres. It resolves nothing
        /// finer.
        min_patch_scales: [i32; 4] = [0, 0, -1, -2],
        /// The first level whose rays start on surfaces. Coarser ones light the air.
        first_surface_level: usize = 2,
        /// Points on its surfaces from which a probe's rays start.
        surface_origins: usize = 16,
        /// The weight of its own position, where all of those weigh one. It takes the grazing rays.
        own_origin_weight: f32 = 0.03,
        /// How far off a surface they start, so that a seam or a decal's offset hides nothing.
        origin_lift_m: f32 = 0.01,
        /// A probe that sees this share of sky is lit mostly by that, and by broad patches of sun.
        open_sky_share: f32 = 0.17,
        /// It gets this share of the others' rays.
        open_ray_share: f32 = 0.35,
        /// A split ray becomes this many a side. It is odd, so that the ray itself is the middle one.
        split_side: usize = 3,
        /// A ray that can bring this share of a probe's light shows as noise, and is split.
        noisy_share: f32 = 0.004,
        /// At most one ray in this many is split.
        rays_per_split: usize = 11,
        /// A probe aims one ray at emitters for this many of its others.
        rays_per_emitter_sample: u32 = 6,
        /// Indirect light makes a probe that sees no sky about as bright as this share of sky would.
        min_openness: f32 = 0.02,
        /// The draft's overcast sky. It weighs daylight against emission.
        draft_sky_nits: f32 = 3000.0,
        /// A surface with this share of the area around a probe gets half of its correction, so clutter does
        /// not distort the fit.
        half_constraint_share: f32 = 0.08,
    }
}

group! {
    /// The clustered PCA of the probes' transfer.
    Compression {
        /// What a cell may take for each probe that it is allowed: under 20 MB in all.
        bytes_per_probe: usize = 300,
        /// Principal components in a cluster. Bounds the work of a relight.
        max_components: usize = 56,
        /// Bytes for each actual probe. Under this, the first of each pair below holds, and else the second.
        ample_bytes: usize = 400,
        /// Large clusters make the least error for their bytes, and small ones leave fewer colour casts.
        max_cluster_probes: [usize; 2] = [320, 128],
        /// A component keeps three channels from this many times the least gain that is kept, and else one
        /// tint.
        gain_for_color: [f32; 2] = [25.0, 6.0],
        /// The relative error at which a cluster needs no more components. It is under the rays' noise.
        target_error: f32 = 0.01,
        /// A daylight sky's luminance for one lux of sun. Errors count against its light too.
        sky_nits_per_sun_lux: f32 = 0.05,
        /// A transfer under this is as good as none, and is not scaled up to count.
        negligible_nits_per_lux: f32 = 1e-6,
        /// How far apart a metre makes two probes, where unrelated transfers are about one apart. Keeps
        /// clusters compact.
        distance_per_m: f32 = 0.03,
        /// The error's weight in red, green and blue along the main normal, and in grey along the second. The
        /// squares sum to one.
        row_weights: [f32; 4] = [0.53, 0.53, 0.53, 0.4],
        /// Blocks of halfway residuals that there is room for, at least, on average. A component could have 53.
        blocks_per_component: usize = 8,
        /// A block that takes away less squared relative error is not worth its bytes.
        min_block_gain: f32 = 1e-4,
        /// Zones of directly seen sky in a cluster. Each costs a probe 12 bytes.
        max_sky_zones: usize = 4,
    }
}
