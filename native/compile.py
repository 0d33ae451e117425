"""Compiles the C core: for the Python package, as a library, or as the LV2 and VST3 plugins.

It uses the machine's C compiler, which the environment variable CC may name. If there is none, or
if the target is another platform, it uses Zig's compiler from the package `ziglang`.
"""

import argparse
import array
import ast
import os
import platform
import plistlib
import re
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
CORE, PLUGINS = HERE / "core", HERE / "plugins"
# These are built only into the library that Python loads.
PYTHON_ONLY = HERE / "tuner", HERE / "polypitch_native/src"
FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
# The layers of the neural network, in the order of `pp_network_weights` in core/network.h.
LAYERS = ("first", "tell", "second", "early", "third", "late", "last", "out")
# The `array` module's type code for each NumPy dtype.
ARRAY_TYPE_CODES = {"<f4": "f", "<f8": "d", "<i4": "i", "<i8": "q"}
SHARED_FLAGS = ["-shared", "-fPIC"]
ZIG = "ziglang>=0.14"

# A platform: Zig's name for it, its wheel tag, and the suffix of its shared libraries.
Target = namedtuple("Target", "zig tag ending")
TARGETS = {
    "linux-x86_64": Target("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64", ".so"),
    "linux-arm64": Target("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64", ".so"),
    "windows-x86_64": Target("x86_64-windows-gnu", "win_amd64", ".dll"),
    "macos-arm64": Target("aarch64-macos.11.0", "macosx_11_0_arm64", ".dylib"),
    "macos-x86_64": Target("x86_64-macos.11.0", "macosx_11_0_x86_64", ".dylib"),
}


def read_arrays(path: Path) -> dict[str, tuple[tuple[int, ...], list[float]]]:
    """Return the shape and the row-major values of each array in an .npz file, without NumPy."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            # An .npy file has a 10-byte preamble, one line of header, and then the data.
            header, _, data = archive.read(name)[10:].partition(b"\n")
            metadata = ast.literal_eval(header.decode())
            values = array.array(ARRAY_TYPE_CODES[metadata["descr"]], data).tolist()
            if metadata["fortran_order"]:
                rows = metadata["shape"][0]
                values = [value for row in range(rows) for value in values[row::rows]]
            arrays[name.removesuffix(".npy")] = metadata["shape"], values
    return arrays


def _c_array(values: list[float]) -> str:
    numbers = (f"{value:.8e}f" if isinstance(value, float) else str(value) for value in values)
    return "{" + ",\n".join(numbers) + "}"


def _network_source(path: Path) -> list[str]:
    """Return the lines of C that define one `pp_network_weights`, which is named after its file."""
    arrays, prefix, lines = read_arrays(path), path.stem.replace("-", "_"), []
    del arrays["version"]
    for name, (_, values) in arrays.items():
        c_type = type(values[0]).__name__
        lines.append(f"static const {c_type} {prefix}_{name}[] = {_c_array(values)};")
    # The struct's fields, in order: the tables' lengths, the tables, and the layers.
    # `arrays[name][0]` is an array's shape.
    tables = ("taps", "neighbours", "place")
    fields = [str(arrays[name][0][0]) for name in tables] + [f"{prefix}_{name}" for name in tables]
    for name in LAYERS:
        outputs, inputs = arrays[name][0]
        fields.append(f"{{{inputs}, {outputs}, {prefix}_{name}, {prefix}_{name}_bias}}")
    return [
        *lines,
        f"const pp_network_weights pp_weights_{prefix}[1] = {{{{{', '.join(fields)}}}}};",
    ]


def weights_source() -> str:
    """Return C source code that defines the weights that core/weights.h declares."""
    lines = ['#include "weights.h"']
    for path in [*sorted(CORE.glob("weights/postfilter-*.npz")), CORE / "weights/chords.npz"]:
        shape, values = read_arrays(path)["weights"]
        name = path.stem.replace("-", "_")
        lines.append(f"_Alignas(64) const float pp_{name}[{shape[0]}] = {_c_array(values)};")
    for path in sorted(CORE.glob("weights/learned-*.npz")):
        lines += _network_source(path)
    return "\n".join(lines) + "\n"


def own_compiler() -> list[str] | None:
    """Return the command of this machine's C compiler, or None if it has no usable one."""
    if command := os.environ.get("CC"):
        return shlex.split(command, posix=sys.platform != "win32")
    # Microsoft's compiler lacks the vector extensions that the core uses.
    if sys.platform == "win32" or not shutil.which("cc"):
        return None
    # On a Mac without the developer tools, `cc` only offers to install them.
    if sys.platform == "darwin":
        has_tools = subprocess.run(["xcode-select", "-p"], capture_output=True).returncode == 0
        return ["cc"] if has_tools else None
    return ["cc"]


def _target(name: str | None) -> Target:
    """Return the named target, or the platform of the running Python if `name` is None."""
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")
    # An x86-64 Python that is emulated on ARM Windows needs an x86-64 library.
    is_arm = platform.machine().lower() in ("arm64", "aarch64") and "AMD64" not in sys.version
    known = TARGETS.get(name or f"{system}-{'arm64' if is_arm else 'x86_64'}")
    return known or Target("native", "", {"windows": ".dll", "macos": ".dylib"}.get(system, ".so"))


def compile_with_core(
    out: Path, sources: list[Path], flags: list[str], target: str | None = None
) -> None:
    """Compile `sources`, the core and its weights into `out`. `target` is a key of TARGETS."""
    zig = [sys.executable, "-m", "ziglang", "cc", "-s", "-target", _target(target).zig]
    compiler = zig if target else (own_compiler() or zig)
    if out.suffix == ".dylib":
        flags = [*flags, f"-Wl,-install_name,@rpath/{out.name}"]
    out.parent.mkdir(parents=True, exist_ok=True)
    # Building in a temporary folder also keeps the linker's by-products away from `out`.
    with tempfile.TemporaryDirectory() as folder:
        weights, built = Path(folder) / "weights.c", Path(folder) / out.name
        weights.write_text(weights_source())
        inputs = map(str, [*sources, *sorted(CORE.glob("*.c")), weights])
        command = [*compiler, *FLAGS, *flags, f"-I{CORE}", *inputs, "-lm", "-o", str(built)]
        subprocess.run(command, check=True)
        out.unlink(missing_ok=True)  # a running program may have the old file mapped
        shutil.copy(built, out)


def core(folder: Path, target: str | None = None) -> Path:
    """Build the library and the declarations that `polypitch_native` loads. This needs cffi."""
    out = folder / f"libcore{_target(target).ending}"
    # Bind the core's calls to its own functions, and not to the copies in a loaded plugin.
    binding = ["-Wl,-Bsymbolic"] if out.suffix == ".so" else []
    sources = [path for extra in PYTHON_ONLY for path in sorted(extra.glob("*.c"))]
    compile_with_core(out, sources, [*SHARED_FLAGS, *binding], target)
    runpy.run_path(str(HERE / "declare.py"))["declare"](folder)
    return out


def library(folder: Path, target: str | None = None) -> Path:
    """Build the public C library, and copy its header beside it."""
    out = folder / f"libpolypitch{_target(target).ending}"
    compile_with_core(out, [], [*SHARED_FLAGS, "-fvisibility=hidden", "-DPP_EXPORT"], target)
    shutil.copy(CORE / "polypitch.h", folder)
    return out


def _plugin_sources(plugin_format: str) -> list[Path]:
    return [*sorted(PLUGINS.glob("*.c")), *sorted((PLUGINS / plugin_format).glob("*.c"))]


def lv2(folder: Path, target: str | None = None) -> Path:
    """Build the LV2 plugin, and return the path of its bundle."""
    bundle, binary = folder / "polypitch.lv2", f"polypitch{_target(target).ending}"
    with tempfile.TemporaryDirectory() as headers:
        # Copy only LV2's headers, because this machine's others would break a cross-compilation.
        for prefix in ("/usr", "/usr/local", "/opt/homebrew"):
            if (found := Path(prefix, "include/lv2")).is_dir():
                shutil.copytree(found, Path(headers, "lv2"), dirs_exist_ok=True)
        flags = [*SHARED_FLAGS, "-fvisibility=hidden", f"-I{headers}"]
        compile_with_core(bundle / binary, _plugin_sources("lv2"), flags, target)
    for description in PLUGINS.glob("lv2/*.ttl"):
        text = description.read_text("utf-8").replace("<polypitch.so>", f"<{binary}>")
        (bundle / description.name).write_text(text, "utf-8")
    return bundle


def _vst3_headers() -> Path:
    return Path(os.environ.get("POLYPITCH_DPF", "/usr/share/dpf"), "distrho/src/travesty")


def _version() -> str:
    """Return `polypitch.__version__`, without importing the package and its dependencies."""
    source = (HERE.parent / "engine/polypitch/__init__.py").read_text("utf-8")
    (version,) = re.findall(r'^__version__ = "(.+)"', source, re.MULTILINE)
    return str(version)


def vst3_flags() -> list[str]:
    """Return the compiler's flags for the VST3. Its headers embed one struct in another."""
    extensions = ["-fms-extensions", "-Wno-microsoft-anon-tag"]
    return [*extensions, f"-I{_vst3_headers().parent}", f'-DPP_VERSION="{_version()}"']


def vst3(folder: Path, target: str | None = None) -> Path:
    """Build the VST3 plugin, and return the path of its bundle."""
    contents, platform_ = folder / "polypitch.vst3/Contents", _target(target)
    # The bundle's layout depends on the system.
    binary = {
        ".dll": "x86_64-win/polypitch.vst3",
        ".dylib": "MacOS/polypitch",
        ".so": f"{platform_.zig.partition('-')[0]}-linux/polypitch.so",
    }[platform_.ending]
    built = contents / f"polypitch{platform_.ending}"
    flags = [*SHARED_FLAGS, "-fvisibility=hidden", *vst3_flags()]
    compile_with_core(built, _plugin_sources("vst3"), flags, target)
    (contents / binary).parent.mkdir(exist_ok=True)
    built.replace(contents / binary)
    # The headers' licence asks that its notice, which is their first comment, go with each copy.
    notice = (_vst3_headers() / "base.h").read_text("utf-8").partition("*/")
    (contents / "Resources").mkdir(exist_ok=True)
    (contents / "Resources/travesty-licence.txt").write_text("".join(notice[:2]) + "\n", "utf-8")
    if platform_.ending == ".dylib":
        properties = {
            "CFBundleExecutable": "polypitch",
            "CFBundleIdentifier": "org.polypitch.notes",
            "CFBundleName": "polypitch",
            "CFBundlePackageType": "BNDL",
            "CFBundleShortVersionString": _version(),
            "CFBundleVersion": _version(),
        }
        (contents / "Info.plist").write_bytes(plistlib.dumps(properties))
        (contents / "PkgInfo").write_text("BNDL????")
    return contents.parent


def plugins(folder: Path, target: str | None = None) -> list[Path]:
    """Build the LV2, and the VST3 too unless its headers are missing. Return their bundles."""
    bundles = [lv2(folder, target)]
    if _vst3_headers().is_dir():
        return [*bundles, vst3(folder, target)]
    remedy = "Install Debian's dpf-source, or set POLYPITCH_DPF to a copy of DPF."
    print(f"polypitch: The VST3 is left out, as its headers are missing. {remedy}", file=sys.stderr)
    return bundles


def main() -> None:
    builds = {"core": core, "library": library, "plugin": plugins}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=builds)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--target", choices=TARGETS)
    args = parser.parse_args()
    try:
        built = builds[args.what](args.folder, args.target)
        print(*built if isinstance(built, list) else [built], sep="\n")
    except OSError as error:
        sys.exit(f"polypitch: {error.filename}: {error.strerror}.")
    except subprocess.CalledProcessError:
        sys.exit("polypitch: The compiler failed; its reason is above.")


if __name__ == "__main__":
    main()
