//! What an artist may add to shape the GI. All of it is optional.

mod hull;
mod volume;

use glam::Vec3;

use crate::error::{require, within};
use crate::{Region, Scene, SceneError};
pub use hull::{Face, Hull};
pub use volume::GiVolume;

/// A scene's GI authoring. Each method reads its own part, and all read the reflection probes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GiLayout {
    /// For the volumes. With none, the bake fits them to the rooms.
    pub volumes: Vec<GiVolume>,
    /// For the tree and the octree.
    pub hints: Vec<ProbeHint>,
    /// For the octree, as is the next: where the GI of two zones is blended.
    pub portals: Vec<Portal>,
    /// Instances, such as doors and window frames, that take light from the zones on both their sides.
    pub straddling: Vec<usize>,
    /// Reflection probes that take the place of the automatic ones. At most 32.
    pub reflection_probes: Vec<PlacedProbe>,
}

/// What happens to the probes in a box.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub struct ProbeHint {
    /// The box.
    pub region: Region,
    /// What it does.
    pub effect: ProbeEffect,
}

/// What a [`ProbeHint`] does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
pub enum ProbeEffect {
    /// Probes inside are at most this far apart, 0.06 to 64 m, even in empty space. The tree's are no closer than
    /// 0.125 m, and that only along surfaces.
    SpacingM(f32),
    /// For the octree, as are the next two: probes that can light anything inside take their light from inside.
    Attract,
    /// Probes inside take their light from just outside.
    Repel,
    /// The light of probes inside is multiplied by this.
    Tint(Vec3),
    /// For the tree, as is the next: the box is a black solid that only the bake sees. It plugs a crack, or
    /// thickens a wall.
    Block,
    /// The box is light-tight: probes inside it light only what is inside, and the others only what is outside.
    Room,
}

/// An opening between two zones. Its box's Z runs through it, and the blend runs the box's whole depth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Portal {
    /// It is centred on the opening.
    pub region: Region,
}

/// A reflection probe that is placed by hand.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Deserialize, serde::Serialize))]
#[non_exhaustive]
#[doc(alias = "reflection probe", alias = "parallax-corrected cubemap")]
pub struct PlacedProbe {
    /// Where it is captured from.
    pub position: Vec3,
    /// It serves the surfaces in this box. Where boxes overlap, the smallest comes first.
    pub influence: Region,
    /// How far outside that box it fades out, 0.001 to 100. Default 0.1.
    pub feather_m: f32,
    /// What it shows is taken to lie on this box. Default the same one.
    pub parallax: Region,
}

impl ProbeHint {
    /// A hint from its parts.
    pub fn new(region: Region, effect: ProbeEffect) -> Self {
        Self { region, effect }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.region.validate()?;
        match self.effect {
            ProbeEffect::SpacingM(spacing_m) => within("a hint's spacing_m", spacing_m, 0.06..=64.0),
            ProbeEffect::Tint(tint) => {
                tint.to_array().into_iter().try_for_each(|part| within("a hint's tint", part, 0.0..=100.0))
            }
            ProbeEffect::Attract | ProbeEffect::Repel | ProbeEffect::Block | ProbeEffect::Room => Ok(()),
        }
    }
}

impl Portal {
    /// A portal that fills a box.
    pub fn new(region: Region) -> Self {
        Self { region }
    }
}

impl PlacedProbe {
    /// A probe in the middle of a room.
    pub fn new(room: Region) -> Self {
        Self { position: room.center, influence: room, feather_m: 0.1, parallax: room }
    }

    /// Checks each value against its range.
    pub fn validate(&self) -> Result<(), SceneError> {
        self.influence.validate().and(self.parallax.validate())?;
        within("a reflection probe's feather_m", self.feather_m, 0.001..=100.0)?;
        require(self.parallax.depth_m(self.position) > 0.0, || {
            format!("a reflection probe's position {} is outside its parallax box", self.position)
        })
    }
}

impl GiLayout {
    /// The other's instances are numbered from `first_instance` here.
    pub(crate) fn append(&mut self, other: &Self, first_instance: usize) {
        let moved = |old: &GiVolume| GiVolume {
            instance: old.instance.map(|index| first_instance + index),
            ..old.clone()
        };
        self.volumes.extend(other.volumes.iter().map(moved));
        self.hints.extend_from_slice(&other.hints);
        self.portals.extend_from_slice(&other.portals);
        self.straddling.extend(other.straddling.iter().map(|index| first_instance + index));
        self.reflection_probes.extend_from_slice(&other.reflection_probes);
    }

    pub(crate) fn scale(&mut self, factor: f32) {
        self.volumes.iter_mut().for_each(|volume| volume.scale(factor));
        for hint in &mut self.hints {
            hint.region.scale(factor);
            if let ProbeEffect::SpacingM(spacing_m) = &mut hint.effect {
                *spacing_m *= factor;
            }
        }
        self.portals.iter_mut().for_each(|portal| portal.region.scale(factor));
        for probe in &mut self.reflection_probes {
            (probe.position, probe.feather_m) = (probe.position * factor, probe.feather_m * factor);
            probe.influence.scale(factor);
            probe.parallax.scale(factor);
        }
    }

    pub(crate) fn validate(&self, scene: &Scene) -> Result<(), SceneError> {
        within("the number of GI volumes", self.volumes.len(), 0..=GiVolume::MOST)?;
        within("the number of placed reflection probes", self.reflection_probes.len(), 0..=32)?;
        self.volumes.iter().try_for_each(GiVolume::validate)?;
        self.hints.iter().try_for_each(ProbeHint::validate)?;
        self.portals.iter().try_for_each(|portal| portal.region.validate())?;
        self.reflection_probes.iter().try_for_each(PlacedProbe::validate)?;
        let mut named =
            self.volumes.iter().filter_map(|volume| volume.instance).chain(self.straddling.clone());
        require(named.all(|index| index < scene.instances.len()), || {
            "the GI's layout names an instance that the scene does not have".into()
        })
    }
}
