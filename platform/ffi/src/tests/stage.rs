//! Things to render, and whole pictures of them.

use super::*;

pub(super) const SIDE: u32 = 32;

/// The summed difference from `truth`, as a share of all its light.
pub(super) fn difference(picture: &[Vec3], truth: &[Vec3]) -> f32 {
    let apart: f32 = picture.iter().zip(truth).map(|(a, b)| (*a - *b).abs().element_sum()).sum();
    apart / truth.iter().sum::<Vec3>().element_sum()
}

#[track_caller]
pub(super) fn assert_alike(picture: &[Vec3], truth: &[Vec3], share: f32) {
    assert!(difference(picture, truth) <= share, "they differ by {}", difference(picture, truth));
}

pub(super) fn middle(picture: &[Vec3]) -> Vec3 {
    picture[(SIDE * SIDE / 2 + SIDE / 2) as usize]
}

/// A cut.
pub(super) fn looking(eye: Vec3, at: Vec3) -> KajoFrame {
    let camera = kajo::scene::Camera::looking_at(eye, at);
    let world_to_view = Mat4::from_rotation_translation(camera.rotation, eye).inverse().to_cols_array();
    KajoFrame { world_to_view, ..frame() }
}

pub(super) fn matte(albedo: f32) -> KajoMaterial {
    c!(KajoMaterial { base_color: [albedo, albedo, albedo, 1.0], specular: 0.0, double_sided: 1 } over Default::default())
}

/// A position, a normal, and texture coordinates with room to spare, for each corner of a cube from -1 to 1.
pub(super) fn cube_vertices() -> Vec<[Vec3; 3]> {
    let normals = [Vec3::AXES, Vec3::AXES.map(|axis| -axis)].concat();
    let face = |&normal: &Vec3| {
        let (v, u) = (Vec3::new(normal.y, normal.z, normal.x), Vec3::new(normal.z, normal.x, normal.y).abs());
        let uv = |corner: Vec3| 0.5 * Vec3::new(corner.dot(u), corner.dot(v), 0.0) + 0.5;
        [-u - v, u - v, u + v, -u - v, u + v, v - u].map(|corner| [corner + normal, normal, uv(corner)])
    };
    normals.iter().flat_map(face).collect()
}

impl Host {
    /// The handle that a kajo_create_ function gives.
    #[track_caller]
    pub(super) unsafe fn make<T>(
        &self,
        create: unsafe extern "C" fn(*mut KajoRenderer, *const T, *mut KajoHandle) -> KajoResult,
        given: T,
    ) -> KajoHandle {
        let mut made = 0;
        ok(create(self.renderer, &given, &mut made));
        made
    }

    pub(super) unsafe fn set(&self, change: impl FnOnce(&mut KajoSettings)) {
        let mut settings = KajoSettings::default();
        ok(kajo_get_settings(self.renderer, &mut settings, size_of::<KajoSettings>()));
        change(&mut settings);
        ok(kajo_set_settings(self.renderer, &settings));
    }

    /// Lit at the output's size, with no jitter and no screen-space light.
    pub(super) unsafe fn plain(self) -> Self {
        self.set(|to| (to.render_scale, to.temporal, to.occlusion, to.reflections) = (1.0, 0, 0, 0));
        self
    }

    pub(super) unsafe fn mesh_of(&self, vertices: &[[Vec3; 3]]) -> KajoHandle {
        let (first, indices) = (vertices.as_ptr().cast::<f32>(), Vec::from_iter(0..vertices.len() as u32));
        let given = c!(KajoMesh {
            vertex_count: indices.len() as u32, vertex_stride: 36, positions: first, normals: first.add(3), uvs: [first.add(6), null()]
        } over triangle(&indices));
        self.make(kajo_create_mesh, given)
    }

    pub(super) unsafe fn place(
        &self,
        [mesh, material]: [KajoHandle; 2],
        placed: Mat4,
        dynamic: u32,
    ) -> KajoHandle {
        let (object_to_world, struct_size) = (placed.to_cols_array(), size_of::<KajoInstance>());
        self.make(
            kajo_create_instance,
            KajoInstance { struct_size, mesh, material, object_to_world, dynamic },
        )
    }

    /// A grey cube from -1 to 1 that is seen from both sides, placed.
    pub(super) unsafe fn cube(&self, placed: Mat4, dynamic: u32) -> KajoHandle {
        self.place(
            [self.mesh_of(&cube_vertices()), self.make(kajo_create_material, matte(0.5))],
            placed,
            dynamic,
        )
    }

    /// A floor at y = 0, under a sun that gives a white surface there 1,000 cd/m².
    pub(super) unsafe fn sunny_floor(&self) {
        self.cube(Mat4::from_translation(Vec3::NEG_Y) * Mat4::from_scale(Vec3::new(9.0, 1.0, 9.0)), 0);
        let lux = [1000.0 * std::f32::consts::PI * 2_f32.sqrt(); 3];
        ok(kajo_set_sun(self.renderer, &c!(KajoSun { direction: [1.0, 1.0, 0.0], lux: lux })));
    }

    pub(super) unsafe fn texels(&self, image: &Image) -> Vec<[f32; 4]> {
        let bytes = Renderer::new(&self.device).unwrap().read(image).unwrap();
        bytes.chunks_exact(16).map(|texel| texel.as_ptr().cast::<[f32; 4]>().read_unaligned()).collect()
    }

    pub(super) unsafe fn colors(&self, image: &Image) -> Vec<Vec3> {
        self.texels(image).iter().map(|texel| Vec3::from_slice(texel)).collect()
    }

    pub(super) unsafe fn picture(&self, frame: &KajoFrame) -> Vec<Vec3> {
        let (image, lent) = self.image(SIDE);
        ok(kajo_render(self.renderer, frame, &lent, null()));
        self.colors(&image)
    }

    pub(super) unsafe fn memory(&self) -> KajoMemory {
        let mut memory = c!(KajoMemory {});
        ok(kajo_get_memory(self.renderer, &mut memory, size_of::<KajoMemory>()));
        memory
    }

    pub(super) unsafe fn warnings(&self) -> Vec<&str> {
        let calls = &*self.calls;
        calls.log.iter().filter(|line| line.0 == KAJO_LOG_WARNING).map(|line| &*line.1).collect()
    }
}

/// Mapped memory of the first type that serves and that the CPU can write.
pub(super) unsafe fn allocate(
    device: &Device,
    needs: vk::MemoryRequirements,
) -> (vk::DeviceMemory, *mut c_void) {
    let (_, instance, physical) = device.raw_instance();
    let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
    let types = instance.get_physical_device_memory_properties(physical).memory_types;
    let serving = || (0..32).filter(|index| needs.memory_type_bits >> index & 1 == 1);
    let visible = serving().find(|&index| types[index as usize].property_flags.contains(wanted));
    let index = visible.or(serving().next()).unwrap();
    let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
    let memory = device.raw().allocate_memory(&info, None).unwrap();
    let map = |_| device.raw().map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()).unwrap();
    (memory, visible.map_or(null_mut(), map))
}
