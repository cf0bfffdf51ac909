//! Saving GI volumes in a scene's `.kajo.toml`. Only the values that changed are rewritten.

use std::path::{Path, PathBuf};

use glam::Vec3;
use kajo_scene::import::read_scene_file;
use kajo_scene::{GiVolume, Hull};
use toml_edit::{Array, DocumentMut, Item, TableLike, Value};

use crate::Result;
use crate::arguments::Shot;
use crate::output::write_whole;
use crate::stage::Stage;

const VOLUMES: &str = "gi_volume";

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

pub(crate) struct VolumeFile {
    scene: PathBuf,
    path: PathBuf,
    /// Its volumes' text when they were last read or saved, to notice an edit from outside.
    known: Vec<String>,
}

impl VolumeFile {
    pub(crate) fn of(shot: &Shot, stage: &Stage) -> Result<Self> {
        let scene = shot.scene.as_ref().ok_or("the built-in hall has no scene file")?;
        if stage.scale != 1.0 || shot.stage.is_some() {
            return Err("a scene file's volumes are for the scene at its own size, with no --stage".into());
        }
        Self::beside(scene)
    }

    fn beside(scene: &Path) -> Result<Self> {
        let (path, text) = read_scene_file(scene)?;
        let known = fingerprint(&mut text.unwrap_or_default().parse()?);
        Ok(Self { scene: scene.to_owned(), path, known })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The file's volumes that are not among `entries` are removed. New ones come last.
    pub(crate) fn save(&mut self, entries: &[Entry]) -> Result<()> {
        let before = read_scene_file(&self.scene)?.1.unwrap_or_else(|| "version = 1\n".into());
        let edit = || -> Result<(String, Vec<String>)> {
            let mut document = before.parse()?;
            if fingerprint(&mut document) != self.known {
                return Err("its volumes were edited since the scene was opened".into());
            }
            let text = edited(document, entries)?.replace("\r\n", "\n");
            let text = if before.contains("\r\n") { text.replace('\n', "\r\n") } else { text };
            let known = fingerprint(&mut text.parse()?);
            Ok((text, known))
        };
        let (text, known) =
            edit().map_err(|cause| format!("cannot save {}: {cause}", self.path.display()))?;
        write_whole(&self.path, text.as_bytes())?;
        self.known = known;
        Ok(())
    }
}

/// The tables under a key, whether they are written as `[[key]]` or inline.
fn tables<'a>(parent: &'a mut dyn TableLike, key: &str) -> Vec<&'a mut dyn TableLike> {
    match parent.get_mut(key) {
        Some(Item::ArrayOfTables(tables)) => tables.iter_mut().map(|table| table as _).collect(),
        Some(Item::Value(Value::Array(values))) => {
            values.iter_mut().filter_map(|value| Some(value.as_inline_table_mut()? as _)).collect()
        }
        _ => Vec::new(),
    }
}

fn fingerprint(document: &mut DocumentMut) -> Vec<String> {
    let text = |table: &mut dyn TableLike| {
        String::from_iter(table.iter().map(|(key, item)| format!("{key}={item}")))
    };
    tables(document.as_table_mut(), VOLUMES).into_iter().map(text).collect()
}

fn edited(mut document: DocumentMut, entries: &[Entry]) -> Result<String> {
    let mut removed = Vec::new();
    for (index, table) in tables(document.as_table_mut(), VOLUMES).into_iter().enumerate() {
        let is_this = |entry: &&Entry| entry.stored.as_ref().is_some_and(|stored| stored.0 == index);
        match entries.iter().find(is_this) {
            Some(Entry { volume, stored: Some((_, stored)) }) => update(table, stored, volume),
            _ => removed.push(index),
        }
    }
    let mut orphans = String::new();
    for index in removed.into_iter().rev() {
        match &mut document[VOLUMES] {
            Item::ArrayOfTables(tables) => {
                // The comment above a table may be about more than that table.
                let above = tables.get(index).and_then(|table| table.decor().prefix()?.as_str());
                orphans.insert_str(0, above.filter(|above| above.contains('#')).unwrap_or_default());
                tables.remove(index);
            }
            inline => _ = inline.as_array_mut().map(|values| values.remove(index)),
        }
    }
    let mut added = String::new();
    for entry in entries.iter().filter(|entry| entry.stored.is_none()) {
        let text = entry.volume.to_toml();
        match document.get_mut(VOLUMES).and_then(Item::as_array_mut) {
            Some(inline) => inline.extend(
                text.parse::<DocumentMut>()?
                    .remove(VOLUMES)
                    .and_then(|item| Some(item.into_array_of_tables().ok()?.into_array().remove(0))),
            ),
            None => added += &format!("\n{text}"),
        }
    }
    let text = document.to_string();
    Ok(format!("{text}{}{orphans}{added}", if text.is_empty() || text.ends_with('\n') { "" } else { "\n" }))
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
        let (mut center, mut size_m) = (Vec3::ZERO, Vec3::ZERO);
        for (axis, [high, low]) in hull.faces[..of_box].as_chunks().0.iter().enumerate() {
            size_m[axis] = high.depth_m(low.point);
            center += high.normal * high.normal.dot(high.point.midpoint(low.point));
        }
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

/// Keeps the spaces and the comment around the old value.
fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => _ = table.insert(key, value.into()),
    }
}

/// To a tenth of a millimetre.
fn number(metres: f32) -> Value {
    ((f64::from(metres) * 1e4).round() / 1e4 + 0.0).into()
}

fn vector(metres: Vec3) -> Value {
    Array::from_iter(metres.to_array().map(number)).into()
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
            let (mut file, mut entries) = (VolumeFile::beside(&scene).unwrap(), Entry::all_stored(&load()));
            entries.remove(0);
            let kitchen = &mut entries[0].volume;
            kitchen.voxel_m = 0.3;
            [(1, 0.5), (6, -0.25)]
                .into_iter()
                .for_each(|(face, by_m)| kitchen.hulls[0].drag_face(face, by_m).unwrap());
            let hull = Hull::from_box(Region::between(Vec3::ZERO, Vec3::ONE), 0.1);
            entries.push(Entry::new(GiVolume::new("a \"new\" one", hull)));
            file.save(&entries).unwrap();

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

            file.save(&Entry::all_stored(&loaded)).unwrap();
            assert_eq!(fs::read_to_string(&beside).unwrap(), after);
            let outside = after.replace("normal = [1, 0, 1]", "normal = [2, 0, 1]");
            fs::write(&beside, &outside).unwrap();
            assert!(file.save(&[]).unwrap_err().to_string().contains("edited since"));
            assert_eq!(fs::read_to_string(&beside).unwrap(), outside);
        }
    }
}
