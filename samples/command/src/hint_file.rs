//! Saving GI hints in a scene's `.kajo.toml`. Only the values that changed are rewritten.

use kajo_scene::{ProbeEffect, ProbeHint, Region};
use toml_edit::{Table, TableLike};

use crate::Result;
use crate::scene_file::{SceneFile, number, set, vector};

pub(crate) const HINTS: &str = "gi_hint";

/// The keys of a table that each make one hint, in the order in which a scene lists those.
const EFFECT_KEYS: [&str; 4] = ["spacing_m", "pull", "tint", "shape"];

/// One table: a box, and all that it does. An edit keeps its rotation and its kinds of effect.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HintBox {
    pub(crate) region: Region,
    pub(crate) effects: Vec<ProbeEffect>,
    /// Its place among the file's tables.
    pub(crate) stored: Option<usize>,
}

impl HintBox {
    /// `hints` are those of the file.
    pub(crate) fn all_stored(file: &SceneFile, mut hints: &[ProbeHint]) -> Result<Vec<Self>> {
        let counts = file.read(|table| EFFECT_KEYS.iter().filter(|key| table.contains_key(key)).count())?;
        let next = |(index, count)| {
            let own = hints.split_off(..count)?;
            let effects = own.iter().map(|hint| hint.effect).collect();
            Some(Self { region: own.first()?.region, effects, stored: Some(index) })
        };
        let boxes: Option<_> = counts.into_iter().enumerate().map(next).collect();
        Ok(boxes.ok_or("its hints were edited since the scene was opened")?)
    }

    pub(crate) fn hints(&self) -> impl Iterator<Item = ProbeHint> {
        self.effects.iter().map(|&effect| ProbeHint::new(self.region, effect))
    }

    fn write(&self, table: &mut dyn TableLike, before: Option<&Self>) {
        if before.is_none_or(|before| before.region != self.region) {
            set(table, "center", vector(self.region.center));
            set(table, "size_m", vector(2.0 * self.region.half_size_m));
        }
        for effect in
            self.effects.iter().filter(|effect| before.is_none_or(|before| !before.effects.contains(effect)))
        {
            match *effect {
                ProbeEffect::SpacingM(spacing_m) => set(table, "spacing_m", number(spacing_m)),
                ProbeEffect::Block => set(table, "shape", "blocker".into()),
                ProbeEffect::Room => set(table, "shape", "room".into()),
                _ => {}
            }
        }
    }
}

/// `saved` is what the file has. Its boxes that are not among `boxes` are removed, and new ones come last.
pub(crate) fn save_hints(file: &mut SceneFile, saved: &[HintBox], boxes: &mut [HintBox]) -> Result<()> {
    let update = |index, table: &mut dyn TableLike| {
        let kept = boxes.iter().find(|kept| kept.stored == Some(index));
        kept.inspect(|kept| kept.write(table, saved.get(index))).is_some()
    };
    let text = |new: &HintBox| {
        let mut table = Table::new();
        new.write(&mut table, None);
        format!("[[{HINTS}]]\n{table}")
    };
    file.save(update, &Vec::from_iter(boxes.iter().filter(|new| new.stored.is_none()).map(text)))?;
    (0..).zip(boxes).for_each(|(index, kept)| kept.stored = Some(index));
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use glam::Vec3;
    use kajo_scene::import::load_gltf;

    use super::*;

    const BEFORE: &str = "[[gi_hint]]
center = [9, 9, 9]
size_m = [1, 1, 1]
pull = 'repel'

# The stairs.
[[gi_hint]]
center = [1, 1, 3]  # the middle
size_m = [2, 2, 2]
rotation_deg = [0, 30, 0]
spacing_m = 0.5
tint = [1, 0.5, 0.5]
";

    #[test]
    fn edited_hints_load_again_and_the_comments_stay() {
        let folder = tempfile::tempdir().unwrap();
        let [scene, beside] = ["a.gltf", "a.kajo.toml"].map(|name| folder.path().join(name));
        fs::write(&scene, r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": []}]}"#).unwrap();
        fs::write(&beside, BEFORE).unwrap();
        let load = || load_gltf(&scene).unwrap().scene.gi.hints;
        let mut file = SceneFile::beside(&scene, HINTS).unwrap();
        let saved = HintBox::all_stored(&file, &load()).unwrap();

        let mut boxes = saved[1..].to_vec();
        (boxes[0].region.center, boxes[0].effects[0]) =
            (Vec3::new(4.0, 1.5, 3.0), ProbeEffect::SpacingM(0.125));
        for effect in [ProbeEffect::Block, ProbeEffect::Room] {
            let region = Region::between(Vec3::ZERO, Vec3::ONE);
            boxes.push(HintBox { region, effects: vec![effect], stored: None });
        }
        save_hints(&mut file, &saved, &mut boxes).unwrap();

        let after = fs::read_to_string(&beside).unwrap();
        assert_eq!(HintBox::all_stored(&file, &load()).unwrap(), boxes, "{after}");
        assert!(after.contains("# The stairs.") && after.contains("# the middle"), "{after}");
    }
}
