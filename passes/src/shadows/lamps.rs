//! Shares the lamp atlas among the lamps, and gives their views.

use glam::{DMat3, DMat4, DVec3, DVec4};
use kajo_scene::{Light, LightShape};

use super::atlas::{Layout, Projector};

/// Wider spots than this get a cube, as one view would spread its texels too unevenly.
const WIDEST_SPOT_RAD: f32 = 1.05;
const NEAR_M: f64 = 0.02;
/// Texels around a view's edge that the shadow filter and the receiver's lift may reach.
const BORDER_TEXELS: f64 = 8.0;
/// From the sharpest to the roomiest.
const LAYOUTS: [Layout; 4] = [
    Layout { columns: 4, tile_size: 1024 },
    Layout { columns: 8, tile_size: 512 },
    Layout { columns: 16, tile_size: 256 },
    Layout { columns: 32, tile_size: 128 },
];

pub(crate) fn has_cube_shadow(light: &Light) -> bool {
    !matches!(light.shape, LightShape::Spot { outer_rad, .. } if outer_rad <= WIDEST_SPOT_RAD)
}

fn view_count(light: &Light) -> u32 {
    if has_cube_shadow(light) { 6 } else { 1 }
}

/// Chooses the atlas's layout, and which lamps get shadows: all that want them, or if the roomiest
/// layout is too small, those that are brightest at the camera.
pub(super) fn choose(lamps: &[&Light], camera: glam::Vec3) -> (Layout, Vec<bool>) {
    let mut casting: Vec<usize> = (0..lamps.len()).filter(|&index| lamps[index].casts_shadows).collect();
    let wanted: u32 = casting.iter().map(|&index| view_count(lamps[index])).sum();
    let layout =
        LAYOUTS.into_iter().find(|layout| layout.capacity() >= wanted).unwrap_or(LAYOUTS[LAYOUTS.len() - 1]);
    let brightness = |index: usize| {
        lamps[index].candela.max_element() / (1.0 + lamps[index].position.distance_squared(camera))
    };
    casting.sort_by(|&a, &b| brightness(b).total_cmp(&brightness(a)));

    let (mut is_shadowed, mut free) = (vec![false; lamps.len()], layout.capacity());
    for index in casting {
        if let Some(left) = free.checked_sub(view_count(lamps[index])) {
            (is_shadowed[index], free) = (true, left);
        }
    }
    (layout, is_shadowed)
}

/// One view, or six in the order of a cube's faces.
pub(super) fn projectors(light: &Light, tile_size: u32) -> Vec<Projector> {
    let (axes, slope) = match light.shape {
        LightShape::Spot { direction, outer_rad, .. } if !has_cube_shadow(light) => {
            (vec![direction.as_dvec3().normalize()], f64::from(outer_rad.tan()).max(1e-3))
        }
        _ => (DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).collect(), 1.0),
    };
    let size = f64::from(tile_size);
    let slope = slope * size / (size - 2.0 * BORDER_TEXELS);
    // Reverse Z, ending at the lamp's reach so that casters beyond it are culled.
    let far_m = f64::from(light.reach_m()).max(2.0 * NEAR_M);
    let depth_scale = NEAR_M / (far_m - NEAR_M);
    let view_to_clip = DMat4::from_cols(
        DVec4::X / slope,
        DVec4::Y / slope,
        DVec4::new(0.0, 0.0, -depth_scale, 1.0),
        DVec4::Z * (far_m * depth_scale),
    );
    let projector = |axis: DVec3| {
        let (right, up) = axis.any_orthonormal_pair();
        let world_to_view = DMat4::from_mat3(DMat3::from_cols(right, up, axis).transpose())
            * DMat4::from_translation(-light.position.as_dvec3());
        Projector { world_to_clip: view_to_clip * world_to_view, texel_m: (2.0 * slope / size) as f32 }
    };
    axes.into_iter().map(projector).collect()
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn a_full_atlas_drops_the_dimmest_lamps() {
        let lamps: Vec<Light> =
            (1..=200).map(|candela| Light::point(Vec3::X, Vec3::splat(candela as f32))).collect();
        let (layout, is_shadowed) = choose(&lamps.iter().collect::<Vec<_>>(), Vec3::ZERO);
        let kept = (layout.capacity() / 6) as usize;
        assert_eq!(is_shadowed, [vec![false; 200 - kept], vec![true; kept]].concat());
    }
}
