use std::f32::consts::PI;

use glam::{Affine3A, Vec3};

use super::*;
use crate::{Light, LightShape, LightZones, Look, Material, Mesh, Scene, ShadingModel, Vertex, luminance};

/// The example in the manual, which uses every table.
fn example() -> &'static str {
    let page = include_str!("../../../../../docs/scene-file.md");
    page.split("```toml\n").nth(1).unwrap().split("```").next().unwrap()
}

fn applied(text: &str) -> Result<Imported, String> {
    let mut scene = Scene::default();
    for (object, material) in [("floor", "asphalt"), ("hero", "neon")] {
        let mesh = Mesh::new(
            "",
            Vec3::AXES.map(|corner| Vertex::new(corner, Vec3::Y, [0.0; 2])).into(),
            vec![0, 1, 2],
        );
        let index =
            scene.add(mesh, Material { name: material.into(), ..Material::default() }, Affine3A::IDENTITY);
        scene.instances[index].name = object.into();
    }
    scene.lights.push(Light { name: "ceiling".into(), ..Light::point(Vec3::Y, Vec3::new(2.0, 1.0, 1.0)) });
    let mut imported = Imported {
        scene,
        look: Look::default(),
        clip: 0,
        warnings: Vec::new(),
        scene_file: None,
        files: Vec::new(),
    };
    apply(text, &Folder::new("".as_ref(), &crate::import::Files::new(None)), &mut imported).map(|()| imported)
}

#[test]
fn the_manuals_example_sets_what_it_says() {
    let Imported { scene, look, .. } = applied(example()).unwrap();
    scene.validate().unwrap();
    assert_eq!((look.exposure, look.exposure_compensation_ev), (Some(Exposure::Zones), Some(-0.5)));
    assert_eq!(
        (look.shadows.unwrap().cascades, look.lighting.unwrap().lamps_per_cell, look.fog.unwrap().distance_m),
        (3, 64, 40.0)
    );
    assert_eq!((scene.fog.unwrap().height_density_per_m, scene.fog_volumes[0].density_per_m), (0.03, 0.4));
    assert_eq!((&scene.zones[0].sees[..], scene.ev_decals[0].ev100), (&["street".to_owned()][..], 2.0));
    assert!(scene.zones[0].region.depth_m(Vec3::new(2.5, 1.0, -1.4)) > 0.0, "it turns about Y");
    assert!((luminance(scene.sun.unwrap().lux) - 0.3).abs() < 1e-6);
    assert!(
        (luminance(scene.materials[1].emissive_nits) - 256.0).abs() < 0.01 && scene.materials[0].coat == 1.0
    );

    let [ceiling, street, window] = &scene.lights[..] else { panic!("{:?}", scene.lights) };
    assert!(
        (luminance(ceiling.candela) - 1000.0 / (4.0 * PI)).abs() < 0.01
            && ceiling.candela.x == 2.0 * ceiling.candela.y
    );
    assert_eq!(
        (ceiling.zones, ceiling.shadow_faces),
        (LightZones::Visible, [true, true, false, true, true, true])
    );
    assert!(matches!(street.shape, LightShape::Spot { outer_rad, .. } if outer_rad == 60f32.to_radians()));
    assert!((window.lux_at(window.position + Vec3::new(0.1, -0.1, 0.0)).y - 20.0).abs() < 0.01);
    let close_up = scene.close_up.unwrap();
    assert_eq!((close_up.instances, close_up.lights.len(), close_up.replaces_lights), (vec![1], 1, true));
}

#[test]
fn a_fault_names_its_line_and_the_nearest_name() {
    for (text, expected) in [
        (
            "\n[fog]\ndensty_per_m = 1",
            "line 3: there is no key 'densty_per_m'; the nearest is 'density_per_m'",
        ),
        ("[[zones]]", "line 1: there is no key 'zones'; the nearest is 'zone'"),
        ("[exposure]\nmode = \"manul\"", "line 2: there is no choice 'manul'; the nearest is 'manual'"),
        ("[fog]\nbase_m = 1\nanisotropy = 2", "line 3: the fog's anisotropy is 2, not -0.9 to 0.9"),
        ("[fog]\n\ntop_m = \"high\"", "line 3: invalid type"),
        (
            "[[material]]\ncoat = 1\nname = \"Neon\"",
            "line 3: there is no material 'Neon'; the nearest is 'neon'",
        ),
        ("[[light]]\nname = \"ceiling\"\nouter_deg = 3", "line 3: outer_deg does not apply"),
        ("\n[[light]]\ntype = \"point\"\nlumens = 1", "line 2: a new light needs a position"),
        ("[[ev_decal]]\nev100 = 1", "line 1: this table needs `center`"),
        ("version = 2\nnew_key = 1", "its version is 2"),
        ("[fog", "line 1"),
    ] {
        let error = applied(text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn area_lights_characters_and_the_moon_can_be_authored() {
    let text = r#"
        moon.direction = [0, 3, 4]
        material = [{name = "neon", model = "hair", secondary = 0.5}, {name = "asphalt", model = "skin", sheen_roughness = 0.3}]
        light = [
            {type = "rectangle", position = [0, 2, 0], direction = [0, -1, 0], size_m = [2, 0.5], nits = 30},
            {type = "disc", position = [0, 2, 0], direction = [0, -1, 0], radius_m = 0.1, lumens = 314.159},
            {type = "tube", position = [0, 2, 0], direction = [1, 0, 0], radius_m = 0.01, length_m = 1.5, nits = 1000},
        ]"#;
    let scene = applied(text).unwrap().scene;
    let candelas = Vec3::from([1, 2, 3].map(|index| scene.lights[index].candela.y));
    assert!(candelas.abs_diff_eq(Vec3::new(30.0, 100.0, 30.0), 1e-3), "{candelas}");
    assert_eq!((scene.materials[0].model, scene.materials[0].sheen_roughness), (ShadingModel::SKIN, 0.3));
    assert!(matches!(scene.materials[1].model, ShadingModel::Hair { secondary: 0.5, .. }));
    assert!(
        scene.meshes[1].vertices[0].tangent != [0.0; 4] && scene.meshes[0].vertices[0].tangent == [0.0; 4]
    );
    assert!((0.2..0.3).contains(&luminance(scene.sun.unwrap().lux)), "a full moon");
    for (text, expected) in [
        (
            "material = [{name = 'neon', iris_radius = 0.1}]",
            "iris_radius applies only to the shading model \"eye\"",
        ),
        ("light = [{name = 'ceiling', nits = 5}]", "nits does not apply"),
        (
            "light = [{name = 'ceiling', texture = 'none.png'}]",
            "the texture file 'none.png': it does not exist",
        ),
        (
            "light = [{type = 'disc', position = [0, 0, 0], direction = [0, 1, 0], nits = 1}]",
            "needs a radius_m",
        ),
        ("moon.direction = [0, 0, 0]", "no length"),
    ] {
        let error = applied(text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn every_usual_encoding_gives_the_same_scene() {
    let (clean, windows) =
        (applied(example()).unwrap().scene, format!("\u{feff}{}", example().replace('\n', "\r\n")));
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(unit));
    for bytes in [
        windows.clone().into_bytes(),
        wide(&windows, u16::to_le_bytes),
        wide(&windows, u16::to_be_bytes),
        wide(example(), u16::to_le_bytes),
    ] {
        assert_eq!(applied(&crate::import::decode_text(&bytes).unwrap()).unwrap().scene, clean);
    }
}

#[test]
fn the_gi_pages_example_sets_what_it_says() {
    let page = include_str!("../../../../../docs/gi-authoring.md");
    let gi = applied(page.split("```toml\n").nth(1).unwrap().split("```").next().unwrap()).unwrap().scene.gi;
    assert_eq!(
        (gi.volumes[0].hulls.len(), gi.volumes[0].hulls[0].faces.len(), gi.volumes[0].overrides),
        (2, 7, true)
    );
    assert_eq!((gi.hints[0].effect, gi.portals.len()), (crate::ProbeEffect::SpacingM(0.125), 1));
}
