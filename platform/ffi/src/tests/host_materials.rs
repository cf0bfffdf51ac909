//! The host's own materials, against built-in ones that should look the same.

use super::stage::*;
use super::*;

macro_rules! spirv {
    ($name:literal) => {
        &include_bytes!(concat!("../../../../hlsl/spirv/test/host_", $name, ".spv"))[..]
    };
}

impl Host {
    unsafe fn try_shader(&self, stages: [&[u8]; 2], out: &mut KajoHandle) -> KajoResult {
        let [vertex, surface] =
            stages.map(|bytes| Vec::from_iter(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes)));
        let given = KajoShader {
            struct_size: size_of::<KajoShader>(),
            vertex: vertex.as_ptr(),
            vertex_word_count: vertex.len(),
            surface: surface.as_ptr(),
            surface_word_count: surface.len(),
        };
        kajo_create_shader(self.renderer, &given, out)
    }

    unsafe fn host_material(&self, stages: [&[u8]; 2], first_parameter: [f32; 4]) -> KajoHostMaterial {
        let mut shader = 0;
        ok(self.try_shader(stages, &mut shader));
        c!(KajoHostMaterial { shader: shader, parameters: [first_parameter, [0.0; 4], [0.0; 4], [0.0; 4]] })
    }

    /// A sunny floor with a lamp, and a cube over it: its instance and its material.
    unsafe fn prop(&self, material: KajoMaterial, placed: Mat4) -> [KajoHandle; 2] {
        self.sunny_floor();
        self.make(kajo_create_light, c!(KajoLight { position: [-1.0, 4.0, -2.0], candela: [3e4; 3], shadow_size: 256 } over Default::default()));
        let material = self.make(kajo_create_material, material);
        [self.place([self.mesh_of(&cube_vertices()), material], placed, 0), material]
    }

    unsafe fn texture(&self, side: u32, texels: &[[u8; 4]]) -> KajoHandle {
        self.make(
            kajo_create_texture,
            c!(KajoTexture { texels: texels.as_ptr().cast(), width: side, height: side }),
        )
    }
}

fn raised() -> Mat4 {
    Mat4::from_translation(Vec3::Y * 1.2)
}

fn view() -> KajoFrame {
    looking(Vec3::new(-3.0, 4.0, 5.0), Vec3::new(-0.5, 0.5, 0.0))
}

tests! {
    fn a_host_material_that_changes_nothing_gives_the_built_in_picture_in_every_pass() {
        let host = Host::new().plain();
        let [_, material] = host.prop(matte(0.8), raised());
        let unchanged = host.host_material([spirv!("unchanged.vertex"), spirv!("unchanged.pixel")], [0.0; 4]);
        let texture = host.texture(2, &[[255, 40, 200, 255], [90, 255, 255, 0], [128, 128, 255, 20], [200, 150, 220, 255]]);
        let textured = || KajoMaterial { textures: [texture, texture, 0, texture, 0, 0, 0], emissive_nits: [90.0; 3], specular: 1.0, metallic: 0.5, ..matte(0.8) };
        let mut last = host.picture(&view());
        for kind in [
            textured(),
            KajoMaterial { alpha_mode: KAJO_ALPHA_MASK, coat: 1.0, ..textured() },
            KajoMaterial { alpha_mode: KAJO_ALPHA_BLEND, ..textured() },
            KajoMaterial { sheen_color: [0.5; 3], ..textured() },
        ] {
            ok(kajo_update_material(host.renderer, material, &kind));
            let built_in = host.picture(&view());
            assert!(difference(&built_in, &last) > 0.01);
            ok(kajo_set_host_material(host.renderer, material, &unchanged));
            assert_alike(&host.picture(&view()), &built_in, 2e-4);
            ok(kajo_set_host_material(host.renderer, material, null()));
            last = built_in;
        }
    }

    fn terrain_blends_its_textures_and_the_bake_takes_its_averages() {
        let host = Host::new().plain();
        let [_, material] = host.prop(matte(1.0), raised());
        let mut terrain = host.host_material([&[], spirv!("wind_terrain.pixel")], [1.0, 2.2, 1.0, 0.0]);
        let layers = [[255, 0, 0, 255], [0, 102, 0, 255], [0, 0, 255, 255]];
        terrain.textures[..3].copy_from_slice(&layers.map(|texel| host.texture(1, &[texel])));
        (terrain.gi_albedo, terrain.gi_emissive_nits) = ([0.1, 0.2, 0.3], [7.0; 3]);
        let views = [looking(Vec3::new(0.0, 5.0, 0.1), Vec3::Y * 2.2), looking(Vec3::new(4.0, 1.2, 0.0), Vec3::Y * 1.2)];
        let white = views.each_ref().map(|view| middle(&host.picture(view)));
        ok(kajo_set_host_material(host.renderer, material, &terrain));
        // Replacing the material leaves the host's part.
        ok(kajo_update_material(host.renderer, material, &matte(1.0)));
        for ((view, white), albedo) in views.iter().zip(white).zip([Vec3::new(0.5, 0.2, 0.0), Vec3::Z]) {
            let found = middle(&host.picture(view)) / white;
            assert!(found.abs_diff_eq(albedo, 0.01), "{found} is not {albedo}");
        }
        let baked = &scenes::scene_of(&(*host.renderer).objects, scenes::as_it_is).materials[1];
        assert_eq!((baked.base_color.to_array(), baked.emissive_nits.x), ([0.1, 0.2, 0.3, 1.0], 7.0));
        let crowded = KajoMaterial { more_textures: [0, 0, terrain.textures[0], 0, 0], ..matte(1.0) };
        fails(kajo_update_material(host.renderer, material, &crowded), KajoErrorInvalidArgument, "room for 1 of a host's textures");
    }

    fn wind_moves_a_mesh_and_its_shadows_as_a_shear_does() {
        let (host, sheared) = (Host::new().plain(), Host::new().plain());
        let ([_, material], [instance, _]) = (host.prop(matte(0.8), raised()), sheared.prop(matte(0.8), raised()));
        let wind = host.host_material([spirv!("wind_terrain.vertex"), &[]], [0.8, 0.0, 1.0, 0.0]);
        ok(kajo_set_host_material(host.renderer, material, &KajoHostMaterial { reach: 0.8, is_animated: 1, ..wind }));
        for time_s in [0.0_f32, 1.0, 4.0] {
            let mut shear = Mat4::IDENTITY;
            shear.y_axis.x = 0.8 * time_s.sin();
            ok(kajo_set_time(host.renderer, time_s));
            ok(kajo_move_instance(sheared.renderer, instance, (raised() * shear).to_cols_array().as_ptr()));
            assert_alike(&host.picture(&view()), &sheared.picture(&view()), 0.005);
        }
    }

    fn a_dissolve_takes_an_instance_and_its_shadows_away() {
        let host = Host::new().plain();
        let [instance, material] = host.prop(KajoMaterial { alpha_mode: KAJO_ALPHA_MASK, ..matte(0.8) }, raised());
        let whole = host.picture(&view());
        ok(kajo_set_host_material(host.renderer, material, &host.host_material([&[], spirv!("dissolve.pixel")], [0.0, 0.0, 0.0, 0.3])));
        let [none, half, all] = [0.0, 0.5, 1.0].map(|share| {
            ok(kajo_set_instance_values(host.renderer, instance, [share; 4].as_ptr()));
            host.picture(&view())
        });
        ok(kajo_set_instance_mask(host.renderer, instance, 0, 0));
        assert_alike(&none, &whole, 2e-4);
        assert_alike(&all, &host.picture(&view()), 2e-4);
        assert!(difference(&half, &none).min(difference(&half, &all)) > 0.02);
    }

    fn a_shader_that_is_not_a_material_is_named() {
        let (host, surface) = (Host::new(), spirv!("dissolve.pixel"));
        let foreign = include_bytes!("../../../../hlsl/spirv/debug/show.pixel.spv");
        fails(host.try_shader([surface, &[]], &mut 0), KajoErrorInvalidArgument, "for the Vertex stage");
        fails(host.try_shader([&[], &surface[..surface.len() - 8]], &mut 0), KajoErrorInvalidArgument, "surface shader is no SPIR-V");
        fails(host.try_shader([&[], b"float4 main"], &mut 0), KajoErrorInvalidArgument, "is no SPIR-V");
        fails(host.try_shader([&[], foreign], &mut 0), KajoErrorInvalidArgument, "kajo/material.hlsli does not declare");
    }
}
