use glam::Vec3;

use crate::color::is_amount;
use crate::error::require;
use crate::{Light, SceneError};

/// Lighting for chosen objects alone, as on a film set. `I` names an instance: in a [`crate::Scene`], by its index.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CloseUp<I = usize> {
    /// What it lights. These also receive the two close-up shadows, which are fitted to them.
    pub instances: Vec<I>,
    /// They light nothing else, and no bake reads them. Default none.
    pub lights: Vec<Light>,
    /// Whether the instances lose the sun, and the lights without [`Light::lights_close_up`]. Default false.
    pub replaces_lights: bool,
    /// Multiplies their diffuse GI. Default white.
    pub gi_multiplier: Vec3,
    /// Multiplies their reflections. Default white.
    pub reflection_multiplier: Vec3,
}

impl<I> CloseUp<I> {
    /// One that changes nothing but the sharpness of the sun's shadow on these instances.
    pub fn new(instances: Vec<I>) -> Self {
        Self {
            instances,
            lights: Vec::new(),
            replaces_lights: false,
            gi_multiplier: Vec3::ONE,
            reflection_multiplier: Vec3::ONE,
        }
    }

    /// The same lighting for other instances, or for the same ones named another way.
    pub fn for_instances<J>(&self, instances: Vec<J>) -> CloseUp<J> {
        let &Self { replaces_lights, gi_multiplier, reflection_multiplier, .. } = self;
        CloseUp {
            instances,
            lights: self.lights.clone(),
            replaces_lights,
            gi_multiplier,
            reflection_multiplier,
        }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        for (name, color) in
            [("gi_multiplier", self.gi_multiplier), ("reflection_multiplier", self.reflection_multiplier)]
        {
            require(is_amount(color), || format!("the close-up's {name} is {color}"))?;
        }
        self.lights.iter().try_for_each(Light::validate)
    }
}
