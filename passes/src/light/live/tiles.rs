//! Which tiles a frame solves, within its cap. It touches no device.

/// How far one solve of a tile has got.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// The iterations that it still needs.
    pub(super) due: u32,
    pub(super) needs_direct: bool,
}

/// A tile that has work to do.
pub(super) struct Request {
    /// The probes of one iteration, over both solves.
    pub(super) probes: u32,
    pub(super) distance_m: f32,
    pub(super) frames_waited: u32,
}

/// With room to spare, a change dies away sooner.
const MAX_ROUNDS: u32 = 3;

/// Returns whether each request is served, and how many iterations those get. The nearest go first, but waiting
/// counts too, so that a change that never ends starves none.
pub(super) fn choose(requests: &[Request], max_probes: u32) -> (Vec<bool>, u32) {
    let urgency =
        |index: usize| (1 + requests[index].frames_waited) as f32 / (4.0 + requests[index].distance_m);
    let mut order = Vec::from_iter(0..requests.len());
    order.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
    let (mut is_served, mut spent) = (vec![false; requests.len()], 0);
    for index in order {
        if spent > 0 && spent + requests[index].probes > max_probes {
            return (is_served, 1);
        }
        (is_served[index], spent) = (true, spent + requests[index].probes);
    }
    (is_served, (max_probes / spent.max(1)).clamp(1, MAX_ROUNDS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cap_holds_the_nearest_go_most_often_and_none_starves() {
        let mut requests = Vec::from_iter((0..20).map(|tile| Request {
            probes: 128,
            distance_m: 5.0 * tile as f32,
            frames_waited: 0,
        }));
        let mut turns = [0; 20];
        for frame in 0..100 {
            let (is_served, rounds) = choose(&requests, 600);
            assert_eq!((is_served.iter().filter(|&&is_served| is_served).count(), rounds), (4, 1));
            assert!(frame > 0 || is_served[..4] == [true; 4]);
            for ((request, is_served), turns) in requests.iter_mut().zip(is_served).zip(&mut turns) {
                request.frames_waited = if is_served { 0 } else { request.frames_waited + 1 };
                *turns += u32::from(is_served);
            }
        }
        assert!(turns[0] > 5 * turns[19] && turns[19] >= 4, "{turns:?}");
        assert_eq!(choose(&requests[..2], 600), (vec![true; 2], 2));
    }
}
