//! glTF's animations and skins. `slots` has, for each node of the file, its place among those in the scene.

use glam::{Affine3A, Mat4};
use gltf::json::animation::{Interpolation as Between, Property as Path, Sampler};
use gltf::json::extensions::scene::khr_lights_punctual::Light;
use gltf::json::validation::Checked;
use gltf::json::{self, Index};

use super::pointers::{self, PointerChannel, Target};
use super::{Outcome, Source};
use crate::animation::{
    AnimatedMaterial, Channel, Clip, Curve, Interpolation, Parameter, ParameterChannel, Property,
};

struct Reader<'a> {
    source: &'a Source<'a>,
    slots: &'a [Option<usize>],
    materials: &'a [AnimatedMaterial],
    animation: &'a json::Animation,
    pointers: &'a [PointerChannel],
    clip: Clip,
}

/// A channel that cannot be played is left out, with a warning.
pub(super) fn convert(
    source: &Source,
    pointers: &[Vec<PointerChannel>],
    slots: &[Option<usize>],
    materials: &[AnimatedMaterial],
    warnings: &mut Vec<String>,
) -> Vec<Clip> {
    let clip = |(index, animation): (usize, &json::Animation)| {
        let name = animation.name.clone().unwrap_or_else(|| format!("animation {index}"));
        let clip = Clip { name: name.clone(), channels: Vec::new(), parameters: Vec::new() };
        let pointers = pointers.get(index).map_or(&[][..], Vec::as_slice);
        let mut reader = Reader { source, slots, materials, animation, pointers, clip };
        let mut causes =
            Vec::from_iter(animation.channels.iter().filter_map(|channel| reader.add_plain(channel).err()));
        for channel in pointers {
            causes.extend(
                reader.add_pointer(channel).err().map(|cause| format!("'{}': {cause}", channel.pointer)),
            );
        }
        warnings.extend(causes.iter().map(|cause| format!("a channel of '{name}' is left out: {cause}")));
        reader.clip
    };
    source.root.animations.iter().enumerate().map(clip).collect()
}

impl Reader<'_> {
    fn add_plain(&mut self, channel: &json::animation::Channel) -> Outcome<()> {
        let property = match channel.target.path {
            Checked::Valid(Path::Translation) => Property::Translation,
            Checked::Valid(Path::Scale) => Property::Scale,
            Checked::Valid(Path::Rotation) => Property::Rotation,
            Checked::Valid(Path::MorphTargetWeights) => Property::MorphWeights,
            Checked::Invalid => return Err("what it animates is unknown".into()),
        };
        self.add_to_node(channel.target.node.value(), property, Some(channel.sampler.value()), false)
    }

    fn add_to_node(
        &mut self,
        node: usize,
        property: Property,
        sampler: Option<usize>,
        is_pointer: bool,
    ) -> Outcome<()> {
        let Some(node) = *self.slots.get(node).ok_or_else(|| format!("node {node} does not exist"))? else {
            return Ok(());
        };
        let sampler = self.sampler(sampler)?;
        let curve = match property {
            Property::Translation => read_curve(self.source, sampler, [0.0; 3], Some(3)),
            Property::Scale => read_curve(self.source, sampler, [1.0; 3], Some(3)),
            Property::Rotation => read_curve(self.source, sampler, [0.0; 4], Some(4)),
            Property::MorphWeights => read_curve(self.source, sampler, [0.0], None),
            Property::Visible => read_curve(self.source, sampler, [0.0], Some(1)),
        }?;
        self.clip.channels.push(Channel { node, property, curve, is_pointer, is_still: false });
        Ok(())
    }

    fn add_pointer(&mut self, channel: &PointerChannel) -> Outcome<()> {
        let root = &self.source.root;
        let (owner, parameter, exists) = match pointers::parse(&channel.pointer)
            .ok_or("Kajo does not animate that")?
        {
            Target::Node(node, property) => return self.add_to_node(node, property, channel.sampler, true),
            Target::Light(index, parameter) => {
                let light = u32::try_from(index).ok().and_then(|index| root.get(Index::<Light>::new(index)));
                (index, parameter, light.is_some())
            }
            Target::Material(index, parameter) => {
                let has_it =
                    |own: &AnimatedMaterial| parameter != Parameter::BaseColor || own.base_color.is_some();
                (index, parameter, index < root.materials.len() && has_it(&self.materials[index]))
            }
            Target::Camera { index, is_orthographic, parameter } => {
                let has_it = |camera: &json::Camera| camera.perspective.is_none() == is_orthographic;
                (index, parameter, root.cameras.get(index).is_some_and(has_it))
            }
            Target::CameraWidth(index) => {
                let height =
                    Some(Target::Camera { index, is_orthographic: true, parameter: Parameter::YMag });
                let has_height = self.pointers.iter().any(|other| pointers::parse(&other.pointer) == height);
                return has_height.then_some(()).ok_or("a picture's width follows from ymag".into());
            }
        };
        if !exists {
            return Err("the file has no such value, or does not use it".into());
        }
        let sampler = self.sampler(channel.sampler)?;
        let curve = match parameter {
            Parameter::BaseColor => read_curve(self.source, sampler, [1.0; 4], Some(4)),
            Parameter::LightColor | Parameter::EmissiveFactor => {
                read_curve(self.source, sampler, [0.0; 3], Some(3))
            }
            _ => read_curve(self.source, sampler, [0.0], Some(1)),
        }?;
        self.clip.parameters.push(ParameterChannel { owner, parameter, curve });
        Ok(())
    }

    fn sampler(&self, index: Option<usize>) -> Outcome<&Sampler> {
        Ok(index.and_then(|index| self.animation.samplers.get(index)).ok_or("its sampler does not exist")?)
    }
}

/// Components that the values lack come from `fill`. With no `width`, the keys share out all the numbers.
fn read_curve<const N: usize>(
    source: &Source,
    sampler: &Sampler,
    fill: [f32; N],
    width: Option<usize>,
) -> Outcome<Curve> {
    let values = source.floats(sampler.output, fill)?.into_flattened();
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
    Ok(Curve { interpolation, times_s, width, values })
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
