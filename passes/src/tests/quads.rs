use super::bench::Bench;
use crate::test_shaders::QUADS;

#[test]
fn quad_operations_see_exactly_their_2x2_block() {
    let mut random = fastrand::Rng::with_seed(4);
    let values: Vec<u32> = (0..64).map(|_| random.u32(..1 << 20)).collect();
    let mut bench = Bench::new([8, 8]);
    let (given, mut results) = (bench.g.upload("values", &values), bench.g.create_buffer("results", 64 * 16));
    bench
        .g
        .compute("quads", &QUADS)
        .read("values", &given)
        .write("results", &mut results)
        .dispatch([64, 1, 1]);
    let readback = bench.g.read_back(&results);
    let results: Vec<[u32; 4]> = bytemuck::pod_collect_to_vec(&bench.run([readback])[0]);

    for (place, result) in results.iter().enumerate() {
        let block = [0, 1, 8, 9].map(|offset| values[(place & !9) + offset]);
        let folded = [|a, b| a | b, u32::min, u32::max].map(|fold| block.into_iter().reduce(fold).unwrap());
        assert_eq!(result[..3], folded, "at {place}");
        assert_eq!(result[3], block[place / 2 % 4], "at {place}");
    }
}
