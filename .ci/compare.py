"""Fails unless two PFM pictures differ by less than a share of the second's mean."""

import array
import sys
from pathlib import Path


def read(path: str) -> tuple[bytes, "array.array[float]"]:
    _, size, _, texels = Path(path).read_bytes().split(b"\n", 3)
    return size, array.array("f", texels)


def main(path: str, expected_path: str, limit: str) -> int:
    (size, values), (expected_size, expected) = read(path), read(expected_path)
    share = sum(abs(a - b) for a, b in zip(values, expected, strict=True)) / sum(expected)
    print(f"{Path(path).name} differs from {Path(expected_path).name} by {share:.3%}")
    return 0 if size == expected_size and share < float(limit) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
