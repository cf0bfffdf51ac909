//! Editing one kind of table in a scene's `.kajo.toml`. The rest of the file, comments included, stays as it is.

use std::path::{Path, PathBuf};

use glam::Vec3;
use kajo_scene::import::read_scene_file;
use toml_edit::{Array, DocumentMut, Item, TableLike, Value};

use crate::Result;
use crate::arguments::Shot;
use crate::output::write_whole;
use crate::stage::Stage;

pub(crate) struct SceneFile {
    scene: PathBuf,
    path: PathBuf,
    key: &'static str,
    /// Its tables' text when they were last read or saved, to notice an edit from outside.
    known: Vec<String>,
}

impl SceneFile {
    /// For the tables under `key`.
    pub(crate) fn of(shot: &Shot, stage: &Stage, key: &'static str) -> Result<Self> {
        let scene = shot.scene.as_ref().ok_or("the built-in hall has no scene file")?;
        if stage.scale != 1.0 || shot.stage.is_some() {
            return Err("a scene file's boxes are for the scene at its own size, with no --stage".into());
        }
        Self::beside(scene, key)
    }

    pub(crate) fn beside(scene: &Path, key: &'static str) -> Result<Self> {
        let (path, text) = read_scene_file(scene)?;
        let known = fingerprint(&mut text.unwrap_or_default().parse()?, key);
        Ok(Self { scene: scene.to_owned(), path, key, known })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// What `read` makes of each table.
    pub(crate) fn read<T>(&self, read: impl Fn(&dyn TableLike) -> T) -> Result<Vec<T>> {
        let mut document: DocumentMut = read_scene_file(&self.scene)?.1.unwrap_or_default().parse()?;
        Ok(tables(document.as_table_mut(), self.key).into_iter().map(|table| read(table)).collect())
    }

    /// `update` edits each table, given its place, and says whether it stays. The tables in `added` come last.
    pub(crate) fn save(
        &mut self,
        update: impl FnMut(usize, &mut dyn TableLike) -> bool,
        added: &[String],
    ) -> Result<()> {
        let before = read_scene_file(&self.scene)?.1.unwrap_or_else(|| "version = 1\n".into());
        let edit = || -> Result<(String, Vec<String>)> {
            let mut document = before.parse()?;
            if fingerprint(&mut document, self.key) != self.known {
                return Err(format!("its {} tables were edited since the scene was opened", self.key).into());
            }
            let text = edited(document, self.key, update, added)?.replace("\r\n", "\n");
            let text = if before.contains("\r\n") { text.replace('\n', "\r\n") } else { text };
            let known = fingerprint(&mut text.parse()?, self.key);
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
pub(crate) fn tables<'a>(parent: &'a mut dyn TableLike, key: &str) -> Vec<&'a mut dyn TableLike> {
    match parent.get_mut(key) {
        Some(Item::ArrayOfTables(tables)) => tables.iter_mut().map(|table| table as _).collect(),
        Some(Item::Value(Value::Array(values))) => {
            values.iter_mut().filter_map(|value| Some(value.as_inline_table_mut()? as _)).collect()
        }
        _ => Vec::new(),
    }
}

fn fingerprint(document: &mut DocumentMut, key: &str) -> Vec<String> {
    let text = |table: &mut dyn TableLike| {
        String::from_iter(table.iter().map(|(key, item)| format!("{key}={item}")))
    };
    tables(document.as_table_mut(), key).into_iter().map(text).collect()
}

fn edited(
    mut document: DocumentMut,
    key: &str,
    mut update: impl FnMut(usize, &mut dyn TableLike) -> bool,
    new: &[String],
) -> Result<String> {
    let mut removed = Vec::new();
    for (index, table) in tables(document.as_table_mut(), key).into_iter().enumerate() {
        if !update(index, table) {
            removed.push(index);
        }
    }
    let mut orphans = String::new();
    for index in removed.into_iter().rev() {
        match &mut document[key] {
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
    for text in new {
        match document.get_mut(key).and_then(Item::as_array_mut) {
            Some(inline) => inline.extend(
                text.parse::<DocumentMut>()?
                    .remove(key)
                    .and_then(|item| Some(item.into_array_of_tables().ok()?.into_array().remove(0))),
            ),
            None => added += &format!("\n{text}"),
        }
    }
    let text = document.to_string();
    Ok(format!("{text}{}{orphans}{added}", if text.is_empty() || text.ends_with('\n') { "" } else { "\n" }))
}

/// Keeps the spaces and the comment around the old value.
pub(crate) fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => _ = table.insert(key, value.into()),
    }
}

/// To a tenth of a millimetre.
pub(crate) fn number(metres: f32) -> Value {
    ((f64::from(metres) * 1e4).round() / 1e4 + 0.0).into()
}

pub(crate) fn vector(metres: Vec3) -> Value {
    Array::from_iter(metres.to_array().map(number)).into()
}
