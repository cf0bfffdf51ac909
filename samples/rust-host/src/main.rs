//! The whole renderer, on this program's own ash device and two queues. Writes a PFM picture in cd/m².

mod room;

use std::sync::Arc;

use ash::vk;
use kajo::glam::Vec3;
use kajo::gpu::{Device, HostDevice, HostImage, Requirements, Submit};
use kajo::scene::{Sky, Sun};
use kajo::{Encoding, FrameInput, Renderer};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const WIDTH: u32 = 320;
const HEIGHT: u32 = 180;
const FRAMES: u64 = 8;
const FORMAT: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

/// All that is Kajo's. With a window, `image` and `drawn` would be a swapchain's.
fn render(device: &Arc<Device>, image: vk::Image, drawn: vk::Semaphore) -> Result {
    let (mut renderer, scene) = (Renderer::with_frames_in_flight(device, 2)?, room::scene());
    renderer.settings.encoding = Encoding::Luminance;
    renderer.world().add_scene(&scene)?;
    renderer.world().set_sky(Sky::Uniform(Vec3::splat(1000.0)))?;
    renderer.world().set_sun(Sun::new(Vec3::new(1.0, 1.0, 2.0), Vec3::splat(10_000.0)))?;

    // A game would bake at full quality beforehand, and call `BakedGi::load`.
    let mut settings = kajo::bake::BakeSettings::default();
    settings.quality = 0.02;
    renderer.set_gi(Some(&kajo::bake::bake(&scene, &settings, |_| {})?))?;

    let (world_to_view, view_to_clip) = room::camera(WIDTH as f32 / HEIGHT as f32);
    let (layout_in, layout_out) = (vk::ImageLayout::UNDEFINED, vk::ImageLayout::TRANSFER_SRC_OPTIMAL);
    for number in 1..=FRAMES {
        let signals = [(drawn, number)];
        // SAFETY: both outlive the renderer, and the timeline's values rise.
        let (output, submit) = unsafe {
            (
                HostImage::new(image, FORMAT, [WIDTH, HEIGHT], layout_in, layout_out),
                Submit::to_queues(&[], &signals),
            )
        };
        renderer.render_into(&FrameInput::from_matrices(world_to_view, view_to_clip), &output, submit)?;
    }
    println!("{}: {:?}", device.name(), renderer.memory());
    Ok(())
}

fn main() -> Result {
    let path = std::env::args().nth(1).unwrap_or("rust-host.pfm".into());
    // SAFETY: plain Vulkan, in which each object is destroyed after its last use.
    unsafe {
        let (entry, mut needs) = (ash::Entry::load()?, Requirements::get());
        let application = vk::ApplicationInfo::default().api_version(needs.api_version);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let physical = *instance.enumerate_physical_devices()?.first().ok_or("there is no Vulkan device")?;
        let families = instance.get_physical_device_queue_family_properties(physical);
        let both = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
        let family = |kind| {
            families.iter().position(|family| family.queue_flags & both == kind).map(|index| index as u32)
        };
        let (graphics, compute) =
            (family(both).ok_or("there is no graphics queue")?, family(vk::QueueFlags::COMPUTE));
        let queues = Vec::from_iter([graphics].into_iter().chain(compute).map(|family| {
            vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])
        }));
        let extensions = Vec::from_iter(needs.device_extensions.iter().map(|name| name.as_ptr()));
        // An engine turns its own features on in the same structs.
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&needs.features)
            .push_next(&mut needs.features_1_2)
            .push_next(&mut needs.features_1_3);
        let device = instance.create_device(physical, &info, None)?;
        let engine =
            Engine { memory: instance.get_physical_device_memory_properties(physical), device, graphics };
        let (image, memory, drawn) = engine.create_target()?;

        let (loader, device) = (entry.static_fn().get_instance_proc_addr, &engine.device);
        let mut host = HostDevice::new(loader, instance.handle(), physical, device.handle(), &info, graphics);
        host.graphics_queue = Some(device.get_device_queue(graphics, 0));
        host.compute_queue = compute.map(|family| (device.get_device_queue(family, 0), family));
        render(&Device::from_host(host)?, image, drawn)?;

        device.wait_semaphores(
            &vk::SemaphoreWaitInfo::default().semaphores(&[drawn]).values(&[FRAMES]),
            u64::MAX,
        )?;
        std::fs::write(path, engine.read_as_pfm(image)?)?;
        device.destroy_semaphore(drawn, None);
        device.destroy_image(image, None);
        device.free_memory(memory, None);
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
    Ok(())
}

/// The Vulkan that an engine already has.
struct Engine {
    device: ash::Device,
    memory: vk::PhysicalDeviceMemoryProperties,
    graphics: u32,
}

impl Engine {
    fn allocate(
        &self,
        wanted: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Result<vk::DeviceMemory> {
        let fits = |&index: &u32| {
            wanted.memory_type_bits >> index & 1 == 1
                && self.memory.memory_types[index as usize].property_flags.contains(flags)
        };
        let index = (0..32).find(fits).ok_or("no memory fits")?;
        let info = vk::MemoryAllocateInfo::default().allocation_size(wanted.size).memory_type_index(index);
        // SAFETY: the type is the device's.
        Ok(unsafe { self.device.allocate_memory(&info, None) }?)
    }

    fn create_target(&self) -> Result<(vk::Image, vk::DeviceMemory, vk::Semaphore)> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(vk::Extent3D { width: WIDTH, height: HEIGHT, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC);
        let mut timeline = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: every device can make these.
        unsafe {
            let image = self.device.create_image(&info, None)?;
            let memory = self.allocate(
                self.device.get_image_memory_requirements(image),
                vk::MemoryPropertyFlags::DEVICE_LOCAL,
            )?;
            self.device.bind_image_memory(image, memory, 0)?;
            Ok((
                image,
                memory,
                self.device
                    .create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut timeline), None)?,
            ))
        }
    }

    /// # Safety
    /// `image` must be the target, ready to be copied from.
    unsafe fn read_as_pfm(&self, image: vk::Image) -> Result<Vec<u8>> {
        use vk::{AccessFlags as Access, MemoryPropertyFlags as Memory, PipelineStageFlags as Stage};
        let (device, size) = (&self.device, WIDTH * HEIGHT * 16);
        let info =
            vk::BufferCreateInfo::default().size(size.into()).usage(vk::BufferUsageFlags::TRANSFER_DST);
        let layers =
            vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(vk::Extent3D {
            width: WIDTH,
            height: HEIGHT,
            depth: 1,
        });
        let visible = vk::MemoryBarrier::default()
            .src_access_mask(Access::TRANSFER_WRITE)
            .dst_access_mask(Access::HOST_READ);
        // SAFETY: the caller's promise. The queue is idle before the buffer is read or destroyed.
        unsafe {
            let (buffer, queue) =
                (device.create_buffer(&info, None)?, device.get_device_queue(self.graphics, 0));
            let memory = self.allocate(
                device.get_buffer_memory_requirements(buffer),
                Memory::HOST_VISIBLE | Memory::HOST_COHERENT,
            )?;
            device.bind_buffer_memory(buffer, memory, 0)?;
            let pool = device.create_command_pool(
                &vk::CommandPoolCreateInfo::default().queue_family_index(self.graphics),
                None,
            )?;
            let commands = device.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
            )?;
            device.begin_command_buffer(commands[0], &Default::default())?;
            device.cmd_copy_image_to_buffer(
                commands[0],
                image,
                vk::ImageLayout::TRANSFER_SRC_OPTIMAL,
                buffer,
                &[region],
            );
            device.cmd_pipeline_barrier(
                commands[0],
                Stage::TRANSFER,
                Stage::HOST,
                Default::default(),
                &[visible],
                &[],
                &[],
            );
            device.end_command_buffer(commands[0])?;
            device.queue_submit(
                queue,
                &[vk::SubmitInfo::default().command_buffers(&commands)],
                vk::Fence::null(),
            )?;
            device.queue_wait_idle(queue)?;

            let mapped = device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?;
            let rows = std::slice::from_raw_parts(mapped.cast::<[u8; 16]>(), size as usize / 16)
                .rchunks(WIDTH as usize);
            let mut file = format!("PF\n{WIDTH} {HEIGHT}\n-1.0\n").into_bytes();
            file.extend(rows.flatten().flat_map(|texel| &texel[..12]));
            device.destroy_command_pool(pool, None);
            device.destroy_buffer(buffer, None);
            device.free_memory(memory, None);
            Ok(file)
        }
    }
}
