//! Lights, the close-up, the sun and the sky.

use std::ffi::{CStr, c_char};
use std::sync::Arc;

use kajo::glam::{Quat, Vec3};
use kajo::scene::{
    CloseUp, Light, LightProfile, LightShape, LightZones, ProjectedTexture, Sky, SkyImage, Sun,
};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, guard, invalid};
use crate::parts::{KajoHandle, KajoTexture, read_texture};
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, Objects, create, find, stale};

/// It shines everywhere.
pub const KAJO_LIGHT_POINT: u32 = 0;
/// It shines into a cone.
pub const KAJO_LIGHT_SPOT: u32 = 1;
/// It sends parallel rays from a rectangle.
pub const KAJO_LIGHT_PROJECTOR: u32 = 2;
/// A directional light besides the sun. It gives its candela, as lux, within range_m of its position. One shadow map
/// of 1024 texels covers that sphere.
pub const KAJO_LIGHT_DIRECTIONAL: u32 = 3;
/// One side of an evenly bright rectangle, of size_m, that faces along direction.
pub const KAJO_LIGHT_RECTANGLE: u32 = 4;
/// One side of an evenly bright disc, of radius_m, that faces along direction.
pub const KAJO_LIGHT_DISC: u32 = 5;
/// The side of an evenly bright cylinder, of length_m and radius_m, that lies along direction.
pub const KAJO_LIGHT_TUBE: u32 = 6;

/// It lights all that it reaches.
pub const KAJO_ZONES_ALL: u32 = 0;
/// It lights the zone that it stands in.
pub const KAJO_ZONES_OWN: u32 = 1;
/// It lights that zone, and those that the zone sees.
pub const KAJO_ZONES_VISIBLE: u32 = 2;

/// A point, spot, projector, directional or area light.
#[repr(C)]
pub struct KajoLight {
    /// Its sizeof.
    pub struct_size: usize,
    /// A KAJO_LIGHT_ value. Default point.
    pub shape: u32,
    /// In world space.
    pub position: [f32; 3],
    /// Luminous intensity times colour. For a projector, the lux 1 m away.
    pub candela: [f32; 3],
    /// Luminous power times colour. If it is not zero, it is used in place of candela.
    pub lumens: [f32; 3],
    /// Where it has faded out. If zero, the default, that is where it would give 0.002 lux. A projector needs
    /// one, and so does a light whose exponent is under 2.
    pub range_m: f32,
    /// Its light falls with this power of distance, 0 to 2. Default 2; a projector usually has 0.
    pub attenuation_exponent: f32,
    /// It lights nothing nearer than this, and nothing that near blocks it. Default 0.
    pub near_m: f32,
    /// A spot's or projector's axis.
    pub direction: [f32; 3],
    /// The half angle within which a spot is at full strength.
    pub inner_rad: f32,
    /// The half angle at which it has faded out, at most pi/2.
    pub outer_rad: f32,
    /// A projector's height lies as near to this as it can. Default Y.
    pub up: [f32; 3],
    /// Its width and height.
    pub size_m: [f32; 2],
    /// How far inside its edges it reaches full strength. Default 0.05.
    pub feather_m: f32,
    /// A KAJO_ZONES_ value. Default all.
    pub zones: u32,
    /// Whether it still lights a close-up that replaces the scene's lights. Default false.
    pub lights_close_up: VkBool32,
    /// Default true.
    pub casts_shadows: VkBool32,
    /// 256, 512 or 1024. Default 512.
    pub shadow_size: u32,
    /// Nothing nearer casts a shadow. If negative, the default, it is near_m.
    pub shadow_near_m: f32,
    /// A bit for each of +X, -X, +Y, -Y, +Z and -Z towards which a point light casts no shadow. Default 0.
    pub unshadowed_faces: u32,
    /// The text of an IES LM-63 file of type C, for a point or spot light. It is parsed in each call, and candela then
    /// multiplies its values. It may be null.
    pub ies: *const c_char,
    /// A unit quaternion, with W last, that turns that profile, whose nadir is -Y or a spot's axis. Default none.
    pub ies_rotation: [f32; 4],
    /// From kajo_create_projected_texture, for a projector or a spot of at most 80 degrees. It may be zero.
    pub texture: KajoHandle,
    /// A disc's or a tube's.
    pub radius_m: f32,
    /// A tube's.
    pub length_m: f32,
}

/// Lighting for chosen objects alone.
#[repr(C)]
pub struct KajoCloseUp {
    /// Its sizeof.
    pub struct_size: usize,
    /// Instances, or whole scenes. They also receive the two close-up shadows.
    pub objects: *const KajoHandle,
    /// Pointers to its own lights.
    pub lights: *const *const KajoLight,
    /// The length of objects.
    pub object_count: u32,
    /// The length of lights.
    pub light_count: u32,
    /// Whether the objects lose the sun, and the lights without lights_close_up. Default false.
    pub replaces_lights: VkBool32,
    /// Multiplies their diffuse GI. Default white.
    pub gi_multiplier: [f32; 3],
    /// Multiplies their reflections. Default white.
    pub reflection_multiplier: [f32; 3],
}

/// The main directional light. A tree follows it with no new bake.
/// An octree and volumes keep the light that they were baked for.
#[repr(C)]
pub struct KajoSun {
    /// Its sizeof.
    pub struct_size: usize,
    /// Towards the sun.
    pub direction: [f32; 3],
    /// Illuminance times colour, on a surface that faces it.
    pub lux: [f32; 3],
    /// Whether the camera sees it in the sky.
    pub visible_disc: VkBool32,
    /// If true, the last two are those of the real sun under the clear sky.
    pub daylight: VkBool32,
}

/// What a ray that leaves the scene sees, with Y up. A tree follows it with no new bake.
/// An octree and volumes keep the light that they were baked for.
#[repr(C)]
pub struct KajoSky {
    /// Its sizeof.
    pub struct_size: usize,
    /// An equirectangular picture in nits, three floats a texel, with rows from the top. It may be null.
    pub panorama: *const f32,
    /// Its width and height.
    pub panorama_size: [u32; 2],
    /// With no panorama, and if not clear, the luminance in every direction.
    pub uniform_nits: [f32; 3],
    /// With no panorama, whether it is the Earth's cloudless sky, which follows the sun's direction.
    pub clear: VkBool32,
    /// Towards the clear sky's moon. If zero, the default, it has none, and follows the KajoSun.
    pub moon_direction: [f32; 3],
    /// With a moon, towards the sun, which may have set. kajo_get_main_light gives the KajoSun that belongs to both.
    pub sun_direction: [f32; 3],
}

growable!(KajoLight up to unshadowed_faces, KajoCloseUp up to reflection_multiplier, KajoSun up to daylight, KajoSky up to clear);

impl Default for KajoLight {
    fn default() -> Self {
        let Light { attenuation_exponent, shadow_size, .. } = Light::point(Vec3::ZERO, Vec3::ZERO);
        Self {
            attenuation_exponent,
            up: Vec3::Y.into(),
            feather_m: 0.05,
            casts_shadows: 1,
            shadow_size,
            shadow_near_m: -1.0,
            ies_rotation: Quat::IDENTITY.into(),
            // SAFETY: every field may be zero.
            ..unsafe { std::mem::zeroed() }
        }
    }
}

impl Default for KajoCloseUp {
    fn default() -> Self {
        // SAFETY: every field may be zero.
        Self { gi_multiplier: [1.0; 3], reflection_multiplier: [1.0; 3], ..unsafe { std::mem::zeroed() } }
    }
}

pub(crate) unsafe fn read_light(given: *const KajoLight, objects: &Objects) -> Outcome<Light> {
    let given = read_over(given, KajoLight::default())?;
    kajo::scene::within("a light's unshadowed_faces", given.unshadowed_faces, 0..=63)?;
    kajo::scene::within("a light's range_m", given.range_m, 0.0..=f32::MAX)?;
    if given.shape == KAJO_LIGHT_DIRECTIONAL {
        if given.range_m <= 0.0 {
            return Err(invalid("a directional light needs a range_m"));
        }
        let [direction, lux, center] = [given.direction, given.candela, given.position].map(Vec3::from);
        let mut light = Light::directional(direction, lux, center, given.range_m);
        (light.lights_close_up, light.casts_shadows) = (given.lights_close_up != 0, given.casts_shadows != 0);
        return Ok(light);
    }
    let KajoLight { inner_rad, outer_rad, feather_m, radius_m, length_m, .. } = given;
    let (mut light, direction) =
        (Light::point(given.position.into(), given.candela.into()), given.direction.into());
    light.shape = match given.shape {
        KAJO_LIGHT_POINT => LightShape::Point,
        KAJO_LIGHT_SPOT => LightShape::Spot { direction, inner_rad, outer_rad },
        KAJO_LIGHT_PROJECTOR => {
            LightShape::Projector { direction, up: given.up.into(), size_m: given.size_m.into(), feather_m }
        }
        KAJO_LIGHT_RECTANGLE => {
            LightShape::Rectangle { direction, up: given.up.into(), size_m: given.size_m.into() }
        }
        KAJO_LIGHT_DISC => LightShape::Disc { direction, radius_m },
        KAJO_LIGHT_TUBE => LightShape::Tube { axis: direction, length_m, radius_m },
        other => return Err(invalid(format!("there is no light shape {other}"))),
    };
    light.texture = match objects.all.get(&given.texture) {
        _ if given.texture == 0 => None,
        Some(Object::ProjectedTexture(texture)) => Some(texture.clone()),
        _ => return Err(stale(given.texture, "projected texture")),
    };
    light.zones = match given.zones {
        KAJO_ZONES_ALL => LightZones::All,
        KAJO_ZONES_OWN => LightZones::Own,
        KAJO_ZONES_VISIBLE => LightZones::Visible,
        other => return Err(invalid(format!("there is no choice of zones {other}"))),
    };
    if !given.ies.is_null() {
        let profile = LightProfile::from_ies(CStr::from_ptr(given.ies).to_bytes())?;
        light.candela *= profile.peak_candela();
        (light.profile, light.profile_rotation) =
            (Some(Arc::new(profile)), Quat::from_array(given.ies_rotation));
    }
    if given.lumens != [0.0; 3] {
        light.set_lumens(given.lumens.into());
    }
    light.range_m = (given.range_m != 0.0).then_some(given.range_m);
    (light.attenuation_exponent, light.near_m) = (given.attenuation_exponent, given.near_m);
    (light.lights_close_up, light.casts_shadows) = (given.lights_close_up != 0, given.casts_shadows != 0);
    light.shadow_size = given.shadow_size;
    light.shadow_near_m = (given.shadow_near_m.is_nan() || given.shadow_near_m.is_sign_positive())
        .then_some(given.shadow_near_m);
    light.shadow_faces = std::array::from_fn(|face| given.unshadowed_faces >> face & 1 == 0);
    Ok(light)
}

/// Without a world, it is in Kajo's own coordinates.
pub(crate) unsafe fn read_sun(given: *const KajoSun, world: Option<&kajo::World>) -> Outcome<Sun> {
    let given = read(given)?;
    let mut sun = Sun::new(given.direction.into(), given.lux.into());
    sun.visible_disc = given.visible_disc != 0;
    sun.validate()?;
    if given.daylight != 0 {
        let direction = sun.direction;
        sun = Sun::daylight(world.map_or(direction, |world| world.at_home(&sun).direction));
        sun.direction = direction;
    }
    Ok(sun)
}

pub(crate) unsafe fn read_sky(given: *const KajoSky) -> Outcome<Sky> {
    let given = read(given)?;
    let KajoSky { panorama, panorama_size: [width, height], uniform_nits, clear, .. } = given;
    if panorama.is_null() && clear != 0 && given.moon_direction != [0.0; 3] {
        let [sun, moon] =
            [given.sun_direction, given.moon_direction].map(|way| Vec3::from(way).normalize_or_zero());
        return Ok(Sky::Moonlit { sun, moon });
    }
    if panorama.is_null() {
        return Ok(if clear != 0 { Sky::Clear } else { Sky::Uniform(uniform_nits.into()) });
    }
    let texels = picture("panorama", panorama.cast::<Vec3>(), [width, height])?;
    Ok(Sky::Image(Arc::new(SkyImage::new([width, height], texels.into())?)))
}

/// Gives a dark point light that casts shadows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_light(out: *mut KajoLight, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Gives a close-up with no objects and no lights.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_close_up(out: *mut KajoCloseUp, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Sets the close-up lighting, or with null, ends it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_close_up(
    renderer: *mut KajoRenderer,
    close_up: *const KajoCloseUp,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        if close_up.is_null() {
            return Ok(inner.world().set_close_up(None)?);
        }
        let (given, mut chosen) = (read_over(close_up, KajoCloseUp::default())?, CloseUp::new(Vec::new()));
        for &handle in list("objects", given.objects, given.object_count as usize)? {
            chosen.instances.extend(objects.instances(handle)?);
        }
        let lights = list("lights", given.lights, given.light_count as usize)?;
        chosen.lights = lights.iter().map(|&light| read_light(light, objects)).collect::<Outcome<_>>()?;
        chosen.replaces_lights = given.replaces_lights != 0;
        (chosen.gi_multiplier, chosen.reflection_multiplier) =
            (given.gi_multiplier.into(), given.reflection_multiplier.into());
        Ok(inner.world().set_close_up(Some(&chosen))?)
    })
}

/// Adds a light.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_light(
    renderer: *mut KajoRenderer,
    light: *const KajoLight,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let light = read_light(light, &renderer.objects)?;
        Ok(Object::Light(renderer.inner.world().add_light(&light)?, renderer.inner.world().at_home(&light)))
    })
}

/// Makes a picture that lights can throw: the texture's colour times its alpha, at 512x512. A light keeps its own copy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_projected_texture(
    renderer: *mut KajoRenderer,
    texture: *const KajoTexture,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |_| {
        Ok(Object::ProjectedTexture(Arc::new(ProjectedTexture::new(&read_texture(texture)?)?)))
    })
}

/// For a clear sky with a moon, gives the sun while that is up, and else the moon. Here Y is always up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_main_light(
    sky: *const KajoSky,
    out: *mut KajoSun,
    size: usize,
) -> KajoResult {
    guard(|| {
        let sky = read_sky(sky)?;
        sky.validate()?;
        let Sun { direction, lux, visible_disc, .. } =
            sky.main_light().ok_or_else(|| invalid("the sky has no moon"))?;
        let (direction, lux, visible_disc) = (direction.into(), lux.into(), visible_disc.into());
        write(out, size, KajoSun { struct_size: size, direction, lux, visible_disc, daylight: 0 })
    })
}

/// Replaces a light.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_light(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    light: *const KajoLight,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (light, (id, copy)) = (read_light(light, objects)?, find!(objects, handle, Light(id, copy))?);
        inner.world().set_light(*id, &light)?;
        *copy = inner.world().at_home(&light);
        Ok(())
    })
}

/// Applies from the next frame on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_sun(renderer: *mut KajoRenderer, sun: *const KajoSun) -> KajoResult {
    with(renderer, |renderer| {
        let sun = read_sun(sun, Some(renderer.inner.world()))?;
        Ok(renderer.inner.world().set_sun(sun)?)
    })
}

/// Applies from the next frame on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_sky(renderer: *mut KajoRenderer, sky: *const KajoSky) -> KajoResult {
    with(renderer, |renderer| Ok(renderer.inner.world().set_sky(read_sky(sky)?)?))
}
