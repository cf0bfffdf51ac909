//! The last step of an import: finding what the clips really change, and so what is dynamic.

use std::collections::{HashMap, HashSet};

use super::parameters::Sampled;
use super::version_1::Version1;
use super::{
    AnimatedCamera, AnimatedLight, AnimatedMaterial, Animation, Attachment, Channel, Node, Parameter,
    Property, inherited,
};
use crate::Scene;

impl Animation {
    /// For each node, whether it or an ancestor has a channel that `counts`.
    pub(crate) fn reached_by(&self, counts: impl Fn(&Channel) -> bool) -> Vec<bool> {
        let mut own = vec![false; self.nodes.len()];
        let channels = self.clips.iter().flat_map(|clip| &clip.channels);
        channels.filter(|channel| counts(channel)).for_each(|channel| own[channel.node] = true);
        inherited(&self.nodes, |node| own[node])
    }

    /// A property that has one value all through every clip gets that value at rest, and its channels are not played.
    fn fold_still_channels(&mut self) {
        let mut users: HashMap<(usize, Property), Vec<(usize, usize)>> = HashMap::new();
        for (clip, channels) in self.clips.iter().map(|clip| &clip.channels).enumerate() {
            for (index, channel) in channels.iter().enumerate() {
                users.entry((channel.node, channel.property)).or_default().push((clip, index));
            }
        }
        for ((node, property), users) in users {
            let rest = &self.nodes[node];
            let held = |&(clip, index): &(usize, usize)| {
                let (channel, mut held) = (&self.clips[clip].channels[index], rest.clone());
                channel.apply(0.0, &mut held);
                channel.curve.is_constant(property == Property::Rotation).then_some(held)
            };
            let Some(mut values) = users.iter().map(held).collect::<Option<Vec<Node>>>() else { continue };
            // A clip that says nothing of it leaves it at rest.
            if users.chunk_by(|a, b| a.0 == b.0).count() < self.clips.len() {
                values.push(rest.clone());
            }
            let is_first = |value: &Node| {
                *value == values[0] || Node { rotation: -value.rotation, ..value.clone() } == values[0]
            };
            if values.iter().all(is_first) {
                self.nodes[node] = values.swap_remove(0);
                users.into_iter().for_each(|(clip, index)| self.clips[clip].channels[index].is_still = true);
            }
        }
    }

    /// Keeps the lights, materials and cameras that a clip changes, or that may be hidden.
    fn keep_animated_parameters(&mut self, may_hide: &[bool], scene: &Scene) {
        let channels = self.clips.iter().flat_map(|clip| &clip.parameters);
        let animated = HashSet::<_>::from_iter(channels.map(|channel| (channel.owner, channel.parameter)));
        let has =
            |owner, any: &[Parameter]| any.iter().any(|&parameter| animated.contains(&(owner, parameter)));
        self.lights.retain(|light| may_hide[light.node] || has(light.source, &AnimatedLight::PARAMETERS));
        self.materials.retain(|material| has(material.index, &AnimatedMaterial::PARAMETERS));
        self.cameras.retain(|camera| has(camera.source, &AnimatedCamera::PARAMETERS));
        self.lights.iter_mut().for_each(|light| light.adopt(scene));
        self.materials.iter_mut().for_each(|material| material.adopt(&scene.materials[material.index]));
    }
}

impl Scene {
    /// It must stand as its file and its `.kajo.toml` leave it, with all that its nodes carry attached.
    pub(crate) fn prepare_animation(&mut self, clip: usize) {
        let mut animation = std::mem::take(&mut self.animation);
        if animation.clips.is_empty() && animation.nodes.iter().all(|node| node.visible) {
            return;
        }
        let file_nodes = animation.nodes.clone();
        animation.fold_still_channels();
        let is_motion = |channel: &Channel| channel.property != Property::Visible;
        let moves = animation.reached_by(|channel| is_motion(channel) && !channel.is_still);
        let is_folded = animation.reached_by(|channel| is_motion(channel) && channel.is_still);
        let blinks = animation.reached_by(|channel| !is_motion(channel) && !channel.is_still);
        let may_hide = inherited(&animation.nodes, |node| blinks[node] || !animation.nodes[node].visible);
        animation.keep_animated_parameters(&may_hide, self);
        let is_changed = |node: usize| moves[node] || is_folded[node] || may_hide[node];
        let version_1 = Version1::new(&animation, file_nodes, is_changed, self);

        let attachments = std::mem::take(&mut animation.attachments);
        let folded =
            attachments.iter().filter(|(node, attachment)| is_folded[*node] || attachment.is_skinned());
        animation.place(&animation.nodes, folded, self);
        for &(node, ref attachment) in &attachments {
            let Attachment::Instance { index, .. } = *attachment else { continue };
            // What an artist has hung GI on is meant to move, whatever its clip does.
            let is_carrier = is_folded[node]
                && (self.gi.straddling.contains(&index)
                    || self.gi.volumes.iter().any(|volume| volume.instance == Some(index)));
            self.instances[index].dynamic |= moves[node] || may_hide[node] || is_carrier;
            animation.hideable.extend(may_hide[node].then_some((node, index)));
        }
        animation.attachments = attachments
            .into_iter()
            .filter(|(node, attachment)| moves[*node] || attachment.is_skinned())
            .collect();
        animation.show(&animation.nodes, &Sampled(HashMap::new()), self);
        (animation.clip, animation.version_1) = (clip, Some(Box::new(version_1)));
        self.animation = animation;
    }
}
