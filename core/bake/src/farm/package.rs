//! A cell with just the part of its scene that it reaches, in files. Meshes and textures are stored once for all cells,
//! under their hashes. Only the build that wrote the files reads them.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use glam::{Affine3A, IVec3, Vec3};
use kajo_gi::{GiError, Manifest};
use kajo_scene::{Fog, FogVolume, Instance, Light, Material, Mesh, PlacedProbe, ProbeHint, Scene, Zone};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::content::{Digest, hexadecimal};
use crate::control::Control;
use crate::plan::CellJob;
use crate::store::unwritable;
use crate::{BakeError, BakeOutcome, BakePlan, BakeSettings};

const ASSETS: &str = "assets";

#[derive(Deserialize, Serialize)]
struct Package {
    coordinate: IVec3,
    origin: Vec3,
    scene_hash: Digest,
    manifest: Vec<u8>,
    quality: f32,
    probes_per_cell: u32,
    reach_m: f32,
    reflection_probes_per_cell: u32,
    meshes: Vec<Digest>,
    textures: Vec<Digest>,
    materials: Vec<Material>,
    /// Each one's mesh and material.
    instances: Vec<(usize, usize, Affine3A)>,
    /// Each with its profile and its texture.
    lamps: Vec<(Light, [Option<Digest>; 2])>,
    zones: Vec<Zone>,
    fog: Option<Fog>,
    fog_volumes: Vec<FogVolume>,
    hints: Vec<ProbeHint>,
    reflection_probes: Vec<PlacedProbe>,
}

/// After its hash, which is returned. `path` gets that too.
fn write(value: &impl Serialize, path: impl FnOnce(Digest) -> PathBuf) -> Result<Digest, BakeError> {
    let bytes =
        postcard::to_extend(value, Vec::new()).map_err(|cause| BakeError::Settings(cause.to_string()))?;
    let hash: Digest = blake3::hash(&bytes).into();
    let path = path(hash);
    kajo_gi::replace::replace(&path, |file| file.write_all(&hash).and_then(|()| file.write_all(&bytes)))
        .map_err(unwritable(&path))?;
    Ok(hash)
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<T, BakeError> {
    let failed =
        |cause: &dyn std::fmt::Display| GiError::Load { path: path.to_owned(), cause: cause.to_string() };
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(failed(&"it is not a regular file").into());
    }
    let bytes = std::fs::read(path).map_err(|cause| failed(&cause))?;
    let sound = bytes.split_first_chunk::<32>().filter(|(hash, rest)| blake3::hash(rest) == **hash);
    let value = sound.and_then(|(_, rest)| postcard::from_bytes(rest).ok());
    Ok(value.ok_or_else(|| failed(&"it is damaged, or is no packed cell of this version of Kajo"))?)
}

fn asset_path(folder: &Path, hash: Digest) -> PathBuf {
    folder.join(ASSETS).join(hexadecimal([hash]))
}

pub(super) struct Packer<'a> {
    plan: &'a BakePlan<'a>,
    folder: &'a Path,
    /// What has been written, by its address.
    written: BTreeMap<*const (), Digest>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(plan: &'a BakePlan<'a>, folder: &'a Path) -> Result<Self, BakeError> {
        std::fs::create_dir_all(folder.join(ASSETS)).map_err(unwritable(folder))?;
        Ok(Self { plan, folder, written: BTreeMap::new() })
    }

    /// `value` is what is stored of `asset`.
    fn store<T>(&mut self, asset: &'a T, value: impl Serialize) -> Result<Digest, BakeError> {
        let address = std::ptr::from_ref(asset).cast();
        if !self.written.contains_key(&address) {
            self.written.insert(address, write(&value, |hash| asset_path(self.folder, hash))?);
        }
        Ok(self.written[&address])
    }

    pub(super) fn pack(&mut self, job: &'a CellJob, path: &Path) -> Result<(), BakeError> {
        let (plan, input) = (self.plan, self.plan.input(job));
        let (scene, settings) = (input.scene, input.settings);
        let instances = || input.instances.iter().map(|&index| &scene.instances[index]);
        let in_order =
            |indices: &mut dyn Iterator<Item = usize>| Vec::from_iter(BTreeSet::from_iter(indices));
        let meshes = in_order(&mut instances().map(|instance| instance.mesh));
        let materials = in_order(&mut instances().map(|instance| instance.material));
        let uses = materials.iter().flat_map(|&index| scene.materials[index].textures().flatten());
        let textures = in_order(&mut uses.map(|used| used.texture));
        let place = |kept: &[usize], index: usize| kept.partition_point(|&other| other < index);

        let mut lamps = Vec::new();
        for &lamp in &input.lamps {
            let profile = lamp.profile.as_deref().map(|profile| self.store(profile, profile)).transpose()?;
            let texture = lamp.texture.as_deref().map(|texture| self.store(texture, texture)).transpose()?;
            lamps.push((lamp.clone(), [profile, texture]));
        }
        let package = Package {
            coordinate: job.coordinate,
            origin: plan.origin,
            scene_hash: plan.scene_hash,
            manifest: plan.manifest.to_bytes(),
            quality: settings.quality,
            probes_per_cell: settings.probes_per_cell,
            reach_m: settings.reach_m,
            reflection_probes_per_cell: settings.reflection_probes_per_cell,
            meshes: (meshes.iter().map(|&index| &scene.meshes[index]))
                .map(|mesh| self.store(mesh, (&mesh.vertices, &mesh.indices)))
                .collect::<Result<_, _>>()?,
            textures: (textures.iter().map(|&index| &scene.textures[index]))
                .map(|texture| self.store(texture, texture))
                .collect::<Result<_, _>>()?,
            materials: materials
                .iter()
                .map(|&index| scene.materials[index].map_textures(|&old| place(&textures, old)))
                .collect(),
            instances: instances()
                .map(|own| (place(&meshes, own.mesh), place(&materials, own.material), own.object_to_world))
                .collect(),
            lamps,
            zones: scene.zones.clone(),
            fog: scene.fog,
            fog_volumes: scene.fog_volumes.clone(),
            hints: scene.gi.hints.clone(),
            reflection_probes: input.placed_probes.clone(),
        };
        write(&package, |_| path.to_owned()).map(drop)
    }
}

impl Package {
    fn scene(self, folder: &Path) -> Result<Scene, BakeError> {
        let mut scene = Scene::default();
        for hash in self.meshes {
            let (vertices, indices) = read(&asset_path(folder, hash))?;
            scene.meshes.push(Mesh::new("", vertices, indices));
        }
        scene.textures = self
            .textures
            .into_iter()
            .map(|hash| read(&asset_path(folder, hash)))
            .collect::<Result<_, _>>()?;
        for (mut lamp, [profile, texture]) in self.lamps {
            lamp.profile = profile.map(|hash| read(&asset_path(folder, hash))).transpose()?.map(Arc::new);
            lamp.texture = texture.map(|hash| read(&asset_path(folder, hash))).transpose()?.map(Arc::new);
            scene.lights.push(lamp);
        }
        scene.instances = self
            .instances
            .into_iter()
            .map(|(mesh, material, placed)| Instance::new(mesh, material, placed))
            .collect();
        (scene.materials, scene.zones, scene.fog, scene.fog_volumes) =
            (self.materials, self.zones, self.fog, self.fog_volumes);
        (scene.gi.hints, scene.gi.reflection_probes) = (self.hints, self.reflection_probes);
        Ok(scene)
    }
}

/// Bakes a [`FarmTask`](crate::FarmTask)'s input, to just the cell that a bake of the whole scene has. `threads`
/// and `cancel` are as [`BakeJob`](crate::BakeJob)'s, and `progress` gets the share done.
pub fn bake_packed_cell(
    input: impl AsRef<Path>,
    threads: usize,
    cancel: Option<&AtomicBool>,
    progress: impl Fn(f32) + Sync,
) -> Result<BakeOutcome, BakeError> {
    let path = input.as_ref();
    let package: Package = read(path)?;
    let Package {
        coordinate,
        origin,
        scene_hash,
        quality,
        probes_per_cell,
        reach_m,
        reflection_probes_per_cell,
        ..
    } = package;
    let settings =
        BakeSettings { quality, probes_per_cell, reach_m, reflection_probes_per_cell, region: None };
    let manifest = Manifest::from_bytes(&package.manifest);
    let scene = package.scene(path.parent().unwrap_or(path))?;
    let plan = manifest
        .map(|manifest| BakePlan::of_part(&scene, &settings, coordinate, (origin, scene_hash, manifest)));
    let plan = plan.transpose()?.flatten().ok_or_else(|| GiError::Load {
        path: path.to_owned(),
        cause: "it was packed by another version of Kajo".into(),
    })?;
    let control = Control { threads, cancel, observer: None, progress: &progress };
    control.run(|report| Ok(plan.outcome(plan.bake_cell(coordinate, report)?)))
}
