# Sourced by tools/wine and tools/qemu, which define `set_up` and `python_there`.
# Set PYTHON to choose the host's interpreter. It must be CPython 3.11, with pip.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=${XDG_CACHE_HOME:-$HOME/.cache}/rtfield-tools/$(basename "$0")
python=${PYTHON:-python3.11}

need() {
    command -v "$1" >/dev/null && return
    echo "$1 is missing. Install $2." >&2
    exit 2
}

pip_there() {
    "$python" -m pip "$@" --quiet --disable-pip-version-check \
        --only-binary :all: --python-version 3.11 "${platforms[@]/#/--platform=}"
}

# What rtfield and the engine's tests need, and any further packages, into the folder $1.
install_dependencies() {
    local list='import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")'
    pip_there install --no-compile --target "$1" pyfftw pytest pytest-xdist hypothesis "${@:2}" \
        --requirement <("$python" -c "$list" <"$root/pyproject.toml")
    # Only its version is read from here. The code is the checkout's.
    pip_there install --no-compile --no-deps --target "$1" "$root"
    rm -r "$1/rtfield"
}

check() {
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    cd "$work"
    python_there -m rtfield demo -o demo
    python_there -m rtfield render demo/bank.npz demo/microphones.wav -o rendered.wav
    cd "$root"
    python_there -m pytest -p no:cacheprovider tests/engine tests/jit tests/test_platforms.py
}

main() {
    need "$python" "Python 3.11, or name it in PYTHON"
    local wanted
    wanted=$(cat "$0" "${BASH_SOURCE[0]}" "$root/pyproject.toml" | cksum)
    if [ "$(cat "$scratch/installed" 2>/dev/null)" != "$wanted" ]; then
        echo "Setting up $scratch" >&2
        rm -rf "$scratch"
        mkdir -p "$scratch"
        (cd "$scratch" && set_up)
        echo "$wanted" >"$scratch/installed"
    fi
    case ${1:-} in
        "") check ;;
        python) python_there "${@:2}" ;;
        pytest) python_there -m pytest -p no:cacheprovider "${@:2}" ;;
        *) python_there -m rtfield "$@" ;;
    esac
}
