"""Scores the frame against `kajo reference`, for each GI method, on scenes of boxes that it builds.

usage: score.py KAJO [FOLDER]    FOLDER keeps the scenes and pictures.

A pixel's signed error is (frame - reference) / (reference + 5% of the reference's median), in each channel.
`error` is the mean of its size, `bias` its mean, and `worst` its mean in the worst block, where a leak shows.
The reference's noise is part of `error` and `worst`. Dividing by a noisy reference also adds its variance to
the bias, so a scene where that is large takes it off.
"""

import base64
import itertools
import json
import statistics
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from compare import read

Vector = tuple[float, float, float]

WIDTH, HEIGHT, BLOCK = 48, 28, 4
# The frame is rendered this much larger, and averaged down.
SUPERSAMPLING = 6
PATHS_PER_PIXEL = 2048
BAKE_QUALITY = 0.25


class Score(NamedTuple):
    """In percent. In a limit, each bounds the figure's size."""

    error: float
    bias: float
    worst: float

    def __str__(self) -> str:
        return f"{self.error:5.1f}% {self.bias:6.1f}% {self.worst:6.1f}%"

    def is_within(self, limit: "Score") -> bool:
        return all(abs(figure) <= bound for figure, bound in zip(self, limit, strict=True))


@dataclass
class Box:
    low: Vector
    high: Vector
    color: Vector = (0.7, 0.7, 0.7)
    roughness: float = 1.0
    nits: float = 0.0


@dataclass
class Scene:
    name: str
    boxes: list[Box]
    flags: str
    # For each method: a tenth, or half a point, above what lavapipe 22.3 gives.
    limits: dict[str, Score]
    # Its picture here is wrong, and its limits only keep it from getting worse.
    leaking_method: str | None = None
    # The bias of a perfect picture, found with a reference of eight times the paths.
    noise_bias: float = 0.0


# A room of 6 x 3 x 4 m, open towards +X.
SHELL = [
    Box((-3.2, -0.2, -2.2), (3.2, 0, 2.2), (0.5, 0.4, 0.3)),
    Box((-3.2, 3, -2.2), (3.2, 3.2, 2.2)),
    Box((-3.2, 0, -2.2), (3.2, 3, -2), (0.7, 0.15, 0.1)),
    Box((-3.2, 0, 2), (3.2, 3, 2.2)),
    Box((-3.2, 0, -2), (-3, 3, 2)),
]
SCENES = [
    # The sun's bounce, with daylight outside every wall to leak in.
    Scene(
        "window",
        [
            *SHELL,
            Box((3, 0, -2), (3.2, 0.9, 2)),
            Box((3, 2.4, -2), (3.2, 3, 2)),
            Box((3, 0.9, -2), (3.2, 2.4, -1)),
            Box((3, 0.9, 1), (3.2, 2.4, 2)),
            Box((-1.5, 0, -1.2), (-0.6, 0.8, -0.3), (0.2, 0.3, 0.7)),
        ],
        "--eye=2.5,1.6,1.5 --look-at=-3,1,-1.5 --sun-dir=1,0.7,0.2 --sun-lux 50000 --sky-nits 2000",
        {"tree": Score(6.5, 0.8, 49), "octree": Score(8.6, 1.3, 22), "volumes": Score(8.4, 7, 17.1)},
    ),
    # An emissive panel behind a partition: all that the camera sees has come through a doorway.
    Scene(
        "doorway",
        [
            *SHELL,
            Box((3, 0, -2), (3.2, 3, 2)),
            Box((-0.6, 0, -0.6), (-0.4, 3, 2)),
            Box((-0.6, 2.2, -2), (-0.4, 3, -0.6)),
            Box((-2.4, 2.9, 0), (-1.2, 3, 1.2), (0, 0, 0), nits=1000),
        ],
        "--eye=2.7,1.5,1.2 --look-at=-0.5,1.3,-0.6 --sun-lux 0 --sky-nits 0",
        {"tree": Score(12.4, 2.1, 17.8), "octree": Score(17.7, 1.2, 30), "volumes": Score(1266, 1237, 4530)},
        # With automatic volumes, the panel's light comes through the partition.
        leaking_method="volumes",
        noise_bias=1.7,
    ),
    # Sky light under a roof, with shadows and a glossy floor.
    Scene(
        "porch",
        [
            Box((-5, -0.2, -3), (5, 0, 4), (0.3, 0.3, 0.3), roughness=0.3),
            Box((-4, 0, -2.3), (4, 3, -2), (0.7, 0.6, 0.3)),
            Box((-4, 3, -2.3), (4, 3.2, 1)),
            *(Box((x - 0.2, 0, 0.5), (x + 0.2, 3, 0.9)) for x in (-3.6, -1.2, 1.2, 3.6)),
        ],
        "--eye=3.5,1.5,-0.4 --look-at=-4,1.2,-1 --sun-dir=0.4,1,0.8 --sun-lux 20000 --sky-nits 4000",
        {"tree": Score(3.3, 3, 7.8), "octree": Score(3.6, 2.3, 8), "volumes": Score(4.6, 3.4, 14.5)},
    ),
]


def corners(box: Box) -> list[list[float]]:
    """The 36 corners of its triangles, counter-clockwise from outside."""
    found, ends = [], (box.low, box.high)
    for axis, side in itertools.product(range(3), range(2)):
        for u, v in [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]:
            choice = {axis: side, (axis + 1) % 3: u if side else v, (axis + 2) % 3: v if side else u}
            found.append([ends[choice[along]][along] for along in range(3)])
    return found


def gltf(boxes: list[Box]) -> str:
    data = b"".join(struct.pack("<3f", *corner) for box in boxes for corner in corners(box))
    indices = range(len(boxes))
    positions = {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 36}
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_materials_emissive_strength"],
        "scenes": [{"nodes": list(indices)}],
        "nodes": [{"mesh": index} for index in indices],
        "meshes": [
            {"primitives": [{"attributes": {"POSITION": index}, "material": index}]} for index in indices
        ],
        "materials": [
            {
                "pbrMetallicRoughness": {
                    "baseColorFactor": [*box.color, 1],
                    "metallicFactor": 0,
                    "roughnessFactor": box.roughness,
                },
                "emissiveFactor": [int(box.nits > 0)] * 3,
                "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": box.nits}},
            }
            for box in boxes
        ],
        "accessors": [
            {**positions, "byteOffset": index * 36 * 12, "min": box.low, "max": box.high}
            for index, box in enumerate(boxes)
        ],
        "bufferViews": [{"buffer": 0, "byteLength": len(data), "byteStride": 12}],
        "buffers": [
            {
                "byteLength": len(data),
                "uri": "data:application/octet-stream;base64," + base64.b64encode(data).decode(),
            }
        ],
    }
    return json.dumps(document)


def block_means(values: list[float], width: int, side: int) -> list[float]:
    """An RGB picture, `side` times smaller."""
    means = [0.0] * (len(values) // side**2)
    for index, value in enumerate(values):
        y, x = divmod(index // 3, width)
        means[3 * (y // side * (width // side) + x // side) + index % 3] += value / side**2
    return means


def score(frame_path: Path, reference_path: Path) -> Score:
    frame = block_means(list(read(str(frame_path))[1]), WIDTH * SUPERSAMPLING, SUPERSAMPLING)
    reference = read(str(reference_path))[1]
    floor = 0.05 * statistics.median(reference)
    errors = [100 * (ours - right) / (right + floor) for ours, right in zip(frame, reference, strict=True)]
    blocks = block_means(errors, WIDTH, BLOCK)
    worst = max((statistics.fmean(blocks[at : at + 3]) for at in range(0, len(blocks), 3)), key=abs)
    return Score(statistics.fmean(map(abs, errors)), statistics.fmean(errors), worst)


def check_scene(kajo: str, scene: Scene, folder: Path) -> bool:
    path, reference = folder / f"{scene.name}.gltf", folder / f"{scene.name}-reference.pfm"
    path.write_text(gltf(scene.boxes))

    def run(command: str, output: Path, *flags: str) -> None:
        words = [kajo, command, str(path), "-o", str(output), *scene.flags.split(), *flags]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")

    def score_frame(method: str, *flags: str) -> Score:
        frame = folder / f"{scene.name}-{method}.pfm"
        run(
            "render",
            frame,
            f"--size={WIDTH * SUPERSAMPLING}x{HEIGHT * SUPERSAMPLING}",
            f"--gi={method}",
            *flags,
        )
        found = score(frame, reference)
        return found._replace(bias=found.bias - scene.noise_bias)

    run("reference", reference, f"--size={WIDTH}x{HEIGHT}", f"--spp={PATHS_PER_PIXEL}")
    passes = True
    for method, limit in scene.limits.items():
        bake = folder / f"{scene.name}-{method}.kgi"
        bake.unlink(missing_ok=True)
        run("bake", bake, f"--gi={method}", f"--quality={BAKE_QUALITY}")
        found = score_frame(method, f"--baked={bake}")
        verdict = "" if found.is_within(limit) else "  FAILS"
        remark = "  (a known leak)" * (method == scene.leaking_method)
        print(f"{scene.name:8} {method:8} {found}   {limit}{verdict}{remark}", flush=True)
        passes &= not verdict
    # Limits that a frame with no GI meets would test nothing.
    control = score_frame("off")
    limits = [limit for method, limit in scene.limits.items() if method != scene.leaking_method]
    is_too_loose = any(control.error <= limit.error for limit in limits)
    print(f"{scene.name:8} {'off':8} {control}{'   FAILS: it is within the limits' * is_too_loose}")
    return passes and not is_too_loose


def main(kajo: str, folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    print(f"{'':17}  error    bias   worst    limits")
    results = [check_scene(kajo, scene, folder) for scene in SCENES]
    return int(not all(results))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1], Path(sys.argv[2] if sys.argv[2:] else scratch)))
