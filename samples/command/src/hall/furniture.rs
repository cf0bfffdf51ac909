//! What stands and hangs in the hall.

use std::f32::consts::{FRAC_PI_2, TAU};

use fastrand::Rng;
use glam::{Affine3A, Vec2, Vec3};
use kajo_scene::{Light, LightShape, Mesh};

use super::finishes::Finish::*;
use super::shapes::Pen;
use super::{AISLE_HEIGHT_M, AISLE_M, BAY_M, CORNICE_M, LENGTH_M, NAVE_M, PENDULUM_M, Site};

pub(super) fn furnish(site: &mut Site) {
    let mut random = Rng::with_seed(7);
    for (x, bays, height_m) in
        [(2.6, 2.0, 2.9), (2.6, 4.0, 2.5), (-2.65, 3.0, 2.6), (-2.4, 5.55, 2.7), (2.4, 5.55, 2.7)]
    {
        pot(site.at(x, -bays * BAY_M, 0.0));
        tree(site, height_m, 26, &mut random);
    }
    garden(site, &mut random);
    for bays in [2.5, 3.5, 4.5] {
        bench(site.at(NAVE_M - 0.55, -bays * BAY_M, -FRAC_PI_2));
    }
    for bays in [1.5, 2.5, 4.5] {
        bench(site.at(0.45 - AISLE_M, -bays * BAY_M, FRAC_PI_2));
        lamp(site.at(1.3 - AISLE_M, -bays * BAY_M, 0.0));
    }
    for bays in [3.0, 5.0] {
        chandelier(site.at(0.0, -bays * BAY_M, 0.0));
    }
}

/// Trees and bushes for the windows to look out on, too low to take their sun.
fn garden(site: &mut Site, random: &mut Rng) {
    let beside = (0..9).map(|place| (12.0, -3.0 - 3.2 * place as f32));
    let beyond = (0..5).map(|place| (3.1 * place as f32 - 3.6, -LENGTH_M - 7.5));
    for (x, z) in beside.chain(beyond) {
        let height_m = 3.6 + 1.2 * random.f32();
        tree(site.at(x, z, 0.0), height_m, 24, random);
        site.at(x - 1.1, z + 1.5, 0.0);
        for _ in 0..260 {
            let way = anywhere(random);
            let way = way.with_y(way.y.abs());
            sprig(site, way * Vec3::new(1.3, 0.9, 1.4) - Vec3::Y * 0.1, way, 0.7, random);
        }
    }
}

fn anywhere(random: &mut Rng) -> Vec3 {
    Vec3::from([(); 3].map(|()| random.f32() - 0.5)).normalize_or(Vec3::Y)
}

/// It grows roughly along `way`, and tends to face the sky.
fn sprig(site: &mut Site, foot: Vec3, way: Vec3, size_m: f32, random: &mut Rng) {
    let up = (way * 0.7 + anywhere(random)).normalize();
    let right = up.cross(anywhere(random) * 0.7 + Vec3::Y).normalize_or(Vec3::X);
    let tint = Vec3::new(0.8, 0.88, 0.8) + anywhere(random).x * Vec3::new(0.2, 0.12, 0.1);
    site.pen(Leaves).card(foot, up * size_m, right * size_m, tint);
}

/// A ball on a wire, hanging from the origin.
pub(super) fn pendulum() -> Mesh {
    let mut mesh = Mesh::new("pendulum", Vec::new(), Vec::new());
    let (mut pen, center) = (Pen { mesh: &mut mesh, frame: Affine3A::IDENTITY }, Vec3::NEG_Y * PENDULUM_M);
    pen.rod(Vec3::ZERO, center, [0.005; 2]);
    pen.ball(center, 0.36, 48);
    pen.rod(center + Vec3::Y * 0.35, center + Vec3::Y * 0.55, [0.05, 0.004]);
    pen.rod(center - Vec3::Y * 0.35, center - Vec3::Y * 0.62, [0.05, 0.0]);
    mesh
}

fn pot(site: &mut Site) {
    let profile = [
        [0.27, 0.0],
        [0.27, 0.05],
        [0.24, 0.07],
        [0.33, 0.25],
        [0.39, 0.45],
        [0.40, 0.58],
        [0.44, 0.6],
        [0.44, 0.67],
        [0.37, 0.67],
        [0.36, 0.58],
    ];
    site.pen(Clay).lathe(Vec3::ZERO, &profile.map(Vec2::from), 28);
    site.pen(Timber).lathe(Vec3::Y * 0.6, &[Vec2::X * 0.38, Vec2::ZERO], 28);
}

/// A trunk whose branches fill a ball, with sprigs of leaves along them.
fn tree(site: &mut Site, height_m: f32, branches: u32, random: &mut Rng) {
    let (crown_m, thickness_m) = (0.25 * height_m, 0.013 * height_m);
    let fork = Vec3::Y * (height_m - 1.7 * crown_m) + anywhere(random) * 0.05;
    site.pen(Timber).rod(Vec3::NEG_Y * 0.2, fork + Vec3::Y * 0.02, [1.4 * thickness_m, 0.7 * thickness_m]);
    site.pen(Timber).ball(fork, 0.85 * thickness_m, 8);
    for _ in 0..branches {
        let tip = Vec3::Y * (height_m - crown_m) + anywhere(random) * crown_m * 0.85;
        site.pen(Timber).rod(fork, tip, [0.35 * thickness_m, 0.0]);
        for step in 0..12 {
            sprig(
                site,
                fork.lerp(tip, 0.5 + step as f32 / 22.0),
                (tip - fork).normalize(),
                0.42 * crown_m,
                random,
            );
        }
    }
}

fn bench(site: &mut Site) {
    for slat in -2..2 {
        let z = slat as f32 * 0.115;
        site.pen(Timber).block([-0.95, 0.42, z + 0.007], [0.95, 0.47, z + 0.108]);
    }
    for x in [-0.72, 0.72] {
        for (half_m, bottom, top) in [(0.09, 0.0, 0.07), (0.055, 0.07, 0.36), (0.08, 0.36, 0.42)] {
            site.pen(Trim).block([x - half_m, bottom, -0.12 - half_m], [x + half_m, top, 0.12 + half_m]);
        }
    }
}

/// A bulb in a brass shade, on a wire. The light is just under the bulb, which would else shadow it.
fn lamp(site: &mut Site) {
    let rim = Vec3::Y * 3.2;
    let shade = [
        [0.0, 0.19],
        [0.1, 0.17],
        [0.21, 0.1],
        [0.28, 0.0],
        [0.3, 0.0],
        [0.23, 0.11],
        [0.12, 0.19],
        [0.04, 0.22],
        [0.03, 0.3],
        [0.0, 0.3],
    ];
    site.pen(Brass).lathe(rim, &shade.map(Vec2::from), 24);
    site.pen(Iron).rod(rim + Vec3::Y * 0.25, Vec3::Y * AISLE_HEIGHT_M, [0.005; 2]);
    site.pen(Bulb).ball(rim + Vec3::Y * 0.04, 0.1, 16);
    let mut light =
        Light::point(site.frame.transform_point3(rim - Vec3::Y * 0.1), Vec3::new(1.0, 0.72, 0.42) * 14_000.0);
    light.shape = LightShape::Spot { direction: Vec3::NEG_Y, inner_rad: 0.9, outer_rad: 1.3 };
    light.range_m = Some(9.0);
    site.lights.push(light);
}

/// A hoop of bulbs on fine wires.
fn chandelier(site: &mut Site) {
    let (hoop, hub, radius_m) = (Vec3::Y * 4.7, Vec3::Y * 6.6, 1.05);
    let band = [[0.012, 0.0], [0.012, 0.07], [-0.012, 0.07], [-0.012, 0.0], [0.012, 0.0]];
    site.pen(Brass).lathe(hoop, &band.map(|[out, up]| Vec2::new(radius_m + out, up)), 48);
    site.pen(Brass).ball(hub, 0.06, 12);
    site.pen(Iron).rod(hub, Vec3::Y * (CORNICE_M + NAVE_M), [0.008; 2]);
    for bulb in 0..12 {
        let way = Vec2::from_angle(bulb as f32 * TAU / 12.0) * radius_m;
        let seat = hoop + Vec3::new(way.x, 0.05, way.y);
        site.pen(Brass).rod(seat, seat + Vec3::Y * 0.13, [0.01, 0.018]);
        site.pen(Bulb).ball(seat + Vec3::Y * 0.16, 0.05, 10);
        if bulb % 2 == 0 {
            site.pen(Iron).rod(seat, hub, [0.003; 2]);
        }
    }
}
