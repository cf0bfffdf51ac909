//! The tables of the sun, the lights and the close-up.

use std::sync::Arc;

use glam::{EulerRot, Quat, Vec2, Vec3};
use serde::Deserialize;
use toml::Spanned;

use super::fault::{Applied, Fault, each, unknown};
use super::folder::Folder;
use crate::color::is_amount;
use crate::{
    CloseUp, Light, LightProfile, LightShape, LightZones, ProjectedTexture, Scene, Sky, Sun, luminance,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SunTable {
    direction: Vec3,
    lux: Option<f32>,
    color: Option<Vec3>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MoonTable {
    direction: Vec3,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Point,
    Spot,
    Projector,
    Directional,
    Rectangle,
    Disc,
    Tube,
}

#[derive(Clone, Copy, Deserialize)]
enum Face {
    #[serde(rename = "+x")]
    Right,
    #[serde(rename = "-x")]
    Left,
    #[serde(rename = "+y")]
    Up,
    #[serde(rename = "-y")]
    Down,
    #[serde(rename = "+z")]
    Back,
    #[serde(rename = "-z")]
    Front,
}

/// With a type it adds a light. Without one, it changes the lights of its name.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LightTable {
    #[serde(default)]
    name: String,
    #[serde(rename = "type")]
    kind: Option<Kind>,
    position: Option<Vec3>,
    direction: Option<Vec3>,
    inner_deg: Option<f32>,
    outer_deg: Option<f32>,
    up: Option<Vec3>,
    size_m: Option<Vec2>,
    feather_m: Option<f32>,
    length_m: Option<f32>,
    radius_m: Option<f32>,
    color: Option<Vec3>,
    lumens: Option<f32>,
    candela: Option<f32>,
    lux: Option<f32>,
    nits: Option<f32>,
    range_m: Option<f32>,
    attenuation_exponent: Option<f32>,
    near_m: Option<f32>,
    zones: Option<LightZones>,
    ies: Option<String>,
    texture: Option<String>,
    rotation_deg: Option<Vec3>,
    lights_close_up: Option<bool>,
    casts_shadows: Option<bool>,
    shadow_size: Option<u32>,
    shadow_near_m: Option<f32>,
    #[serde(default)]
    unshadowed_faces: Vec<Face>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CloseUpTable {
    objects: Vec<String>,
    #[serde(default)]
    replaces_lights: bool,
    gi_multiplier: Option<Vec3>,
    reflection_multiplier: Option<Vec3>,
    #[serde(default)]
    light: Vec<Spanned<LightTable>>,
}

pub(super) fn set<T>(field: &mut T, given: Option<T>) {
    given.into_iter().for_each(|value| *field = value);
}

/// `old` with another colour or luminance. A colour only tints: the amount stays photometric.
pub(super) fn recolored(old: Vec3, color: Option<Vec3>, amount: Option<f32>) -> Applied<Vec3> {
    if color.is_none() && amount.is_none() {
        return Ok(old);
    }
    let color = color.unwrap_or(if old == Vec3::ZERO { Vec3::ONE } else { old });
    if !is_amount(color) || color == Vec3::ZERO {
        return Err(format!("the color {color} is black or negative").into());
    }
    Ok(color / luminance(color) * amount.unwrap_or(luminance(old)))
}

/// What a table's files hold.
struct Loaded {
    profile: Option<Arc<LightProfile>>,
    texture: Option<Arc<ProjectedTexture>>,
}

impl MoonTable {
    /// With no sun, the moon is full.
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let moon = self.direction.try_normalize().ok_or("the moon's direction has no length")?;
        let sky = Sky::Moonlit { sun: scene.sun.map_or(-moon, |sun| sun.direction), moon };
        scene.sun = scene.sun.filter(|sun| sun.direction.y >= 0.0).or(sky.main_light());
        scene.sky = Some(sky);
        Ok(())
    }
}

impl SunTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let mut sun = if self.lux.is_some() {
            Sun::new(self.direction, Vec3::ZERO)
        } else {
            Sun::daylight(self.direction)
        };
        sun.lux = recolored(sun.lux, self.color, self.lux)?;
        Ok(scene.sun.insert(sun).validate()?)
    }
}

impl LightTable {
    /// `scene` is what a directional light covers, and `folder` where files are looked for.
    pub(super) fn apply(&self, lights: &mut Vec<Light>, scene: &Scene, folder: &Folder) -> Applied {
        let loaded = Loaded {
            profile: self.ies.as_deref().map(|name| folder.profile(name)).transpose()?,
            texture: self.texture.as_deref().map(|name| folder.texture(name)).transpose()?,
        };
        if let Some(kind) = self.kind {
            let mut light = self.new_light(kind, scene)?;
            return self.change(&mut light, &loaded).map(|()| lights.push(light));
        }
        if self.name.is_empty() {
            return Err("a light needs a type, or the name of a light to change".into());
        }
        if !lights.iter().any(|light| light.name == self.name) {
            return Err(unknown("light", &self.name, lights.iter().map(|light| light.name.as_str())));
        }
        lights
            .iter_mut()
            .filter(|light| light.name == self.name)
            .try_for_each(|light| self.change(light, &loaded))
    }

    fn new_light(&self, kind: Kind, scene: &Scene) -> Applied<Light> {
        let position = self.position.ok_or("a new light needs a position");
        if self.lumens.or(self.candela).or(self.lux).or(self.nits).is_none() && self.ies.is_none() {
            return Err("a new light needs lumens, candela, lux or nits, or a profile".into());
        }
        let direction = self.direction.ok_or("a new light needs a direction, unless it is a point");
        let radius_m = self.radius_m.ok_or("a disc or a tube needs a radius_m");
        let shaped = |shape| position.map(|position| Light { shape, ..Light::point(position, Vec3::ZERO) });
        let light = match kind {
            Kind::Point => Light::point(position?, Vec3::ZERO),
            Kind::Directional => {
                let (center, radius_m) = scene.lit_sphere();
                Light::directional(direction?, Vec3::ZERO, center, radius_m)
            }
            Kind::Spot => {
                let outer_rad = self.outer_deg.unwrap_or(45.0).to_radians();
                shaped(LightShape::Spot { direction: direction?, inner_rad: 0.5 * outer_rad, outer_rad })?
            }
            Kind::Rectangle => {
                let size_m = self.size_m.ok_or("a rectangle needs a size_m")?;
                shaped(LightShape::Rectangle { direction: direction?, up: Vec3::Y, size_m })?
            }
            Kind::Disc => shaped(LightShape::Disc { direction: direction?, radius_m: radius_m? })?,
            Kind::Tube => {
                let length_m = self.length_m.ok_or("a tube needs a length_m")?;
                shaped(LightShape::Tube { axis: direction?, length_m, radius_m: radius_m? })?
            }
            Kind::Projector => {
                let (size_m, range_m) =
                    self.size_m.zip(self.range_m).ok_or("a projector needs a size_m and a range_m")?;
                Light::projector(position?, direction?, size_m, range_m, Vec3::ZERO)
            }
        };
        Ok(Light { name: self.name.clone(), ..light })
    }

    fn reshape(&self, shape: &mut LightShape) -> Applied {
        let own: &[&str] = match shape {
            LightShape::Point | LightShape::Cuboid { .. } => &["candela"],
            LightShape::Spot { direction, inner_rad, outer_rad } => {
                set(direction, self.direction);
                set(inner_rad, self.inner_deg.map(f32::to_radians));
                set(outer_rad, self.outer_deg.map(f32::to_radians));
                &["candela", "direction", "inner_deg", "outer_deg"]
            }
            LightShape::Projector { direction, up, size_m, feather_m } => {
                set(direction, self.direction);
                set(up, self.up);
                set(size_m, self.size_m);
                set(feather_m, self.feather_m);
                &["lux", "direction", "up", "size_m", "feather_m"]
            }
            LightShape::Rectangle { direction, up, size_m } => {
                set(direction, self.direction);
                set(up, self.up);
                set(size_m, self.size_m);
                &["candela", "nits", "direction", "up", "size_m"]
            }
            LightShape::Disc { direction, radius_m } => {
                set(direction, self.direction);
                set(radius_m, self.radius_m);
                &["candela", "nits", "direction", "radius_m"]
            }
            LightShape::Tube { axis, length_m, radius_m } => {
                set(axis, self.direction);
                set(length_m, self.length_m);
                set(radius_m, self.radius_m);
                &["candela", "nits", "direction", "length_m", "radius_m"]
            }
        };
        let given = [
            ("inner_deg", self.inner_deg.is_some()),
            ("outer_deg", self.outer_deg.is_some()),
            ("up", self.up.is_some()),
            ("size_m", self.size_m.is_some()),
            ("feather_m", self.feather_m.is_some()),
            ("length_m", self.length_m.is_some()),
            ("radius_m", self.radius_m.is_some()),
            ("lux", self.lux.is_some()),
            ("nits", self.nits.is_some()),
            ("candela", self.candela.is_some()),
            ("direction", self.direction.is_some()),
        ];
        match given.iter().find(|(key, is_given)| *is_given && !own.contains(key)) {
            Some((key, _)) => Err(format!("{key} does not apply to this kind of lamp").into()),
            None => Ok(()),
        }
    }

    fn change(&self, light: &mut Light, Loaded { profile, texture }: &Loaded) -> Applied {
        self.reshape(&mut light.shape)?;
        if [self.lumens, self.candela, self.lux, self.nits].iter().flatten().count() > 1 {
            return Err("give lumens, candela, lux or nits, not two of them".into());
        }
        set(&mut light.texture, texture.clone().map(Some));
        if self.rotation_deg.is_some() && profile.is_none() && light.profile.is_none() {
            return Err("rotation_deg turns a profile, and this lamp has none".into());
        }
        set(&mut light.profile, profile.clone().map(Some));
        let turns = self.rotation_deg.map(|degrees| degrees.map(f32::to_radians));
        set(
            &mut light.profile_rotation,
            turns.map(|turn| Quat::from_euler(EulerRot::YXZ, turn.y, turn.x, turn.z)),
        );
        let of_area = self.nits.zip(light.projected_area_m2()).map(|(nits, area_m2)| nits * area_m2);
        let of_profile = profile.as_ref().map(|own| own.peak_candela());
        let amount = self.lumens.or(self.candela).or(self.lux).or(of_area).or(of_profile);
        light.candela = recolored(light.candela, self.color, amount)?;
        if self.lumens.is_some() {
            light.set_lumens(light.candela);
        }
        set(&mut light.position, self.position);
        set(&mut light.range_m, self.range_m.map(Some));
        set(&mut light.attenuation_exponent, self.attenuation_exponent);
        set(&mut light.near_m, self.near_m);
        set(&mut light.zones, self.zones);
        set(&mut light.lights_close_up, self.lights_close_up);
        set(&mut light.casts_shadows, self.casts_shadows);
        set(&mut light.shadow_size, self.shadow_size);
        set(&mut light.shadow_near_m, self.shadow_near_m.map(Some));
        self.unshadowed_faces.iter().for_each(|&face| light.shadow_faces[face as usize] = false);
        Ok(light.validate()?)
    }
}

pub(super) fn apply_close_up(
    table: &Spanned<CloseUpTable>,
    scene: &mut Scene,
    folder: &Folder,
) -> Result<(), Fault> {
    let mut close_up = CloseUp::new(Vec::new());
    each([table], |table| {
        let names = || scene.instances.iter().map(|instance| instance.name.as_str());
        if let Some(name) = table.objects.iter().find(|&wanted| names().all(|name| name != wanted)) {
            return Err(unknown("object", name, names()));
        }
        close_up.instances = (0..scene.instances.len())
            .filter(|&index| table.objects.contains(&scene.instances[index].name))
            .collect();
        close_up.replaces_lights = table.replaces_lights;
        close_up.gi_multiplier = table.gi_multiplier.unwrap_or(Vec3::ONE);
        close_up.reflection_multiplier = table.reflection_multiplier.unwrap_or(Vec3::ONE);
        Ok(close_up.validate()?)
    })?;
    each(&table.get_ref().light, |light| light.apply(&mut close_up.lights, scene, folder))?;
    scene.close_up = Some(close_up);
    Ok(())
}
