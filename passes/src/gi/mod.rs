//! Baked global illumination: relighting its probes, and reading them at each surface.

use kajo_gpu::{Graph, ImageHandle};

use crate::cluster::Surfaces;
use crate::shaders;
use crate::sky::SkyLight;
use crate::view::View;

/// The indirect light at each surface, pre-exposed.
pub(crate) struct Indirect {
    /// Irradiance over π. Alpha is how open the probes found their own surroundings.
    pub(crate) diffuse: ImageHandle,
    /// What a reflection shows where no screen-space ray hits.
    pub(crate) specular: ImageHandle,
}

pub(crate) fn lookup(g: &mut Graph, view: &View, surfaces: &Surfaces, sky: &SkyLight) -> Indirect {
    let mut diffuse = view.light_image(g, "gi diffuse");
    let mut specular = view.light_image(g, "gi specular");
    g.compute("gi lookup", &shaders::GI_LOOKUP)
        .read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .read("sky_specular", &sky.specular)
        .read("sky_diffuse", &sky.diffuse)
        .write("gi_diffuse", &mut diffuse)
        .write("gi_specular", &mut specular)
        .dispatch(view.pixels());
    Indirect { diffuse, specular }
}
