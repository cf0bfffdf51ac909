//! Light that is kept for the world: the sky, the GI, reflection probes and shadow maps.

pub(crate) mod gi;
pub(crate) mod lamp_data;
pub(crate) mod lamps;
pub(crate) mod live;
pub(crate) mod projected;
pub(crate) mod reflection_probes;
pub(crate) mod shadows;
pub(crate) mod shared_gi;
pub(crate) mod sky;

use crate::shaders::Proxy;
use crate::view::Reader;

/// One frame's indirect light, for any pass to read through hlsl/gi/shading.hlsli.
pub(crate) struct WorldLight {
    pub(crate) sky: sky::SkyLight,
    pub(crate) probes: gi::Probes,
    /// Only the screen's lookup reads these.
    pub(crate) placed: Vec<gi::PlacedProbes>,
    pub(crate) reflections: reflection_probes::Reflections,
    /// Live GI's proxies that may shade something in view, in scene space.
    pub(crate) occluders: Vec<Proxy>,
}

impl WorldLight {
    /// Binds all that the include reads, but for `view`.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        (self.probes.bind(pass))
            .read("sky_specular", &self.sky.specular)
            .read("sky_diffuse", &self.sky.diffuse)
            .read("reflection_probes", &self.reflections.probes)
            .read("probe_shapes", &self.reflections.shapes)
            .read("reflection_atlas", &self.reflections.atlas)
    }
}
