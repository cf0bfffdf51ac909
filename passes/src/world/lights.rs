//! What lights the world, what exposes it, and what hangs in its air.

use kajo_scene::{CloseUp, EvDecal, Fog, FogVolume, Light, Sky, Sun, Zone};

use super::{EvDecalId, FogVolumeId, InstanceId, LightId, Placed, World, ZoneId};
use crate::Error;

/// The three functions for each kind of part that is plain data.
macro_rules! parts {
    ($($pool:ident: $kind:ident $id:ident, $add:ident $set:ident $remove:ident, $what:literal;)*) => {$(
        #[doc = concat!("Adds ", $what, ".")]
        pub fn $add(&mut self, part: &$kind) -> Result<$id, Error> {
            part.validate()?;
            self.light_revision += 1;
            Ok($id(self.$pool.insert(part.mapped(&self.coordinates.given))))
        }

        #[doc = concat!("Replaces ", $what, ".")]
        pub fn $set(&mut self, id: $id, part: &$kind) -> Result<(), Error> {
            part.validate()?;
            replace(self.$pool.get_mut(id.0)?, &part.mapped(&self.coordinates.given), &mut self.light_revision);
            Ok(())
        }

        #[doc = concat!("Removes ", $what, ".")]
        pub fn $remove(&mut self, id: $id) -> Result<(), Error> {
            self.light_revision += 1;
            self.$pool.remove(id.0)
        }
    )*};
}

fn replace<T: Clone + PartialEq>(old: &mut T, new: &T, revision: &mut u64) {
    if old != new {
        old.clone_from(new);
        *revision += 1;
    }
}

impl World {
    parts! {
        lights: Light LightId, add_light set_light remove_light, "a point, spot, projector or area light";
        zones: Zone ZoneId, add_zone set_zone remove_zone, "a zone";
        ev_decals: EvDecal EvDecalId, add_ev_decal set_ev_decal remove_ev_decal, "an EV decal";
        fog_volumes: FogVolume FogVolumeId, add_fog_volume set_fog_volume remove_fog_volume, "a box of fog";
    }

    /// Sets the sun. The tree's GI follows it; the octree and volumes keep the light that they were baked for.
    pub fn set_sun(&mut self, sun: Sun) -> Result<(), Error> {
        sun.validate()?;
        replace(&mut self.sun, &sun.mapped(&self.coordinates.given), &mut self.light_revision);
        Ok(())
    }

    /// Sets the sky, which the GI follows as it does the sun.
    pub fn set_sky(&mut self, sky: Sky) -> Result<(), Error> {
        sky.validate()?;
        replace(&mut self.sky, &sky.mapped(&self.coordinates.given), &mut self.light_revision);
        Ok(())
    }

    /// Sets the fog that fills the world. The default is none.
    pub fn set_fog(&mut self, fog: Fog) -> Result<(), Error> {
        fog.validate()?;
        replace(&mut self.fog, &fog.mapped(&self.coordinates.given), &mut self.light_revision);
        Ok(())
    }

    /// Sets or ends the close-up lighting.
    pub fn set_close_up(&mut self, close_up: Option<&CloseUp<InstanceId>>) -> Result<(), Error> {
        if let Some(close_up) = close_up {
            close_up.validate()?;
            close_up.instances.iter().try_for_each(|id| self.instances.get(id.0).map(drop))?;
        }
        let old = std::mem::replace(
            &mut self.close_up,
            close_up.map(|given| given.mapped(&self.coordinates.given)),
        );
        for (chosen, is_close_up) in [(old.as_ref(), false), (close_up, true)] {
            for id in chosen.iter().flat_map(|chosen| &chosen.instances) {
                // Not `edit`, as no shadow changes.
                let Ok(instance) = self.instances.get_mut(id.0) else { continue };
                instance.is_close_up = is_close_up;
                if !std::mem::replace(&mut instance.is_edited, true) {
                    self.resident.edited.push(id.0);
                }
            }
        }
        Ok(())
    }
}
