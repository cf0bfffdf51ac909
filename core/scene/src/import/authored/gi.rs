//! The tables that shape the GI. docs/gi-authoring.md describes them.

use glam::Vec3;
use serde::Deserialize;

use super::fault::{Applied, unknown};
use super::places::region;
use crate::{Face, GiVolume, Hull, PlacedProbe, Portal, ProbeEffect, ProbeHint, Scene};

const FEATHER_M: f32 = 0.1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct VolumeTable {
    #[serde(default)]
    name: String,
    voxel_m: Option<f32>,
    #[serde(default)]
    overrides: bool,
    instance: Option<String>,
    hull: Vec<HullTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HullTable {
    #[serde(default)]
    subtracts: bool,
    center: Option<Vec3>,
    size_m: Option<Vec3>,
    rotation_deg: Option<Vec3>,
    feather_m: Option<f32>,
    #[serde(default)]
    faces: Vec<FaceTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FaceTable {
    point: Vec3,
    normal: Vec3,
    feather_m: Option<f32>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Pull {
    Attract,
    Repel,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    Blocker,
    Room,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HintTable {
    center: Vec3,
    size_m: Vec3,
    rotation_deg: Option<Vec3>,
    spacing_m: Option<f32>,
    pull: Option<Pull>,
    tint: Option<Vec3>,
    shape: Option<Shape>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PortalTable {
    center: Option<Vec3>,
    size_m: Option<Vec3>,
    rotation_deg: Option<Vec3>,
    instance: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ReflectionProbeTable {
    center: Vec3,
    size_m: Vec3,
    rotation_deg: Option<Vec3>,
    position: Option<Vec3>,
    feather_m: Option<f32>,
    parallax_center: Option<Vec3>,
    parallax_size_m: Option<Vec3>,
}

fn instances_named(scene: &Scene, name: &str) -> Applied<Vec<usize>> {
    let found =
        Vec::from_iter((0..scene.instances.len()).filter(|&index| scene.instances[index].name == name));
    let names = scene.instances.iter().map(|instance| instance.name.as_str());
    if found.is_empty() { Err(unknown("instance", name, names)) } else { Ok(found) }
}

impl HullTable {
    fn hull(&self) -> Applied<Hull> {
        let feather_m = self.feather_m.unwrap_or(FEATHER_M);
        let mut hull = match (self.center, self.size_m) {
            (Some(center), Some(size_m)) => {
                Hull::from_box(region(center, size_m, self.rotation_deg), feather_m)
            }
            (None, None) => Hull::new(Vec::new()),
            _ => return Err("a hull's box needs both a center and a size_m".into()),
        };
        let face = |face: &FaceTable| Face::new(face.point, face.normal, face.feather_m.unwrap_or(feather_m));
        hull.faces.extend(self.faces.iter().map(face));
        Ok(Hull { subtracts: self.subtracts, ..hull })
    }
}

impl VolumeTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let mut volume = GiVolume::new(&self.name, Hull::new(Vec::new()));
        volume.hulls = self.hull.iter().map(HullTable::hull).collect::<Applied<_>>()?;
        (volume.voxel_m, volume.overrides) = (self.voxel_m.unwrap_or(volume.voxel_m), self.overrides);
        if let Some(name) = &self.instance {
            volume.instance = Some(instances_named(scene, name)?[0]);
        }
        Ok(volume.validate().map(|()| scene.gi.volumes.push(volume))?)
    }
}

impl HintTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let pull = self.pull.map(|pull| match pull {
            Pull::Attract => ProbeEffect::Attract,
            Pull::Repel => ProbeEffect::Repel,
        });
        let shape = self.shape.map(|shape| match shape {
            Shape::Blocker => ProbeEffect::Block,
            Shape::Room => ProbeEffect::Room,
        });
        let effects =
            [self.spacing_m.map(ProbeEffect::SpacingM), pull, self.tint.map(ProbeEffect::Tint), shape];
        if effects == [None; 4] {
            return Err("a hint needs a spacing_m, a pull, a tint or a shape".into());
        }
        effects.into_iter().flatten().try_for_each(|effect| {
            let hint = ProbeHint::new(region(self.center, self.size_m, self.rotation_deg), effect);
            Ok(hint.validate().map(|()| scene.gi.hints.push(hint))?)
        })
    }
}

impl PortalTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        match (&self.instance, self.center, self.size_m) {
            (Some(name), None, None) => {
                let named = instances_named(scene, name)?;
                scene.gi.straddling.extend(named);
            }
            (None, Some(center), Some(size_m)) => {
                let region = region(center, size_m, self.rotation_deg);
                region.validate()?;
                scene.gi.portals.push(Portal::new(region));
            }
            _ => return Err("a portal needs either an instance, or a center and a size_m".into()),
        }
        Ok(())
    }
}

impl ReflectionProbeTable {
    pub(super) fn apply(&self, scene: &mut Scene) -> Applied {
        let mut probe = PlacedProbe::new(region(self.center, self.size_m, self.rotation_deg));
        probe.position = self.position.unwrap_or(probe.position);
        probe.feather_m = self.feather_m.unwrap_or(probe.feather_m);
        let (center, size_m) = (self.parallax_center.unwrap_or(self.center), self.parallax_size_m);
        probe.parallax = region(center, size_m.unwrap_or(self.size_m), self.rotation_deg);
        Ok(probe.validate().map(|()| scene.gi.reflection_probes.push(probe))?)
    }
}
