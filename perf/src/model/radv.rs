//! The compiler's process: pipelines in, their statistics and code out. The device runs nothing, and the
//! process ends straight afterwards, so nothing is destroyed.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::io::{Read, Write};

use ash::khr::pipeline_executable_properties as executables;
use ash::vk;
use kajo_command::Result;
use kajo_gpu::inspect::{FixedFunction, PassInfo, ProgramInfo, texture_set_types};
use kajo_gpu::{Blend, RasterState};

use super::budget::MIN_WAVES;
use super::compiler::{Answer, Compiled};
use super::pipeline::Pipeline;
use super::spirv::Stage;

struct Driver {
    device: ash::Device,
    executables: executables::Device,
    name: String,
}

pub(crate) fn serve(chip: &str) -> Result<()> {
    let mut request = Vec::new();
    std::io::stdin().read_to_end(&mut request)?;
    let pipelines: Vec<Pipeline> = serde_json::from_slice(&request)?;
    // SAFETY: the system's loader is trusted.
    let entry = unsafe { ash::Entry::load() }?;
    let driver = Driver::open(&entry, chip)?;
    let compile =
        |pipeline: &Pipeline| driver.compile(pipeline).map_err(|cause| format!("{}: {cause}", pipeline.name));
    let pipelines = pipelines.iter().map(compile).collect::<std::result::Result<_, _>>()?;
    let answer = serde_json::to_vec(&Answer { compiler: driver.name, pipelines })?;
    std::mem::forget(entry);
    Ok(std::io::stdout().write_all(&answer)?)
}

/// Compiles each of the library's programs, on the device whose name holds `chip`. A draw gets four float targets.
/// It fails if a shader spills or keeps too few waves a SIMD.
pub(crate) fn compile_all(chip: &str) -> Result<()> {
    // SAFETY: the system's loader is trusted.
    let entry = unsafe { ash::Entry::load() }?;
    let (driver, (programs, vertices)) = (Driver::open(&entry, chip)?, kajo::programs());
    let colors = vec![vk::Format::R16G16B16A16_SFLOAT; 4];
    let pass = PassInfo { colors, depth: vk::Format::D32_SFLOAT, samples: 4, ..PassInfo::default() };
    let mut faults = Vec::new();
    for &program in programs {
        let info = ProgramInfo {
            program,
            state: RasterState::default(),
            vertices: Some(vertices),
            bindings: Vec::new(),
        };
        let pipeline = Pipeline::new(&pass, &info);
        let stages = driver.compile(&pipeline).map_err(|cause| format!("{}: {cause}", pipeline.name))?;
        faults.extend(stages.iter().flat_map(faults_of).map(|fault| format!("{}: {fault}", pipeline.name)));
    }
    std::mem::forget(entry);
    if !faults.is_empty() {
        return Err(format!("on {chip}, with {}:\n{}", driver.name, faults.join("\n")).into());
    }
    let count = programs.len();
    Ok(writeln!(std::io::stdout(), "{count} programs compile for {chip} with no spill, on {}", driver.name)?)
}

/// Its spills, and too few waves. Intel's driver reports no waves.
fn faults_of(stage: &Compiled) -> impl Iterator<Item = String> {
    let is_fault = |&(name, &count): &(&String, &u64)| match name.as_str() {
        "Subgroups per SIMD" => count < MIN_WAVES,
        name => name.starts_with("Spill") && count > 0,
    };
    stage.statistics.iter().filter(is_fault).map(|(name, count)| format!("{name} {count}"))
}

fn flag_of(stage: Stage) -> vk::ShaderStageFlags {
    match stage {
        Stage::Compute => vk::ShaderStageFlags::COMPUTE,
        Stage::Vertex => vk::ShaderStageFlags::VERTEX,
        Stage::Pixel => vk::ShaderStageFlags::FRAGMENT,
    }
}

fn text(name: std::result::Result<&CStr, std::ffi::FromBytesUntilNulError>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

impl Driver {
    fn open(entry: &ash::Entry, chip: &str) -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let (extensions, mut needs) = ([executables::NAME.as_ptr()], kajo_gpu::Requirements::get());
        let features =
            needs.features.vertex_pipeline_stores_and_atomics(true).fragment_stores_and_atomics(true);
        let mut listings = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut needs.features_1_3)
            .push_next(&mut listings);
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        // SAFETY: each info borrows what it points to, and each handle is its parent's.
        unsafe {
            let instance = entry
                .create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let is_chip = |physical: &vk::PhysicalDevice| {
                text(instance.get_physical_device_properties(*physical).device_name_as_c_str())
                    .to_lowercase()
                    .contains(chip)
            };
            let physical = instance.enumerate_physical_devices()?.into_iter().find(is_chip);
            let physical =
                physical.ok_or("it ignores RADV_FORCE_FAMILY; name a Mesa from 22.3 to 25.0 with --radv")?;
            instance.get_physical_device_properties2(
                physical,
                &mut vk::PhysicalDeviceProperties2::default().push_next(&mut driver),
            );
            let device = instance.create_device(physical, &info, None)?;
            let executables = executables::Device::new(&instance, &device);
            Ok(Self { device, executables, name: text(driver.driver_info_as_c_str()) })
        }
    }

    fn layout(&self, pipeline: &Pipeline) -> Result<vk::PipelineLayout> {
        let set = |types: Vec<vk::DescriptorType>| {
            let any = vk::DescriptorSetLayoutBinding::default()
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::ALL);
            let bindings =
                Vec::from_iter((0..).zip(types).map(|(slot, kind)| any.binding(slot).descriptor_type(kind)));
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: the bindings are distinct.
            unsafe { self.device.create_descriptor_set_layout(&info, None) }
        };
        let sets = [
            set(pipeline.descriptor_types.iter().copied().map(vk::DescriptorType::from_raw).collect())?,
            set(texture_set_types())?,
        ];
        let constants = [vk::PushConstantRange::default()
            .stage_flags(vk::ShaderStageFlags::ALL)
            .size(pipeline.constant_bytes)];
        let constants = &constants[..usize::from(pipeline.constant_bytes > 0)];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(constants);
        // SAFETY: the set layouts are alive.
        Ok(unsafe { self.device.create_pipeline_layout(&info, None) }?)
    }

    fn compile(&self, pipeline: &Pipeline) -> Result<Vec<Compiled>> {
        let mut stages = Vec::new();
        for (stage, entry, words) in &pipeline.shaders {
            // SAFETY: the parent process gave valid SPIR-V.
            let module = unsafe {
                self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(words), None)
            }?;
            stages.push(
                vk::PipelineShaderStageCreateInfo::default()
                    .stage(flag_of(*stage))
                    .module(module)
                    .name(entry),
            );
        }
        let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
            | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
        let layout = self.layout(pipeline)?;
        let raw = match stages[..] {
            [stage] if stage.stage == vk::ShaderStageFlags::COMPUTE => {
                let info = vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(layout);
                // SAFETY: the layout is the shader's.
                unsafe { self.device.create_compute_pipelines(Default::default(), &[info], None) }
                    .map_err(|error| error.1)?[0]
            }
            _ => self.raster(pipeline, &stages, layout, flags)?,
        };
        stages.iter().map(|stage| self.describe(raw, stage.stage)).collect()
    }

    fn raster(
        &self,
        pipeline: &Pipeline,
        stages: &[vk::PipelineShaderStageCreateInfo],
        layout: vk::PipelineLayout,
        flags: vk::PipelineCreateFlags,
    ) -> Result<vk::Pipeline> {
        let attribute = |&(location, format, offset)| (location, vk::Format::from_raw(format), offset);
        let fixed = FixedFunction {
            state: RasterState {
                cull: vk::CullModeFlags::from_raw(pipeline.cull),
                alpha_to_coverage: pipeline.alpha_to_coverage,
                blend: if pipeline.blends { Blend::Premultiplied } else { Blend::Off },
                ..RasterState::default()
            },
            vertex_stride: pipeline.vertex_stride,
            attributes: &Vec::from_iter(pipeline.attributes.iter().map(attribute)),
            colors: &Vec::from_iter(pipeline.colors.iter().copied().map(vk::Format::from_raw)),
            depth: vk::Format::from_raw(pipeline.depth),
            samples: pipeline.samples,
        };
        // SAFETY: the layout and the state are the shaders'.
        Ok(unsafe { fixed.create(&self.device, Default::default(), stages, layout, flags) }?)
    }

    fn describe(&self, pipeline: vk::Pipeline, stage: vk::ShaderStageFlags) -> Result<Compiled> {
        // SAFETY: the pipeline was made to keep its statistics and its code. All of Mesa's statistics are
        // integers, and each text's buffer is as long as the driver asked for.
        unsafe {
            let all = self
                .executables
                .get_pipeline_executable_properties(&vk::PipelineInfoKHR::default().pipeline(pipeline))?;
            let index = all
                .iter()
                .position(|executable| executable.stages.contains(stage))
                .ok_or("a stage has no code")?;
            let info =
                vk::PipelineExecutableInfoKHR::default().pipeline(pipeline).executable_index(index as u32);
            let statistics = self.executables.get_pipeline_executable_statistics(&info)?;
            let statistics =
                statistics.iter().map(|one| (text(one.name_as_c_str()), one.value.u64)).collect();

            let mut texts = self.executables.get_pipeline_executable_internal_representations(&info)?;
            let mut buffers = Vec::from_iter(texts.iter().map(|text| vec![0_u8; text.data_size + 1]));
            texts
                .iter_mut()
                .zip(&mut buffers)
                .for_each(|(text, buffer)| text.p_data = buffer.as_mut_ptr().cast());
            let fill = self.executables.fp().get_pipeline_executable_internal_representations_khr;
            fill(self.device.handle(), &info, &mut (texts.len() as u32), texts.as_mut_ptr()).result()?;
            let named = |name: &CStr| {
                let index = texts.iter().position(|text| text.name_as_c_str() == Ok(name));
                index.map_or_else(String::new, |index| text(CStr::from_bytes_until_nul(&buffers[index])))
            };
            Ok(Compiled { statistics, intermediate: named(c"ACO IR"), assembly: named(c"Assembly") })
        }
    }
}
