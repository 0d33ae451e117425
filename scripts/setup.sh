# The other scripts source this file. `set_up EXTRA [DEBIAN_PACKAGE...]` creates .venv, installs
# polypitch with that optional extra, builds the C code and installs the system libraries. It
# returns at once if nothing has changed.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
lab_path=$root/scripts:$root/tests  # the packages `lab` and `support`

RUN_PACKAGES="libportaudio2 libasound2-plugins libegl1 libgl1 libglib2.0-0 libdbus-1-3
    libfontconfig1 fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0
    libxcb-keysyms1 libxcb-render-util0 libxcb-shape0 libxcb-xkb1"
SERVER_PACKAGES="pulseaudio pulseaudio-utils pipewire pipewire-pulse wireplumber jackd2 xvfb xauth"

say() { echo "polypitch: $*" >&2; }
die() { say "$@"; exit 1; }

# install_packages PACKAGE...: install the Debian packages that are missing. If that is not
# possible, print the command for the user to run, and fail.
install_packages() {
    local missing=() sudo=() package installed
    if ! command -v apt-get >/dev/null; then
        [[ $OSTYPE == darwin* ]] || say "If it fails, install what Debian calls: $*"
        return 0
    fi
    installed=$(dpkg-query -W -f '${db:Status-Abbrev}${Package}\n' | sed -n 's/^.i.//p')
    for package; do
        # Newer Debian releases add "t64" to the names of some libraries.
        grep -qxF -e "$package" -e "${package}t64" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo -n)
    if "${sudo[@]}" true 2>/dev/null; then
        say "Installing ${missing[*]}"
        "${sudo[@]}" apt-get update -qq >&2 || true
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
            --no-install-recommends "${missing[@]}" >/dev/null && return 0
    fi
    say "System packages are missing. Run: sudo apt-get install ${missing[*]}"
    return 1
}

make_venv() {
    local python
    for python in "${PYTHON:-python3}" python3.{14,13,12,11} ''; do
        [[ $python ]] || die "Python 3.11 or later is needed. Install it, or set PYTHON to its path."
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$python" -c 'import ensurepip' 2>/dev/null || install_packages python3-venv || exit 1
    "$python" -m venv "$venv"
}

# is_current STAMP: succeed if this checkout was set up after its C code, dependencies and
# version last changed.
is_current() {
    [[ -x $venv/bin/python && -f $1 && $(<"$1") == "$root" ]] &&
        compgen -G "$root/native/polypitch_native/libcore.*" >/dev/null &&
        [[ -z $(find "$root"/{pyproject.toml,engine/polypitch/__init__.py} \
            "$root"/native/{core,tuner,compile.py,declare.py,polypitch_native/src} -newer "$1") ]]
}

# Two stamp files record finished work: $stamp for the Python packages and the C code, and
# $stamp.system for the Debian packages.
set_up() {
    local extra=$1 stamp=$venv/.set-up-$1
    shift
    if [[ ! -f $stamp.system ]]; then
        # shellcheck disable=SC2086
        install_packages $RUN_PACKAGES "$@" && local complete=1
    fi
    if ! is_current "$stamp"; then
        say "Setting up $venv. The first time, this takes a few minutes."
        "$venv/bin/python" -m pip --version &>/dev/null || make_venv
        # Most modules of the test tools are never imported, so skip compiling them to bytecode.
        local lazily=--compile
        [[ $extra != test ]] || lazily=--no-compile
        "$venv/bin/python" -m pip install -q --disable-pip-version-check $lazily \
            -e "$root$([[ $extra == run ]] || echo "[$extra]")" >&2 ||
            die "The installation failed; pip's reason is above."
        after_install
        echo "$root" >"$stamp"
    fi
    [[ -z ${complete:-} ]] || touch "$stamp.system"
    export PATH=$venv/bin:$PATH
}

# A script may redefine this hook, which runs after each installation.
after_install() { :; }

# lab MODULE ARGS...: run one of the tools for fitting and measuring.
lab() {
    local module=$1
    shift
    PYTHONPATH=$lab_path OPENBLAS_NUM_THREADS=1 exec python -m "lab.$module" "$@"
}

set_up_training() {
    after_install() { "$venv/bin/python" -m pip install -q --no-deps tinysoundfont; }
    set_up train fluid-soundfont-gm musescore-general-soundfont-small timgm6mb-soundfont \
        espeak-ng
    # Otherwise glibc returns each large tensor's memory to the kernel, and every new tensor then
    # causes page faults.
    export MALLOC_TRIM_THRESHOLD_=4000000000 MALLOC_MMAP_THRESHOLD_=2000000000
}
