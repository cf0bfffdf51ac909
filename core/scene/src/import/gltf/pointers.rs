//! KHR_animation_pointer: channels that name what they animate by a JSON pointer.

use serde_json::Value;

use super::repair::items;
use crate::animation::{Parameter, Property};

/// A channel that the `gltf` crate cannot parse, as it has no node.
pub(super) struct PointerChannel {
    pub(super) sampler: Option<usize>,
    pub(super) pointer: String,
}

/// What a pointer names, with its index in the file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Node(usize, Property),
    Light(usize, Parameter),
    Material(usize, Parameter),
    Camera {
        index: usize,
        is_orthographic: bool,
        parameter: Parameter,
    },
    /// An orthographic camera's `xmag`. A picture's width follows from its height.
    CameraWidth(usize),
}

/// Takes each animation's pointer channels out of the document.
pub(super) fn take(document: &mut Value) -> Vec<Vec<PointerChannel>> {
    let read = |channel: Value| PointerChannel {
        sampler: channel["sampler"].as_f64().filter(|index| *index >= 0.0).map(|index| index as usize),
        pointer: channel["target"]["extensions"]["KHR_animation_pointer"]["pointer"]
            .as_str()
            .unwrap_or_default()
            .to_owned(),
    };
    let of_animation = |animation: &mut Value| match animation
        .get_mut("channels")
        .and_then(Value::as_array_mut)
    {
        Some(all) => all.extract_if(.., |channel| channel["target"]["path"] == "pointer").map(read).collect(),
        None => Vec::new(),
    };
    items(document.get_mut("animations")).map(of_animation).collect()
}

/// `None` for anything that Kajo does not animate.
pub(super) fn parse(pointer: &str) -> Option<Target> {
    let of_lights =
        pointer.strip_prefix("/extensions/KHR_lights_punctual/lights/").map(|rest| ("lights", rest));
    let (list, rest) = of_lights.or_else(|| pointer.strip_prefix('/')?.split_once('/'))?;
    let (index, member) = rest.split_once('/')?;
    let index = index.parse().ok()?;
    let camera = |is_orthographic, parameter| Target::Camera { index, is_orthographic, parameter };
    Some(match (list, member) {
        ("nodes", "translation") => Target::Node(index, Property::Translation),
        ("nodes", "rotation") => Target::Node(index, Property::Rotation),
        ("nodes", "scale") => Target::Node(index, Property::Scale),
        ("nodes", "weights") => Target::Node(index, Property::MorphWeights),
        ("nodes", "extensions/KHR_node_visibility/visible") => Target::Node(index, Property::Visible),
        ("lights", _) if of_lights.is_none() => return None,
        ("lights", "color") => Target::Light(index, Parameter::LightColor),
        ("lights", "intensity") => Target::Light(index, Parameter::LightIntensity),
        ("lights", "range") => Target::Light(index, Parameter::LightRange),
        ("lights", "spot/innerConeAngle") => Target::Light(index, Parameter::InnerCone),
        ("lights", "spot/outerConeAngle") => Target::Light(index, Parameter::OuterCone),
        ("materials", "pbrMetallicRoughness/baseColorFactor") => {
            Target::Material(index, Parameter::BaseColor)
        }
        ("materials", "emissiveFactor") => Target::Material(index, Parameter::EmissiveFactor),
        ("materials", "extensions/KHR_materials_emissive_strength/emissiveStrength") => {
            Target::Material(index, Parameter::EmissiveStrength)
        }
        ("cameras", "perspective/yfov") => camera(false, Parameter::YFov),
        ("cameras", "perspective/znear") => camera(false, Parameter::ZNear),
        ("cameras", "orthographic/ymag") => camera(true, Parameter::YMag),
        ("cameras", "orthographic/znear") => camera(true, Parameter::ZNear),
        ("cameras", "orthographic/xmag") => Target::CameraWidth(index),
        _ => return None,
    })
}
