//! The hall by night: lanterns, floodlights through the windows, mist and a wet floor. It has 17 lights.

use glam::{Vec2, Vec3};
use kajo_scene::{Fog, FogVolume, Light, LightShape, Region, Scene, Sun, TextureUse, Zone, nits_from_ev100};

use super::finishes::{Finish, PUDDLES};
use super::{AISLE_M, BAY_M, BAYS, CORNICE_M, LENGTH_M, NAVE_M, Site, WALL_M};

const WARM: Vec3 = Vec3::new(1.36, 0.93, 0.55);
const COLD: Vec3 = Vec3::new(0.72, 1.03, 1.55);
pub(crate) const SKY_NITS: Vec3 = Vec3::new(0.08, 0.14, 0.32);

fn lamp(position: Vec3, shape: LightShape, lumens: Vec3, range_m: f32) -> Light {
    let mut light = Light::point(position, Vec3::ZERO);
    (light.shape, light.range_m) = (shape, Some(range_m));
    light.set_lumens(lumens);
    light
}

/// Dims the day's lamps, and adds the night's.
pub(super) fn light(site: &mut Site) {
    site.lights.iter_mut().for_each(|light| light.set_lumens(WARM * 1200.0));
    for bays in [3.0, 5.0] {
        site.lights.push(lamp(Vec3::new(0.0, 4.55, -bays * BAY_M), LightShape::Point, WARM * 500.0, 12.0));
    }
    for bay in 0..BAYS {
        let (z, direction) = (-(bay as f32 + 0.5) * BAY_M, Vec3::new(-0.8, -0.56, 0.2));
        let window = Vec3::new(NAVE_M + WALL_M, 3.3, z);
        site.lights.push(Light::projector(
            window - direction * 3.5,
            direction,
            Vec2::new(2.6, 4.6),
            16.0,
            COLD * 500.0,
        ));
        lantern(site.at([-2.7, 2.9][bay as usize % 2], z - 0.9, 0.0));
    }
}

/// A flame in a glass, on a post.
fn lantern(site: &mut Site) {
    let flame = Vec3::Y * 1.32;
    site.pen(Finish::Iron).rod(Vec3::ZERO, Vec3::Y * 0.04, [0.16, 0.03]);
    site.pen(Finish::Iron).rod(Vec3::ZERO, Vec3::Y * 1.2, [0.014; 2]);
    site.pen(Finish::Bulb).ball(flame, 0.025, 10);
    site.pen(Finish::Glass).ball(flame, 0.13, 24);
    let mut light = lamp(site.frame.transform_point3(flame), LightShape::Point, WARM * 130.0, 6.0);
    (light.shadow_size, light.shadow_near_m) = (256, Some(0.2));
    site.lights.push(light);
}

pub(super) fn set_the_mood(scene: &mut Scene) {
    for material in &mut scene.materials {
        match material.name.as_str() {
            "bulb" => material.emissive_nits = WARM * nits_from_ev100(12.0),
            "floor" => {
                let mut puddles = TextureUse::new(PUDDLES);
                puddles.uv_transform = glam::Affine2::from_scale(Vec2::splat(0.11));
                (material.roughness, material.coat, material.coat_roughness) = (0.4, 1.0, 0.03);
                material.coat_texture = Some(puddles);
            }
            _ => {}
        }
    }
    let mut fog = Fog::default();
    (fog.density_per_m, fog.height_density_per_m, fog.falloff_m) = (0.02, 0.02, 1.5);
    let inside =
        Region::between(Vec3::new(-AISLE_M, 0.0, 0.0), Vec3::new(NAVE_M, CORNICE_M + NAVE_M, -LENGTH_M));
    let far_end = Region::between(Vec3::new(-AISLE_M, -1.0, -4.0 * BAY_M), Vec3::new(NAVE_M, 0.9, -LENGTH_M));
    (scene.fog, scene.fog_volumes) = (Some(fog), vec![FogVolume::new(far_end, 0.12)]);
    scene.zones.push(Zone::new("hall", inside, 5.6));
    scene.sun = Some(Sun::new(Vec3::new(0.86, 0.41, -0.30), COLD * 0.25));
}
