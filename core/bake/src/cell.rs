//! The bake of one cell, whole or after an edit: its tree, its reflection probes and its live graph.

use std::sync::Arc;

use glam::{IVec3, Vec3};
use kajo_gi::Cell;
use kajo_gi::layout::live::Live;
use kajo_gi::layout::{CELL_M, Capture, ProbeBox};
use kajo_scene::{Bounds, Light, PlacedProbe, Scene};

use crate::content::{Digest, SceneDigests, digest, lamp_digest};
use crate::edit::{Changes, Edit, Record, Sentinel, Survey, pieces_of, place_sentinels};
use crate::progress::Progress;
use crate::radiosity::DirectLighter;
use crate::space::{grown, intersection};
use crate::trace::{Emitters, Geometry, Tracer};
use crate::tree::{BakedTree, Kept};
use crate::tuning::TUNING;
use crate::{BakeSettings, DetailBudget, live, reflections, tree};

/// The share of a cell's progress that its tree takes.
const TREE_SHARE: f32 = 0.9;

/// All that a cell's bake reads. Positions are in world space.
pub(crate) struct CellInput<'a> {
    pub scene: &'a Scene,
    pub digests: &'a SceneDigests,
    pub settings: &'a BakeSettings,
    pub coordinate: IVec3,
    pub center: Vec3,
    pub reach: Bounds,
    /// The first and last corner of the first level that have probes.
    pub probed: [IVec3; 2],
    pub instances: Vec<usize>,
    pub lamps: Vec<&'a Light>,
    pub placed_probes: Vec<PlacedProbe>,
    pub input_hash: Digest,
    pub setup_hash: Digest,
}

pub(crate) struct BakedCell {
    pub cell: Cell,
    /// None if the cell was kept whole.
    pub detail: Option<DetailBudget>,
    pub rays_cast: u64,
    pub baked_probes: usize,
}

/// All of a cell but its live graph.
struct Lit {
    tree: BakedTree,
    reflections: (Vec<Capture>, Vec<ProbeBox>),
    sentinels: Vec<Sentinel>,
}

impl CellInput<'_> {
    /// With an `earlier` bake of the cell, it keeps the probes that have hardly changed since.
    pub(crate) fn bake(&self, earlier: Option<&Cell>, progress: Progress) -> BakedCell {
        let scene = tree::with_blockers(self.scene, &tree::hints_in(self.scene, self.reach));
        let blockers = self.scene.instances.len()..scene.instances.len();
        let mut geometry = Geometry::new(&scene, self.center, self.instances.iter().copied().chain(blockers));
        let reach = Bounds { min: self.reach.min - self.center, max: self.reach.max - self.center };
        geometry
            .triangles
            .retain(|triangle| !intersection(Bounds::around(triangle.corners), reach).is_empty());
        let pieces = pieces_of(&geometry, self.digests, &self.lamps);
        let lamps_hash =
            digest([Vec::from_iter(self.lamps.iter().map(|lamp| lamp_digest(&scene, lamp))).as_flattened()]);
        let sources = live::Sources {
            instances: self.instances.clone(),
            lamps: self.lamps.clone(),
            reach_m: 0.5 * CELL_M + self.settings.reach_m,
        };

        let edited = earlier.and_then(|cell| {
            let record = Record::of(cell).filter(|record| record.setup_hash == self.setup_hash)?;
            Some((cell, Changes::between(&record.pieces, &pieces)?, record))
        });
        let probed = grown(Bounds::around([Vec3::ZERO]), 0.5 * CELL_M + TUNING.cells.margin_m);
        let edited = match edited {
            // Its record keeps the earlier pieces, so that such edits add up.
            Some((cell, changes, record))
                if record.lamps_hash == lamps_hash
                    && !changes.have_emitters()
                    && changes.view_share_within(probed) < TUNING.edits.negligible_view_share =>
            {
                let mut cell = cell
                    .clone()
                    .with_live(Live { instances: sources.keys(&scene), ..Live::clone(&cell.live) });
                (cell.input_hash, cell.record) =
                    (self.input_hash, Arc::new(Record { is_patched: true, ..record }.to_bytes()));
                return BakedCell { cell, detail: None, rays_cast: 0, baked_probes: 0 };
            }
            other => other,
        };

        let tracer = Tracer::new(geometry);
        let emitters = Emitters::new(&tracer, self.lamps.iter().copied());
        let (lighter, of_tree) =
            (DirectLighter::new(&tracer, &emitters, None), progress.part(0.0, TREE_SHARE));
        let patched =
            edited.and_then(|(cell, changes, record)| self.patch(&lighter, cell, &changes, record, of_tree));
        let is_patched = patched.is_some();
        let Lit { tree, reflections: (captures, boxes), sentinels } =
            patched.unwrap_or_else(|| self.light(&lighter, of_tree));
        progress.report(0.5 + 0.5 * TREE_SHARE);

        let BakedTree { tree, places, detail, kept } = tree;
        // The live graph has no use for the sun between the bins, so its share of the bytes is of the rest.
        let halfway_bytes = size_of_val(&tree.halfway[..]) + size_of_val(&tree.blocks[..]);
        let baked_bytes = tree.size_bytes() - halfway_bytes + size_of_val(&captures[..]);
        let live = live::bake(&tracer, &sources, &places, baked_bytes, self.settings.quality);
        let mut cell =
            Cell::new(self.coordinate, self.input_hash, tree, captures).with_boxes(boxes).with_live(live);
        let (setup_hash, is_within_detail_budget) = (self.setup_hash, detail.is_within());
        cell.record = Arc::new(
            Record { setup_hash, lamps_hash, is_patched, is_within_detail_budget, pieces, sentinels }
                .to_bytes(),
        );
        progress.report(1.0);
        BakedCell {
            cell,
            detail: Some(detail),
            rays_cast: tracer.rays_cast(),
            baked_probes: places.len() - kept,
        }
    }

    fn light(&self, lighter: &DirectLighter, progress: Progress) -> Lit {
        let &DirectLighter { tracer, emitters, .. } = lighter;
        let mut tree =
            tree::bake(lighter, self.coordinate, self.probed, self.settings, Kept::default(), progress)
                .expect("nothing is kept that could fail to fit");
        let reflections =
            reflections::bake(tracer, &emitters.lamps, &mut tree.tree, &self.placed_probes, self.settings);
        let places = tree.places.iter().map(|place| place.position).collect();
        Lit { tree, reflections, sentinels: place_sentinels(tracer, emitters, places, self.settings.quality) }
    }

    /// `None` if the edit takes a whole bake.
    fn patch(
        &self,
        lighter: &DirectLighter,
        earlier: &Cell,
        changes: &Changes,
        record: Record,
        progress: Progress,
    ) -> Option<Lit> {
        let (&DirectLighter { tracer, emitters, .. }, quality) = (lighter, self.settings.quality);
        let survey = Survey::new(tracer, emitters, record.sentinels, quality);
        let kept =
            Kept::new(earlier, record.is_within_detail_budget, &Edit { tracer, changes, survey: &survey })?;
        let mut tree = tree::bake(lighter, self.coordinate, self.probed, self.settings, kept, progress)?;
        let reflections =
            reflections::update(tracer, &emitters.lamps, &mut tree.tree, earlier, changes, quality)
                .unwrap_or_else(|| {
                    reflections::bake(
                        tracer,
                        &emitters.lamps,
                        &mut tree.tree,
                        &self.placed_probes,
                        self.settings,
                    )
                });
        Some(Lit { tree, reflections, sentinels: survey.sentinels(changes) })
    }
}
