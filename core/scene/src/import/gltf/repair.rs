//! Mends harmless departures from the specification, before the document is given its types.

use serde_json::{Value, json};

use crate::import::limits::NAME_BYTES;

/// The elements of an array, if `value` is one.
pub(super) fn items(value: Option<&mut Value>) -> impl Iterator<Item = &mut Value> {
    value.and_then(Value::as_array_mut).into_iter().flatten().filter(|item| item.is_object())
}

/// The specification lets an index or a count be written as `3.0` or `3e0`.
fn make_whole(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(make_whole),
        Value::Object(members) => members.values_mut().for_each(make_whole),
        _ => {
            let is_whole =
                |number: &f64| value.is_f64() && number.fract() == 0.0 && (0.0..1e15).contains(number);
            if let Some(number) = value.as_f64().filter(is_whole) {
                *value = json!(number as u64);
            }
        }
    }
}

/// Returns whether any was too long.
fn shorten_names(value: &mut Value, is_name: bool) -> bool {
    match value {
        Value::Array(items) => items.iter_mut().fold(false, |any, item| shorten_names(item, false) | any),
        Value::Object(members) => {
            members.iter_mut().fold(false, |any, (key, member)| shorten_names(member, key == "name") | any)
        }
        Value::String(name) if is_name && name.len() > NAME_BYTES => {
            name.truncate((0..=NAME_BYTES).rfind(|&end| name.is_char_boundary(end)).unwrap_or(0));
            true
        }
        _ => false,
    }
}

pub(super) fn repair(document: &mut Value, warnings: &mut Vec<String>) {
    make_whole(document);
    if shorten_names(document, false) {
        warnings.push(format!("names are cut to {NAME_BYTES} bytes"));
    }
    if document.get("asset").is_none_or(|asset| asset.get("version").is_none()) {
        warnings.push("it states no glTF version, and is read as 2.0".into());
        document["asset"] = json!({"version": "2.0"});
    }
    if document["scenes"].as_array().is_none_or(Vec::is_empty) {
        warnings.push("it lists no scene, so all its nodes are shown".into());
        let nodes = document["nodes"].as_array().map_or(&[][..], Vec::as_slice);
        let children =
            nodes.iter().filter_map(|node| node["children"].as_array()).flatten().filter_map(Value::as_u64);
        let children = std::collections::HashSet::<u64>::from_iter(children);
        let tops = Vec::from_iter((0..nodes.len() as u64).filter(|node| !children.contains(node)));
        (document["scenes"], document["scene"]) = (json!([{"nodes": tops}]), json!(0));
    }
    for scene in items(document.get_mut("scenes")).filter(|scene| scene.get("nodes").is_none()) {
        scene["nodes"] = json!([]);
    }
    for buffer in items(document.get_mut("buffers")).filter(|buffer| buffer.get("byteLength").is_none()) {
        warnings.push("a buffer states no length".into());
        buffer["byteLength"] = json!(0);
    }
    for animation in items(document.get_mut("animations")) {
        let Some(channels) = animation.get_mut("channels").and_then(Value::as_array_mut) else { continue };
        if channels.extract_if(.., |channel| channel["target"].get("node").is_none()).count() > 0 {
            warnings.push("a channel that has neither a node nor a pointer is left out".into());
        }
    }
    // A plain source is the fallback that any reader can show, so it stays if there is one.
    for texture in items(document.get_mut("textures")).filter(|texture| texture.get("source").is_none()) {
        let extensions = ["EXT_texture_webp", "KHR_texture_basisu"];
        if let Some(source) =
            extensions.iter().find_map(|&name| texture["extensions"][name]["source"].as_u64())
        {
            texture["source"] = json!(source);
        }
    }
}
