use std::fmt::Write;

use glam::Vec3;

use super::Hull;
use crate::SceneError;
use crate::error::{require, within};

/// A grid of ambient cubes, and the shape that it lights. The grid is square with the first hull's first faces.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GiVolume {
    /// What the scene calls it.
    pub name: String,
    /// Each is added to, or taken from, those before it. The first must be added. At most 32.
    pub hulls: Vec<Hull>,
    /// The distance between cubes, 0.05 to 64. It grows where an axis would have over 64. Default 0.5.
    pub voxel_m: f32,
    /// Whether it hides the volumes that do not. Volumes of one kind blend. Default false.
    pub overrides: bool,
    /// The index of an instance that it moves with. The bake sees that instance, even if it is dynamic.
    pub instance: Option<usize>,
}

impl GiVolume {
    /// The most in a scene.
    #[doc(alias = "MAX_VOLUMES")]
    pub const MOST: usize = 256;

    /// A volume of one hull.
    pub fn new(name: impl Into<String>, hull: Hull) -> Self {
        Self { name: name.into(), hulls: vec![hull], voxel_m: 0.5, overrides: false, instance: None }
    }

    /// 0 outside its shape, rising to 1 inside.
    pub fn weight(&self, point: Vec3) -> f32 {
        self.hulls.iter().fold(0.0, |weight: f32, hull| match hull.subtracts {
            true => weight * (1.0 - hull.weight(point)),
            false => weight.max(hull.weight(point)),
        })
    }

    pub(super) fn scale(&mut self, factor: f32) {
        self.voxel_m *= factor;
        for face in self.hulls.iter_mut().flat_map(|hull| &mut hull.faces) {
            (face.point, face.feather_m) = (face.point * factor, face.feather_m * factor);
        }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        let check = || {
            within("voxel_m", self.voxel_m, 0.05..=64.0)?;
            within("the number of its hulls", self.hulls.len(), 1..=32)?;
            require(!self.hulls[0].subtracts, || "its first hull subtracts".into())?;
            self.hulls.iter().try_for_each(Hull::validate)
        };
        check().map_err(|cause| SceneError::Invalid(format!("GI volume '{}': {cause}", self.name)))
    }

    /// Its table in a `.kajo.toml`, but for its instance.
    pub fn to_toml(&self) -> String {
        let escaped = |letter: char| match letter {
            '"' | '\\' | '\0'..='\x1f' | '\x7f' => format!("\\u{:04X}", u32::from(letter)),
            _ => letter.to_string(),
        };
        let Self { voxel_m, overrides, .. } = self;
        let name: String = self.name.chars().map(escaped).collect();
        let mut text =
            format!("[[gi_volume]]\nname = \"{name}\"\nvoxel_m = {voxel_m:?}\noverrides = {overrides}\n");
        for hull in &self.hulls {
            _ = write!(text, "\n[[gi_volume.hull]]\nsubtracts = {}\nfaces = [\n", hull.subtracts);
            for face in &hull.faces {
                let (point, normal, feather_m) =
                    (face.point.to_array(), face.normal.to_array(), face.feather_m);
                _ = writeln!(
                    text,
                    "  {{ point = {point:?}, normal = {normal:?}, feather_m = {feather_m:?} }},"
                );
            }
            text += "]\n";
        }
        text
    }
}
