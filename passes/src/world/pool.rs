//! Storage behind handles that can tell when they are stale.

use crate::Error;

/// A slot, and how many times it had been emptied when the handle was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key {
    pub(crate) slot: u32,
    generation: u32,
}

pub(crate) struct Pool<T> {
    kind: &'static str,
    slots: Vec<(u32, Option<T>)>,
    vacant: Vec<u32>,
}

impl<T> Pool<T> {
    /// `kind` names the items in errors.
    pub(crate) fn new(kind: &'static str) -> Self {
        Self { kind, slots: Vec::new(), vacant: Vec::new() }
    }

    pub(crate) fn insert(&mut self, item: T) -> Key {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push((0, None));
            self.slots.len() as u32 - 1
        });
        let (generation, place) = &mut self.slots[slot as usize];
        *place = Some(item);
        Key { slot, generation: *generation }
    }

    pub(crate) fn get(&self, key: Key) -> Result<&T, Error> {
        match self.slots.get(key.slot as usize) {
            Some((generation, Some(item))) if *generation == key.generation => Ok(item),
            _ => Err(Error::StaleHandle(self.kind)),
        }
    }

    pub(crate) fn get_mut(&mut self, key: Key) -> Result<&mut T, Error> {
        match self.slots.get_mut(key.slot as usize) {
            Some((generation, Some(item))) if *generation == key.generation => Ok(item),
            _ => Err(Error::StaleHandle(self.kind)),
        }
    }

    pub(crate) fn remove(&mut self, key: Key) -> Result<(), Error> {
        self.get(key)?;
        self.slots[key.slot as usize] = (key.generation.wrapping_add(1), None);
        self.vacant.push(key.slot);
        Ok(())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Key, &T)> {
        (0..).zip(&self.slots).filter_map(|(slot, (generation, item))| {
            Some((Key { slot, generation: *generation }, item.as_ref()?))
        })
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.slots.iter().filter_map(|(_, item)| item.as_ref())
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().filter_map(|(_, item)| item.as_mut())
    }

    /// One more than the highest slot ever used.
    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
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
        assert_eq!((old.slot, pool.slot_count()), (new.slot, 1));
        assert_eq!(pool.get(old).unwrap_err().to_string(), "that mesh is not in the world");
        assert!(pool.remove(old).is_err());
        assert_eq!(*pool.get(new).unwrap(), 2);
    }
}
