//! Surface patches, and the radiosity between them. It knows nothing of probes.
//!
//! | Stage | Makes | From |
//! |---|---|---|
//! | [`Patches::trace`] | [`Patches`], and the patch that each ray links to | Any rays' hits |
//! | [`FormFactors::trace`] | [`FormFactors`], and more patches | The patches |
//! | [`solve_radiosity`] | [`Radiosity`]: each patch's light | Both, and the lights |
//! | [`Residuals::solve`] | [`Residuals`]: the same for suns between the bins | That, and the form factors |
//!
//! Each stage but the last can run again after more rays have found more patches, and keeps what it has done.

mod direct;
mod distant;
mod form_factors;
mod gauss_seidel;
mod patch;
mod patches;
mod residuals;
mod solve;
mod transfer;

pub(crate) use direct::DirectLighter;
pub(crate) use distant::RESIDUAL_LANES;
pub(crate) use form_factors::FormFactors;
pub(crate) use patches::{ESCAPED, PatchSums, Patches, Recorder};
pub(crate) use residuals::Residuals;
pub(crate) use solve::{Radiosity, solve_radiosity};
pub(crate) use transfer::{LANES, Transfer, by_channel, principal_axis};
