//! Baked global illumination. Each method keeps its data on the GPU in its own way, and gives the frame
//! the same thing: [`Probes`], which any pass can bind and read through hlsl/gi/sample.hlsli.

mod filtered;
mod method;
mod octree;
mod placed;
mod probes;
mod tree;
mod volumes;

use std::sync::Arc;

use glam::Vec3;
use kajo_gi::{BakedGi, GiData, GiFile, GiMethod};
use kajo_gpu::{Device, Image, ImageDesc};

use super::sky::SkyLight;
use crate::Error;
use crate::view::{FrameContext, LIGHT_FORMAT};
use crate::world::InstanceId;
pub use method::GiResidency;
use method::{Method, RelightInputs};
use octree::OctreeGi;
pub(crate) use placed::{PlacedGi, PlacedProbes};
pub(crate) use probes::{Probes, TreeCell};
use tree::TreeGi;
use volumes::VolumesGi;

/// With no bake, the open sky lights everything.
pub(crate) struct Gi {
    method: Option<Box<dyn Method>>,
    no_texture: Image,
    /// A point at home whose cells are wanted too.
    pub(crate) prefetched: Option<Vec3>,
    /// Off, volumes are decoded once, as on a device that lacks BC6H. Software drivers filter it very slowly.
    pub(crate) may_compress: bool,
}

impl Gi {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let no_texture = Image::with_data(
            device,
            "no gi texture",
            ImageDesc::new(LIGHT_FORMAT, [1; 2]).depth(1).read_only(),
            &[&[0; 8]],
        )?;
        Ok(Self { method: None, no_texture, prefetched: None, may_compress: !device.is_software() })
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

    /// Uploads the cells that a camera has come near.
    pub(crate) fn upload(&mut self, cx: FrameContext) -> Result<(), Error> {
        let Some(method) = self.method.as_mut().filter(|_| cx.view.updates_world()) else { return Ok(()) };
        let foci = cx.view.all_points().map(|point| cx.world.coordinates.going_home().point(point.focus));
        method.upload(cx.g, &Vec::from_iter(foci.chain(self.prefetched)))
    }

    /// Relights what is out of date.
    pub(crate) fn relight(&mut self, cx: FrameContext, sky: &SkyLight) -> Probes {
        let (inputs, g) = (RelightInputs::new(&cx, sky, &self.no_texture), cx.g);
        match &mut self.method {
            Some(method) => method.update(g, &inputs),
            None => tree::no_probes(g, &inputs),
        }
    }
}
