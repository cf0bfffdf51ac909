//! Kajo's baked lighting: structures, CPU lookup and file format.
//!
//! A [`BakedGi`] holds a voxel tree of probes for each 128 m cell. It stores precomputed radiance transfer,
//! so one bake serves any sun and sky. Or it holds an octree or volumes, which are baked for given lighting.
//! `kajo-bake` makes one, and `kajo` renders with it.

mod baked;
mod cell;
mod coarse;
mod data;
mod error;
mod file;

#[doc(hidden)]
pub mod layout;
mod lookup;
mod manifest;
mod relight;
#[doc(hidden)]
pub mod replace;

pub use baked::{BakedGi, GiMethod};
pub use cell::Cell;
pub use data::{FixedLight, GiData};
pub use error::GiError;
pub use file::{CellInfo, GiFile};
pub use lookup::{GiSample, Receiver};
pub use manifest::Manifest;
pub use relight::RelitGi;
