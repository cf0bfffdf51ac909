//! glTF's animations and skins. `slots` has, for each node of the file, its place among those in the scene.

use glam::{Affine3A, Mat4};
use gltf::json::animation::{Channel, Interpolation as Between, Property as Path};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};

use super::{Outcome, Source};
use crate::animation::{Clip, Curve, Interpolation, Property};

/// A channel that cannot be played is left out, with a warning.
pub(super) fn convert(source: &Source, slots: &[Option<usize>], warnings: &mut Vec<String>) -> Vec<Clip> {
    let clip = |(index, animation): (usize, &json::Animation)| {
        let name = animation.name.clone().unwrap_or_else(|| format!("animation {index}"));
        let channels = animation.channels.iter().filter_map(|channel| {
            let node = (*slots.get(channel.target.node.value())?)?;
            let warn = |cause: &String| warnings.push(format!("a channel of '{name}' is left out: {cause}"));
            let (property, curve) = read_channel(source, animation, channel).inspect_err(warn).ok()?;
            Some((node, property, curve))
        });
        Clip { channels: channels.collect(), name }
    };
    source.root.animations.iter().enumerate().map(clip).collect()
}

fn read_channel(
    source: &Source,
    animation: &json::Animation,
    channel: &Channel,
) -> Outcome<(Property, Curve)> {
    let sampler = animation.samplers.get(channel.sampler.value()).ok_or("its sampler does not exist")?;
    let output = sampler.output;
    let (property, values, width) = match channel.target.path {
        Checked::Valid(Path::Translation) => {
            (Property::Translation, source.floats(output, [0.0; 3])?.into_flattened(), Some(3))
        }
        Checked::Valid(Path::Scale) => {
            (Property::Scale, source.floats(output, [1.0; 3])?.into_flattened(), Some(3))
        }
        Checked::Valid(Path::Rotation) => {
            (Property::Rotation, source.floats(output, [0.0; 4])?.into_flattened(), Some(4))
        }
        Checked::Valid(Path::MorphTargetWeights) => {
            (Property::MorphWeights, source.floats(output, [0.0])?.into_flattened(), None)
        }
        Checked::Invalid => return Err("what it animates is unknown".into()),
    };
    let (interpolation, per_key) = match sampler.interpolation {
        Checked::Valid(Between::Step) => (Interpolation::Step, 1),
        Checked::Valid(Between::CubicSpline) => (Interpolation::Cubic, 3),
        _ => (Interpolation::Linear, 1),
    };
    let times_s = source.floats(sampler.input, [0.0])?.into_flattened();
    if times_s.is_empty()
        || !times_s.is_sorted()
        || !times_s.iter().chain(&values).all(|number| number.is_finite())
    {
        return Err("its keys are missing, out of order or not finite".into());
    }
    let width = width.unwrap_or(values.len() / (times_s.len() * per_key));
    if values.len() < times_s.len() * per_key * width {
        return Err("it has fewer values than keys".into());
    }
    Ok((property, Curve { interpolation, times_s, width, values }))
}

/// Each joint's node and inverse bind matrix.
pub(super) fn skin(
    source: &Source,
    index: Index<json::Skin>,
    slots: &[Option<usize>],
) -> Outcome<Vec<(usize, Affine3A)>> {
    let skin = source.get(index, "skin")?;
    let binds = skin.inverse_bind_matrices.map(|matrices| source.floats(matrices, [0.0; 16])).transpose()?;
    let joint = |(place, node): (usize, &Index<json::Node>)| {
        let slot = slots.get(node.value()).copied().flatten();
        let bind =
            binds.as_ref().map_or(Some(Mat4::IDENTITY), |binds| binds.get(place).map(Mat4::from_cols_array));
        slot.zip(bind.map(Affine3A::from_mat4)).ok_or_else(|| {
            format!("joint {place} of skin {index} is not in the scene, or has no inverse bind matrix")
        })
    };
    skin.joints.iter().enumerate().map(joint).collect()
}
