"""Compiles the C core: for the Python package, as a library, or as the LV2 plugin.

It uses the machine's C compiler, which CC may name. With none, or for another platform, it uses
Zig's, from the package `ziglang`.
"""

import argparse
import array
import ast
import os
import platform
import runpy
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections import namedtuple
from pathlib import Path

HERE = Path(__file__).parent
CORE, PLUGIN, DRIVERS = HERE / "core", HERE / "plugins/lv2", HERE / "polypitch_native/src"
FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
LAYERS = ("first", "tell", "second", "early", "third", "late", "last", "out")
TYPES = {"<f4": "f", "<f8": "d", "<i4": "i", "<i8": "q"}
SHARED = ["-shared", "-fPIC"]
ZIG = "ziglang>=0.14"

Target = namedtuple("Target", "zig tag ending")  # Zig's name for it, and a wheel's
TARGETS = {
    "linux-x86_64": Target("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64", ".so"),
    "linux-arm64": Target("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64", ".so"),
    "windows-x86_64": Target("x86_64-windows-gnu", "win_amd64", ".dll"),
    "macos-arm64": Target("aarch64-macos.11.0", "macosx_11_0_arm64", ".dylib"),
    "macos-x86_64": Target("x86_64-macos.11.0", "macosx_11_0_x86_64", ".dylib"),
}


def read_arrays(path: Path) -> dict[str, tuple[tuple[int, ...], list[float]]]:
    """The shape and the values, row after row, of each array in a NumPy archive."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            header, _, data = archive.read(name)[10:].partition(b"\n")
            about = ast.literal_eval(header.decode())
            values = array.array(TYPES[about["descr"]], data).tolist()
            if about["fortran_order"]:
                rows = about["shape"][0]
                values = [value for row in range(rows) for value in values[row::rows]]
            arrays[name.removesuffix(".npy")] = about["shape"], values
    return arrays


def _braces(values: list[float]) -> str:
    numbers = (f"{value:.8e}f" if isinstance(value, float) else str(value) for value in values)
    return "{" + ",\n".join(numbers) + "}"


def weights_source() -> str:
    """C that defines what weights.h declares."""
    lines = ['#include "weights.h"']
    for path in sorted(CORE.glob("weights/postfilter-*.npz")):
        shape, values = read_arrays(path)["weights"]
        name = path.stem.replace("-", "_")
        lines.append(f"_Alignas(64) const float pp_{name}[{shape[0]}] = {_braces(values)};")
    arrays = read_arrays(CORE / "weights/learned.npz")
    del arrays["version"]
    for name, (_, values) in arrays.items():
        lines.append(f"static const {type(values[0]).__name__} {name}[] = {_braces(values)};")
    tables = ("taps", "neighbours", "place")
    fields = [*(str(arrays[name][0][0]) for name in tables), *tables]
    for name in LAYERS:
        outputs, inputs = arrays[name][0]
        fields.append(f"{{{inputs}, {outputs}, {name}, {name}_bias}}")
    lines.append(f"const pp_network_weights pp_learned[1] = {{{{{', '.join(fields)}}}}};\n")
    return "\n".join(lines)


def own_compiler() -> list[str] | None:
    """Microsoft's has no vector extensions, and on a Mac `cc` may only offer to install one."""
    if named := os.environ.get("CC"):
        return shlex.split(named, posix=sys.platform != "win32")
    if sys.platform == "win32" or not shutil.which("cc"):
        return None
    if (
        sys.platform == "darwin"
        and subprocess.run(["xcode-select", "-p"], capture_output=True).returncode
    ):
        return None
    return ["cc"]


def _target(name: str | None) -> Target:
    """That one, or this Python's own."""
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")
    is_arm = platform.machine().lower() in ("arm64", "aarch64") and "AMD64" not in sys.version
    own = TARGETS.get(name or f"{system}-{'arm64' if is_arm else 'x86_64'}")
    return own or Target("native", "", {"windows": ".dll", "macos": ".dylib"}.get(system, ".so"))


def compile_with_core(
    out: Path, sources: list[Path], flags: list[str], target: str | None = None
) -> None:
    compiler = None if target else own_compiler()
    compiler = compiler or [
        sys.executable,
        "-m",
        "ziglang",
        "cc",
        "-s",
        "-target",
        _target(target).zig,
    ]
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:  # which also takes a linker's by-products
        weights, made = Path(folder) / "weights.c", Path(folder) / out.name
        weights.write_text(weights_source())
        inputs = map(str, [*sources, *sorted(CORE.glob("*.c")), weights])
        names = [f"-Wl,-install_name,@rpath/{out.name}"] * (out.suffix == ".dylib")
        command = [*compiler, *FLAGS, *flags, *names, f"-I{CORE}", *inputs, "-lm", "-o", str(made)]
        subprocess.run(command, check=True)
        out.unlink(missing_ok=True)  # a running program may have it mapped
        shutil.copy(made, out)


def core(folder: Path, target: str | None = None) -> Path:
    """What the package `polypitch_native` loads. This one needs cffi."""
    out = folder / f"libcore{_target(target).ending}"
    direct = ["-Wl,-Bsymbolic"] * (out.suffix == ".so")  # not to the plugin's copy of a function
    compile_with_core(out, sorted(DRIVERS.glob("*.c")), [*SHARED, *direct], target)
    runpy.run_path(str(HERE / "declare.py"))["declare"](folder)
    return out


def library(folder: Path, target: str | None = None) -> Path:
    out = folder / f"libpolypitch{_target(target).ending}"
    compile_with_core(out, [], [*SHARED, "-fvisibility=hidden", "-DPP_EXPORT"], target)
    shutil.copy(CORE / "polypitch.h", folder)
    return out


def plugin(folder: Path, target: str | None = None) -> Path:
    bundle, binary = folder / "polypitch.lv2", f"polypitch{_target(target).ending}"
    with tempfile.TemporaryDirectory() as headers:
        # LV2's alone, as the rest of this machine's headers would not suit another's.
        for prefix in ("/usr", "/usr/local", "/opt/homebrew"):
            if (found := Path(prefix, "include/lv2")).is_dir():
                shutil.copytree(found, Path(headers, "lv2"), dirs_exist_ok=True)
        flags = [*SHARED, "-fvisibility=hidden", f"-I{headers}"]
        compile_with_core(bundle / binary, sorted(PLUGIN.glob("*.c")), flags, target)
    for description in PLUGIN.glob("*.ttl"):
        text = description.read_text("utf-8").replace("<polypitch.so>", f"<{binary}>")
        (bundle / description.name).write_text(text, "utf-8")
    return bundle


def main() -> None:
    builds = {"core": core, "library": library, "plugin": plugin}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=builds)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--target", choices=TARGETS)
    args = parser.parse_args()
    try:
        print(builds[args.what](args.folder, args.target))
    except OSError as error:
        sys.exit(f"polypitch: {error.filename}: {error.strerror}.")
    except subprocess.CalledProcessError:
        sys.exit("polypitch: The compiler failed; its reason is above.")


if __name__ == "__main__":
    main()
