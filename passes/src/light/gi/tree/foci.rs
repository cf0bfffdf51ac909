//! How near each cell is to the points that the GI is wanted around.

use glam::{IVec3, Vec3};

/// Cells further from the camera's than this, along any axis, are never wanted.
pub(super) const MAX_DISTANCE_CELLS: i32 = 8;

pub(super) struct Foci {
    /// In cells from the grid's origin.
    places: Vec<Vec3>,
    /// To each, of the cells that there are.
    nearest: Vec<IVec3>,
}

fn apart(place: Vec3, cell: IVec3) -> f32 {
    place.distance_squared(place.clamp(cell.as_vec3(), cell.as_vec3() + 1.0))
}

impl Foci {
    pub(super) fn new(places: Vec<Vec3>, cells: impl Iterator<Item = IVec3> + Clone) -> Self {
        let nearest_to =
            |&place: &Vec3| cells.clone().min_by(|&a, &b| apart(place, a).total_cmp(&apart(place, b)));
        Self { nearest: places.iter().filter_map(nearest_to).collect(), places }
    }

    /// The nearer first.
    pub(super) fn compare(&self, a: IVec3, b: IVec3) -> std::cmp::Ordering {
        let distance =
            |cell| self.places.iter().map(|&place| apart(place, cell)).fold(f32::INFINITY, f32::min);
        distance(a).total_cmp(&distance(b))
    }

    pub(super) fn is_near(&self, cell: IVec3) -> bool {
        self.nearest.iter().any(|near| (cell - near).abs().max_element() <= MAX_DISTANCE_CELLS)
    }
}
