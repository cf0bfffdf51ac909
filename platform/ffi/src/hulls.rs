//! The convex shapes that GI volumes are made of, and the calls that edit them.

use kajo::glam::{Quat, Vec3};
use kajo::scene::{Face, Hull};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, guard, invalid};
use crate::places::KajoRegion;
use crate::renderer::{KajoRenderer, with};
use crate::scenes::{as_it_is, bakeable_scene};

/// The most faces in a hull.
pub const KAJO_MOST_FACES: usize = 48;
const _: () = assert!(KAJO_MOST_FACES == Hull::MOST_FACES);

/// One side of a hull.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct KajoFace {
    /// Any point on it, in world space.
    pub point: [f32; 3],
    /// It points out of the hull, and need not be a unit vector.
    pub normal: [f32; 3],
    /// The hull's weight rises from 0 on the face to 1 this far inside, 0.001 to 1,000.
    pub feather_m: f32,
}

/// The space behind all of its faces, which must close it. It is a plain value that the host owns.
/// An edit that would leave it open or empty fails, and changes nothing. A call that gives one needs
/// its struct_size set.
#[repr(C)]
pub struct KajoHull {
    /// Its sizeof.
    pub struct_size: usize,
    /// Whether it is taken away from the hulls before it in its volume. Default false: it is added to them.
    pub subtracts: VkBool32,
    /// 4 to KAJO_MOST_FACES.
    pub face_count: u32,
    /// The first face_count of them count.
    pub faces: [KajoFace; KAJO_MOST_FACES],
}

growable!(KajoHull up to faces);

impl KajoFace {
    fn read(&self) -> Face {
        Face::new(self.point.into(), self.normal.into(), self.feather_m)
    }
}

unsafe fn read_face(given: *const KajoFace) -> Outcome<Face> {
    Ok(slice("the face", given, 1)?[0].read())
}

unsafe fn floats<const COUNT: usize>(name: &str, first: *const f32) -> Outcome<[f32; COUNT]> {
    Ok(slice(name, first.cast(), 1)?[0])
}

pub(crate) unsafe fn read_hull(given: *const KajoHull) -> Outcome<Hull> {
    let given = read(given)?;
    let faces = given.faces.get(..given.face_count as usize);
    let faces = faces.ok_or_else(|| invalid(format!("a hull's face_count is {}", given.face_count)))?;
    let mut hull = Hull::new(faces.iter().map(KajoFace::read).collect());
    hull.subtracts = given.subtracts != 0;
    Ok(hull)
}

unsafe fn write_hull(out: *mut KajoHull, hull: &Hull) -> Outcome {
    hull.validate()?;
    let face = |face: &Face| KajoFace {
        point: face.point.into(),
        normal: face.normal.into(),
        feather_m: face.feather_m,
    };
    let written = KajoHull {
        struct_size: 0,
        subtracts: hull.subtracts.into(),
        face_count: hull.faces.len() as u32,
        faces: std::array::from_fn(|index| hull.faces.get(index).map(face).unwrap_or_default()),
    };
    write(out, *out.cast::<usize>().as_ref().ok_or_else(|| null("KajoHull"))?, written)
}

unsafe fn edit(given: *mut KajoHull, change: impl FnOnce(&mut Hull) -> Outcome) -> KajoResult {
    guard(|| {
        let mut hull = read_hull(given)?;
        change(&mut hull)?;
        write_hull(given, &hull)
    })
}

/// Gives a box, whose faces are +X, -X, +Y, -Y, +Z and -Z of its own axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_box_hull(
    region: *const KajoRegion,
    feather_m: f32,
    out: *mut KajoHull,
) -> KajoResult {
    guard(|| {
        let region = slice("the region", region, 1)?[0].read();
        region.validate()?;
        write_hull(out, &Hull::from_box(region, feather_m))
    })
}

/// Gives the room around a point of three floats, sized by rays. The renderer must be bakeable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_room_hull(
    renderer: *mut KajoRenderer,
    point: *const f32,
    out: *mut KajoHull,
) -> KajoResult {
    with(renderer, |renderer| {
        let point = Vec3::from(floats("the point", point)?);
        let room = kajo::bake::volume_around(&bakeable_scene(&renderer.objects, as_it_is)?, point)?;
        write_hull(out, &room.ok_or_else(|| invalid(format!("no surface is near {point}")))?.hulls[0])
    })
}

/// Adds a face after the others, which bevels the hull.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_add_face(hull: *mut KajoHull, face: *const KajoFace) -> KajoResult {
    edit(hull, |hull| Ok(hull.add_face(read_face(face)?).map(drop)?))
}

/// Removes a face, so that its neighbours grow to meet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_remove_face(hull: *mut KajoHull, index: u32) -> KajoResult {
    edit(hull, |hull| Ok(hull.remove_face(index as usize)?))
}

/// Moves a face outwards along its normal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_drag_face(hull: *mut KajoHull, index: u32, by_m: f32) -> KajoResult {
    edit(hull, |hull| Ok(hull.drag_face(index as usize, by_m)?))
}

/// Turns a face about a point of three floats, by a unit quaternion of four, XYZW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_rotate_face(
    hull: *mut KajoHull,
    index: u32,
    pivot: *const f32,
    rotation: *const f32,
) -> KajoResult {
    edit(hull, |hull| {
        let (pivot, rotation) =
            (floats("the pivot", pivot)?, Quat::from_array(floats("the rotation", rotation)?));
        if !rotation.is_normalized() {
            return Err(invalid(format!("the rotation {rotation} is no unit quaternion")));
        }
        Ok(hull.rotate_face(index as usize, pivot.into(), rotation)?)
    })
}

/// Cuts a hull in two. It keeps what is behind `face`, and `rest` gets the rest. Their weights sum to one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_cut_hull(
    hull: *mut KajoHull,
    face: *const KajoFace,
    rest: *mut KajoHull,
) -> KajoResult {
    edit(hull, |hull| write_hull(rest, &hull.cut(read_face(face)?)?))
}
