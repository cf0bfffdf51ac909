//! The visible instances, grouped into batches that one draw can cover, and within those into clusters of neighbours.
//! The CPU culls clusters, and so never walks a large world's instances.

use std::collections::BTreeMap;

use kajo_scene::Bounds;

use super::instances::InstanceMask;
use super::pool::Key;
use super::table::Table;
use crate::shaders::CLUSTER_INSTANCES;

const CAPACITY: usize = CLUSTER_INSTANCES as usize;

/// Equal for instances that one draw can share.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BatchKey {
    pub(crate) material: Key,
    pub(crate) mesh: Key,
    /// The instance, if it has vertices of its own.
    pub(crate) posed: Option<Key>,
    pub(crate) is_mirrored: bool,
    pub(crate) is_close_up: bool,
}

/// Equal for instances that one cluster can hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ClusterKey {
    pub(crate) batch: BatchKey,
    pub(crate) is_static: bool,
    pub(crate) mask: InstanceMask,
}

#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub(crate) slot: u32,
    pub(crate) bounds: Bounds,
}

pub(crate) struct Cluster {
    pub(crate) key: ClusterKey,
    pub(crate) members: Vec<Member>,
    pub(crate) bounds: Bounds,
}

pub(crate) struct Clusters {
    /// Those that are empty are listed in `free`, and in no batch.
    pub(crate) all: Vec<Cluster>,
    free: Vec<u32>,
    pub(crate) batches: BTreeMap<BatchKey, Vec<u32>>,
    /// For each instance's slot: its cluster, and its place in that.
    places: Vec<Option<(u32, usize)>>,
    arrivals: BTreeMap<ClusterKey, Vec<Member>>,
    /// The clusters whose bounds are out of date, and whether their members have changed too.
    stale: Vec<(u32, bool)>,
    pub(super) table: Table<[u32; CAPACITY]>,
}

impl Clusters {
    pub(super) fn new() -> Self {
        Self {
            all: Vec::new(),
            free: Vec::new(),
            batches: BTreeMap::new(),
            places: Vec::new(),
            arrivals: BTreeMap::new(),
            stale: Vec::new(),
            table: Table::new("clusters"),
        }
    }

    /// Adds or moves an instance. Call it at most once for each before [`Self::settle`].
    pub(super) fn place(&mut self, key: ClusterKey, member: Member) {
        match self.places.get(member.slot as usize) {
            Some(&Some((cluster, place))) if self.all[cluster as usize].key == key => {
                self.all[cluster as usize].members[place] = member;
                self.stale.push((cluster, false));
            }
            _ => {
                self.remove(member.slot);
                self.arrivals.entry(key).or_default().push(member);
            }
        }
    }

    pub(super) fn remove(&mut self, slot: u32) {
        let Some((cluster, place)) = self.places.get_mut(slot as usize).and_then(Option::take) else {
            return;
        };
        let members = &mut self.all[cluster as usize].members;
        members.swap_remove(place);
        if let Some(moved) = members.get(place) {
            self.places[moved.slot as usize] = Some((cluster, place));
        }
        self.stale.push((cluster, true));
    }

    /// Brings the clusters and their bounds up to date.
    pub(super) fn settle(&mut self) {
        for (key, members) in std::mem::take(&mut self.arrivals) {
            self.admit(key, members);
        }
        let mut stale = std::mem::take(&mut self.stale);
        stale.sort_unstable_by_key(|&(cluster, has_new_members)| (cluster, !has_new_members));
        stale.dedup_by_key(|(cluster, _)| *cluster);
        for (index, has_new_members) in stale {
            match has_new_members {
                true => self.split(index),
                false => self.all[index as usize].refit(),
            }
        }
    }

    /// A few join the clusters that they grow least. Many make their own, which costs no search.
    fn admit(&mut self, key: ClusterKey, members: Vec<Member>) {
        let known = self.batches.get(&key.batch).into_iter().flatten().copied();
        let alike = Vec::from_iter(known.filter(|&index| self.all[index as usize].key == key));
        if alike.is_empty() || members.len() > CAPACITY / 2 {
            let index = self.add(key, members);
            return self.stale.push((index, true));
        }
        for member in members {
            let growth = |&index: &u32| {
                let bounds = self.all[index as usize].bounds;
                bounds.union(member.bounds).size().element_sum() - bounds.size().element_sum()
            };
            let best =
                alike.iter().min_by(|a, b| growth(a).total_cmp(&growth(b))).copied().unwrap_or(alike[0]);
            self.all[best as usize].members.push(member);
            self.stale.push((best, true));
        }
    }

    fn add(&mut self, key: ClusterKey, members: Vec<Member>) -> u32 {
        let (cluster, index) = (Cluster { key, members, bounds: Bounds::EMPTY }, self.free.pop());
        let index = index.unwrap_or(self.all.len() as u32);
        match self.all.get_mut(index as usize) {
            Some(free) => *free = cluster,
            None => self.all.push(cluster),
        }
        self.batches.entry(key.batch).or_default().push(index);
        index
    }

    /// Halves a cluster along its longest axis until each part fits, and records where the members are.
    fn split(&mut self, index: u32) {
        let cluster = &mut self.all[index as usize];
        let key = cluster.key;
        if cluster.members.len() > CAPACITY {
            let spread = Bounds::around(cluster.members.iter().map(|member| member.bounds.center()));
            let (axis, middle) = (spread.size().max_position(), cluster.members.len() / 2);
            let along = |member: &Member| member.bounds.center()[axis];
            cluster.members.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));
            let upper = cluster.members.split_off(middle);
            cluster.members.shrink_to_fit();
            let other = self.add(key, upper);
            self.split(index);
            return self.split(other);
        }
        if cluster.members.is_empty() {
            let batch = self.batches.entry(key.batch).or_default();
            batch.retain(|&other| other != index);
            if batch.is_empty() {
                self.batches.remove(&key.batch);
            }
            return self.free.push(index);
        }
        cluster.refit();
        let row = self.table.row_mut(index);
        for (place, member) in cluster.members.iter().enumerate() {
            self.places.resize(self.places.len().max(member.slot as usize + 1), None);
            (row[place], self.places[member.slot as usize]) = (member.slot, Some((index, place)));
        }
    }
}

impl Cluster {
    fn refit(&mut self) {
        self.bounds = self.members.iter().fold(Bounds::EMPTY, |bounds, member| bounds.union(member.bounds));
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::super::pool::Pool;
    use super::*;

    #[test]
    fn every_instance_is_in_one_cluster_of_its_kind_through_any_edits() {
        let (mut random, mut pool) = (fastrand::Rng::with_seed(8), Pool::new("mesh"));
        let keys = [(); 2].map(|()| pool.insert(())).map(|mesh| ClusterKey {
            batch: BatchKey { material: mesh, mesh, posed: None, is_mirrored: false, is_close_up: false },
            is_static: true,
            mask: InstanceMask::default(),
        });
        let keys = [keys[0], keys[1], ClusterKey { is_static: false, ..keys[0] }];
        let (mut clusters, mut expected) = (Clusters::new(), BTreeMap::new());
        for round in 0..60 {
            let (edited, removed) = ([0.9, 0.01, 0.05][round % 3], [0.1, 0.5, 0.1, 1.0][round % 4]);
            for slot in 0..2000 {
                if random.f32() >= edited {
                } else if random.f32() < removed {
                    clusters.remove(slot);
                    expected.remove(&slot);
                } else {
                    let bounds = Bounds::around([Vec3::new(random.f32(), random.f32(), random.f32())]);
                    let kind = random.usize(..keys.len());
                    clusters.place(keys[kind], Member { slot, bounds });
                    expected.insert(slot, (kind, bounds));
                }
            }
            clusters.settle();
            let mut found = BTreeMap::new();
            for &index in clusters.batches.values().flatten() {
                let Cluster { key, members, bounds } = &clusters.all[index as usize];
                assert!((1..=CAPACITY).contains(&members.len()));
                assert_eq!(*bounds, Bounds::around(members.iter().map(|member| member.bounds.min)));
                let kind = keys.iter().position(|other| other == key).unwrap();
                for (member, slot) in members.iter().zip(*clusters.table.row_mut(index)) {
                    assert!(slot == member.slot && found.insert(slot, (kind, member.bounds)).is_none());
                }
            }
            assert_eq!(found, expected);
        }
    }
}
