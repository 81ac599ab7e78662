# shellcheck shell=bash
# Sourced by demo and check: installs what is missing of the system packages and the virtual environment.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)
venv=$root/.venv

RUNTIME_PACKAGES=(libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri libglx-mesa0 libudev1 libusb-1.0-0)
# shellcheck disable=SC2034  # for the scripts that source this
WINDOW_PACKAGES=(libx11-6 libxcursor1 libxi6 libxinerama1 libxrandr2 libxss1)

say() { printf '%s\n' "$*" >&2; }
die() { say "$*"; exit 1; }

# set_up runtime|dev [PACKAGE...]: leaves the virtual environment first on the PATH.
set_up() {
    local kind=$1 packages=("${RUNTIME_PACKAGES[@]}" "${@:2}") python
    if venv_works; then
        install_packages "${packages[@]}"
    else
        find_python >/dev/null || packages+=("$(python_package)")
        install_packages "${packages[@]}"
        python=$(find_python) || die "dispd needs Python 3.11 or newer with its venv module." \
            "Install one, and name it if it is not on the PATH: PYTHON=/path/to/python3 $0"
        say "Making $venv with $python"
        rm -rf -- "$venv"
        "$python" -m venv "$venv" || die "$venv could not be made. Is the folder writable?"
    fi
    install_dispd "$kind"
    export PATH=$venv/bin:$PATH
}

install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        say "This is not Debian or Ubuntu, so see for yourself that it has the equivalents of: $*"
        return
    fi
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query --show --showformat='${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "Missing system packages: ${missing[*]}"
    if ((EUID)); then
        ask_for_sudo "apt-get install --no-install-recommends ${missing[*]}"
        as_root=(sudo)
    fi
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    "${apt[@]}" update || say "Some package lists could not be updated; trying with the ones that are here."
    "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" </dev/null >/dev/null ||
        die "apt-get could not install them. Mend what it reports above, then run $0 again."
}

ask_for_sudo() {
    local answer
    command -v sudo >/dev/null || die "Run this as root, then $0 again:"$'\n'"  apt-get update && $1"
    if [[ -t 0 && -t 2 ]] && read -r -p "Install them with sudo? [y/N] " answer && [[ $answer == [yY]* ]]; then
        return
    fi
    die "Run this, then $0 again:"$'\n'"  sudo apt-get update && sudo $1"
}

# Debian ships venv's ensurepip apart from Python, so a Python that runs may still be of no use.
find_python() {
    local name
    for name in "${PYTHON:-python3}" python3 /usr/bin/python3 python3.{11..15}; do
        if "$name" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            command -v "$name"
            return
        fi
    done
    return 1
}

python_package() {
    if grep -qs 'CODENAME=jammy' /etc/os-release; then
        echo python3.11-venv  # Ubuntu 22.04's own Python is 3.10
    else
        echo python3-venv
    fi
}

# A venv's scripts name the folder that it was made in, so one that was moved or copied fails here.
venv_works() {
    grep -qsF -- "$venv/bin/python" "$venv/bin/pip" &&
        "$venv/bin/python" -c 'import sys, pip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

install_dispd() {
    local kind=$1 target=. stamp=$venv/installed-$1
    [[ -x $venv/bin/dispctl && -f $stamp && $(<"$stamp") == "$(fingerprint)" ]] && return
    [[ $kind == dev ]] && target='.[dev]'
    say "Installing dispd and its Python packages into $venv"
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-input \
        -c constraints.txt -e "$target") || die "pip failed. Mend what it reports above, then run $0 again."
    fingerprint | tee "$venv/installed-runtime" >"$stamp"
}

# What is asked for and what is installed: pip runs again when either changes.
fingerprint() {
    {
        cat "$root/pyproject.toml" "$root/constraints.txt"
        printf '%s\n' "$venv"/lib/python*/site-packages/*.dist-info | LC_ALL=C sort
    } | sha256sum
}
