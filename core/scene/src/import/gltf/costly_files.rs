//! Tests of small files that would cost far too much, and of names that mislead.

use std::sync::Arc;

use glam::{Vec2, Vec3};
use serde_json::{Value, json};

use super::real_files::read;
use super::tests::{data_uri, document};
use crate::import::{ImportOptions, load_gltf, read_gltf};
use crate::{Material, Mesh, TextureUse, Vertex};

fn png(side: u32) -> Vec<u8> {
    let mut png = std::io::Cursor::new(Vec::new());
    image::GrayImage::new(side, side).write_to(&mut png, image::ImageFormat::Png).unwrap();
    png.into_inner()
}

fn within_mb(megabytes: u64) -> ImportOptions {
    ImportOptions { memory_budget_bytes: Some(megabytes * 1_000_000) }
}

fn with_copies(accessor: Value) -> Value {
    let mut file = document();
    file["accessors"].as_array_mut().unwrap().push(accessor);
    file["nodes"][0]["extensions"] = json!({"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 3}}});
    file
}

#[test]
fn an_image_and_a_buffer_count_once_under_any_of_their_names() {
    let (folder, mut file) = (tempfile::tempdir().unwrap(), document());
    std::fs::write(folder.path().join("a.png"), png(1024)).unwrap();
    std::fs::write(folder.path().join("a.bin"), vec![0; 1 << 20]).unwrap();
    let each = |item: &dyn Fn(usize) -> Value| Vec::from_iter((0..40).map(item));
    file["images"] = each(&|index| json!({"uri": "./".repeat(index / 2) + "a.png"})).into();
    file["textures"] = each(&|index| json!({"source": index})).into();
    file["materials"] = each(&|index| json!({"emissiveTexture": {"index": index}})).into();
    let buffers = each(&|index| json!({"uri": "./".repeat(index) + "a.bin", "byteLength": 1 << 20}));
    file["buffers"].as_array_mut().unwrap().extend(buffers);
    let path = folder.path().join("a.gltf");
    std::fs::write(&path, file.to_string()).unwrap();

    let imported = within_mb(6).load_gltf(&path).unwrap();
    assert_eq!((imported.scene.textures.len(), imported.files.len()), (1, 3));
    assert!(
        imported.scene.materials[..40].iter().all(|own| own.emissive_texture == Some(TextureUse::new(0)))
    );
    let refusal = within_mb(4).load_gltf(&path).unwrap_err().to_string();
    assert!(refusal.contains("needs at least 6 MB, and the memory budget is 4 MB"), "{refusal}");

    let lamp = "[[light]]\ntype = 'spot'\nposition = [0, 0, 0]\ndirection = [0, 0, 1]\ncandela = 1\ntexture = 'a.png'\n";
    std::fs::write(folder.path().join("a.kajo.toml"), lamp.repeat(9)).unwrap();
    let lights = within_mb(10).load_gltf(&path).unwrap().scene.lights;
    assert!(Arc::ptr_eq(lights[1].texture.as_ref().unwrap(), lights[9].texture.as_ref().unwrap()));
}

#[test]
fn a_vast_image_or_mesh_in_a_small_file_is_refused_before_it_is_decoded() {
    let mut vast_image = document();
    let header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 16384 +X 16384\n";
    vast_image["images"][0]["uri"] = json!(data_uri(header));
    let mut vast_mesh = document();
    vast_mesh["accessors"][0] = json!({"componentType": 5126, "count": 4_000_000, "type": "VEC3"});
    for file in [vast_image, vast_mesh] {
        let refusal = read_gltf(file.to_string().as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains("the memory budget is 512 MB"), "{refusal}");
    }
}

#[test]
fn long_names_are_cut_and_copies_in_one_place_are_one() {
    let mut file = with_copies(json!({"componentType": 5126, "count": 50_000, "type": "VEC3"}));
    file["nodes"][0]["name"] = json!("€".repeat(4000));
    let imported = read(&file);
    assert_eq!((imported.scene.instances.len(), imported.scene.instances[0].name.len()), (2, 255));
    for cause in ["names are cut", "49999 copies of mesh 0"] {
        assert!(imported.warnings.iter().any(|warning| warning.contains(cause)), "{:?}", imported.warnings);
    }
    let apart = with_copies(json!({"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"}));
    assert_eq!(read(&apart).scene.instances.len(), 5);
}

#[test]
fn a_large_fan_gets_its_tangents_in_batches_of_bounded_valence() {
    const TRIANGLES: u32 = 20_000;
    let vertex = |at: Vec2| Vertex::new(at.extend(0.0), Vec3::Z, [at.x, -at.y]);
    let rim = (0..=TRIANGLES).map(|step| vertex(Vec2::from_angle(6.0 * step as f32 / TRIANGLES as f32)));
    let indices = (1..=TRIANGLES).flat_map(|step| [0, step, step + 1]).collect();
    let mut fan = Mesh::new("fan", [vertex(Vec2::ZERO)].into_iter().chain(rim).collect(), indices);
    let corners = Vec::from_iter(fan.indices.iter().map(|&index| fan.vertices[index as usize]));
    assert_eq!(super::meshes::tangent_batches(&corners).iter().map(Vec::len).max(), Some(256));

    super::add_tangents(
        &mut fan,
        &Material { normal_texture: Some(TextureUse::new(0)), ..Material::default() },
    );
    assert!(fan.vertices.iter().all(|vertex| vertex.tangent[0] > 0.999 && vertex.tangent[3] == 1.0));
}

#[test]
fn warnings_and_errors_hold_no_escape_codes() {
    let mut file = document();
    file["images"][1]["uri"] = json!("\u{1b}]0;title\u{7}\nforged");
    let warning = read(&file).warnings.remove(0);
    file["extensionsRequired"] = json!(["\u{1b}]0;title\u{7}\nforged"]);
    for text in [warning, read_gltf(file.to_string().as_bytes()).unwrap_err().to_string()] {
        assert!(text.contains(r"\u{1b}]0;title\u{7}\nforged"), "{text}");
    }
}

#[test]
fn a_misnamed_scene_file_and_a_git_lfs_pointer_are_named() {
    let warnings_beside = |others: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        others.iter().for_each(|name| std::fs::write(folder.path().join(name), "").unwrap());
        std::fs::write(folder.path().join("room.gltf"), document().to_string()).unwrap();
        load_gltf(folder.path().join("room.gltf")).unwrap().warnings.concat()
    };
    let misnamed = "room.toml room.gltf.kajo.toml room.kajo.toml.txt room_kajo.toml Room.kaio.tml rom.kajo.toml kajo.toml";
    for name in misnamed.split(' ') {
        assert!(warnings_beside(&[name]).contains(&format!("{name} is not read")), "{name}");
    }
    let others = ["room2.kajo.toml", "room2.glb", "room-by-night.kajo.toml", "Cargo.toml", "room.kgi"];
    assert!(!warnings_beside(&others).contains("is not read"));

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.glb"), "version https://git-lfs.github.com/spec/v1\n").unwrap();
    assert!(load_gltf(folder.path().join("a.glb")).unwrap_err().to_string().contains("Git LFS pointer"));
}
