//! From a host's axes, units and origin to Kajo's own, which are Y up and metres.
//!
//! Scenes and bakes are at home: in Kajo's axes and units, around the origin as it was before any shift.

use std::collections::BTreeMap;
use std::f32::consts::FRAC_PI_2;

use glam::{Affine3A, DVec3, Mat3, Quat, Vec3};
use kajo_scene::{
    Bounds, Camera, CloseUp, EvDecal, Fog, FogVolume, Light, LightShape, Region, Sky, Sun, Zone, lamp_key,
    within,
};

use super::World;
use super::pool::Key;
use crate::Error;

/// The axes and the unit of a host's positions, directions and transforms. Lengths named `_m` are always metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Space {
    /// Whether Z is up, not Y. Kajo's -Z is then the host's Y. Default false.
    pub is_z_up: bool,
    /// 1e-6 to 1e6. Default 1.
    pub metres_per_unit: f32,
}

impl Default for Space {
    fn default() -> Self {
        Self { is_z_up: false, metres_per_unit: 1.0 }
    }
}

impl Space {
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Error> {
        Ok(within("metres_per_unit", self.metres_per_unit, 1e-6..=1e6)?)
    }

    /// A part as a scene that is to be baked holds it, if the origin was never shifted.
    #[doc(hidden)]
    pub fn at_home<T: Placed>(self, part: &T) -> T {
        part.mapped(&Mapping { space: self, offset: DVec3::ZERO })
    }
}

/// A change of axes and units, and then of origin.
#[derive(Clone, Copy, Default)]
pub struct Mapping {
    pub(crate) space: Space,
    offset: DVec3,
}

impl Mapping {
    fn moving_by(offset: DVec3) -> Self {
        Self { offset, ..Self::default() }
    }

    fn direction(&self, given: Vec3) -> Vec3 {
        if self.space.is_z_up { Vec3::new(given.x, given.z, -given.y) } else { given }
    }

    fn vector(&self, given: Vec3) -> Vec3 {
        self.direction(given) * self.space.metres_per_unit
    }

    pub(crate) fn point(&self, given: Vec3) -> Vec3 {
        (self.vector(given).as_dvec3() + self.offset).as_vec3()
    }

    fn turn(&self) -> Quat {
        if self.space.is_z_up { Quat::from_rotation_x(-FRAC_PI_2) } else { Quat::IDENTITY }
    }

    /// The way back.
    pub(crate) fn to_host(self) -> Affine3A {
        Affine3A::IDENTITY.mapped(&self).inverse()
    }
}

/// Something that has a place or a direction in the world.
#[doc(hidden)]
pub trait Placed {
    /// The same thing in other coordinates.
    fn mapped(&self, by: &Mapping) -> Self;
}

macro_rules! placed {
    ($($kind:ty: |$part:ident, $by:ident| $change:expr;)*) => {$(
        impl Placed for $kind {
            fn mapped(&self, $by: &Mapping) -> Self {
                let mut $part = self.to_owned();
                $change;
                $part
            }
        }
    )*};
}

placed! {
    Affine3A: |it, by| {
        let axes = Mat3::from(it.matrix3);
        let axes = Mat3::from_cols(by.vector(axes.x_axis), by.vector(axes.y_axis), by.vector(axes.z_axis));
        it = Affine3A::from_mat3_translation(axes, by.point(it.translation.into()))
    };
    Region: |it, by| (it.center, it.rotation) = (by.point(it.center), by.turn() * it.rotation);
    Camera: |it, by| (it.position, it.rotation) = (by.point(it.position), by.turn() * it.rotation);
    Zone: |it, by| it.region = it.region.mapped(by);
    EvDecal: |it, by| it.region = it.region.mapped(by);
    FogVolume: |it, by| it.region = it.region.mapped(by);
    Fog: |it, by| (it.top_m, it.base_m) = (it.top_m + by.offset.y as f32, it.base_m + by.offset.y as f32);
    Sun: |it, by| it.direction = by.direction(it.direction);
    Sky: |it, by| if let Sky::Moonlit { sun, moon } = &mut it {
        (*sun, *moon) = (by.direction(*sun), by.direction(*moon));
    };
    CloseUp<super::InstanceId>: |it, by| it.lights.iter_mut().for_each(|light| *light = light.mapped(by));
    Light: |it, by| {
        it.position = by.point(it.position);
        match &mut it.shape {
            LightShape::Projector { direction, up, .. } | LightShape::Rectangle { direction, up, .. } => {
                (*direction, *up) = (by.direction(*direction), by.direction(*up));
            }
            LightShape::Spot { direction, .. } | LightShape::Disc { direction, .. } | LightShape::Tube { axis: direction, .. } => {
                *direction = by.direction(*direction);
            }
            _ => {}
        }
        if by.space.is_z_up {
            // A profile that is not turned still hangs down.
            it.profile_rotation = by.turn() * it.profile_rotation * by.turn().conjugate();
            it.shadow_faces = [0, 1, 4, 5, 3, 2].map(|face| it.shadow_faces[face]);
        }
    };
}

/// Where a world's coordinates stand.
#[derive(Default)]
pub(crate) struct Coordinates {
    /// From what is given to what is kept.
    pub(crate) given: Mapping,
    /// Where the origin is at home.
    origin: DVec3,
    /// Where the last shift left each lamp, and where that is at home, which a sum would round.
    lamps: BTreeMap<Key, [Vec3; 2]>,
}

impl Coordinates {
    /// From home to what is kept.
    pub(crate) fn leaving_home(&self) -> Mapping {
        Mapping::moving_by(-self.origin)
    }

    /// From what is kept to home.
    pub(crate) fn going_home(&self) -> Mapping {
        Mapping::moving_by(self.origin)
    }

    fn home_of(&self, key: Key, lamp: &Light) -> Vec3 {
        let unmoved = self.lamps.get(&key).filter(|[left, _]| left.distance(lamp.position) < 1e-3);
        unmoved.map_or_else(|| self.going_home().point(lamp.position), |[_, home]| *home)
    }

    /// By which a bake knows a lamp.
    pub(crate) fn lamp_key(&self, key: Key, lamp: &Light) -> u64 {
        let mut at_home = lamp.clone();
        at_home.position = self.home_of(key, lamp);
        lamp_key(&at_home)
    }
}

impl World {
    /// Sets how all later positions, directions, transforms, cameras and G-buffer normals are meant. A
    /// [`kajo_scene::Scene`] and a bake are always Y up and in metres, and stand upright in any space.
    pub fn set_space(&mut self, space: Space) -> Result<(), Error> {
        space.validate()?;
        self.coordinates.given.space = space;
        Ok(())
    }

    /// A part as a scene that is to be baked holds it.
    #[doc(hidden)]
    pub fn at_home<T: Placed>(&self, part: &T) -> T {
        part.mapped(&Mapping { offset: self.coordinates.origin, ..self.coordinates.given })
    }

    /// Makes calls with the parts of a scene.
    pub(super) fn with_scene_coordinates<R>(&mut self, call: impl FnOnce(&mut Self) -> R) -> R {
        let of_scenes = self.coordinates.leaving_home();
        let of_host = std::mem::replace(&mut self.coordinates.given, of_scenes);
        let result = call(self);
        self.coordinates.given = of_host;
        result
    }

    /// Returns how the kept coordinates have changed.
    pub(crate) fn shift_origin(&mut self, new_origin: Vec3) -> Mapping {
        let step = self.coordinates.given.vector(new_origin);
        let by = &Mapping::moving_by(-step.as_dvec3());
        let homes = self
            .lights
            .iter()
            .map(|(key, lamp)| (key, [by.point(lamp.position), self.coordinates.home_of(key, lamp)]));
        self.coordinates.lamps = homes.collect();
        self.coordinates.origin += step.as_dvec3();

        self.lights.values_mut().for_each(|part| *part = part.mapped(by));
        self.zones.values_mut().for_each(|part| *part = part.mapped(by));
        self.ev_decals.values_mut().for_each(|part| *part = part.mapped(by));
        self.fog_volumes.values_mut().for_each(|part| *part = part.mapped(by));
        (self.fog, self.close_up) = (self.fog.mapped(by), self.close_up.as_ref().map(|part| part.mapped(by)));
        self.light_revision += 1;

        let mut everywhere = Bounds::EMPTY;
        for key in Vec::from_iter(self.instances.iter().map(|(key, _)| key)) {
            let Ok(instance) = self.instances.get_mut(key) else { continue };
            let before = instance.bounds;
            instance.object_to_world = instance.object_to_world.mapped(by);
            instance.bounds = before.transformed(&Affine3A::from_translation(-step));
            everywhere = everywhere.union(before).union(instance.bounds);
            self.resident.shift(key, instance, step);
        }
        self.changes.note(everywhere, true);
        *by
    }
}
