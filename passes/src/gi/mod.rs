//! Baked global illumination. Each method keeps its data on the GPU in its own way, and gives the frame
//! the same thing: [`Probes`], which any pass can bind and read through hlsl/gi/sample.hlsli.

mod control;
mod filtered;
mod lighter;
mod octree;
mod probes;
mod tree;
mod volumes;

use std::sync::Arc;

use glam::Vec3;
use kajo_gi::{BakedGi, FixedGi, GiFile, GiMethod};
use kajo_gpu::{Device, Graph, Image, ImageDesc};

use crate::reader::Reader;
use crate::reflection_probes::Reflections;
use crate::settings::DebugView;
use crate::sky::SkyLight;
use crate::view::{LIGHT_FORMAT, View};
use crate::world::World;
use crate::{Error, InstanceId};
pub use control::GiResidency;
pub use lighter::ProbeLighter;
use octree::OctreeGi;
pub(crate) use probes::{Indirect, LitCell, Probes};
use tree::TreeGi;
use volumes::VolumesGi;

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
            .read("probe_shapes", &self.reflections.shapes)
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
    /// To bind in place of the 3D textures.
    no_texture: &'a Image,
}

/// One way of keeping and reading baked light.
trait Method: Send {
    /// Brings its data on the GPU up to date.
    fn update(&mut self, g: &mut Graph, moment: &Moment) -> Result<Probes, Error>;

    fn residency(&self) -> GiResidency;

    /// Forgets what was recorded into a frame that never ran.
    fn invalidate(&mut self);

    fn blend_sets(&mut self, _weights: &[f32]) -> Result<(), Error> {
        Err(Error::Invalid("only an octree has lighting sets to blend".into()))
    }

    /// Returns whether anything of it was baked to move with that instance.
    fn attach(&mut self, _baked_instance: usize, _instance: InstanceId) -> bool {
        false
    }
}

/// With no bake, the open sky lights everything.
pub(crate) struct Gi {
    method: Option<Box<dyn Method>>,
    no_texture: Image,
    /// Off, volumes are decoded once, as on a device that lacks BC6H. Software drivers filter it very slowly.
    pub(crate) may_compress: bool,
}

impl Gi {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let no_texture = Image::with_data(
            device,
            "no gi texture",
            ImageDesc::new(LIGHT_FORMAT, [1; 2]).depth(1),
            &[&[0; 8]],
        )?;
        Ok(Self { method: None, no_texture, may_compress: !device.is_software() })
    }

    pub(crate) fn set(&mut self, device: &Arc<Device>, baked: Option<&BakedGi>) -> Result<(), Error> {
        self.method = match baked.map(|baked| (baked, baked.fixed())) {
            None => None,
            Some((baked, None)) => Some(Box::new(TreeGi::from_memory(device, baked)?)),
            Some((baked, Some(FixedGi::Octree(octree)))) => {
                Some(Box::new(OctreeGi::new(device, baked, octree)?))
            }
            Some((baked, Some(FixedGi::Volumes(volumes)))) => {
                Some(Box::new(VolumesGi::new(device, baked, volumes, self.may_compress)?))
            }
        };
        Ok(())
    }

    pub(crate) fn stream(
        &mut self,
        device: &Arc<Device>,
        file: GiFile,
        budget_bytes: u64,
    ) -> Result<(), Error> {
        if file.method() != GiMethod::Tree {
            return Err(Error::Invalid(format!(
                "only the tree streams, and this bake's method is {:?}",
                file.method()
            )));
        }
        self.method = Some(Box::new(TreeGi::from_file(device, file, budget_bytes)?));
        Ok(())
    }

    fn method(&mut self) -> Result<&mut Box<dyn Method>, Error> {
        self.method.as_mut().ok_or_else(|| Error::Invalid("no GI is set".into()))
    }

    pub(crate) fn blend_sets(&mut self, weights: &[f32]) -> Result<(), Error> {
        self.method()?.blend_sets(weights)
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
        let moment = Moment { view, world, sky, term_scales, no_texture: &self.no_texture };
        match &mut self.method {
            Some(method) => method.update(g, &moment),
            None => Ok(tree::no_probes(g, &moment)),
        }
    }
}
