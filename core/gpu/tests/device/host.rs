//! A host that gives Kajo no queue, and submits what it records.
#![allow(unsafe_code)]

use kajo_gpu::{HostDevice, Requirements, Submit};

use super::*;

#[test]
fn a_readback_that_the_host_submits_is_refused_until_its_frame_is_retired() {
    for frames_in_flight in 1..=3 {
        let owner = Device::new(&DeviceOptions::default()).unwrap();
        let ((entry, instance, physical), raw) = (owner.raw_instance(), owner.raw());
        let (queue, family) = owner.with_graphics_queue(|queue, family| (queue, family));
        let mut needs = Requirements::get();
        let info = vk::DeviceCreateInfo::default().enabled_features(&needs.features);
        let info = info.push_next(&mut needs.features_1_2).push_next(&mut needs.features_1_3);
        let loader = entry.static_fn().get_instance_proc_addr;
        let host = HostDevice::new(loader, instance.handle(), physical, raw.handle(), &info, family);
        let mut options = ExecutorOptions::default();
        options.frames_in_flight = frames_in_flight;
        // SAFETY: the handles are the owner's, which is dropped last. Each frame has run before the next begins.
        unsafe {
            let mut executor = Executor::new(&Device::from_host(host).unwrap(), options).unwrap();
            let pool_info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
            let pool = raw.create_command_pool(&pool_info, None).unwrap();
            let buffers = vk::CommandBufferAllocateInfo::default().command_pool(pool);
            let buffers =
                raw.allocate_command_buffers(&buffers.command_buffer_count(frames_in_flight)).unwrap();
            let mut oldest = None;
            for (value, commands) in (7..).zip(buffers) {
                let mut g = Graph::new();
                let mut buffer = g.create_buffer("value", 4);
                g.fill_buffer("fill", &mut buffer, value);
                let early = g.read_back(&buffer);
                oldest.get_or_insert(g.read_back(&buffer));
                executor.begin_frame().unwrap();
                raw.begin_command_buffer(commands, &Default::default()).unwrap();
                executor.execute_part(g, Submit::record(commands)).unwrap();
                // This call cannot run, so it must not retire a frame either.
                assert!(executor.execute(Graph::new()).is_err());
                let error = executor.wait_for(early).unwrap_err().to_string();
                assert!(error.contains("the host may not have run it yet"), "{error}");
                raw.end_command_buffer(commands).unwrap();
                let submit = vk::SubmitInfo::default().command_buffers(std::slice::from_ref(&commands));
                raw.queue_submit(queue, &[submit], vk::Fence::null()).unwrap();
                raw.queue_wait_idle(queue).unwrap();
            }
            executor.begin_frame().unwrap();
            assert_eq!(fetch::<u32>(&executor, oldest.unwrap()), [7]);
            raw.destroy_command_pool(pool, None);
        }
    }
}
