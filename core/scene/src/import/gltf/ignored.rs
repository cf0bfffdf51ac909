//! Warns of the parts of a file that would change its picture, and that are not read.

use serde_json::Value;

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn keys(value: &Value) -> impl Iterator<Item = &str> {
    value.as_object().into_iter().flatten().map(|(key, _)| key.as_str())
}

pub(super) fn warnings(document: &Value, is_known: impl Fn(&str) -> bool) -> Vec<String> {
    let materials = items(&document["materials"]);
    // Not every exporter lists all that it uses.
    let listed = items(&document["extensionsUsed"]).iter().filter_map(Value::as_str);
    let used = listed.chain(materials.iter().flat_map(|material| keys(&material["extensions"])));
    let mut warnings = Vec::from_iter(
        used.filter(|name| !is_known(name)).map(|name| format!("the extension {name} is ignored")),
    );
    if materials.iter().any(|material| material.get("occlusionTexture").is_some()) {
        warnings.push("each occlusionTexture is ignored, as the GI finds the same shade".into());
    }
    let primitives = items(&document["meshes"]).iter().flat_map(|mesh| items(&mesh["primitives"]));
    let morphed = primitives.flat_map(|primitive| items(&primitive["targets"])).flat_map(keys);
    let unread = morphed.filter(|name| name.starts_with("TEXCOORD") || name.starts_with("COLOR"));
    warnings.extend(unread.map(|name| format!("morph targets' {name} is ignored")));
    let scenes = items(&document["scenes"]).len();
    warnings
        .extend((scenes > 1).then(|| format!("it has {scenes} scenes, and only its default one is read")));
    warnings
}
