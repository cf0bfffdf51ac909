//! The numbers that tune the bakers, by stage. A name ends in its unit, or its comment gives it.
//!
//! Limits on input, encodings and physical constants stay beside their code.
//!
//! A change to any number here changes what is baked: raise `BAKER_REVISION` in content.rs with it.

/// Declares one stage's struct, with each field's value beside its reason.
macro_rules! group {
    ($(#[$doc:meta])* $name:ident { $($(#[$reason:meta])* $field:ident: $kind:ty = $value:expr,)* }) => {
        $(#[$doc])*
        pub(crate) struct $name {
            $($(#[$reason])* pub $field: $kind,)*
        }

        impl $name {
            pub(super) const VALUES: Self = Self { $($field: $value,)* };
        }
    };
}

mod edits;
mod live;
mod octree;
mod radiosity;
mod reflections;
mod scene;
mod tree;
mod volumes;

/// Every stage's numbers.
pub(crate) struct Tuning {
    pub cells: tree::Cells,
    pub rays: tree::Rays,
    pub voxels: tree::Voxels,
    pub validity: tree::Validity,
    pub clip_planes: tree::ClipPlanes,
    pub links: tree::Links,
    pub compression: tree::Compression,
    pub edits: edits::Edits,
    pub live: live::Live,
    pub patches: radiosity::Patches,
    pub radiosity: radiosity::Radiosity,
    pub medium: radiosity::Medium,
    pub reflections: reflections::Reflections,
    pub division: octree::Division,
    pub zones: octree::Zones,
    pub offsets: octree::Offsets,
    pub fitting: volumes::Fitting,
    pub cubes: volumes::Cubes,
    pub checks: scene::Checks,
    pub stand_ins: scene::StandIns,
}

/// A constant, so that the inner loops and the sizes of arrays are compiled for it.
pub(crate) const TUNING: Tuning = Tuning {
    cells: tree::Cells::VALUES,
    rays: tree::Rays::VALUES,
    voxels: tree::Voxels::VALUES,
    validity: tree::Validity::VALUES,
    clip_planes: tree::ClipPlanes::VALUES,
    links: tree::Links::VALUES,
    compression: tree::Compression::VALUES,
    edits: edits::Edits::VALUES,
    live: live::Live::VALUES,
    patches: radiosity::Patches::VALUES,
    radiosity: radiosity::Radiosity::VALUES,
    medium: radiosity::Medium::VALUES,
    reflections: reflections::Reflections::VALUES,
    division: octree::Division::VALUES,
    zones: octree::Zones::VALUES,
    offsets: octree::Offsets::VALUES,
    fitting: volumes::Fitting::VALUES,
    cubes: volumes::Cubes::VALUES,
    checks: scene::Checks::VALUES,
    stand_ins: scene::StandIns::VALUES,
};
