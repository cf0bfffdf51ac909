//! Saving GI volumes in a scene's `.kajo.toml`. Only the values that changed are rewritten.

use glam::Vec3;
use kajo_scene::{GiVolume, Hull};
use toml_edit::TableLike;

use crate::Result;
use crate::scene_file::{SceneFile, number, set, tables, vector};

pub(crate) const VOLUMES: &str = "gi_volume";

/// A volume to save. One that the file has may differ from it in its values, and in how far out its faces are.
pub(crate) struct Entry {
    pub(crate) volume: GiVolume,
    /// Its place among the file's, and what is written there.
    stored: Option<(usize, GiVolume)>,
}

impl Entry {
    pub(crate) fn new(volume: GiVolume) -> Self {
        Self { volume, stored: None }
    }

    /// `volumes` are the file's.
    pub(crate) fn all_stored(volumes: &[GiVolume]) -> Vec<Self> {
        let stored = volumes.iter().cloned().enumerate();
        stored.map(|stored| Self { volume: stored.1.clone(), stored: Some(stored) }).collect()
    }
}

/// The file's volumes that are not among `entries` are removed. New ones come last.
pub(crate) fn save_volumes(file: &mut SceneFile, entries: &[Entry]) -> Result<()> {
    let edit = |index, table: &mut dyn TableLike| {
        let kept = entries.iter().find_map(|entry| {
            Some((&entry.stored.as_ref().filter(|stored| stored.0 == index)?.1, &entry.volume))
        });
        kept.inspect(|(stored, volume)| update(table, stored, volume)).is_some()
    };
    let new = entries.iter().filter(|entry| entry.stored.is_none());
    file.save(edit, &Vec::from_iter(new.map(|entry| entry.volume.to_toml())))
}

/// The centre and the size of the box that a hull's first six faces make.
pub(crate) fn box_of(hull: &Hull) -> (Vec3, Vec3) {
    let (mut center, mut size_m) = (Vec3::ZERO, Vec3::ZERO);
    for (axis, [high, low]) in hull.faces[..6].as_chunks().0.iter().enumerate() {
        size_m[axis] = high.depth_m(low.point);
        center += high.normal * high.normal.dot(high.point.midpoint(low.point));
    }
    (center, size_m)
}

fn update(table: &mut dyn TableLike, stored: &GiVolume, volume: &GiVolume) {
    if volume.name != stored.name {
        set(table, "name", volume.name.as_str().into());
    }
    if volume.voxel_m != stored.voxel_m {
        set(table, "voxel_m", number(volume.voxel_m));
    }
    if volume.overrides != stored.overrides {
        set(table, "overrides", volume.overrides.into());
    }
    for (table, (stored, hull)) in
        tables(table, "hull").into_iter().zip(stored.hulls.iter().zip(&volume.hulls))
    {
        update_hull(table, stored, hull);
    }
}

/// A box stays a box, as its faces move only along their normals.
fn update_hull(table: &mut dyn TableLike, stored: &Hull, hull: &Hull) {
    let of_box = if table.contains_key("center") { 6 } else { 0 };
    if hull.faces[..of_box] != stored.faces[..of_box] {
        let (center, size_m) = box_of(hull);
        set(table, "center", vector(center));
        set(table, "size_m", vector(size_m));
    }
    let faces = stored.faces.iter().zip(&hull.faces).skip(of_box);
    for (table, (stored, face)) in tables(table, "faces").into_iter().zip(faces) {
        if face != stored {
            set(table, "point", vector(face.point));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use kajo_scene::Region;
    use kajo_scene::import::load_gltf;

    use super::*;

    const TABLES: &str = "# About the whole file.
[[gi_volume]]
name = 'doomed'
hull = [{ center = [9, 9, 9], size_m = [1, 1, 1] }]

[exposure]   # odd   spacing
ev100 = 7

# The kitchen.
[[gi_volume]]
name = 'kitchen'  # by the door

[[gi_volume.hull]]
center = [3, 1.5, 2]  # the middle
size_m = [6, 3, 4]
rotation_deg = [0, 30, 0]
faces = [
  # The bevel.
  { point = [4, 0, 3], normal = [1, 0, 1] },
]
# The end.";
    const INLINE: &str = "gi_volume = [{ hull = [{ center = [9, 9, 9], size_m = [1, 1, 1] }] },
  # The kitchen.
  { hull = [{ center = [3, 1, 2], size_m = [6, 3, 4], faces = [{ point = [4, 0, 3], normal = [1, 0, 1] }] }] }]";

    #[test]
    fn edits_load_again_and_the_rest_of_the_file_stays() {
        let folder = tempfile::tempdir().unwrap();
        let [scene, beside] = ["a.gltf", "a.kajo.toml"].map(|name| folder.path().join(name));
        fs::write(&scene, r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": []}]}"#).unwrap();
        let load = || load_gltf(&scene).unwrap().scene.gi.volumes;
        for before in
            [TABLES.to_owned(), format!("\u{feff}{}", TABLES.replace('\n', "\r\n")), INLINE.to_owned()]
        {
            fs::write(&beside, &before).unwrap();
            let (mut file, mut entries) =
                (SceneFile::beside(&scene, VOLUMES).unwrap(), Entry::all_stored(&load()));
            entries.remove(0);
            let kitchen = &mut entries[0].volume;
            kitchen.voxel_m = 0.3;
            [(1, 0.5), (6, -0.25)]
                .into_iter()
                .for_each(|(face, by_m)| kitchen.hulls[0].drag_face(face, by_m).unwrap());
            let hull = Hull::from_box(Region::between(Vec3::ZERO, Vec3::ONE), 0.1);
            entries.push(Entry::new(GiVolume::new("a \"new\" one", hull)));
            save_volumes(&mut file, &entries).unwrap();

            let (after, loaded) = (fs::read_to_string(&beside).unwrap(), load());
            assert_eq!(
                (loaded.len(), loaded[0].voxel_m, &loaded[1]),
                (2, 0.3, &entries[1].volume),
                "{after}"
            );
            for (read, meant) in loaded[0].hulls[0].faces.iter().zip(&entries[0].volume.hulls[0].faces) {
                assert!(read.depth_m(meant.point).abs() < 1e-3 && read.normal == meant.normal, "{after}");
            }
            let comments = before.split_inclusive('\n').filter_map(|line| Some(&line[line.find('#')?..]));
            comments.for_each(|comment| assert!(after.contains(comment), "{comment} is not in {after}"));
            assert_eq!(before.contains("ev100 = 7"), after.contains("ev100 = 7"));

            save_volumes(&mut file, &Entry::all_stored(&loaded)).unwrap();
            assert_eq!(fs::read_to_string(&beside).unwrap(), after);
            let outside = after.replace("normal = [1, 0, 1]", "normal = [2, 0, 1]");
            fs::write(&beside, &outside).unwrap();
            assert!(save_volumes(&mut file, &[]).unwrap_err().to_string().contains("edited since"));
            assert_eq!(fs::read_to_string(&beside).unwrap(), outside);
        }
    }
}
