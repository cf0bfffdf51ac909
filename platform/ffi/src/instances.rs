//! An instance's level of detail, and the views and shadows that it is in.

use kajo::InstanceMask;

use crate::error::{KajoResult, invalid};
use crate::parts::KajoHandle;
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, find, stale};

/// It blocks the sun.
pub const KAJO_SHADOW_SUN: u32 = 1;
/// It blocks the other lights.
pub const KAJO_SHADOW_LAMPS: u32 = 2;

/// Draws an instance with another mesh, as for a level of detail. It keeps its motion and its pose. Bakes, old and new,
/// go on knowing it by the mesh that it was made with.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_instance_mesh(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    mesh: KajoHandle,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (&mut id,) = find!(objects, handle, Instance(id))?;
        let (&mut mesh,) = find!(objects, mesh, Mesh(id))?;
        Ok(inner.world().set_instance_mesh(id, mesh)?)
    })
}

/// Chooses the views and the shadows of an instance, or of each instance of a scene. A view draws it if `layers` has a bit
/// of its KajoFrame's. `shadows` holds KAJO_SHADOW_ flags. At first it has all of both. The GI takes no notice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_instance_mask(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    layers: u32,
    shadows: u32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        if shadows & !(KAJO_SHADOW_SUN | KAJO_SHADOW_LAMPS) != 0 {
            return Err(invalid(format!("the shadows are {shadows:#x}, and not all are KAJO_SHADOW_ flags")));
        }
        let mut mask = InstanceMask::default();
        (mask.layers, mask.casts_sun_shadow, mask.casts_lamp_shadows) =
            (layers, shadows & KAJO_SHADOW_SUN != 0, shadows & KAJO_SHADOW_LAMPS != 0);
        Ok(objects.instances(handle)?.iter().try_for_each(|&id| inner.world().set_mask(id, mask))?)
    })
}
