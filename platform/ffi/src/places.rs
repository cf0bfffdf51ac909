//! Zones, EV decals and fog.

use std::ffi::c_char;

use kajo::glam::Quat;
use kajo::scene::{EvDecal, Fog, FogVolume, Region, Zone};

use crate::abi::*;
use crate::error::{KajoResult, Outcome};
use crate::parts::KajoHandle;
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, create, find, stale};

/// A box that may be turned.
#[repr(C)]
#[derive(Default)]
pub struct KajoRegion {
    /// In world space, or for a GI proxy in its mesh's.
    pub center: [f32; 3],
    /// From the centre to the faces, along the box's own axes.
    pub half_size_m: [f32; 3],
    /// A unit quaternion, XYZW. All zeros is no turn.
    pub rotation: [f32; 4],
}

/// A room or an area. Where zones overlap, a point belongs to the smallest.
#[repr(C)]
pub struct KajoZone {
    /// Its sizeof.
    pub struct_size: usize,
    /// What other zones call it. It may be null.
    pub name: *const c_char,
    /// The names of the zones that can be seen from it.
    pub sees: *const *const c_char,
    /// The length of sees.
    pub sees_count: u32,
    /// Where it is.
    pub region: KajoRegion,
    /// The exposure that suits its light, -20 to 30. It pre-exposes the frame while the camera is inside.
    pub ev100: f32,
}

/// A patch of a zone that KAJO_EXPOSURE_ZONES exposes differently.
#[repr(C)]
pub struct KajoEvDecal {
    /// Its sizeof.
    pub struct_size: usize,
    /// The surfaces inside take its exposure.
    pub region: KajoRegion,
    /// -20 to 30.
    pub ev100: f32,
}

/// The fog that fills the world. A density is the share of light that a metre stops, 0 to 100.
#[repr(C)]
pub struct KajoFog {
    /// Its sizeof.
    pub struct_size: usize,
    /// Of an even layer. Default 0.
    pub density_per_m: f32,
    /// The height at which that ends. Default 20.
    pub top_m: f32,
    /// Of the height fog, at and under base_m. Default 0.
    pub height_density_per_m: f32,
    /// Default 0.
    pub base_m: f32,
    /// The rise over which the height fog thins to 37%. Default 4.
    pub falloff_m: f32,
    /// The share of the light that it stops which is scattered. Default 0.9.
    pub albedo: [f32; 3],
    /// The mean cosine by which all fog turns light, -0.9 to 0.9. Default 0.3.
    pub anisotropy: f32,
}

/// A box of fog, which adds to the world's.
#[repr(C)]
pub struct KajoFogVolume {
    /// Its sizeof.
    pub struct_size: usize,
    /// Where it is.
    pub region: KajoRegion,
    /// 0 to 100. Default 0.
    pub density_per_m: f32,
    /// Default 0.9.
    pub albedo: [f32; 3],
    /// How far inside its faces it reaches its full density. Default 0.5.
    pub feather_m: f32,
}

growable!(KajoZone up to ev100, KajoEvDecal up to ev100, KajoFog up to anisotropy, KajoFogVolume up to feather_m);

impl KajoRegion {
    pub(crate) fn read(&self) -> Region {
        let rotation =
            if self.rotation == [0.0; 4] { Quat::IDENTITY } else { Quat::from_array(self.rotation) };
        Region { center: self.center.into(), half_size_m: self.half_size_m.into(), rotation }
    }
}

impl Default for KajoFog {
    fn default() -> Self {
        let Fog { density_per_m, top_m, height_density_per_m, base_m, falloff_m, albedo, anisotropy, .. } =
            Fog::default();
        Self {
            struct_size: 0,
            density_per_m,
            top_m,
            height_density_per_m,
            base_m,
            falloff_m,
            albedo: albedo.into(),
            anisotropy,
        }
    }
}

impl Default for KajoFogVolume {
    fn default() -> Self {
        let region = KajoRegion::default();
        let FogVolume { density_per_m, albedo, feather_m, .. } = FogVolume::new(region.read(), 0.0);
        Self { struct_size: 0, region, density_per_m, albedo: albedo.into(), feather_m }
    }
}

unsafe fn read_zone(given: *const KajoZone) -> Outcome<Zone> {
    let given = read(given)?;
    let mut zone = Zone::new(text(given.name), given.region.read(), given.ev100);
    zone.sees = list("sees", given.sees, given.sees_count as usize)?.iter().map(|&name| text(name)).collect();
    Ok(zone)
}

unsafe fn read_ev_decal(given: *const KajoEvDecal) -> Outcome<EvDecal> {
    read(given).map(|given| EvDecal::new(given.region.read(), given.ev100))
}

unsafe fn read_fog_volume(given: *const KajoFogVolume) -> Outcome<FogVolume> {
    let given = read_over(given, KajoFogVolume::default())?;
    let mut volume = FogVolume::new(given.region.read(), given.density_per_m);
    (volume.albedo, volume.feather_m) = (given.albedo.into(), given.feather_m);
    Ok(volume)
}

/// Gives clear air.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_fog(out: *mut KajoFog, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Gives an empty box with soft edges.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_fog_volume(out: *mut KajoFogVolume, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Applies from the next frame on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_fog(renderer: *mut KajoRenderer, fog: *const KajoFog) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (given, mut fog) = (read_over(fog, KajoFog::default())?, Fog::default());
        (fog.density_per_m, fog.top_m) = (given.density_per_m, given.top_m);
        (fog.height_density_per_m, fog.base_m, fog.falloff_m) =
            (given.height_density_per_m, given.base_m, given.falloff_m);
        (fog.albedo, fog.anisotropy) = (given.albedo.into(), given.anisotropy);
        Ok(inner.world().set_fog(fog).map(|()| objects.fog = Some(inner.world().at_home(&fog)))?)
    })
}

/// Adds a zone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_zone(
    renderer: *mut KajoRenderer,
    zone: *const KajoZone,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let part = read_zone(zone)?;
        Ok(Object::Zone(renderer.inner.world().add_zone(&part)?, renderer.inner.world().at_home(&part)))
    })
}

/// Replaces a zone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_zone(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    zone: *const KajoZone,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (part, (id, copy)) = (read_zone(zone)?, find!(objects, handle, Zone(id, copy))?);
        Ok(inner.world().set_zone(*id, &part).map(|()| *copy = inner.world().at_home(&part))?)
    })
}

/// Adds an EV decal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_ev_decal(
    renderer: *mut KajoRenderer,
    ev_decal: *const KajoEvDecal,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let part = read_ev_decal(ev_decal)?;
        Ok(Object::EvDecal(renderer.inner.world().add_ev_decal(&part)?))
    })
}

/// Replaces an EV decal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_ev_decal(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    ev_decal: *const KajoEvDecal,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (part, (id,)) = (read_ev_decal(ev_decal)?, find!(objects, handle, EvDecal(id))?);
        Ok(inner.world().set_ev_decal(*id, &part)?)
    })
}

/// Adds a box of fog.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_fog_volume(
    renderer: *mut KajoRenderer,
    fog_volume: *const KajoFogVolume,
    out: *mut KajoHandle,
) -> KajoResult {
    create(renderer, out, |renderer| {
        let part = read_fog_volume(fog_volume)?;
        Ok(Object::FogVolume(
            renderer.inner.world().add_fog_volume(&part)?,
            renderer.inner.world().at_home(&part),
        ))
    })
}

/// Replaces a box of fog.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_update_fog_volume(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    fog_volume: *const KajoFogVolume,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (part, (id, copy)) = (read_fog_volume(fog_volume)?, find!(objects, handle, FogVolume(id, copy))?);
        Ok(inner.world().set_fog_volume(*id, &part).map(|()| *copy = inner.world().at_home(&part))?)
    })
}
