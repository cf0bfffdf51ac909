//! The hall's materials, and the textures that are painted for them.

use std::f32::consts::{FRAC_PI_4, PI};

use glam::{Affine2, IVec2, Vec2, Vec3, Vec4};
use kajo_scene::{AlphaMode, Material, Texture, TextureUse, Wrap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finish {
    Floor,
    Masonry,
    Trim,
    Marble,
    Blue,
    Red,
    Teal,
    Timber,
    Iron,
    Brass,
    Clay,
    Leaves,
    Bulb,
    Lawn,
    Glass,
}

/// Indices into [`textures`].
const TILES: usize = 0;
const BLOCKS: usize = 1;
const BLOCK_NORMALS: usize = 2;
const MOTTLE: usize = 3;
const GRAIN: usize = 4;
const SPRIG: usize = 5;
pub(super) const PUDDLES: usize = 6;

impl Finish {
    pub(super) fn material(self) -> Material {
        // The colour, the roughness, and a texture with the metres that it covers.
        let (color, roughness, texture) = match self {
            Self::Floor => ([1.0; 3], 0.09, Some((TILES, 3.6 * 0.5_f32.sqrt()))),
            Self::Masonry => ([0.82, 0.70, 0.52], 0.85, Some((BLOCKS, 3.6))),
            Self::Trim => ([0.82, 0.78, 0.70], 0.6, Some((MOTTLE, 1.5))),
            Self::Marble => ([0.85, 0.82, 0.76], 0.3, Some((MOTTLE, 0.8))),
            Self::Blue => ([0.30, 0.50, 0.78], 0.9, Some((MOTTLE, 4.0))),
            Self::Red => ([0.62, 0.13, 0.07], 0.8, Some((MOTTLE, 3.0))),
            Self::Teal => ([0.06, 0.30, 0.34], 0.8, Some((MOTTLE, 3.0))),
            Self::Timber => ([0.30, 0.15, 0.07], 0.45, Some((GRAIN, 1.2))),
            Self::Iron => ([0.025, 0.028, 0.03], 0.45, None),
            Self::Brass => ([0.92, 0.68, 0.30], 0.22, None),
            Self::Clay => ([0.55, 0.22, 0.11], 0.7, Some((MOTTLE, 0.6))),
            Self::Leaves => ([1.0; 3], 0.5, Some((SPRIG, 1.0))),
            Self::Bulb => ([0.8; 3], 0.3, None),
            Self::Glass => ([0.8; 3], 0.05, None),
            Self::Lawn => ([0.13, 0.22, 0.06], 1.0, Some((MOTTLE, 2.0))),
        };
        let turn = if self == Self::Floor { FRAC_PI_4 } else { 0.0 };
        let laid = |(texture, size_m): (usize, f32)| {
            let mut used = TextureUse::new(texture);
            used.uv_transform =
                Affine2::from_scale_angle_translation(Vec2::splat(1.0 / size_m), turn, Vec2::ZERO);
            used
        };
        let mut material = Material::default();
        material.name = format!("{self:?}").to_lowercase();
        (material.base_color, material.roughness) = (Vec3::from(color).extend(1.0), roughness);
        material.base_color_texture = texture.map(laid);
        match self {
            Self::Masonry => {
                material.normal_texture = texture.map(|(_, size_m)| laid((BLOCK_NORMALS, size_m)))
            }
            Self::Brass => material.metallic = 1.0,
            Self::Glass => {
                material.double_sided = true;
                (material.alpha_mode, material.base_color.w, material.translucency) =
                    (AlphaMode::Blend, 0.15, 0.5)
            }
            Self::Bulb => material.emissive_nits = Vec3::new(1.0, 0.68, 0.34) * 16_000.0,
            Self::Leaves => {
                (material.alpha_mode, material.double_sided, material.translucency) =
                    (AlphaMode::Mask(0.5), true, 0.4)
            }
            _ => {}
        }
        material
    }
}

pub(super) fn textures() -> Vec<Texture> {
    let grey = |value: f32| Vec3::splat(value).extend(1.0);
    let mut sprig = paint("sprig", 256, true, sprig);
    sprig.wrap = [Wrap::Clamp; 2];
    vec![
        paint("tiles", 1024, true, tiles),
        paint("blocks", 512, true, |uv| {
            let (height, shade) = block(uv);
            grey(
                (0.62 + 0.38 * height) * (0.84 + 0.16 * shade) * (0.86 + 0.14 * clouds(uv, IVec2::splat(12))),
            )
        }),
        paint("block normals", 512, false, |uv| {
            let height = |uv| block(uv).0 + 0.5 * clouds(uv, IVec2::splat(24));
            let rise = |step: Vec2| height(uv + step / 512.0) - height(uv - step / 512.0);
            (Vec3::new(-rise(Vec2::X), rise(Vec2::Y), 2.0).normalize() * 0.5 + 0.5).extend(1.0)
        }),
        paint("mottle", 256, true, |uv| grey(0.8 + 0.2 * clouds(uv, IVec2::splat(4)))),
        paint("grain", 256, true, |uv| grey(0.45 + 0.55 * clouds(uv, IVec2::new(2, 24)))),
        sprig,
        paint("puddles", 256, false, |uv| grey(((clouds(uv, IVec2::splat(4)) - 0.4) * 12.0).clamp(0.0, 1.0))),
    ]
}

fn paint(name: &str, side: u32, srgb: bool, color: impl Fn(Vec2) -> Vec4) -> Texture {
    let texel = |index: u32| {
        let color = color((Vec2::new((index % side) as f32, (index / side) as f32) + 0.5) / side as f32);
        let encoded = if srgb { color.truncate().powf(1.0 / 2.2).extend(color.w) } else { color };
        encoded.to_array().map(|part| (part * 255.0).round() as u8)
    };
    Texture::new(name, [side; 2], (0..side * side).map(texel).collect(), srgb)
}

/// From 0 to 1, and always the same for a cell.
fn chance(cell: IVec2) -> f32 {
    fastrand::Rng::with_seed(u64::from(cell.x as u32) << 32 | u64::from(cell.y as u32)).f32()
}

/// Four octaves of value noise, from 0 to 1. It tiles, with `cells` across the coarsest.
fn clouds(uv: Vec2, cells: IVec2) -> f32 {
    let octave = |cells: IVec2| {
        let place = uv * cells.as_vec2();
        let (cell, within) = (place.floor().as_ivec2(), place - place.floor());
        let blend = within * within * (3.0 - 2.0 * within);
        let [low, high] = [0, 1].map(|y| {
            let [left, right] = [0, 1].map(|x| chance((cell + IVec2::new(x, y)).rem_euclid(cells) + cells));
            left + (right - left) * blend.x
        });
        low + (high - low) * blend.y
    };
    (0..4).map(|level| octave(cells << level) / (2 << level) as f32).sum::<f32>() / 0.9375
}

/// A chequer of veined marble, four tiles across.
fn tiles(uv: Vec2) -> Vec4 {
    let (tile, within) = ((uv * 4.0).as_ivec2(), (uv * 4.0).fract());
    let own = uv + chance(tile);
    let wave =
        (own.dot(Vec2::from_angle(chance(tile + 9) * PI)) * 14.0 + clouds(own, IVec2::splat(6)) * 7.0).sin();
    let vein = (1.0 - wave.abs()).powi(6) * 0.5 + 0.25 * chance(tile + 20);
    let [stone, streak] = match (tile.x + tile.y) % 2 {
        0 => [Vec3::new(0.70, 0.66, 0.58), Vec3::new(0.42, 0.38, 0.33)],
        _ => [Vec3::new(0.075, 0.095, 0.095), Vec3::new(0.17, 0.20, 0.19)],
    };
    let is_joint = within.min(1.0 - within).min_element() < 0.004;
    if is_joint { Vec3::splat(0.15) } else { stone.lerp(streak, vein) }.extend(1.0)
}

/// Coursed stone: the height, which is 0 in a joint and 1 on a face, and the block's own shade.
fn block(uv: Vec2) -> (f32, f32) {
    let row = (uv.y * 9.0).floor();
    let place = Vec2::new(
        uv.x * 4.0 + 0.5 * row + 0.3 * chance(IVec2::splat((row as i32).rem_euclid(9))),
        uv.y * 9.0,
    );
    let within = place - place.floor();
    let edge_m = (within.min(1.0 - within) * Vec2::new(0.9, 0.4)).min_element();
    ((edge_m / 0.014).min(1.0), chance(place.floor().as_ivec2().rem_euclid(IVec2::new(4, 9))))
}

/// A twig with pointed leaves on both sides. Its colour runs past their edges, so that mips stay green.
fn sprig(uv: Vec2) -> Vec4 {
    let point = Vec2::new((uv.x - 0.5).abs(), 1.0 - uv.y);
    let stagger = if uv.x < 0.5 { 0.07 } else { 0.0 };
    let leaves = [
        (0.08 + stagger, 0.45, 0.46),
        (0.30 + stagger, 0.65, 0.46),
        (0.50 + stagger, 0.85, 0.4),
        (0.66, PI / 2.0, 0.33),
    ];
    let mut color = Vec3::new(0.16, 0.33, 0.05).extend(f32::from(point.x < 0.008 && point.y < 0.7));
    for (height, angle, length) in leaves {
        let along = Vec2::from_angle(-angle).rotate(point - Vec2::Y * height) / length;
        let inside = (along.x.clamp(0.0, 1.0) * PI).sin() * 0.19 - along.y.abs();
        if inside > 0.0 {
            let rib = (1.0 - along.y.abs() * 50.0).max(0.0);
            color = Vec3::new(0.13, 0.30, 0.04)
                .lerp(Vec3::new(0.30, 0.46, 0.09), 0.5 * along.x + 0.5 * rib)
                .extend(1.0);
        }
    }
    color
}
