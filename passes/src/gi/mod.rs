//! Baked global illumination. Each method keeps its data on the GPU in its own way, and gives the frame
//! the same thing: [`Probes`], which any pass can bind and read through hlsl/gi/sample.hlsli.

mod probes;
mod tree;

use std::sync::Arc;

use glam::Vec3;
use kajo_gi::{BakedGi, GiFile};
use kajo_gpu::{Device, Graph};

use crate::Error;
use crate::reflection_probes::Reflections;
use crate::settings::DebugView;
use crate::sky::SkyLight;
use crate::view::View;
use crate::world::World;
pub(crate) use probes::{Indirect, LitCell, Probes, Reader};
pub use tree::GiResidency;
use tree::TreeGi;

/// All that hlsl/gi/shading.hlsli reads, but for `view`.
#[derive(Clone, Copy)]
pub(crate) struct GiInputs<'a> {
    pub(crate) probes: &'a Probes,
    pub(crate) sky: &'a SkyLight,
    pub(crate) reflections: &'a Reflections,
}

impl GiInputs<'_> {
    pub(crate) fn bind<P: Reader>(self, pass: P) -> P {
        (self.probes.bind(pass))
            .read("sky_specular", &self.sky.specular)
            .read("sky_diffuse", &self.sky.diffuse)
            .read("reflection_probes", &self.reflections.probes)
            .read("reflection_atlas", &self.reflections.atlas)
    }
}

/// What a method may read of a frame.
struct Moment<'a> {
    view: &'a View,
    world: &'a World,
    sky: &'a SkyLight,
    /// Of the sun, the sky and local light. Debug views show one at a time.
    term_scales: Vec3,
}

/// One way of keeping and reading baked light.
trait Method: Send {
    /// Brings its data on the GPU up to date.
    fn update(&mut self, g: &mut Graph, moment: &Moment) -> Result<Probes, Error>;

    fn residency(&self) -> GiResidency;

    /// Forgets what was recorded into a frame that never ran.
    fn invalidate(&mut self);
}

/// With no bake, the open sky lights everything.
#[derive(Default)]
pub(crate) struct Gi {
    method: Option<Box<dyn Method>>,
}

impl Gi {
    pub(crate) fn set(&mut self, device: &Arc<Device>, baked: Option<&BakedGi>) -> Result<(), Error> {
        self.method = match baked {
            Some(baked) => Some(Box::new(TreeGi::from_memory(device, baked)?)),
            None => None,
        };
        Ok(())
    }

    pub(crate) fn stream(
        &mut self,
        device: &Arc<Device>,
        file: GiFile,
        budget_bytes: u64,
    ) -> Result<(), Error> {
        self.method = Some(Box::new(TreeGi::from_file(device, file, budget_bytes)?));
        Ok(())
    }

    pub(crate) fn residency(&self) -> GiResidency {
        self.method.as_ref().map(|method| method.residency()).unwrap_or_default()
    }

    /// Forgets the uploads of a frame that never ran.
    pub(crate) fn invalidate(&mut self) {
        self.method.iter_mut().for_each(|method| method.invalidate());
    }

    /// Uploads on the transfer queue, and relights on the compute queue what is out of date.
    pub(crate) fn relight(
        &mut self,
        g: &mut Graph,
        view: &View,
        world: &World,
        sky: &SkyLight,
        shown: DebugView,
    ) -> Result<Probes, Error> {
        let term_scales = match shown {
            DebugView::GiSun => Vec3::X,
            DebugView::GiSky => Vec3::Y,
            DebugView::GiLocal => Vec3::Z,
            _ => Vec3::ONE,
        };
        let moment = Moment { view, world, sky, term_scales };
        match &mut self.method {
            Some(method) => method.update(g, &moment),
            None => Ok(tree::no_probes(g, &moment)),
        }
    }
}
