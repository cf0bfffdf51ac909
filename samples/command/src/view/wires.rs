//! Hulls as wire frames over the picture, with a handle on each face.

use egui::{Align2, Color32, CursorIcon, Pos2, Rect, Response, Sense, Stroke, Ui};
use glam::{Vec2, Vec3};
use kajo_scene::{Camera, Face, Hull, Region};

use super::overlay::tag;

const CHOSEN: Color32 = Color32::from_rgb(255, 200, 0);
const OTHER: Color32 = Color32::from_rgb(70, 170, 255);
const SUBTRACTED: Color32 = Color32::from_rgb(255, 90, 200);
const BOX_HALF_SIZE_M: f32 = 1.0;
const BOX_DISTANCE_M: f32 = 4.0;
const HANDLE_PX: f32 = 6.0;
const ON_FACE_M: f32 = 5e-3;
/// A face that is turned further than this cosine from the pointer's ray slides under the pointer.
const FACE_ON: f32 = 0.97;

/// A camera, and where its picture lies in the window.
pub(super) struct Lens<'a> {
    camera: &'a Camera,
    corner: Vec2,
    size: Vec2,
}

/// A new box, in front of the camera.
pub(super) fn box_before(camera: &Camera) -> Region {
    let center = camera.position + camera.rotation * Vec3::NEG_Z * (camera.near_m + BOX_DISTANCE_M);
    Region::between(center - BOX_HALF_SIZE_M, center + BOX_HALF_SIZE_M)
}

impl<'a> Lens<'a> {
    pub(super) fn over(area: Rect, camera: &'a Camera) -> Self {
        Self {
            camera,
            corner: Vec2::new(area.left(), area.top()),
            size: Vec2::new(area.width(), area.height()),
        }
    }

    fn depth_m(&self, point: Vec3) -> f32 {
        (self.camera.position - point).dot(self.camera.rotation * Vec3::Z)
    }

    /// The point must be in front.
    fn project(&self, point: Vec3) -> Pos2 {
        let seen = self.camera.rotation.inverse() * (point - self.camera.position);
        let clip = self.camera.view_to_clip(self.size.x / self.size.y).project_point3(seen);
        (self.corner + self.size * 0.5 * Vec2::new(1.0 + clip.x, 1.0 - clip.y)).to_array().into()
    }

    /// Its origin and its direction.
    fn ray(&self, place: Pos2) -> (Vec3, Vec3) {
        self.camera.ray((Vec2::new(place.x, place.y) - self.corner) / self.size, self.size.x / self.size.y)
    }

    fn line(&self, ui: &Ui, ends: [Vec3; 2], stroke: Stroke) {
        let [a, b] = ends.map(|end| self.depth_m(end) - self.camera.near_m);
        if a.max(b) > 0.0 {
            let crossing = ends[0].lerp(ends[1], a / (a - b));
            let shown =
                [(ends[0], a), (ends[1], b)].map(|(end, depth)| if depth < 0.0 { crossing } else { end });
            ui.painter().line_segment(shown.map(|end| self.project(end)), stroke);
        }
    }

    fn handle(&self, ui: &Ui, point: Vec3, id: impl std::hash::Hash, sense: Sense) -> Option<Response> {
        let area = || Rect::from_center_size(self.project(point), egui::Vec2::splat(3.0 * HANDLE_PX));
        (self.depth_m(point) > self.camera.near_m).then(|| ui.interact(area(), ui.id().with(id), sense))
    }

    /// How far out a face moves when the pointer, which holds it at `point`, goes from one place to another.
    fn pull_m(&self, point: Vec3, normal: Vec3, [from, to]: [Pos2; 2]) -> f32 {
        let [from_ray, to_ray] = [from, to].map(|place| self.ray(place));
        let cosines = [from_ray, to_ray].map(|(_, way)| way.dot(normal));
        if cosines.iter().any(|cosine| cosine.abs() > FACE_ON) {
            // Seen face on it has nowhere to slide, so up pushes it away.
            let beside = |(origin, way): (Vec3, Vec3)| origin + way * origin.distance(point);
            let pixel_m = beside(from_ray).distance(beside(self.ray(from + egui::Vec2::Y)));
            return (from.y - to.y) * pixel_m * cosines[0].signum();
        }
        let nearest_m = |(origin, way): (Vec3, Vec3), cosine: f32| {
            (origin - point).dot(normal - cosine * way) / (1.0 - cosine * cosine)
        };
        nearest_m(to_ray, cosines[1]) - nearest_m(from_ray, cosines[0])
    }
}

fn on(face: &Face, corners: &[Vec3]) -> Vec<Vec3> {
    corners.iter().copied().filter(|&corner| face.depth_m(corner) < ON_FACE_M).collect()
}

fn middle(points: &[Vec3]) -> Vec3 {
    points.iter().sum::<Vec3>() / points.len() as f32
}

fn outline(ui: &Ui, lens: &Lens, hull: &Hull, width_px: f32, color: Color32) {
    let (corners, stroke) =
        (hull.corners(), Stroke::new(width_px, if hull.subtracts { SUBTRACTED } else { color }));
    for (index, face) in hull.faces.iter().enumerate() {
        let own = on(face, &corners);
        for other in &hull.faces[..index] {
            let (mut shared, along) = (on(other, &own), face.normal.cross(other.normal));
            shared.sort_by(|a, b| a.dot(along).total_cmp(&b.dot(along)));
            if let [first, .., last] = shared[..] {
                lens.line(ui, [first, last], stroke);
            }
        }
    }
}

/// Returns whether the dot in its middle was clicked.
pub(super) fn show_other(ui: &Ui, lens: &Lens, index: usize, hulls: &[Hull], name: &str) -> bool {
    hulls.iter().for_each(|hull| outline(ui, lens, hull, 1.0, OTHER));
    lens.handle(ui, middle(&hulls[0].corners()), index, Sense::click()).is_some_and(|dot| {
        ui.painter().circle(dot.rect.center(), 0.7 * HANDLE_PX, OTHER, (1.0, Color32::BLACK));
        dot.on_hover_cursor(CursorIcon::PointingHand).on_hover_text(name).clicked()
    })
}

pub(super) fn show_chosen(ui: &Ui, lens: &Lens, hulls: &mut [Hull]) {
    for (number, hull) in hulls.iter_mut().enumerate() {
        outline(ui, lens, hull, 2.0, CHOSEN);
        let corners = hull.corners();
        for (index, face) in hull.faces.clone().iter().enumerate() {
            // A face that the hull does not reach has no middle, and so no handle.
            let point = middle(&on(face, &corners));
            let Some(handle) = lens.handle(ui, point, (number, index), Sense::drag()) else { continue };
            let (center, is_hot) = (handle.rect.center(), handle.hovered() || handle.dragged());
            ui.painter().circle(
                center,
                HANDLE_PX,
                if is_hot { Color32::WHITE } else { CHOSEN },
                (1.0, Color32::BLACK),
            );
            if is_hot {
                let across_m = corners.iter().map(|&corner| face.depth_m(corner)).fold(0.0, f32::max);
                tag(
                    ui,
                    center - egui::vec2(0.0, 14.0),
                    Align2::CENTER_BOTTOM,
                    format!("{across_m:.2} m across"),
                );
            }
            let moved = handle.drag_delta();
            if let Some(pointer) = handle.interact_pointer_pos().filter(|_| moved != egui::Vec2::ZERO) {
                // A drag that would leave no space inside fails, and the face stays.
                hull.drag_face(index, lens.pull_m(point, face.normal, [pointer - moved, pointer])).ok();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dragged_face_stays_under_the_pointer_and_one_seen_face_on_is_pushed_away() {
        let pinhole = Camera::looking_at(Vec3::new(3.0, 2.0, 5.0), Vec3::ZERO);
        let mut parallel = pinhole.clone();
        parallel.projection = kajo_scene::Projection::Orthographic { half_height_m: 4.0 };
        for camera in [pinhole, parallel] {
            let lens = Lens { camera: &camera, corner: Vec2::new(40.0, 10.0), size: Vec2::new(800.0, 500.0) };
            for normal in [Vec3::X, Vec3::NEG_Y, Vec3::Z] {
                let places = [0.0, 0.7].map(|out_m| lens.project(Vec3::Y + normal * out_m));
                assert!((lens.pull_m(Vec3::Y, normal, places) - 0.7).abs() < 1e-3, "{normal}");
            }
            let (center, to_eye) = (lens.project(Vec3::ZERO), camera.position.normalize());
            assert!(lens.pull_m(Vec3::ZERO, to_eye, [center, center - egui::vec2(0.0, 20.0)]) < -0.1);
        }
    }
}
