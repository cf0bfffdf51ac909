//! Reflection probes.

group! {
    /// Where reflection probes stand, and which serve each diffuse probe.
    Reflections {
        /// Places that are tried, at a quality of one. Each is tested against every sampled surface.
        candidates: f32 = 600.0,
        /// Places from which surfaces are sampled, at a quality of one.
        viewers: f32 = 400.0,
        /// Surfaces that each samples: enough to tell indoors from outdoors.
        rays_per_viewer: u32 = 12,
        /// Nearer to a surface, that surface fills the capture, and the candidate counts for less.
        good_clearance_m: f32 = 1.0,
        /// An edit that comes this near to a probe has them all placed again.
        min_clearance_m: f32 = 0.15,
        /// A probe must add this share of what the first one did, as each costs memory and relighting.
        min_gain: f32 = 0.02,
        /// From this far, a probe shows a surface half as well, as its texels grow.
        half_quality_m: f32 = 5.0,
        /// The sun's shadow map for a probe covers its reach, so a far horizon must not stretch that.
        max_reach_m: f32 = 40.0,
        /// Rays on which a diffuse and a reflection probe are compared. It is done for every diffuse probe,
        /// so they are few.
        agreement_rays: u32 = 16,
        /// Probes that get a visibility ray.
        nearest: usize = 10,
        /// Probes of those that are scored, the visible first. Two are kept, and the third sets their fade.
        scored: usize = 4,
        /// Shares of the rays. A probe that agrees with less than the first is of another room. From the
        /// second it is trusted fully.
        agreement: [f32; 2] = [0.25, 0.5],
    }
}
