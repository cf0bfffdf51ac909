//! What clips change besides nodes: the values of lights, materials and cameras.

use std::collections::HashMap;
use std::f32::consts::FRAC_PI_2;

use glam::{Vec3, Vec4};

use crate::{Camera, LightShape, Material, Projection, Scene, luminance};

/// A value of one of the file's lights, materials or cameras.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Parameter {
    LightColor,
    LightIntensity,
    LightRange,
    InnerCone,
    OuterCone,
    BaseColor,
    EmissiveFactor,
    EmissiveStrength,
    YFov,
    YMag,
    ZNear,
}

/// What a clip gives at a moment, by the owner's index in the file.
pub(super) struct Sampled(pub(super) HashMap<(usize, Parameter), Vec<f32>>);

impl Sampled {
    /// A cubic curve can overshoot below zero, and no parameter may.
    fn get<const N: usize>(&self, owner: usize, parameter: Parameter) -> Option<[f32; N]> {
        let value = self.0.get(&(owner, parameter))?;
        Some(std::array::from_fn(|part| amount(value[part])))
    }

    fn number(&self, owner: usize, parameter: Parameter) -> Option<f32> {
        self.get(owner, parameter).map(|[number]| number)
    }
}

fn amount(number: f32) -> f32 {
    if number > 0.0 { number.min(f32::MAX) } else { 0.0 }
}

/// An amount of light, as the two factors that glTF animates apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Emission {
    color: Vec3,
    strength: f32,
    /// What has been done to it since it was read.
    pub(crate) gain: f32,
}

impl Emission {
    pub(crate) fn new(color: Vec3, strength: f32) -> Self {
        Self { color, strength, gain: 1.0 }
    }

    fn with(&self, color: Option<[f32; 3]>, strength: Option<f32>) -> Vec3 {
        (color.map_or(self.color, Vec3::from) * strength.unwrap_or(self.strength) * self.gain).map(amount)
    }

    /// Makes `rest` its value where no clip says otherwise. A clip then dims it in the file's proportions.
    fn adopt(&mut self, rest: Vec3) {
        let own = self.with(None, None);
        let (old, new) = (luminance(own), luminance(rest));
        if rest == own {
        } else if new == 0.0 {
            self.gain = 0.0;
        } else if old > 0.0 {
            self.gain *= new / old;
            self.color = rest / (self.strength * self.gain);
        } else {
            *self = Self::new(rest / new, new);
        }
    }
}

/// A light of the scene, with its values at rest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AnimatedLight {
    /// In the scene. With none, it is the sun.
    pub(crate) index: Option<usize>,
    /// In the file.
    pub(crate) source: usize,
    pub(crate) node: usize,
    pub(crate) emission: Emission,
    range_m: Option<f32>,
    shape: LightShape,
}

impl AnimatedLight {
    pub(super) const PARAMETERS: [Parameter; 5] = [
        Parameter::LightColor,
        Parameter::LightIntensity,
        Parameter::LightRange,
        Parameter::InnerCone,
        Parameter::OuterCone,
    ];

    pub(crate) fn new(index: Option<usize>, source: usize, node: usize, emission: Emission) -> Self {
        Self { index, source, node, emission, range_m: None, shape: LightShape::Point }
    }

    /// Takes the scene's values as those at rest.
    pub(super) fn adopt(&mut self, scene: &Scene) {
        match self.index.map(|index| &scene.lights[index]) {
            Some(light) => {
                self.emission.adopt(light.candela);
                (self.range_m, self.shape) = (light.range_m, light.shape);
            }
            None => scene.sun.iter().for_each(|sun| self.emission.adopt(sun.lux)),
        }
    }

    /// `scale` is the scene's lengths over the file's.
    pub(super) fn apply(&self, sampled: &Sampled, is_visible: bool, scale: f32, scene: &mut Scene) {
        let number = |parameter| sampled.number(self.source, parameter);
        let color = sampled.get(self.source, Parameter::LightColor);
        let given = if is_visible {
            self.emission.with(color, number(Parameter::LightIntensity))
        } else {
            Vec3::ZERO
        };
        let Some(index) = self.index else { return scene.sun.iter_mut().for_each(|sun| sun.lux = given) };
        let Some(light) = scene.lights.get_mut(index) else { return };
        light.candela = given;
        let range_m = number(Parameter::LightRange).or(self.range_m);
        light.range_m = range_m.map(|range_m| (range_m * scale).clamp(1e-6, f32::MAX));
        if let LightShape::Spot { inner_rad, outer_rad, .. } = &mut light.shape
            && let LightShape::Spot { inner_rad: rest_inner, outer_rad: rest_outer, .. } = self.shape
        {
            *outer_rad = number(Parameter::OuterCone).map_or(rest_outer, |outer| outer.min(FRAC_PI_2));
            *inner_rad = number(Parameter::InnerCone).unwrap_or(rest_inner).min(*outer_rad);
        }
    }
}

/// A material's factors as the file has them. Its index is the same in the file and in the scene.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AnimatedMaterial {
    pub(crate) index: usize,
    /// None if the material takes its colour from an extension.
    pub(crate) base_color: Option<Vec4>,
    pub(crate) emission: Emission,
}

impl AnimatedMaterial {
    pub(super) const PARAMETERS: [Parameter; 3] =
        [Parameter::BaseColor, Parameter::EmissiveFactor, Parameter::EmissiveStrength];

    /// Takes the material's emission as that at rest.
    pub(super) fn adopt(&mut self, material: &Material) {
        self.emission.adopt(material.emissive_nits);
    }

    pub(super) fn apply(&self, sampled: &Sampled, material: &mut Material) {
        let strength = sampled.number(self.index, Parameter::EmissiveStrength);
        material.emissive_nits =
            self.emission.with(sampled.get(self.index, Parameter::EmissiveFactor), strength);
        let animated =
            sampled.get(self.index, Parameter::BaseColor).map(|rgba| Vec4::from(rgba).min(Vec4::ONE));
        material.base_color = animated.or(self.base_color).unwrap_or(material.base_color);
    }
}

/// A camera of the scene, with its lens at rest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct AnimatedCamera {
    pub(crate) index: usize,
    /// In the file.
    pub(crate) source: usize,
    pub(crate) projection: Projection,
    pub(crate) near_m: f32,
}

impl AnimatedCamera {
    pub(super) const PARAMETERS: [Parameter; 3] = [Parameter::YFov, Parameter::YMag, Parameter::ZNear];

    pub(super) fn apply(&self, sampled: &Sampled, scale: f32, camera: &mut Camera) {
        let number = |parameter| sampled.number(self.source, parameter);
        let length_m = |parameter, rest: f32| (number(parameter).unwrap_or(rest) * scale).clamp(1e-9, 1e9);
        camera.near_m = length_m(Parameter::ZNear, self.near_m);
        camera.projection = match self.projection {
            Projection::Perspective { y_fov_rad } => Projection::Perspective {
                y_fov_rad: number(Parameter::YFov).map_or(y_fov_rad, |angle| angle.clamp(1e-4, 3.09)),
            },
            Projection::Orthographic { half_height_m } => {
                let half_height_m = length_m(Parameter::YMag, half_height_m);
                camera.near_m = camera.near_m.max(1e-6 * half_height_m);
                Projection::Orthographic { half_height_m }
            }
        };
    }
}
