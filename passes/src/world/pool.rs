//! Storage behind handles that can tell when they are stale, or from another world.

use std::hash::{BuildHasher, RandomState};

use slotmap::{DefaultKey, Key as _, SlotMap};

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key {
    key: DefaultKey,
    pool: u64,
}

impl Key {
    /// Dense from 0, so that it can index a table on the device.
    pub(crate) fn slot(self) -> u32 {
        // The low half is the index, and a slot map keeps index 0 for itself.
        self.key.data().as_ffi() as u32 - 1
    }
}

pub(crate) struct Pool<T> {
    kind: &'static str,
    /// Random, as the library has no global state to count pools in.
    identity: u64,
    items: SlotMap<DefaultKey, T>,
    slot_count: u32,
}

impl<T> Pool<T> {
    /// `kind` names the items in errors.
    pub(crate) fn new(kind: &'static str) -> Self {
        Self { kind, identity: RandomState::new().hash_one(kind), items: SlotMap::new(), slot_count: 0 }
    }

    pub(crate) fn insert(&mut self, item: T) -> Key {
        let key = Key { key: self.items.insert(item), pool: self.identity };
        self.slot_count = self.slot_count.max(key.slot() + 1);
        key
    }

    pub(crate) fn get(&self, key: Key) -> Result<&T, Error> {
        self.items.get(key.key).filter(|_| key.pool == self.identity).ok_or(Error::StaleHandle(self.kind))
    }

    pub(crate) fn get_mut(&mut self, key: Key) -> Result<&mut T, Error> {
        self.items.get_mut(key.key).filter(|_| key.pool == self.identity).ok_or(Error::StaleHandle(self.kind))
    }

    pub(crate) fn remove(&mut self, key: Key) -> Result<(), Error> {
        self.get(key)?;
        self.items.remove(key.key);
        Ok(())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Key, &T)> {
        self.items.iter().map(|(key, item)| (Key { key, pool: self.identity }, item))
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.items.values_mut()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.items.values()
    }

    /// One more than the highest slot ever used.
    pub(crate) fn slot_count(&self) -> usize {
        self.slot_count as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_removed_key_stays_stale_when_its_slot_is_reused() {
        let mut pool = Pool::new("mesh");
        let old = pool.insert(1);
        pool.remove(old).unwrap();
        let new = pool.insert(2);
        assert_eq!((old.slot(), new.slot(), pool.slot_count()), (0, 0, 1));
        assert_eq!(pool.get(old).unwrap_err().to_string(), "that mesh is not in the world");
        assert!(pool.remove(old).is_err());
        assert_eq!(*pool.get(new).unwrap(), 2);
    }

    #[test]
    fn a_key_from_another_pool_is_refused_though_its_slot_is_filled() {
        let (mut own, mut other) = (Pool::new("mesh"), Pool::new("mesh"));
        let (key, foreign) = (own.insert(1), other.insert(2));
        assert_eq!(key.slot(), foreign.slot());
        assert!(own.get(foreign).is_err() && own.get_mut(foreign).is_err() && own.remove(foreign).is_err());
        assert_eq!(*own.get(key).unwrap(), 1);
    }
}
