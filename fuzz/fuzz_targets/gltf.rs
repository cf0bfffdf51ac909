//! Converts a glTF in memory, then plays its clips and poses its meshes.
#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use serde_json::{Value, json};

fuzz_target!(|bytes: &[u8]| {
    let Ok(imported) = kajo_scene::import::read_gltf(bytes) else { return };
    let mut scene = imported.scene;
    scene.validate().unwrap();
    let clips = scene.animation.clips().len();
    for clip in 0..clips.min(4) {
        scene.animate(clip, 0.7).unwrap();
    }
    scene.rigid().bounds();
});

// Changed bytes seldom leave JSON whole, so most inputs get one value changed instead.
fuzz_mutator!(|bytes: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let changed =
        serde_json::from_slice(&bytes[..size]).ok().filter(|_| random.u8(..8) > 0).map(|mut file| {
            change(&mut file, &mut random);
            file.to_string()
        });
    match changed.filter(|text| text.len() <= max_size) {
        Some(text) => {
            bytes[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        None => fuzzer_mutate(bytes, size, max_size),
    }
});

fn pointers(value: &Value, own: String, all: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            (items.iter().zip(0_usize..)).for_each(|(item, at)| pointers(item, format!("{own}/{at}"), all))
        }
        Value::Object(items) => {
            items.iter().for_each(|(key, item)| pointers(item, format!("{own}/{key}"), all))
        }
        _ => {}
    }
    all.push(own);
}

fn change(file: &mut Value, random: &mut fastrand::Rng) {
    let mut all = Vec::new();
    pointers(file, String::new(), &mut all);
    let [place, source] = [(); 2].map(|()| &all[random.usize(..all.len())]);
    let other = file.pointer(source).cloned().unwrap_or_default();
    let Some(value) = file.pointer_mut(place) else { return };
    match (value, random.u8(..8)) {
        (value, 0) => *value = other,
        (Value::Array(items), 1..4) if !items.is_empty() => {
            items.push(items[random.usize(..items.len())].clone())
        }
        (Value::Array(items), _) => _ = items.pop(),
        (Value::Object(items), _) => items.retain(|_, _| random.u8(..4) > 0),
        (Value::String(uri), _) if uri.len() > 64 && uri.is_ascii() => {
            let at = random.usize(40..uri.len() - 4);
            uri.replace_range(at..=at, &random.choice(['A', '/', 'f', '3']).unwrap().to_string());
        }
        (value @ Value::String(_), _) => {
            *value = json!(random.choice([
                "SCALAR",
                "VEC2",
                "VEC4",
                "MAT4",
                "STEP",
                "CUBICSPLINE",
                "weights",
                "rotation"
            ]))
        }
        (value, 1) => *value = json!(random.choice([-1.0, 1e-30, 3e38, -3e38, 1e300])),
        (value, 2) => *value = json!(u64::MAX >> random.u32(..64)),
        (value, 3) => *value = json!(random.u32(5120..5127)),
        (value, _) => *value = json!(random.u32(..9)),
    }
}
