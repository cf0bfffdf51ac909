//! Reflection probes: what each one sees, stored as surfaces so that it can be lit anew.

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};
use half::f16;

/// Texels along the edge of a capture's octahedral map.
pub const CAPTURE_SIZE: usize = 128;
/// The most reflection probes in a cell.
pub const MAX_REFLECTION_PROBES: usize = 64;

/// The surface that one texel of a capture shows.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct SeenSurface {
    /// From the probe. It is negative for shiny metal, which is lit from the mirrored direction alone.
    pub distance_m: f16,
    /// An octahedral point, in 127ths.
    pub normal: [i8; 2],
    /// Square roots, in 255ths.
    pub albedo: [u8; 3],
    /// How much of the texel is sky, in 255ths.
    pub sky_share: u8,
    /// Its emission and the lamp light that it reflects, in cd/m²: 255ths of 2 to the last byte less 128.
    /// Where that byte is 0 there is none, and any other three are the colour of the glass before its sky.
    pub own_nits: [u8; 4],
}

/// One reflection probe.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Capture {
    /// From its cell's lowest corner.
    pub position: Vec3,
    /// Nearly all the surfaces that it sees are within this distance.
    pub reach_m: f32,
    /// The largest channel of any of their `own_nits`.
    pub brightest_nits: f32,
    /// Row by row. [`Capture::direction`] says where each looks.
    pub surfaces: [SeenSurface; CAPTURE_SIZE * CAPTURE_SIZE],
}

/// The shapes of a probe that serves whatever is near it, and that no diffuse probe needs to choose.
/// Planes are relative to its position, and are positive inside.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct ProbeBox {
    /// Their values, clamped to 0 to 1, multiply to its weight.
    pub influence: [Vec4; 6],
    /// What it shows is taken to lie on these.
    pub parallax: [Vec4; 6],
    /// An index into the cell's captures.
    pub capture: u32,
    /// Zero.
    pub padding: [u32; 3],
}

impl ProbeBox {
    pub(crate) fn all_from_bytes(mut bytes: &[u8]) -> Result<Vec<Self>, &'static str> {
        let count = bytes.len().div_ceil(size_of::<Self>()).min(MAX_REFLECTION_PROBES);
        super::take(&mut bytes, count as u32)
    }

    pub(crate) fn check_all(boxes: &[Self], captures: usize) -> Result<(), &'static str> {
        let is_sound = boxes.len() <= MAX_REFLECTION_PROBES
            && boxes.iter().all(|shape| (shape.capture as usize) < captures);
        if is_sound { Ok(()) } else { Err("a placed reflection probe is missing") }
    }
}

/// The two reflection probes that serve the points around a diffuse probe.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Choice {
    /// Indices into the cell's captures.
    pub probes: [u8; 2],
    /// In 255ths. What they leave over falls back to the sky.
    pub weights: [u8; 2],
}

impl SeenSurface {
    /// Its normal, as a unit vector.
    pub fn unit_normal(&self) -> Vec3 {
        from_octahedron(Vec2::from(self.normal.map(f32::from)) / 127.0)
    }

    /// Its emission and the lamp light that it reflects, in cd/m².
    pub fn own_light(&self) -> Vec3 {
        unpack_nits(self.own_nits)
    }

    /// The same, with the colour of the glass before its sky in place of its own light.
    pub fn with_sky_tint(self, tint: Vec3) -> Self {
        let [red, green, blue] =
            (255.0 * tint / tint.max_element()).round().to_array().map(|byte| byte as u8);
        Self { own_nits: [red, green, blue, 0], ..self }
    }

    fn has_sky_tint(&self) -> bool {
        self.own_nits[3] == 0 && self.own_nits != [0; 4]
    }

    /// Packs a surface. `normal` need not be a unit vector.
    pub fn new(distance_m: f32, normal: Vec3, albedo: Vec3, sky_share: f32, own_nits: Vec3) -> Self {
        let point = to_octahedron(normal);
        let byte = |share: f32| (share * 255.0).round() as u8;
        Self {
            distance_m: f16::from_f32(distance_m.clamp(-60_000.0, 60_000.0)),
            normal: point.to_array().map(|axis| (axis * 127.0).round() as i8),
            albedo: albedo.to_array().map(|channel| byte(channel.sqrt())),
            sky_share: byte(sky_share),
            own_nits: pack_nits(own_nits),
        }
    }
}

fn pack_nits(nits: Vec3) -> [u8; 4] {
    let exponent = nits.max_element().log2().ceil().clamp(-100.0, 100.0);
    let [red, green, blue] = (nits / exponent.exp2()).to_array().map(|share| (share * 255.0).round() as u8);
    [red, green, blue, (exponent + 128.0) as u8]
}

fn unpack_nits(bytes: [u8; 4]) -> Vec3 {
    let [red, green, blue, exponent] = bytes.map(f32::from);
    Vec3::new(red, green, blue) * ((exponent - 128.0).exp2() / 255.0)
}

/// The `own_nits` of a capture's surfaces under one of an octree's lighting sets.
pub type SetLight = [[u8; 4]; CAPTURE_SIZE * CAPTURE_SIZE];

/// `direction` need not be a unit vector.
pub(super) fn to_octahedron(direction: Vec3) -> Vec2 {
    let flat = direction.truncate() / direction.abs().element_sum().max(1e-9);
    if direction.z >= 0.0 { flat } else { fold(flat) }
}

pub(super) fn from_octahedron(point: Vec2) -> Vec3 {
    let z = 1.0 - point.abs().element_sum();
    if z >= 0.0 { point } else { fold(point) }.extend(z).normalize()
}

fn fold(point: Vec2) -> Vec2 {
    (1.0 - Vec2::new(point.y, point.x).abs()) * point.signum()
}

impl Capture {
    /// Its own light alone.
    pub fn set_light(&self) -> SetLight {
        self.surfaces.map(|surface| surface.own_nits)
    }

    /// Replaces its own light by a weighted sum.
    pub fn blend<'a>(&mut self, lights: impl Iterator<Item = (&'a SetLight, f32)> + Clone) {
        self.brightest_nits = 0.0;
        for (texel, surface) in self.surfaces.iter_mut().enumerate().filter(|(_, seen)| !seen.has_sky_tint())
        {
            let nits: Vec3 = lights.clone().map(|(light, weight)| unpack_nits(light[texel]) * weight).sum();
            (surface.own_nits, self.brightest_nits) =
                (pack_nits(nits), self.brightest_nits.max(nits.max_element()));
        }
    }

    /// The direction of a place on the map. The outermost texels' centres lie on its edge, so that
    /// filtering needs no border. The map's centre is +Z.
    pub fn direction(texel: Vec2) -> Vec3 {
        from_octahedron(texel * (2.0 / (CAPTURE_SIZE - 1) as f32) - 1.0)
    }

    /// The inverse of [`Self::direction`].
    pub fn texel(direction: Vec3) -> Vec2 {
        (to_octahedron(direction) + 1.0) * (0.5 * (CAPTURE_SIZE - 1) as f32)
    }

    pub(crate) fn all_from_bytes(bytes: &[u8]) -> Result<Vec<Self>, &'static str> {
        let is_whole = bytes.len().is_multiple_of(size_of::<Self>());
        is_whole
            .then(|| bytemuck::pod_collect_to_vec(bytes))
            .ok_or("its reflection probes have the wrong size")
    }

    pub(crate) fn check_all(captures: &[Self], choices: &[Choice]) -> Result<(), &'static str> {
        if captures.len() > MAX_REFLECTION_PROBES {
            return Err("it has too many reflection probes");
        }
        let is_sane = |capture: &Self| {
            capture.position.abs().cmplt(Vec3::splat(1e6)).all()
                && (0.01..1e3).contains(&capture.reach_m)
                && (0.0..=f32::MAX).contains(&capture.brightest_nits)
        };
        let is_served = |choice: &Choice| {
            (0..2).all(|at| choice.weights[at] == 0 || usize::from(choice.probes[at]) < captures.len())
        };
        if !(captures.iter().all(is_sane) && choices.iter().all(is_served)) {
            return Err("a reflection probe is missing or out of range");
        }
        Ok(())
    }
}
