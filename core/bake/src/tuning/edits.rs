//! Baking after an edit.

group! {
    /// Which probes are baked again.
    Edits {
        /// The side of the smallest pieces in which a change is found. Smaller ones make the file larger.
        piece_m: f32 = 0.5,
        /// More changed pieces than this reach most probes, and are slow to test.
        max_pieces: usize = 4096,
        /// A probe is baked again if what has changed takes this share of its view.
        min_view_share: f32 = 0.03,
        /// A lamp or an emitter counts as this large, which reaches about 2 m. Sentinels judge the rest.
        emitter_area_m2: f32 = 6.0,
        /// Under this share of the view from anywhere in a cell, the cell is not even looked at.
        negligible_view_share: f32 = 0.001,
        /// Past this share of the probes, a whole bake takes hardly longer.
        max_probe_share: f32 = 0.6,
        /// Each edit adds clusters, which take bytes. Past one for this many probes, a whole bake joins them.
        min_probes_per_cluster: usize = 32,
        /// If the outermost probes that are baked again change by more on average, the edit reaches further than was
        /// thought, and takes a whole bake.
        max_marginal_change: f32 = 0.15,
        /// Tree probes for each sentinel.
        probes_per_sentinel: usize = 24,
        /// They then cost about a hundredth of a bake.
        max_sentinels: usize = 192,
        /// From each, at a quality of one.
        paths: f32 = 512.0,
        /// Enough to reach a room that is lit through another.
        path_segments: u32 = 4,
        /// Sentinels in sight of each other that are judged together.
        pooled_sentinels: usize = 12,
        /// The share by which their light must have changed.
        min_change: f32 = 0.02,
        /// And by this many standard errors, as there are many tests.
        min_standard_errors: f32 = 3.0,
        /// The share for sentinels that are too few to have a standard error.
        min_lone_change: f32 = 0.25,
    }
}
