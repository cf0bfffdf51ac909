//! The `.kgi` container: a header, a directory and chunks, each with a checksum. See docs/formats.md.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use glam::{IVec3, Vec3};

use crate::cell::MAX_CELL_COORDINATE;
use crate::layout::live::Live;
use crate::layout::octree::Octree;
use crate::layout::volumes::Volume;
use crate::layout::{Capture, ProbeBox, Tree};
use crate::{BakedGi, Cell, FixedLight, GiData, GiError, GiMethod};

const _: () = assert!(cfg!(target_endian = "little"), "the file's arrays are read in place");

const MAGIC: [u8; 8] = *b"KAJOGI\r\n";
/// Version 2 adds the next two chunks. A file with neither is still written as version 1.
const VERSION: u32 = 2;
const LIVE: [u8; 4] = *b"LIVE";
const SET_LIGHTS: [u8; 4] = *b"SETS";
const VOXEL_TREE: [u8; 4] = *b"TREE";
const REFLECTION_PROBES: [u8; 4] = *b"REFL";
const PROBE_BOXES: [u8; 4] = *b"BOXS";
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

/// An open `.kgi` file whose cells are read one at a time, from any thread.
#[derive(Debug)]
pub struct GiFile {
    path: PathBuf,
    file: Mutex<File>,
    header: Header,
    trees: Vec<Entry>,
    reflections: Vec<Entry>,
    boxes: Vec<Entry>,
    live: Vec<Entry>,
    set_lights: Vec<Entry>,
    /// Of the method's own kind.
    lights: Vec<Entry>,
}

fn read_directory(file: &mut File) -> Result<(Header, [Vec<Entry>; 6]), String> {
    let length = file.metadata().map_err(|error| error.to_string())?.len();
    let mut read = |count: u64| {
        let mut bytes = Vec::new();
        Read::take(&mut *file, count)
            .read_to_end(&mut bytes)
            .map(|_| bytes)
            .map_err(|error| error.to_string())
    };
    let truncated = || format!("it is truncated, at {length} bytes");
    let start = read(size_of::<Header>() as u64)?;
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
    let kinds = [VOXEL_TREE, REFLECTION_PROBES, PROBE_BOXES, LIVE, SET_LIGHTS, header.method].map(of_kind);
    let is_near = |entry: &Entry| entry.cell.iter().all(|axis| axis.unsigned_abs() < MAX_CELL_COORDINATE);
    let in_order = kinds.iter().all(|entries| entries.is_sorted_by(|a, b| a.cell < b.cell));
    if !(in_order && kinds[0].iter().all(is_near) && Vec3::from(header.origin).is_finite()) {
        return Err("it is corrupt: its cells are out of order or out of range".into());
    }
    Ok((header, kinds))
}

impl GiFile {
    /// Reads and checks the header and the directory.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, GiError> {
        let path = path.as_ref().to_owned();
        let failed = |cause| GiError::Load { path: path.clone(), cause };
        let mut file = File::open(&path).map_err(|error| failed(error.to_string()))?;
        let (header, [trees, reflections, boxes, live, set_lights, lights]) =
            read_directory(&mut file).map_err(failed)?;
        Ok(Self { path, file: Mutex::new(file), header, trees, reflections, boxes, live, set_lights, lights })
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
            self.read_chunk(*self.lights.first().ok_or_else(|| corrupt("it has no light"))?).map_err(failed)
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
        BakedGi::new(self.scene_hash(), self.origin(), data).map_err(|error| match error {
            GiError::Invalid(cause) => corrupt(&cause),
            other => other,
        })
    }

    /// As [`BakedGi::is_live`].
    pub fn is_live(&self) -> bool {
        !self.live.is_empty()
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
        self.trees.iter().map(|entry| CellInfo {
            coordinate: entry.cell.into(),
            size_bytes: entry.length.into(),
            probe_count: entry.probe_count,
        })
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
        let entry = find(&self.trees).ok_or_else(|| failed(&"it is not in the file"))?;
        let tree = Tree::from_bytes(&read(entry)?).map_err(corrupt)?;
        let captures = find(&self.reflections).map(read).transpose()?.unwrap_or_default();
        let captures = Capture::all_from_bytes(&captures).map_err(corrupt)?;
        if tree.probes.len() != entry.probe_count as usize {
            return Err(failed(&"it is corrupt: the directory has its size wrong"));
        }
        let boxes = find(&self.boxes).map(read).transpose()?.unwrap_or_default();
        let boxes = ProbeBox::all_from_bytes(&boxes).map_err(corrupt)?;
        let live = find(&self.live).map(read).transpose()?.map(|bytes| Live::from_bytes(&bytes));
        let live = live.transpose().map_err(corrupt)?.unwrap_or_default();
        let mut cell =
            Cell::new(coordinate, entry.input_hash, tree, captures).with_boxes(boxes).with_live(live);
        let set_lights = find(&self.set_lights).map(read).transpose()?.unwrap_or_default();
        cell.set_lights = bytemuck::try_cast_slice(&set_lights)
            .map_err(|_| corrupt("its lighting sets have the wrong size"))?
            .to_vec()
            .into();
        cell.check().map_err(corrupt)?;
        Ok(cell)
    }
}

impl BakedGi {
    /// Reads and checks a whole `.kgi` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, GiError> {
        GiFile::open(path)?.read_all()
    }

    /// Writes a `.kgi` file. It appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), GiError> {
        let path = path.as_ref();
        self.write(path).map_err(|cause| GiError::Save { path: path.to_owned(), cause })
    }

    fn write(&self, path: &Path) -> std::io::Result<()> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Unlike the crate's own, this file gets the permissions of any other that the user makes.
        let mut file =
            tempfile::Builder::new().prefix(".kajo").make_in(folder, |path| File::create_new(path))?;
        let method =
            METHODS.iter().find(|known| known.0 == self.method()).map_or(VOXEL_TREE, |known| known.1);
        let light = self.data().light_chunk();
        let added = |cell: &Cell| u32::from(!cell.live.is_empty()) + u32::from(!cell.set_lights.is_empty());
        let added_count: u32 = self.cells().iter().map(added).sum();
        let header = Header {
            magic: MAGIC,
            version: if added_count > 0 { VERSION } else { 1 },
            method,
            scene_hash: self.scene_hash(),
            origin: self.origin().into(),
            chunk_count: 3 * self.cells().len() as u32 + added_count + u32::from(light.is_some()),
        };
        let front_bytes =
            size_of::<Header>() + header.chunk_count as usize * size_of::<Entry>() + size_of::<Checksum>();
        file.seek(SeekFrom::Start(front_bytes as u64))?;
        let mut entries = Vec::new();
        let mut add = |kind, (cell, input_hash): (IVec3, [u8; 32]), bytes: &[u8], probe_count: usize| {
            let (offset, length, checksum) =
                (file.stream_position()?, bytes.len() as u32, blake3::hash(bytes).into());
            entries.push(Entry {
                kind,
                cell: cell.into(),
                offset,
                length,
                probe_count: probe_count as u32,
                input_hash,
                checksum,
            });
            file.write_all(bytes)
        };
        if let Some(light) = light {
            add(method, Default::default(), &light, 0)?;
        }
        for cell in self.cells() {
            let name = (cell.coordinate, cell.input_hash);
            add(VOXEL_TREE, name, &cell.tree.to_bytes(), cell.probe_count())?;
            add(REFLECTION_PROBES, name, cast_slice(&cell.captures), cell.reflection_probe_count())?;
            add(PROBE_BOXES, name, cast_slice(&cell.boxes), cell.boxes.len())?;
            if !cell.set_lights.is_empty() {
                add(SET_LIGHTS, name, cast_slice(&cell.set_lights), cell.set_lights.len())?;
            }
            if !cell.live.is_empty() {
                add(LIVE, name, &cell.live.to_bytes(), cell.live.probes.len())?;
            }
        }
        let front = [bytes_of(&header), cast_slice(&entries)].concat();
        file.rewind()?;
        file.write_all(&front)?;
        file.write_all(blake3::hash(&front).as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    }
}
