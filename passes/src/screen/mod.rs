//! The passes that run for each view.

pub(crate) mod background;
pub(crate) mod cluster;
pub(crate) mod color;
pub(crate) mod debug;
pub(crate) mod exposure;
pub(crate) mod fog;
pub(crate) mod gbuffer;
pub(crate) mod geometry;
pub(crate) mod host;
pub(crate) mod indirect;
pub(crate) mod lighting;
pub(crate) mod lsao;
mod medium;
pub(crate) mod output;
pub(crate) mod ssr;
pub(crate) mod temporal;
pub(crate) mod transparency;
