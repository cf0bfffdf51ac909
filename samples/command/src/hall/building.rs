//! The hall's walls, arcade, vault and windows.
//!
//! A wall is built in a frame of its own: X along it, and Z from its face into the room.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use glam::{Vec2, Vec3};

use super::finishes::Finish::{self, *};
use super::shapes::arc;
use super::{AISLE_HEIGHT_M, AISLE_M, BAY_M, BAYS, CORNICE_M, LENGTH_M, NAVE_M, Site, WALL_M};

const HALF_BAY_M: f32 = BAY_M / 2.0;
const HALF_TURN: [f32; 2] = [PI, 0.0];
const THROUGH_WALL: [f32; 2] = [-WALL_M, 0.0];
/// The depths of a window's bars.
const GLAZING: [f32; 2] = [-0.36, -0.31];
const COLUMN_M: f32 = 3.3;
const ROOF_M: f32 = CORNICE_M + NAVE_M + 0.4;

/// A round-headed opening, centred on its frame.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub(super) radius_m: f32,
    pub(super) sill_m: f32,
    /// Where the arch starts.
    pub(super) spring_m: f32,
}

pub(super) const WINDOW: Opening = Opening { radius_m: 1.0, sill_m: 0.95, spring_m: 3.9 };
pub(super) const DOORWAY: Opening = Opening { radius_m: 1.35, sill_m: 0.0, spring_m: 3.2 };
/// It is a whole circle.
pub(super) const ROSE: Opening = Opening { radius_m: 1.2, sill_m: 6.0, spring_m: 7.2 };

impl Opening {
    fn center(self) -> Vec2 {
        Vec2::Y * self.spring_m
    }
}

pub(super) fn raise(site: &mut Site) {
    let (left, right) = (-AISLE_M - WALL_M, NAVE_M + WALL_M);
    site.pen(Floor).block([left, -0.3, WALL_M], [right, 0.0, -LENGTH_M - WALL_M]);
    site.pen(Lawn).block([left - 1.0, -0.5, 2.0], [right + 10.0, -0.1, -LENGTH_M - 9.0]);
    vault(site);
    aisle(site);
    for bay in 0..BAYS {
        let z = -(bay as f32 + 0.5) * BAY_M;
        window_bay(site.at(NAVE_M, z, -FRAC_PI_2));
        arcade_bay(site.at(-NAVE_M, z, FRAC_PI_2));
        aisle_bay(site.at(-AISLE_M, z, FRAC_PI_2));
    }
    for line in 0..=BAYS {
        let z = -(line as f32) * BAY_M;
        pilaster(site.at(NAVE_M, z, -FRAC_PI_2), 0.0);
        pilaster(site.at(-NAVE_M, z, FRAC_PI_2), COLUMN_M + 0.55);
        column(site.at(-NAVE_M - WALL_M / 2.0, z, 0.0));
    }
    end_wall(site.at(0.0, -LENGTH_M, 0.0));
    end_wall(site.at(0.0, 0.0, PI));
}

/// The wall over an arch, up to `top_m`.
fn spandrel(site: &mut Site, finish: Finish, center: Vec2, radius_m: f32, top_m: f32) {
    let curve = arc(center, radius_m, HALF_TURN, 24);
    site.pen(finish).slab(
        &curve,
        &Vec::from_iter(curve.iter().map(|point| point.with_y(top_m))),
        THROUGH_WALL,
    );
}

/// A wall with a framed and glazed opening. The frame is a little narrower, and so lines it.
fn pierced_wall(site: &mut Site, finish: Finish, opening: Opening, half_width_m: f32, top_m: f32) {
    let Opening { radius_m, sill_m, spring_m } = opening;
    let (rough, outer, depths) = (radius_m + 0.04, radius_m + 0.2, [-WALL_M - 0.03, 0.06]);
    spandrel(site, finish, opening.center(), rough, top_m);
    site.pen(Trim).ring(opening.center(), [radius_m, outer], HALF_TURN, depths);
    keystone(site, spring_m + radius_m, 0.12);
    for side in [-1.0, 1.0] {
        site.pen(finish).block([side * rough, 0.0, -WALL_M], [side * half_width_m, top_m, 0.0]);
        site.pen(Trim).block([side * radius_m, sill_m, depths[0]], [side * outer, spring_m, depths[1]]);
        site.pen(Trim).block(
            [side * (radius_m - 0.03), spring_m - 0.12, -0.25],
            [side * (outer + 0.04), spring_m + 0.01, 0.1],
        );
    }
    if sill_m > 0.0 {
        site.pen(finish).block([-rough, 0.0, -WALL_M], [rough, sill_m - 0.05, 0.0]);
        site.pen(Trim).block([-outer - 0.08, sill_m - 0.1, -WALL_M - 0.06], [outer + 0.08, sill_m, 0.16]);
    }
    glazing(site, opening);
}

fn keystone(site: &mut Site, bottom_m: f32, depth_m: f32) {
    let edge = |half_m: f32, y| [Vec2::new(-half_m, y), Vec2::new(half_m, y)];
    site.pen(Trim).slab(&edge(0.09, bottom_m - 0.04), &edge(0.14, bottom_m + 0.32), [-0.2, depth_m]);
}

/// A grid of mullions under a fanlight.
fn glazing(site: &mut Site, opening: Opening) {
    let (Opening { radius_m, sill_m, spring_m }, mut iron) = (opening, site.pen(Iron));
    for column in -2..=2 {
        let (x, half_m) = (column as f32 * radius_m / 2.0, if column % 2 == 0 { 0.035 } else { 0.014 });
        iron.block([x - half_m, sill_m, GLAZING[0]], [x + half_m, spring_m, GLAZING[1]]);
    }
    for row in 0..=5 {
        let (y, half_m) =
            (sill_m + (spring_m - sill_m) * row as f32 / 5.0, if row % 5 == 0 { 0.04 } else { 0.014 });
        iron.block([-radius_m, y - half_m, GLAZING[0] + 0.005], [radius_m, y + half_m, GLAZING[1] - 0.005]);
    }
    for radii in [[radius_m / 2.0 - 0.015, radius_m / 2.0 + 0.015], [radius_m - 0.035, radius_m + 0.02]] {
        iron.ring(opening.center(), radii, HALF_TURN, GLAZING);
    }
    for spoke in 1..6 {
        let point = |reach_m: f32| {
            (opening.center() + Vec2::from_angle(spoke as f32 * PI / 6.0) * reach_m).extend(-0.335)
        };
        iron.rod(point(radius_m / 2.0), point(radius_m), [0.015; 2]);
    }
}

/// A stepped moulding along a wall, whose top is at `top_m`.
fn cornice(site: &mut Site, half_width_m: f32, top_m: f32, proud_m: f32) {
    for (bottom, top, depth) in [(0.36, 0.24, 0.06), (0.24, 0.1, 0.12), (0.1, 0.0, 0.24)] {
        let half_m = half_width_m + if proud_m > 0.0 { depth } else { 0.0 };
        // Round a pilaster it is a hair higher, so that the two do not share a face.
        let lift = proud_m * 0.01;
        site.pen(Trim)
            .block([-half_m, top_m - bottom + lift, -0.1], [half_m, top_m - top + lift, proud_m + depth]);
    }
}

fn window_bay(site: &mut Site) {
    pierced_wall(site, Masonry, WINDOW, HALF_BAY_M, CORNICE_M);
    site.pen(Trim).block([-HALF_BAY_M, 0.0, -0.1], [HALF_BAY_M, 0.25, 0.05]);
    cornice(site, HALF_BAY_M, CORNICE_M, 0.0);
}

fn arcade_bay(site: &mut Site) {
    let (center, radius_m) = (Vec2::Y * COLUMN_M, 1.5);
    spandrel(site, Masonry, center, radius_m + 0.04, CORNICE_M);
    for side in [-1.0, 1.0] {
        site.pen(Masonry)
            .block([side * (radius_m + 0.04), COLUMN_M, -WALL_M], [side * HALF_BAY_M, CORNICE_M, 0.0]);
    }
    site.pen(Trim).ring(center, [radius_m, radius_m + 0.2], HALF_TURN, [-WALL_M - 0.04, 0.04]);
    site.pen(Trim).ring(center, [radius_m + 0.19, radius_m + 0.27], HALF_TURN, [-WALL_M - 0.08, 0.08]);
    keystone(site, COLUMN_M + radius_m, 0.14);
    cornice(site, HALF_BAY_M, CORNICE_M, 0.0);
}

/// It carries one of the vault's ribs. Over a column it starts from a corbel.
fn pilaster(site: &mut Site, bottom_m: f32) {
    site.pen(Trim).block([-0.26, bottom_m, -0.1], [0.26, CORNICE_M - 0.2, 0.16]);
    if bottom_m == 0.0 {
        site.pen(Trim).block([-0.34, 0.0, -0.1], [0.34, 0.4, 0.24]);
        site.pen(Trim).block([-0.30, 0.4, -0.1], [0.30, 0.48, 0.2]);
    } else {
        site.pen(Trim).block([-0.30, bottom_m - 0.08, -0.1], [0.30, bottom_m, 0.2]);
        site.pen(Trim).block([-0.18, bottom_m - 0.2, -0.1], [0.18, bottom_m - 0.08, 0.13]);
    }
    cornice(site, 0.26, CORNICE_M, 0.16);
}

fn column(site: &mut Site) {
    let torus = |radius_m: f32, y: f32, thickness_m: f32| {
        arc(Vec2::new(radius_m, y), thickness_m, [-FRAC_PI_2, FRAC_PI_2], 6)
    };
    // The shaft narrows along a gentle curve.
    let shaft =
        (0..=5).map(|step| step as f32 / 5.0).map(|up| Vec2::new(0.255 - 0.045 * up * up, 0.42 + 2.36 * up));
    let capital = [[0.215, 2.95], [0.25, 2.97], [0.30, 3.02], [0.335, 3.08], [0.345, 3.13]].map(Vec2::from);
    let profile = [
        torus(0.29, 0.24, 0.06),
        torus(0.26, 0.355, 0.035),
        shaft.collect(),
        torus(0.215, 2.82, 0.025),
        capital.into(),
    ];
    site.pen(Marble).lathe(Vec3::ZERO, &profile.concat(), 32);
    site.pen(Trim).block([-0.38, 0.0, -0.38], [0.38, 0.18, 0.38]);
    site.pen(Trim).block([-0.37, 3.13, -0.37], [0.37, COLUMN_M + 0.01, 0.37]);
}

/// A barrel, coffered by ribs both ways and held by tie rods.
fn vault(site: &mut Site) {
    let (center, length) = (Vec2::Y * CORNICE_M, [-LENGTH_M, 0.0]);
    site.pen(Blue).ring(center, [NAVE_M, NAVE_M + 0.35], HALF_TURN, length);
    for rib in 1..9 {
        let angle = rib as f32 * PI / 9.0;
        site.pen(Trim).ring(center, [NAVE_M - 0.09, NAVE_M + 0.1], [angle + 0.025, angle - 0.025], length);
    }
    for rib in 0..=3 * BAYS {
        let (z, is_main) = (-(rib as f32) * BAY_M / 3.0, rib % 3 == 0);
        let (half_m, depth_m) = if is_main { (0.26, 0.2) } else { (0.08, 0.1) };
        site.pen(Trim).ring(center, [NAVE_M - depth_m, NAVE_M + 0.1], HALF_TURN, [z - half_m, z + half_m]);
        if is_main {
            let [from, to] = [-NAVE_M, NAVE_M].map(|x| Vec3::new(x, CORNICE_M + 0.15, z));
            site.pen(Iron).rod(from, to, [0.012; 2]);
        }
    }
}

/// A ceiling of beams and joists, and a wall at each end.
fn aisle(site: &mut Site) {
    let (outer, inner) = (-AISLE_M - WALL_M, -NAVE_M - WALL_M / 2.0);
    site.pen(Trim).block([outer, AISLE_HEIGHT_M, WALL_M], [inner, AISLE_HEIGHT_M + 0.3, -LENGTH_M - WALL_M]);
    for beam in 0..=6 * BAYS {
        let z = -(beam as f32) * BAY_M / 6.0;
        let (half_m, depth_m) = if beam % 6 == 0 { (0.14, 0.4) } else { (0.06, 0.18) };
        site.pen(Timber).block(
            [outer + 0.1, AISLE_HEIGHT_M - depth_m, z - half_m],
            [inner, AISLE_HEIGHT_M + 0.1, z + half_m],
        );
    }
    for z in [0.0, -LENGTH_M - WALL_M] {
        site.pen(Red).block([outer, 0.0, z], [-NAVE_M - WALL_M, AISLE_HEIGHT_M, z + WALL_M]);
    }
}

/// Red plaster over a panelled dado, with a blind arch.
fn aisle_bay(site: &mut Site) {
    site.pen(Red).block([-HALF_BAY_M, 0.0, -WALL_M], [HALF_BAY_M, AISLE_HEIGHT_M, 0.0]);
    let mut trim = site.pen(Trim);
    for (bottom, top, depth) in [(0.0, 0.22, 0.07), (0.22, 0.9, 0.02), (0.9, 1.02, 0.09)] {
        trim.block([-HALF_BAY_M, bottom, -0.1], [HALF_BAY_M, top, depth]);
    }
    for stile in -2..2 {
        let x = (stile as f32 + 0.5) * BAY_M / 4.0;
        trim.block([x - 0.06, 0.22, 0.0], [x + 0.06, 0.9, 0.055]);
    }
    trim.ring(Vec2::Y * COLUMN_M, [1.0, 1.12], HALF_TURN, [-0.1, 0.05]);
    for side in [-1.0, 1.0] {
        trim.block([side, 1.02, -0.1], [side * 1.12, COLUMN_M, 0.05]);
    }
}

/// A glazed door under a rose window.
fn end_wall(site: &mut Site) {
    let (half_width_m, rose, radius_m) = (NAVE_M + WALL_M, ROSE.center(), ROSE.radius_m);
    pierced_wall(site, Teal, DOORWAY, half_width_m, CORNICE_M);
    cornice(site, NAVE_M, CORNICE_M - 0.003, 0.0);
    spandrel(site, Teal, rose, radius_m + 0.04, ROOF_M);
    let under = arc(rose, radius_m + 0.04, [PI, TAU], 24);
    site.pen(Teal).slab(
        &Vec::from_iter(under.iter().map(|point| point.with_y(CORNICE_M))),
        &under,
        THROUGH_WALL,
    );
    for side in [-1.0, 1.0] {
        site.pen(Teal)
            .block([side * (radius_m + 0.04), CORNICE_M, -WALL_M], [side * half_width_m, ROOF_M, 0.0]);
        site.pen(Trim).block([side * 1.55, 0.0, -0.1], [side * NAVE_M, 0.25, 0.045]);
    }
    let (mut trim, whole) = (site.pen(Trim), [TAU, 0.0]);
    trim.ring(rose, [radius_m, radius_m + 0.2], whole, [-WALL_M - 0.03, 0.08]);
    trim.ring(rose, [0.46, 0.54], whole, [-0.3, -0.15]);
    for petal in 0..8 {
        trim.ring(
            rose + Vec2::from_angle(petal as f32 * TAU / 8.0) * 0.87,
            [0.29, 0.35],
            whole,
            [-0.28, -0.17 - 0.002 * petal as f32],
        );
    }
}
