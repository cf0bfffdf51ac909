//! The numbers of live GI's graph.

group! {
    /// Live probes, surfels and links.
    Live {
        /// Its share of the bytes of the cell's tree and reflection probes.
        byte_share: f32 = 0.29,
        /// But at least this many. A small lamp-lit room has little else, and with few probes its live light is 10% off.
        min_bytes: f32 = 6e5,
        /// The part of those, after the bindings, that surfels and clusters may take.
        surfel_byte_share: f32 = 0.36,
        /// The least and most probes. The most take an Xbox One about 0.8 ms a bounce.
        probes: [usize; 2] = [48, 3072],
        /// The least and most surfels. With their clusters they must fit a link's 16 bits.
        surfels: [usize; 2] = [400, 28_000],
        /// Probes are no closer than this. It is under the tree's usual finest spacing, so that a doorway gets enough.
        min_spacing_m: f32 = 0.36,
        /// Each round of placing shrinks the spacing by this factor.
        spacing_ratio: f32 = 0.8,
        /// A probe whose rays go less far than this on average is in a gap that nobody sees.
        min_clearance_m: f32 = 0.22,
        /// The probes that may stand outside the cell, as a share of those inside. They bounce the light there.
        outer_probe_share: f32 = 0.3,
        /// Rays from all probes, at quality 1. Many probes find the surfels with fewer each.
        ray_total: usize = 1_500_000,
        /// Each probe's rays at most, at quality 1, and at least.
        rays: [usize; 2] = [1024, 256],
        /// And those that it aims at emissive surfaces.
        emitter_rays: u32 = 256,
        /// The share of its links that those may have, however small they look.
        emitter_link_share: f32 = 0.2,
        /// The steps of weight that a probe's emissive links should have together.
        emitter_steps: f32 = 64.0,
        /// For that, links that take more than this share of the sphere may be stored in parts.
        min_split_share: f32 = 0.025,
        /// The least, the planned and the most links of a probe. It gets what the bytes allow, up to three turns of a
        /// group of 64.
        links: [usize; 3] = [64, 128, 192],
        /// Under an open sky light changes slowly, so probes there stand this many times further apart.
        open_spacing: f32 = 2.5,
        /// And their rays ask for surfels as if they were this much longer.
        open_distance_m: f32 = 8.0,
        /// The smallest surfels, and the factor by which they grow until they fit their bytes.
        surfel_m: [f32; 2] = [0.2, 1.2],
        /// A link's cluster is at most this share of its length across.
        size_per_distance: f32 = 0.55,
        /// Surfels are at most this share of the shortest ray to them across, or as small as they get.
        surfel_size_per_distance: f32 = 0.25,
        /// A surfel's point is this far off its surface, so that segments clear small bumps and a door's gap.
        lift_m: f32 = 0.03,
        /// The hits of a cube that are tested for being on one side of every wall, and averaged for its material.
        hits_per_surfel: usize = 16,
        /// A cube holds at most this many surfels that face one way.
        surfels_per_cube: usize = 4,
        /// The nearest probes that are tried for being in sight of a point, and at most while none is.
        sight_tries: [usize; 2] = [20, 160],
        /// The rays of a hemisphere by which two points' views are compared.
        view_rays: u32 = 16,
        /// The nearest probes in sight, among which a surfel chooses its own.
        probe_candidates: usize = 6,
        /// It must see this share as much of a probe's view as of the best one's.
        probe_view_share: f32 = 0.9,
        /// A cluster's children see this share of its view.
        cluster_view_share: f32 = 0.7,
        /// Probes in a tile. Fewer let the frame's cap be finer, and cost more to schedule.
        tile_probes: usize = 128,
        /// A change counts as gone once this share of it is left.
        settled_share: f32 = 1e-4,
        /// Albedo is held under this, so that a white room's light stays finite.
        max_albedo: f32 = 0.96,
    }
}
