//! The C API, called as C calls it, on a device that it does not own.

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::Arc;

use kajo::Renderer;
use kajo::glam::{Mat4, Vec3};
use kajo::gpu::{Device, DeviceOptions, Image, ImageDesc, Requirements, vk};

use crate::KajoResult::*;
use crate::*;

/// A struct of zeros or defaults, with these fields set.
macro_rules! c {
    ($name:ident { $($field:ident: $value:expr),* }) => { c!($name { $($field: $value),* } over std::mem::zeroed()) };
    ($name:ident { $($field:ident: $value:expr),* } over $rest:expr) => {
        $name { struct_size: size_of::<$name>(), $($field: $value,)* ..$rest }
    };
}

#[derive(Default)]
struct Calls {
    log: Vec<(u32, String)>,
    locks: Vec<bool>,
    device: Option<Arc<Device>>,
    /// The size of each live allocation of the host's allocator.
    allocations: std::collections::HashMap<vk::DeviceMemory, u64>,
}

struct Host {
    device: Arc<Device>,
    renderer: *mut KajoRenderer,
    calls: *mut Calls,
}

unsafe extern "C" fn log(calls: *mut c_void, level: u32, message: *const c_char) {
    (*calls.cast::<Calls>()).log.push((level, abi::text(message)));
}

unsafe extern "C" fn lock<const LOCKS: bool>(calls: *mut c_void, _: vk::Queue) {
    (*calls.cast::<Calls>()).locks.push(LOCKS);
}

#[track_caller]
unsafe fn fails(result: KajoResult, code: KajoResult, cause: &str) {
    let message = CStr::from_ptr(kajo_error_message()).to_string_lossy();
    assert!(result == code && message.contains(cause), "{result:?}: {message}");
}

#[track_caller]
unsafe fn ok(result: KajoResult) {
    assert_eq!(result, KajoSuccess, "{:?}", CStr::from_ptr(kajo_error_message()));
}

impl Host {
    unsafe fn with(change: impl FnOnce(&mut KajoRendererDesc, &mut Requirements)) -> (Self, KajoResult) {
        let device = Device::new(&DeviceOptions::default()).unwrap();
        let ((entry, instance, physical), calls) =
            (device.raw_instance(), Box::into_raw(Box::<Calls>::default()));
        (*calls).device = Some(device.clone());
        let (queue, family) = device.with_graphics_queue(|queue, family| (queue, family));
        let mut desc = c!(KajoRendererDesc {
            get_instance_proc_addr: Some(entry.static_fn().get_instance_proc_addr),
            instance: instance.handle(), physical_device: physical, device: device.raw().handle(),
            graphics_queue: queue, graphics_family: family, bakeable: 1,
            lock_queue: Some(lock::<true>), unlock_queue: Some(lock::<false>), log: Some(log), user_data: calls as _
        } over Default::default());
        let (mut needs, mut renderer) = (Requirements::get(), null_mut());
        change(&mut desc, &mut needs);
        let info = vk::DeviceCreateInfo::default().enabled_features(&needs.features);
        let info = info.push_next(&mut needs.features_1_2).push_next(&mut needs.features_1_3);
        desc.device_create_info = (&raw const info).cast();
        let result = kajo_create_renderer(&desc, &mut renderer);
        (Self { device, renderer, calls }, result)
    }

    unsafe fn new() -> Self {
        Self::made_with(|_, needs| needs.features.texture_compression_bc = 1)
    }

    unsafe fn made_with(change: impl FnOnce(&mut KajoRendererDesc, &mut Requirements)) -> Self {
        let (host, result) = Self::with(change);
        ok(result);
        let settings = c!(KajoSettings { tone_map: 0, shadow_cascade_size: 128 } over Default::default());
        ok(kajo_set_settings(host.renderer, &settings));
        host
    }

    /// A glowing triangle that fills the view: its texture, material, mesh and instance.
    unsafe fn wall(&self, texel: [u8; 4]) -> [KajoHandle; 4] {
        let ([mut texture, mut material, mut mesh, mut instance], renderer) = ([0; 4], self.renderer);
        ok(kajo_create_texture(
            renderer,
            &c!(KajoTexture { texels: texel.as_ptr(), width: 1, height: 1 }),
            &mut texture,
        ));
        let glowing = c!(KajoMaterial { textures: [0, 0, 0, texture, 0, 0, 0], emissive_nits: [100.0; 3] } over Default::default());
        ok(kajo_create_material(renderer, &glowing, &mut material));
        ok(kajo_create_mesh(renderer, &triangle(&[0, 1, 2]), &mut mesh));
        let placed = c!(KajoInstance { mesh: mesh, material: material } over Default::default());
        ok(kajo_create_instance(renderer, &placed, &mut instance));
        [texture, material, mesh, instance]
    }

    unsafe fn image(&self, side: u32) -> (Image, KajoImage) {
        let (format, layout) = (vk::Format::R32G32B32A32_SFLOAT, vk::ImageLayout::READ_ONLY_OPTIMAL);
        let image = Image::new(&self.device, "output", ImageDesc::new(format, [side; 2])).unwrap();
        // Reading runs the image's first clear.
        Renderer::new(&self.device)
            .unwrap()
            .read(&Image::new(&self.device, "", image.desc()).unwrap())
            .unwrap();
        let lent = c!(KajoImage {
            image: image.raw(),
            format: format,
            width: side,
            height: side,
            layout_out: layout
        });
        (image, lent)
    }

    /// The first pixel of a frame, after which `meanwhile` runs with nothing waited for.
    unsafe fn pixel(&self, side: u32, meanwhile: impl FnOnce()) -> Vec3 {
        let (image, lent) = self.image(side);
        ok(kajo_render(self.renderer, &frame(), &lent, null()));
        meanwhile();
        let bytes = Renderer::new(&self.device).unwrap().read(&image).unwrap();
        bytes.as_ptr().cast::<Vec3>().read_unaligned().round()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // SAFETY: `with` made both.
        unsafe {
            kajo_destroy_renderer(self.renderer);
            drop(Box::from_raw(self.calls));
        }
    }
}

unsafe fn triangle(indices: &[u32]) -> KajoMesh {
    static VERTICES: [f32; 18] =
        [-3., -2., -1., 0., 0., 1., 3., -2., -1., 0., 0., 1., 0., 4., -1., 0., 0., 1.];
    c!(KajoMesh {
        vertex_count: 3,
        index_count: indices.len() as u32,
        indices: indices.as_ptr(),
        vertex_stride: 24,
        positions: VERTICES.as_ptr(),
        normals: VERTICES.as_ptr().add(3)
    })
}

fn frame() -> KajoFrame {
    let view_to_clip =
        Mat4::from_scale(Vec3::new(1.0, -1.0, 1.0)) * kajo::scene::Camera::default().view_to_clip(1.0);
    c!(KajoFrame { view_to_clip: view_to_clip.to_cols_array(), is_cut: 1 } over Default::default())
}

/// Each test's pointers are to its own locals, or null.
macro_rules! tests {
    ($(fn $name:ident() $body:block)*) => {$(
        #[test]
        fn $name() {
            // SAFETY: see above.
            unsafe { $body }
        }
    )*};
}

mod assets;
mod bake_job;
mod content;
mod gi;
mod host_materials;
mod live;
mod memory;
mod outputs;
mod ranges;
mod stage;
mod views;

tests! {
    fn creation_names_what_is_wrong() {
        let (host, result) = Host::with(|_, needs| (needs.features.depth_clamp, needs.features_1_3.dynamic_rendering) = (0, 0));
        fails(result, KajoErrorUnsupported, "made without depthClamp, dynamicRendering");
        assert!(matches!(&(&(*host.calls).log)[..], [(KAJO_LOG_ERROR, text)] if text.contains("depthClamp")));
        fails(Host::with(|desc, _| desc.graphics_family = 99).1, KajoErrorInvalidArgument, "no queue family 99");
        fails(Host::with(|desc, _| desc.frames_in_flight = 0).1, KajoErrorInvalidArgument, "frames in flight");
        fails(Host::with(|desc, _| desc.struct_size = 8).1, KajoErrorStructSize, "KajoRendererDesc");
        fails(Host::with(|desc, _| desc.get_instance_proc_addr = None).1, KajoErrorNullPointer, "proc_addr");
        fails(Host::with(|desc, _| desc.device = vk::Device::null()).1, KajoErrorInvalidArgument, "null");
        let (host, _) = Host::with(|desc, _| desc.graphics_queue = vk::Queue::null());
        fails(kajo_render(host.renderer, &frame(), &host.image(4).1, null()), KajoErrorInvalidArgument, "command buffer");
    }

    fn bad_input_is_an_error_and_the_renderer_goes_on() {
        let (host, other, mut out) = (Host::new(), Host::new(), 0);
        let (renderer, [texture, _, mesh, instance], (_image, lent)) = (host.renderer, host.wall([255; 4]), host.image(4));
        fails(kajo_destroy(null_mut(), mesh), KajoErrorNullPointer, "renderer");
        fails(kajo_create_mesh(renderer, null(), &mut out), KajoErrorNullPointer, "KajoMesh");
        fails(kajo_create_mesh(renderer, &triangle(&[0, 1, 2]), null_mut()), KajoErrorNullPointer, "handle");
        fails(kajo_create_mesh(renderer, &KajoMesh { normals: null(), ..triangle(&[0, 1, 2]) }, &mut out), KajoErrorNullPointer, "normals");
        fails(kajo_update_mesh(renderer, mesh, &triangle(&[0, 1, 3])), KajoErrorInvalidArgument, "vertex 3");
        fails(kajo_update_mesh(renderer, texture, &triangle(&[0, 1, 2])), KajoErrorStaleHandle, "no mesh");
        other.wall([0; 4]);
        fails(kajo_destroy(other.renderer, mesh), KajoErrorStaleHandle, "no object");
        fails(kajo_move_instance(renderer, instance, [f32::NAN; 16].as_ptr()), KajoErrorInvalidArgument, "object_to_world");
        fails(kajo_set_sun(renderer, &KajoSun { struct_size: 4096, ..std::mem::zeroed() }), KajoErrorStructSize, "4096");
        fails(kajo_default_light(&mut KajoLight::default(), 3), KajoErrorStructSize, "KajoLight");
        fails(kajo_set_settings(renderer, &c!(KajoSettings { render_scale: 9.0 } over Default::default())), KajoErrorInvalidArgument, "render scale");
        fails(kajo_load_gltf(renderer, c"absent.gltf".as_ptr(), &mut out), KajoErrorFile, "absent.gltf");
        fails(kajo_load_bake(renderer, c"absent.kgi".as_ptr(), 0), KajoErrorFile, "absent.kgi");
        fails(kajo_render(renderer, &KajoFrame { view_to_clip: [f32::NAN; 16], ..frame() }, &lent, null()), KajoErrorInvalidArgument, "view_to_clip");
        fails(kajo_render(renderer, &frame(), null(), null()), KajoErrorNullPointer, "output");
        fails(kajo_render(renderer, &frame(), &KajoImage { width: 0, ..lent }, null()), KajoErrorInvalidArgument, "empty");
        fails(kajo_render(renderer, &frame(), &KajoImage { format: vk::Format::D32_SFLOAT, ..lent }, null()), KajoErrorInvalidArgument, "D32_SFLOAT");
        fails(kajo_render(renderer, &frame(), &lent, &c!(KajoSubmit { wait_count: 1 })), KajoErrorNullPointer, "waits");
        let gbuffer = c!(KajoGBuffer { depth: &lent, normal: &lent, roughness_channel: 4 });
        fails(kajo_light(renderer, &frame(), &gbuffer, &c!(KajoLightImages {}), null()), KajoErrorInvalidArgument, "roughness_channel");
        fails(kajo_cluster(renderer, &frame(), &gbuffer, null(), null()), KajoErrorNullPointer, "KajoGBuffer");
        let mut jittered = frame();
        fails(kajo_upscale(renderer, &jittered, &gbuffer, &lent, &lent, null()), KajoErrorInvalidArgument, "jitter");
        ok(kajo_set_upscale_jitter(&mut jittered));
        fails(kajo_upscale(renderer, &jittered, &c!(KajoGBuffer { depth: &lent }), &lent, &lent, null()), KajoErrorInvalidArgument, "is also");
        assert_eq!((out, host.pixel(8, || ())), (0, Vec3::splat(100.0)));
    }

    fn the_world_changes_while_frames_are_in_flight() {
        let host = Host::new();
        let (renderer, [texture, material, mesh, instance]) = (host.renderer, host.wall([255, 0, 0, 255]));
        let green = c!(KajoTexture { texels: [0_u8, 255, 0, 255].as_ptr(), width: 1, height: 1 });
        assert_eq!(host.pixel(8, || ok(kajo_update_texture(renderer, texture, &green))), Vec3::X * 100.0);
        let blue = c!(KajoMaterial { emissive_nits: [0.0, 0.0, 50.0] } over Default::default());
        assert_eq!(host.pixel(5, || ok(kajo_update_material(renderer, material, &blue))), Vec3::Y * 100.0);
        assert_eq!(host.pixel(9, || ok(kajo_update_mesh(renderer, mesh, &triangle(&[0, 2, 1])))), Vec3::Z * 50.0);
        ok(kajo_set_sky(renderer, &c!(KajoSky { uniform_nits: [7.0; 3] })));
        let destroy = || [texture, material, mesh, instance].into_iter().for_each(|handle| ok(kajo_destroy(renderer, handle)));
        assert_eq!(host.pixel(8, destroy), Vec3::splat(7.0));
        fails(kajo_destroy(renderer, mesh), KajoErrorStaleHandle, "no object");
        let locks = &(*host.calls).locks;
        assert!(locks.len() >= 8 && locks.chunks(2).all(|pair| pair == [true, false]));
    }

    fn a_bake_is_saved_and_keeps_destroyed_textures() {
        let (host, folder) = (Host::new(), tempfile::tempdir().unwrap());
        let [texture, ..] = host.wall([9; 4]);
        ok(kajo_destroy(host.renderer, texture));
        ok(kajo_destroy(host.renderer, host.wall([5; 4])[2]));
        let scene = scenes::scene_of(&(*host.renderer).objects, scenes::as_it_is);
        assert_eq!((scene.instances.len(), &scene.textures[0].texels[..]), (1, &[[9; 4]][..]));
        let file = CString::new(folder.path().join("wall.kgi").to_str().unwrap()).unwrap();
        ok(kajo_bake(host.renderer, &c!(KajoBake { quality: 0.01, file: file.as_ptr() } over Default::default())));
        ok(kajo_load_bake(host.renderer, file.as_ptr(), 0));
    }

    fn lights_and_gltf_files_come_and_go() {
        let (host, mut light, mut room) = (Host::new(), 0, 0);
        let (renderer, [_, material, ..]) = (host.renderer, host.wall([0; 4]));
        let white = c!(KajoMaterial { base_color: [1.0; 4], specular: 0.0 } over Default::default());
        ok(kajo_update_material(renderer, material, &white));
        // From 100 m, this is 100π lux all over the wall.
        let lamp = |color: Vec3| {
            let candela = (color * 1e6 * std::f32::consts::PI).into();
            c!(KajoLight { position: [0.0, 0.0, 99.0], candela: candela, casts_shadows: 0 } over Default::default())
        };
        ok(kajo_create_light(renderer, &lamp(Vec3::X), &mut light));
        assert_eq!(host.pixel(8, || ok(kajo_update_light(renderer, light, &lamp(Vec3::Y)))), Vec3::X * 100.0);
        assert_eq!(host.pixel(8, || ok(kajo_destroy(renderer, light))), Vec3::Y * 100.0);
        assert_eq!(host.pixel(8, || ()), Vec3::ZERO);

        ok(kajo_load_gltf(renderer, c"../../samples/room.gltf".as_ptr(), &mut room));
        let scene = scenes::scene_of(&(*renderer).objects, scenes::as_it_is);
        assert_eq!((scene.instances.len(), scene.materials[scene.instances[1].material].roughness), (6, 0.2));
        ok(kajo_destroy(renderer, room));
        assert_eq!(scenes::scene_of(&(*renderer).objects, scenes::as_it_is).instances.len(), 1);
    }

    fn fog_zones_poses_and_close_ups_reach_the_picture() {
        let (host, mut zone, mut volume, mut stage) = (Host::new(), 0, 0, 0);
        let (renderer, [_, material, mesh, instance]) = (host.renderer, host.wall([255; 4]));
        ok(kajo_set_settings(renderer, &c!(KajoSettings { tone_map: 0, temporal: 0, shadow_cascade_size: 128 } over Default::default())));
        // The one pixel's ray crosses 1 m of black fog, and then as much again in a box.
        ok(kajo_set_fog(renderer, &c!(KajoFog { density_per_m: 2_f32.ln(), albedo: [0.0; 3] } over Default::default())));
        assert_eq!(host.pixel(1, || ()), Vec3::splat(50.0));
        let region = || KajoRegion { center: [0.0; 3], half_size_m: [5.0; 3], rotation: [0.0; 4] };
        let thick = c!(KajoFogVolume { region: region(), density_per_m: 2_f32.ln(), albedo: [0.0; 3] } over Default::default());
        ok(kajo_create_fog_volume(renderer, &thick, &mut volume));
        assert_eq!(host.pixel(1, || ok(kajo_destroy(renderer, volume))), Vec3::splat(25.0));

        let away = [[0_f32, 0.0, -1.0]; 3];
        let moved = KajoMesh { morph_target_count: 1, morph_positions: away.as_ptr().cast(), ..triangle(&[0, 1, 2]) };
        ok(kajo_update_mesh(renderer, mesh, &moved));
        ok(kajo_pose_instance(renderer, instance, &c!(KajoPose { morph_weights: &2.0, morph_weight_count: 1 })));
        assert!(host.pixel(1, || ()).abs_diff_eq(Vec3::splat(12.5), 0.5));
        fails(kajo_pose_instance(renderer, instance, &c!(KajoPose { morph_weights: [1.0; 2].as_ptr(), morph_weight_count: 2 })), KajoErrorInvalidArgument, "2 morph weights");
        ok(kajo_set_fog(renderer, &c!(KajoFog {} over Default::default())));

        ok(kajo_update_material(renderer, material, &c!(KajoMaterial { base_color: [1.0; 4], specular: 0.0 } over Default::default())));
        let key = c!(KajoLight { shape: KAJO_LIGHT_PROJECTOR, direction: [0.0, 0.0, -1.0], size_m: [2.05; 2], range_m: 100.0, attenuation_exponent: 0.0, lumens: [4.0 * 314.16; 3] } over Default::default());
        ok(kajo_set_close_up(renderer, &c!(KajoCloseUp { objects: &instance, object_count: 1, lights: &(&raw const key), light_count: 1 } over Default::default())));
        ok(kajo_create_zone(renderer, &c!(KajoZone { region: region(), ev100: 7.0 }), &mut zone));
        let (mut settings, mut report) = (KajoSettings::default(), c!(KajoReport {}));
        ok(kajo_get_settings(renderer, &mut settings, size_of::<KajoSettings>()));
        assert_eq!(settings.shadow_cascade_size, 128);
        ok(kajo_set_settings(renderer, &KajoSettings { exposure: KAJO_EXPOSURE_ZONES, ..settings }));
        let (_image, lent) = host.image(1);
        (0..3).for_each(|_| ok(kajo_render(renderer, &KajoFrame { spot_meter: 1, ..frame() }, &lent, null())));
        ok(kajo_get_report(renderer, &mut report, size_of::<KajoReport>()));
        assert_eq!([report.spot_nits, report.camera_ev100].map(f32::round), [100.0, 7.0]);
        ok(kajo_set_close_up(renderer, null()));
        assert_eq!(host.pixel(1, || ()), Vec3::ZERO);

        ok(kajo_create_stage(renderer, KAJO_STAGE_BLACK_ROOM, [-1_f32, -1.0, -4.0, 1.0, 1.0, -2.0].as_ptr(), &mut stage));
        assert!(host.pixel(1, || ()).x > 50.0);
        fails(kajo_animate_scene(renderer, stage, c"walk".as_ptr(), 0.0), KajoErrorInvalidArgument, "no animation 'walk'");
    }

    fn a_panic_becomes_an_error_that_stays() {
        let host = Host::new();
        fails(renderer::with(host.renderer, |_| panic!("on purpose")), KajoErrorInternal, "on purpose");
        fails(kajo_destroy(host.renderer, 1), KajoErrorInternal, "earlier");
    }
}

#[test]
fn the_version_is_the_crates() {
    let version =
        env!("CARGO_PKG_VERSION").split('.').fold(0, |sum, part| sum * 1000 + part.parse::<u32>().unwrap());
    assert_eq!(kajo_version(), version);
}

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/lib.rs")
        .generate()
        .unwrap()
        .write(&mut header);
    if std::env::var_os("KAJO_WRITE_HEADER").is_some() {
        std::fs::write("include/kajo.h", &header).unwrap();
    }
    let committed = std::fs::read_to_string("include/kajo.h").unwrap().replace('\r', "");
    assert!(committed.as_bytes() == header, "include/kajo.h is stale: run `make header`");
}

#[test]
fn presets_change_the_settings_and_the_pipeline_cache_goes_from_one_renderer_to_another() {
    unsafe extern "C" fn keep(kept: *mut c_void, bytes: *const u8, size: usize) {
        *kept.cast::<Vec<u8>>() = std::slice::from_raw_parts(bytes, size).to_vec();
    }
    // SAFETY: the calls are made as kajo.h asks.
    unsafe {
        let ([first, second], mut settings) = ([Host::new(), Host::new()], KajoSettings::default());
        ok(kajo_apply_preset(first.renderer, KAJO_PRESET_HIGH));
        ok(kajo_get_settings(first.renderer, &mut settings, size_of::<KajoSettings>()));
        assert_eq!((settings.render_scale, settings.occlusion_directions, settings.tone_map), (1.0, 36, 0));
        fails(kajo_apply_preset(first.renderer, 3), KajoErrorInvalidArgument, "no preset 3");

        let (mut kept, mut was_used) = (Vec::<u8>::new(), 7);
        ok(kajo_save_pipeline_cache(first.renderer, Some(keep), (&raw mut kept).cast()));
        for (size, is_whole) in [(kept.len() - 1, 0), (kept.len(), 1)] {
            ok(kajo_load_pipeline_cache(second.renderer, kept.as_ptr(), size, &mut was_used));
            assert_eq!(was_used, is_whole);
        }
    }
}
