//! The host's allocator, the budget, and what is reported.

use super::stage::*;
use super::*;

unsafe extern "C" fn give(
    calls: *mut c_void,
    request: *const KajoAllocationRequest,
    out: *mut KajoAllocation,
) -> vk::Result {
    let (calls, needs) = (&mut *calls.cast::<Calls>(), (*request).requirements);
    ((*out).memory, (*out).mapped) = allocate(calls.device.as_ref().unwrap(), needs);
    calls.allocations.insert((*out).memory, needs.size);
    vk::Result::SUCCESS
}

unsafe extern "C" fn take_back(calls: *mut c_void, allocation: *const KajoAllocation) {
    let calls = &mut *calls.cast::<Calls>();
    calls.allocations.remove(&(*allocation).memory);
    calls.device.as_ref().unwrap().raw().free_memory((*allocation).memory, None);
}

impl Host {
    unsafe fn create_texture(&self, side: u32, out: &mut KajoHandle) -> KajoResult {
        let texels = vec![9_u8; (4 * side * side) as usize];
        kajo_create_texture(
            self.renderer,
            &c!(KajoTexture { texels: texels.as_ptr(), width: side, height: side }),
            out,
        )
    }
}

tests! {
    fn the_memory_that_is_reported_is_what_the_host_s_allocator_gave() {
        let mut host = Host::made_with(|desc, _| (desc.allocate, desc.free) = (Some(give as _), Some(take_back as _))).plain();
        let given = |calls: *mut Calls| (*calls).allocations.values().sum::<u64>();
        host.sunny_floor();
        let (before, mut texture) = (host.memory(), 0);
        ok(host.create_texture(256, &mut texture));
        assert!((4 * 256 * 256 * 4 / 3..400_000).contains(&(host.memory().texture_bytes - before.texture_bytes)));
        for _ in 0..3 {
            assert!((middle(&host.picture(&looking(Vec3::ONE, Vec3::ZERO))).x - 500.0).abs() < 5.0);
            let memory = host.memory();
            assert_eq!([memory.held_bytes, memory.persistent_bytes + memory.transient_bytes], [given(host.calls); 2]);
            assert!(memory.mesh_bytes >= 36 * 52 && memory.shadow_bytes >= 128 * 128 * 2 && memory.history_bytes >= 32 * 32 * 24);
        }
        kajo_destroy_renderer(std::mem::replace(&mut host.renderer, null_mut()));
        assert_eq!(given(host.calls), 0);
        fails(Host::with(|desc, _| desc.allocate = Some(give)).1, KajoErrorNullPointer, "free");
    }

    fn empty_blocks_go_back_and_the_budget_holds() {
        let (host, mut textures) = (Host::new().plain(), [0; 40]);
        host.wall([255; 4]);
        let settled = || {
            (0..3).for_each(|_| assert_eq!(host.pixel(8, || ()), Vec3::splat(100.0)));
            host.memory()
        };
        let before = settled();
        textures.iter_mut().for_each(|texture| ok(host.create_texture(512, texture)));
        let full = settled();
        let unused_bytes = full.held_bytes - full.persistent_bytes - full.transient_bytes;
        assert!(full.texture_bytes > 55_000_000 && unused_bytes < 40 << 20, "{unused_bytes} bytes are unused");
        textures.iter().for_each(|&texture| ok(kajo_destroy(host.renderer, texture)));
        assert_eq!(settled().held_bytes, before.held_bytes);

        let budget_bytes = before.held_bytes + (40 << 20);
        ok(kajo_set_memory_budget(host.renderer, budget_bytes));
        let result = textures.iter_mut().map(|texture| host.create_texture(512, texture)).find(|&result| result != KajoSuccess);
        fails(result.unwrap(), KajoErrorOutOfMemory, &format!("the budget is {budget_bytes}"));
        assert!(settled().held_bytes <= budget_bytes);
        ok(kajo_set_memory_budget(host.renderer, 0));
        ok(host.create_texture(2048, &mut textures[0]));
    }
}
