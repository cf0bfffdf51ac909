//! Surface patches, and the radiosity between them. It knows nothing of probes.
//!
//! | Stage | Makes | From |
//! |---|---|---|
//! | [`Patches::trace`] | [`Patches`], and the patch that each ray links to | Any rays' hits |
//! | [`FormFactors::trace`] | [`FormFactors`], and more patches | The patches |
//! | [`solve_radiosity`] | [`Radiosity`]: each patch's light | Both, and the lights |
//!
//! Each stage can run again after more rays have found more patches, and keeps what it has done.

mod direct;
mod form_factors;
mod gauss_seidel;
mod patch;
mod patches;
mod solve;
mod transfer;

pub(crate) use direct::DirectLighter;
pub(crate) use form_factors::FormFactors;
pub(crate) use patches::{ESCAPED, PatchSums, Patches, Recorder};
pub(crate) use solve::{Radiosity, solve_radiosity};
pub(crate) use transfer::{LANES, Transfer, by_channel, principal_axis};
