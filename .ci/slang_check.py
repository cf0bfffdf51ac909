"""Compiles every program under a folder to SPIR-V with Slang, so that the HLSL stays portable.

It calls the compiler inside the slangpy package directly, as slangpy itself needs a device that
older software drivers cannot give.
"""

import ctypes
import importlib.util
import re
import sys
import tempfile
from pathlib import Path

PROGRAM = re.compile(r"^// program (\w+):(.*)$", re.MULTILINE)
STAGES = {"compute": "compute", "vertex": "vertex", "pixel": "fragment"}


class Slang:
    def __init__(self) -> None:
        package = importlib.util.find_spec("slangpy")
        if package is None or package.origin is None:
            sys.exit("slangpy is not installed")
        self.library = ctypes.CDLL(str(next(Path(package.origin).parent.glob("libslang-compiler*"))))
        self.library.spCreateSession.restype = ctypes.c_void_p
        self.library.spCreateCompileRequest.restype = ctypes.c_void_p
        self.library.spGetDiagnosticOutput.restype = ctypes.c_char_p
        self.session = ctypes.c_void_p(self.library.spCreateSession(None))

    def errors(self, arguments: list[str]) -> str | None:
        """Runs slangc's command line, and returns its messages if it fails."""
        request = ctypes.c_void_p(self.library.spCreateCompileRequest(self.session))
        words = (ctypes.c_char_p * len(arguments))(*map(str.encode, arguments))
        status = self.library.spProcessCommandLineArguments(request, words, len(words))
        failed = status < 0 or self.library.spCompile(request) < 0
        messages: str = self.library.spGetDiagnosticOutput(request).decode()
        self.library.spDestroyCompileRequest(request)
        return messages if failed else None


def main(root: Path, output: Path) -> int:
    slang, count, failures = Slang(), 0, 0
    for path in sorted(root.rglob("*.hlsl")):
        for name, line in PROGRAM.findall(path.read_text()):
            arguments = [str(path), "-I", str(root), "-target", "spirv", "-O0", "-o", str(output)]
            for key, value in (setting.split("=") for setting in line.split()):
                arguments += (
                    ["-entry", value, "-stage", STAGES[key]] if key in STAGES else [f"-D{key}={value}"]
                )
            count += 1
            if (errors := slang.errors(arguments)) is not None:
                failures += 1
                print(f"{path}: {name}:\n{errors}")
    print(f"Slang compiled {count - failures} of {count} programs")
    return int(failures > 0 or count == 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1]), Path(scratch) / "program.spv"))
