//! What takes part in live GI, and how.

use std::ffi::c_char;

use kajo::GiProxy;
use kajo::baked::GiFile;

use crate::abi::*;
use crate::error::{KajoResult, invalid};
use crate::parts::KajoHandle;
use crate::places::KajoRegion;
use crate::renderer::{KajoRenderer, with};
use crate::world::{Object, find, stale};

/// Boxes that Kajo fits to the mesh, or to the largest joints of a posed one. It is the default.
pub const KAJO_GI_PROXY_FITTED: u32 = 0;
/// Nothing: the GI takes no notice of the instance.
pub const KAJO_GI_PROXY_NONE: u32 = 1;
/// The host's own boxes.
pub const KAJO_GI_PROXY_BOXES: u32 = 2;

/// Shows or hides an instance. A hidden one is not drawn, casts no shadow and has no GI proxy, and a new bake
/// leaves it out. A bake that already holds it keeps it, so what may be hidden should be dynamic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_visible(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    is_visible: VkBool32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let (id, _, _, visible) = find!(objects, handle, Instance(id, given, transform, visible))?;
        *visible = is_visible != 0;
        Ok(inner.world().set_visible(*id, *visible)?)
    })
}

/// Chooses what blocks and bounces light in place of an instance that is not in the bake, or of each such
/// instance of a scene. `kind` is a KAJO_GI_PROXY_ value. Only KAJO_GI_PROXY_BOXES takes `boxes`, and only for an
/// instance: at most 128, in its mesh's space. To shut an opening, a box must overlap the opening's frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_gi_proxy(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    kind: u32,
    boxes: *const KajoRegion,
    box_count: usize,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let proxy = match kind {
            KAJO_GI_PROXY_BOXES => {
                GiProxy::Boxes(list("boxes", boxes, box_count)?.iter().map(KajoRegion::read).collect())
            }
            KAJO_GI_PROXY_FITTED | KAJO_GI_PROXY_NONE if box_count > 0 => {
                return Err(invalid("only KAJO_GI_PROXY_BOXES takes boxes"));
            }
            KAJO_GI_PROXY_FITTED => GiProxy::Fitted,
            KAJO_GI_PROXY_NONE => GiProxy::None,
            other => {
                return Err(invalid(format!(
                    "the proxy's kind is {other}, which is no KAJO_GI_PROXY_ value"
                )));
            }
        };
        if kind == KAJO_GI_PROXY_BOXES && matches!(objects.all.get(&handle), Some(Object::Scene(..))) {
            return Err(invalid("boxes are in one mesh's space, so a scene cannot take them"));
        }
        Ok(objects.instances(handle)?.iter().try_for_each(|&id| inner.world().set_gi_proxy(id, &proxy))?)
    })
}

/// Sets whether live GI follows a light, or each light of a scene. If not, one that is in the bake keeps its baked
/// bounce however it is dimmed, and any other has none. Default true.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_set_light_is_live(
    renderer: *mut KajoRenderer,
    handle: KajoHandle,
    is_live: VkBool32,
) -> KajoResult {
    with(renderer, |KajoRenderer { inner, objects, .. }| {
        let ids = match objects.all.get(&handle) {
            Some(Object::Light(id, _)) => std::slice::from_ref(id),
            Some(Object::Scene(ids, _)) => &ids.lights,
            _ => return Err(stale(handle, "light or scene")),
        };
        Ok(ids.iter().try_for_each(|&id| inner.world().set_light_is_live(id, is_live != 0))?)
    })
}

/// Finds whether a .kgi file's light follows lamps and instances, from its header. If `file` is null, it is asked
/// of the bake that lights the world. Only a tree is live, and a version 1 file is not: bake it again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_is_bake_live(
    renderer: *mut KajoRenderer,
    file: *const c_char,
    is_live: *mut VkBool32,
) -> KajoResult {
    with(renderer, |renderer| {
        let is_live = is_live.as_mut().ok_or_else(|| null("is_live"))?;
        let file = path(file).map(GiFile::open).transpose()?;
        *is_live = file.map_or(renderer.objects.is_bake_live, |file| file.is_live()).into();
        Ok(())
    })
}
