//! Baked global illumination. Each method keeps its data on the GPU in its own way, and gives the frame
//! the same thing: [`Probes`], which any pass can bind and read through hlsl/gi/sample.hlsli.

mod filtered;
mod method;
mod octree;
mod probes;
mod tree;
mod volumes;

use std::sync::Arc;

use kajo_gi::{BakedGi, GiData, GiFile, GiMethod};
use kajo_gpu::{Device, Image, ImageDesc};

use super::sky::SkyLight;
use crate::Error;
use crate::view::{FrameContext, LIGHT_FORMAT};
use crate::world::InstanceId;
pub use method::GiResidency;
use method::{Method, RelightInputs};
use octree::OctreeGi;
pub(crate) use probes::{Probes, TreeCell};
use tree::TreeGi;
use volumes::VolumesGi;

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
        self.method = match baked.map(|baked| (baked, baked.data())) {
            None => None,
            Some((baked, GiData::Tree(_))) => Some(Box::new(TreeGi::from_memory(device, baked)?)),
            Some((baked, GiData::Octree(octree))) => Some(Box::new(OctreeGi::new(device, baked, octree)?)),
            Some((baked, GiData::Volumes(volumes))) => {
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

    /// Returns whether anything was baked to move with that instance.
    pub(crate) fn attach(&mut self, baked_instance: usize, instance: InstanceId) -> Result<bool, Error> {
        Ok(self.method()?.attach(baked_instance, instance))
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

    /// Uploads the cells that the camera has come near.
    pub(crate) fn upload(&mut self, cx: FrameContext) -> Result<(), Error> {
        self.method.iter_mut().try_for_each(|method| method.upload(cx.g, cx.view.point.focus))
    }

    /// Relights what is out of date.
    pub(crate) fn relight(&mut self, cx: FrameContext, sky: &SkyLight) -> Probes {
        let FrameContext { g, view, world, settings, .. } = cx;
        let term_scales = settings.view.gi_term_scales();
        let inputs = RelightInputs { view, world, sky, term_scales, no_texture: &self.no_texture };
        match &mut self.method {
            Some(method) => method.update(g, &inputs),
            None => tree::no_probes(g, &inputs),
        }
    }
}
