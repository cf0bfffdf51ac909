//! The `.kgi` container: a header, a directory and chunks, each with a checksum. See docs/formats.md.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use glam::{IVec3, Vec3};

use crate::cell::MAX_CELL_COORDINATE;
use crate::layout::live::Live;
use crate::layout::octree::Octree;
use crate::layout::volumes::Volume;
use crate::layout::{Capture, ProbeBox, Tree};
use crate::replace::replace;
use crate::{BakedGi, Cell, FixedLight, GiData, GiError, GiMethod, Manifest};

const _: () = assert!(cfg!(target_endian = "little"), "the file's arrays are read in place");

const MAGIC: [u8; 8] = *b"KAJOGI\r\n";
/// Version 2 adds the next two chunks. A file with neither is still written as version 1.
const VERSION: u32 = 2;
const LIVE: [u8; 4] = *b"LIVE";
const SET_LIGHTS: [u8; 4] = *b"SETS";
const VOXEL_TREE: [u8; 4] = *b"TREE";
const REFLECTION_PROBES: [u8; 4] = *b"REFL";
const PROBE_BOXES: [u8; 4] = *b"BOXS";
const RECORD: [u8; 4] = *b"EDIT";
const COARSE: [u8; 4] = *b"CRSE";
const MANIFEST: [u8; 4] = *b"PLAN";
/// Each is also the kind of the chunk that holds the method's light.
const METHODS: [(GiMethod, [u8; 4]); 3] =
    [(GiMethod::Tree, VOXEL_TREE), (GiMethod::Octree, *b"OCTR"), (GiMethod::Volumes, *b"VOLS")];

type Checksum = [u8; 32];

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
struct Header {
    magic: [u8; 8],
    version: u32,
    method: [u8; 4],
    scene_hash: [u8; 32],
    origin: [f32; 3],
    chunk_count: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
struct Entry {
    kind: [u8; 4],
    cell: [i32; 3],
    offset: u64,
    length: u32,
    probe_count: u32,
    input_hash: [u8; 32],
    checksum: Checksum,
}

/// What a file's directory says of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellInfo {
    /// As [`Cell::coordinate`].
    pub coordinate: IVec3,
    /// As [`Cell::size_bytes`].
    pub size_bytes: u64,
    /// As [`Cell::probe_count`].
    pub probe_count: u32,
}

trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

impl std::fmt::Debug for dyn Source {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("..")
    }
}

/// An open `.kgi` file whose cells are read one at a time, from any thread.
#[derive(Debug)]
pub struct GiFile {
    path: PathBuf,
    file: Mutex<Box<dyn Source>>,
    header: Header,
    directory: Directory,
}

/// The entries of each kind, in the order of their cells.
#[derive(Debug)]
struct Directory {
    trees: Vec<Entry>,
    reflections: Vec<Entry>,
    boxes: Vec<Entry>,
    live: Vec<Entry>,
    set_lights: Vec<Entry>,
    records: Vec<Entry>,
    coarse: Vec<Entry>,
    manifests: Vec<Entry>,
    /// Of the method's own kind.
    lights: Vec<Entry>,
}

fn read_directory(file: &mut dyn Source) -> Result<(Header, Directory), String> {
    let length = file.seek(SeekFrom::End(0)).and_then(|length| file.rewind().map(|()| length));
    let length = length.map_err(|error| error.to_string())?;
    let mut read = |count: u64| {
        let mut bytes = Vec::new();
        Read::take(&mut *file, count)
            .read_to_end(&mut bytes)
            .map(|_| bytes)
            .map_err(|error| error.to_string())
    };
    let truncated = || format!("it is truncated, at {length} bytes");
    let start = read(size_of::<Header>() as u64)?;
    if start.starts_with(b"version https://git-lfs") {
        return Err("it is a Git LFS pointer, not the file itself: run `git lfs pull`".into());
    }
    if !start.starts_with(&MAGIC) {
        return Err("it is not a .kgi file".into());
    }
    let header: Header = bytemuck::try_pod_read_unaligned(&start).map_err(|_| truncated())?;
    if !(1..=VERSION).contains(&header.version) {
        let version = header.version;
        return Err(format!(
            "it is of version {version}, and this build of Kajo reads versions 1 to {VERSION}"
        ));
    }
    let directory_bytes = u64::from(header.chunk_count) * size_of::<Entry>() as u64;
    let (directory, checksum) = (read(directory_bytes)?, read(size_of::<Checksum>() as u64)?);
    if checksum.len() < size_of::<Checksum>() {
        return Err(truncated());
    }
    if blake3::Hasher::new().update(&start).update(&directory).finalize() != checksum[..] {
        return Err("it is corrupt: the header's checksum is wrong".into());
    }
    if METHODS.iter().all(|known| known.1 != header.method) {
        return Err(format!(
            "it holds the GI method '{}', which this build lacks",
            header.method.escape_ascii()
        ));
    }
    let entries: Vec<Entry> = bytemuck::pod_collect_to_vec(&directory);
    if entries.iter().any(|entry| entry.offset.saturating_add(entry.length.into()) > length) {
        return Err(truncated());
    }
    let of_kind = |kind| entries.iter().filter(|entry| entry.kind == kind).copied().collect::<Vec<_>>();
    let kinds = [
        VOXEL_TREE,
        REFLECTION_PROBES,
        PROBE_BOXES,
        LIVE,
        SET_LIGHTS,
        RECORD,
        COARSE,
        MANIFEST,
        header.method,
    ]
    .map(of_kind);
    let is_near = |entry: &Entry| entry.cell.iter().all(|axis| axis.unsigned_abs() < MAX_CELL_COORDINATE);
    let in_order = kinds.iter().all(|entries| entries.is_sorted_by(|a, b| a.cell < b.cell));
    if !(in_order && kinds[0].iter().all(is_near) && Vec3::from(header.origin).is_finite()) {
        return Err("it is corrupt: its cells are out of order or out of range".into());
    }
    let [trees, reflections, boxes, live, set_lights, records, coarse, manifests, lights] = kinds;
    Ok((
        header,
        Directory { trees, reflections, boxes, live, set_lights, records, coarse, manifests, lights },
    ))
}

impl GiFile {
    /// Reads and checks the header and the directory.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, GiError> {
        let path = path.as_ref();
        // Opening a pipe would wait for its other end.
        let file = path.metadata().and_then(|found| match found.is_file() {
            true => File::open(path),
            false => Err(std::io::Error::other("it is not a regular file")),
        });
        let failed =
            |error: std::io::Error| GiError::Load { path: path.to_owned(), cause: error.to_string() };
        Self::from_reader(file.map_err(failed)?, path)
    }

    /// The same from anything else that holds the file's bytes, such as an entry of an archive. Errors call it `name`.
    pub fn from_reader(
        mut reader: impl Read + Seek + Send + 'static,
        name: impl AsRef<Path>,
    ) -> Result<Self, GiError> {
        let path = name.as_ref().to_owned();
        let (header, directory) =
            read_directory(&mut reader).map_err(|cause| GiError::Load { path: path.clone(), cause })?;
        Ok(Self { path, file: Mutex::new(Box::new(reader)), header, directory })
    }

    /// As [`BakedGi::method`]. Only a tree's cells hold its light.
    pub fn method(&self) -> GiMethod {
        METHODS.iter().find(|known| known.1 == self.header.method).map_or(GiMethod::Tree, |known| known.0)
    }

    fn read_chunk(&self, entry: Entry) -> Result<Vec<u8>, String> {
        let mut bytes = vec![0; entry.length as usize];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let read = file.seek(SeekFrom::Start(entry.offset)).and_then(|_| file.read_exact(&mut bytes));
        drop(file);
        read.map_err(|error| error.to_string())?;
        if blake3::hash(&bytes) == entry.checksum {
            Ok(bytes)
        } else {
            Err("it is corrupt: its checksum is wrong".into())
        }
    }

    /// Reads and checks all of it.
    pub fn read_all(&self) -> Result<BakedGi, GiError> {
        let cells: Vec<Cell> =
            self.cells().map(|cell| self.read_cell(cell.coordinate)).collect::<Result<_, _>>()?;
        let failed = |cause| GiError::Load { path: self.path.clone(), cause };
        let corrupt = |cause: &str| failed(format!("it is corrupt: {cause}"));
        let light = || {
            self.read_chunk(*self.directory.lights.first().ok_or_else(|| corrupt("it has no light"))?)
                .map_err(failed)
        };
        let only_cell = || match &cells[..] {
            [cell] => Ok(cell.clone()),
            _ => Err(corrupt("its method has exactly one cell")),
        };
        let data = match self.method() {
            GiMethod::Tree => GiData::Tree(cells),
            GiMethod::Octree => GiData::Octree(FixedLight {
                light: Octree::from_bytes(&light()?).map_err(corrupt)?.into(),
                reflection_probes: only_cell()?,
            }),
            GiMethod::Volumes => GiData::Volumes(FixedLight {
                light: Volume::all_from_bytes(&light()?).map_err(corrupt)?.into(),
                reflection_probes: only_cell()?,
            }),
        };
        let baked = BakedGi::new(self.scene_hash(), self.origin(), data).map_err(|error| match error {
            GiError::Invalid(cause) => corrupt(&cause),
            other => other,
        })?;
        let Some(&entry) = self.directory.manifests.first() else { return Ok(baked) };
        let manifest = Manifest::from_bytes(&self.read_chunk(entry).map_err(failed)?);
        Ok(baked.with_manifest(manifest.ok_or_else(|| corrupt("its list of cells has the wrong size"))?))
    }

    /// As [`BakedGi::is_live`].
    pub fn is_live(&self) -> bool {
        !self.directory.live.is_empty()
    }

    /// As [`BakedGi::scene_hash`].
    pub fn scene_hash(&self) -> [u8; 32] {
        self.header.scene_hash
    }

    /// As [`BakedGi::origin`].
    pub fn origin(&self) -> Vec3 {
        self.header.origin.into()
    }

    /// The cells, in the order of their coordinates.
    pub fn cells(&self) -> impl Iterator<Item = CellInfo> {
        self.directory.trees.iter().map(|entry| CellInfo {
            coordinate: entry.cell.into(),
            size_bytes: entry.length.into(),
            probe_count: entry.probe_count,
        })
    }

    /// Reads and checks [`Cell::coarse`] of each cell. A file from an older Kajo has none.
    #[doc(hidden)]
    pub fn read_coarse_cells(&self) -> Result<Vec<Cell>, GiError> {
        let read = |&entry: &Entry| {
            let coordinate = IVec3::from(entry.cell);
            let failed = |cause: String| GiError::Load {
                path: self.path.clone(),
                cause: format!("the coarse level of cell {coordinate}: {cause}"),
            };
            let corrupt = |cause| failed(format!("it is corrupt: {cause}"));
            let tree = Tree::from_bytes(&self.read_chunk(entry).map_err(failed)?).map_err(corrupt)?;
            let cell = Cell::new(coordinate, entry.input_hash, tree, Vec::new());
            cell.check().map(|()| cell).map_err(corrupt)
        };
        self.directory.coarse.iter().map(read).collect()
    }

    /// Reads and checks one cell.
    pub fn read_cell(&self, coordinate: IVec3) -> Result<Cell, GiError> {
        let failed = |cause: &dyn std::fmt::Display| GiError::Load {
            path: self.path.clone(),
            cause: format!("cell {coordinate}: {cause}"),
        };
        let corrupt = |cause| failed(&format_args!("it is corrupt: {cause}"));
        let find = |entries: &[Entry]| {
            Some(entries[entries.binary_search_by_key(&coordinate.to_array(), |entry| entry.cell).ok()?])
        };
        let read = |entry: Entry| self.read_chunk(entry).map_err(|cause| failed(&cause));
        let entry = find(&self.directory.trees).ok_or_else(|| failed(&"it is not in the file"))?;
        let tree = Tree::from_bytes(&read(entry)?).map_err(corrupt)?;
        let captures = find(&self.directory.reflections).map(read).transpose()?.unwrap_or_default();
        let captures = Capture::all_from_bytes(&captures).map_err(corrupt)?;
        if tree.probes.len() != entry.probe_count as usize {
            return Err(failed(&"it is corrupt: the directory has its size wrong"));
        }
        let boxes = find(&self.directory.boxes).map(read).transpose()?.unwrap_or_default();
        let boxes = ProbeBox::all_from_bytes(&boxes).map_err(corrupt)?;
        let live = find(&self.directory.live).map(read).transpose()?.map(|bytes| Live::from_bytes(&bytes));
        let live = live.transpose().map_err(corrupt)?.unwrap_or_default();
        let mut cell =
            Cell::new(coordinate, entry.input_hash, tree, captures).with_boxes(boxes).with_live(live);
        let set_lights = find(&self.directory.set_lights).map(read).transpose()?.unwrap_or_default();
        cell.set_lights = bytemuck::try_cast_slice(&set_lights)
            .map_err(|_| corrupt("its lighting sets have the wrong size"))?
            .to_vec()
            .into();
        cell.record = find(&self.directory.records).map(read).transpose()?.unwrap_or_default().into();
        cell.check().map_err(corrupt)?;
        Ok(cell)
    }
}

impl BakedGi {
    /// Reads and checks a whole `.kgi` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, GiError> {
        GiFile::open(path)?.read_all()
    }

    /// Reads and checks the bytes of a `.kgi` file.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Result<Self, GiError> {
        GiFile::from_reader(Cursor::new(bytes), "the bake in memory")?.read_all()
    }

    /// Writes a `.kgi` file. It appears whole or not at all. One that is there keeps its permissions, and a link to
    /// it stays a link.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), GiError> {
        let path = path.as_ref();
        replace(path, |file| self.write_to(file))
            .map_err(|cause| GiError::Save { path: path.to_owned(), cause })
    }

    /// Writes the bytes of a `.kgi` file, from first to last.
    pub fn write_to(&self, mut writer: impl Write) -> std::io::Result<()> {
        let mut entries = Vec::new();
        // The chunks are made twice, so that only one is in memory at a time.
        self.for_each_chunk(|entry, bytes| {
            entries.push(Entry { length: bytes.len() as u32, checksum: blake3::hash(bytes).into(), ..entry });
            Ok(())
        })?;
        let header = Header {
            magic: MAGIC,
            version: if entries.iter().any(|entry| [LIVE, SET_LIGHTS].contains(&entry.kind)) {
                VERSION
            } else {
                1
            },
            method: kind_of(self.method()),
            scene_hash: self.scene_hash(),
            origin: self.origin().into(),
            chunk_count: entries.len() as u32,
        };
        let mut offset = (size_of::<Header>() + size_of_val(&entries[..]) + size_of::<Checksum>()) as u64;
        for entry in &mut entries {
            entry.offset = offset;
            offset += u64::from(entry.length);
        }
        let front = [bytes_of(&header), cast_slice(&entries)].concat();
        writer.write_all(&front)?;
        writer.write_all(blake3::hash(&front).as_bytes())?;
        self.for_each_chunk(|_, bytes| writer.write_all(bytes))
    }

    /// Each with its entry, but for its place and its checksum.
    fn for_each_chunk(
        &self,
        mut take: impl FnMut(Entry, &[u8]) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        if let Some(light) = self.data().light_chunk() {
            take(Entry { kind: kind_of(self.method()), ..Entry::zeroed() }, &light)?;
        }
        for cell in self.cells() {
            let named =
                Entry { cell: cell.coordinate.into(), input_hash: cell.input_hash, ..Entry::zeroed() };
            let mut add = |kind, bytes: &[u8], count: usize| {
                take(Entry { kind, probe_count: count as u32, ..named }, bytes)
            };
            add(VOXEL_TREE, &cell.tree.to_bytes(), cell.probe_count())?;
            add(REFLECTION_PROBES, cast_slice(&cell.captures), cell.reflection_probe_count())?;
            add(PROBE_BOXES, cast_slice(&cell.boxes), cell.boxes.len())?;
            if !cell.set_lights.is_empty() {
                add(SET_LIGHTS, cast_slice(&cell.set_lights), cell.set_lights.len())?;
            }
            if !cell.live.is_empty() {
                add(LIVE, &cell.live.to_bytes(), cell.live.probes.len())?;
            }
            if self.method() == GiMethod::Tree {
                let coarse = cell.coarse();
                add(COARSE, &coarse.tree.to_bytes(), coarse.probe_count())?;
            }
            if !cell.record.is_empty() {
                add(RECORD, &cell.record, 0)?;
            }
        }
        self.manifest().map_or(Ok(()), |manifest| {
            take(Entry { kind: MANIFEST, ..Entry::zeroed() }, &manifest.to_bytes())
        })
    }
}

fn kind_of(method: GiMethod) -> [u8; 4] {
    METHODS.iter().find(|known| known.0 == method).map_or(VOXEL_TREE, |known| known.1)
}
