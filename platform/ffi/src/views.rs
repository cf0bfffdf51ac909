//! Further views of the world, and the coordinates that the host sees it in.

use kajo::glam::Vec3;
use kajo::{Space, ViewId};

use crate::abi::*;
use crate::error::{KajoResult, Outcome, invalid};
use crate::parts::KajoHandle;
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, create, find, stale};

pub(crate) fn find_view(renderer: &mut KajoRenderer, handle: KajoHandle) -> Outcome<ViewId> {
    if handle == 0 { Ok(ViewId::default()) } else { Ok(*find!(renderer.objects, handle, View(id))?.0) }
}

/// Adds a view, for KajoFrame's view: a camera with its own histories, exposure and sun shadows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_create_view(renderer: *mut KajoRenderer, out: *mut KajoHandle) -> KajoResult {
    create(renderer, out, |renderer| Ok(Object::View(renderer.inner.add_view())))
}

/// Gives the width and the height that an output of this size is lit at, with the present render_scale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_lit_size(
    renderer: *mut KajoRenderer,
    output_width: u32,
    output_height: u32,
    two_lengths: *mut u32,
) -> KajoResult {
    with(renderer, |renderer| {
        let out = two_lengths.cast::<[u32; 2]>().as_mut().ok_or_else(|| null("the place for the size"))?;
        *out = renderer.inner.lit_size([output_width, output_height]);
        Ok(())
    })
}

/// Gives the five storage buffers that kajo/particles.hlsli reads. Work on the graphics queue may read them from a
/// view's kajo_render_lit until the next call that renders or lights, which may replace them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_get_particle_buffers(
    renderer: *mut KajoRenderer,
    view: KajoHandle,
    five_buffers: *mut VkBuffer,
) -> KajoResult {
    with(renderer, |renderer| {
        let out =
            five_buffers.cast::<[VkBuffer; 5]>().as_mut().ok_or_else(|| null("the place for the buffers"))?;
        let view = find_view(renderer, view)?;
        *out = renderer
            .inner
            .particle_buffers(view)
            .ok_or_else(|| invalid("kajo_render_lit has not drawn this view"))?;
        Ok(())
    })
}

/// Sets how all later positions, directions, matrices and G-buffer normals are meant. Lengths named _m stay metres.
/// glTF scenes, bakes and their layouts are always Y up and in metres, and stand upright in any space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_space(
    renderer: *mut KajoRenderer,
    is_z_up: VkBool32,
    metres_per_unit: f32,
) -> KajoResult {
    with(renderer, |renderer| Ok(renderer.inner.world().set_space(read_space(is_z_up, metres_per_unit)?)?))
}

pub(crate) fn read_space(is_z_up: VkBool32, metres_per_unit: f32) -> Outcome<Space> {
    let mut space = Space::default();
    (space.is_z_up, space.metres_per_unit) = (is_z_up != 0, metres_per_unit);
    space.validate()?;
    Ok(space)
}

/// Makes the point of these three floats the origin. Everything in the world, the bake and all histories stay where
/// they are, and later calls count from the new origin. glTF scenes and bakes go on counting from the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_shift_origin(
    renderer: *mut KajoRenderer,
    new_origin: *const f32,
) -> KajoResult {
    with(renderer, |renderer| {
        Ok(renderer.inner.shift_origin(Vec3::from_slice(slice("new_origin", new_origin, 3)?))?)
    })
}

/// Has the streamed GI keep the cells around the point of these three floats too, until it is given null. They have
/// arrived once a later frame leaves pending_cells at zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_prefetch_gi(renderer: *mut KajoRenderer, point: *const f32) -> KajoResult {
    with(renderer, |renderer| {
        Ok(renderer.inner.prefetch_gi(point.cast::<[f32; 3]>().as_ref().map(|&point| point.into()))?)
    })
}
