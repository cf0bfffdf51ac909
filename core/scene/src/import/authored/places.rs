//! The tables that are boxes: zones, EV decals and fog volumes.

use glam::{EulerRot, Quat, Vec3};
use serde::Deserialize;
use toml::Spanned;

use super::fault::{Applied, unknown};
use crate::{EvDecal, FogVolume, Region, Scene, Zone};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ZoneTable {
    name: String,
    center: Vec3,
    size_m: Vec3,
    rotation_deg: Option<Vec3>,
    ev100: f32,
    #[serde(default)]
    sees: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EvDecalTable {
    center: Vec3,
    size_m: Vec3,
    rotation_deg: Option<Vec3>,
    ev100: f32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FogVolumeTable {
    center: Vec3,
    size_m: Vec3,
    rotation_deg: Option<Vec3>,
    density_per_m: f32,
    albedo: Option<Vec3>,
    feather_m: Option<f32>,
}

/// The box turns about Z, then X, then Y.
pub(super) fn region(center: Vec3, size_m: Vec3, rotation_deg: Option<Vec3>) -> Region {
    let [x, y, z] = rotation_deg.unwrap_or_default().to_array().map(f32::to_radians);
    Region { center, half_size_m: 0.5 * size_m, rotation: Quat::from_euler(EulerRot::YXZ, y, x, z) }
}

impl ZoneTable {
    pub(super) fn apply(&self, scene: &mut Scene, all: &[Spanned<Self>]) -> Applied {
        let names = || all.iter().map(|zone| zone.get_ref().name.as_str());
        if let Some(name) = self.sees.iter().find(|&seen| names().all(|name| name != seen)) {
            return Err(unknown("zone", name, names()));
        }
        let region = region(self.center, self.size_m, self.rotation_deg);
        let zone = Zone { sees: self.sees.clone(), ..Zone::new(&self.name, region, self.ev100) };
        Ok(zone.validate().map(|()| scene.zones.push(zone))?)
    }
}

impl EvDecalTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let decal = EvDecal::new(region(self.center, self.size_m, self.rotation_deg), self.ev100);
        Ok(decal.validate().map(|()| scene.ev_decals.push(decal))?)
    }
}

impl FogVolumeTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let mut volume =
            FogVolume::new(region(self.center, self.size_m, self.rotation_deg), self.density_per_m);
        volume.albedo = self.albedo.unwrap_or(volume.albedo);
        volume.feather_m = self.feather_m.unwrap_or(volume.feather_m);
        Ok(volume.validate().map(|()| scene.fog_volumes.push(volume))?)
    }
}
