//! A host's own material functions, and the pipelines that they are linked into.

use std::sync::{Arc, Mutex};

use ash::vk;
use rspirv::spirv::ExecutionModel;
use rustc_hash::FxHashMap;

use crate::desc::RasterProgram;
use crate::device::Device;
use crate::error::{GpuError, Result};
use crate::pipeline::{Pipelines, Plugin, Plugins, RasterKey};
use crate::sync::lock;

/// The functions of a host's material, compiled against kajo/material.hlsli. Clones share it and its pipelines, which are
/// made on first use.
#[derive(Clone)]
pub struct HostShader(pub(crate) Arc<HostShaderObject>);

pub(crate) struct HostShaderObject {
    pub(crate) device: Arc<Device>,
    plugins: Plugins,
    pipelines: Mutex<FxHashMap<(usize, RasterKey), vk::Pipeline>>,
}

impl HostShader {
    /// From the SPIR-V of a `KAJO_VERTEX_SHADER`, of a `KAJO_SURFACE_SHADER`, or of both. What each declares is checked.
    ///
    /// # Safety
    /// Each must be valid SPIR-V, as a driver trusts it.
    pub unsafe fn new(device: &Arc<Device>, vertex: Option<&[u32]>, surface: Option<&[u32]>) -> Result<Self> {
        let read = |spirv: Option<&[u32]>, model, name: &str| {
            let plugin = spirv.map(|spirv| Plugin::new(spirv, model)).transpose();
            plugin.map_err(|cause| GpuError::Invalid(format!("the {name} shader {cause}")))
        };
        let plugins = [
            read(vertex, ExecutionModel::Vertex, "vertex")?,
            read(surface, ExecutionModel::Fragment, "surface")?,
        ];
        Ok(Self(Arc::new(HostShaderObject { device: device.clone(), plugins, pipelines: Mutex::default() })))
    }

    pub(crate) fn pipeline(
        &self,
        shared: &mut Pipelines,
        program: &'static RasterProgram,
        key: RasterKey,
    ) -> Result<vk::Pipeline> {
        let (mut own, address) = (lock(&self.0.pipelines), std::ptr::from_ref(program).addr());
        if let Some(&pipeline) = own.get(&(address, key)) {
            return Ok(pipeline);
        }
        let pipeline = shared.make_raster(&self.0.device.context, program, &key, Some(&self.0.plugins))?;
        own.insert((address, key), pipeline);
        Ok(pipeline)
    }
}

impl std::fmt::Debug for HostShader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("HostShader").finish_non_exhaustive()
    }
}

impl Drop for HostShaderObject {
    fn drop(&mut self) {
        for &pipeline in lock(&self.pipelines).values() {
            // SAFETY: each frame in flight holds the shaders that it draws with.
            unsafe { self.device.raw().destroy_pipeline(pipeline, None) }
        }
    }
}
