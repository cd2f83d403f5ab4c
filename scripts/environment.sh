# Sourced by the other scripts, from the root of the checkout. They need only Python 3.11+ and pip.

python=${PYTHON:-python3}
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    echo "dtwf-hpc needs Python 3.11 or later. Name one: PYTHON=python3.12 $0" >&2
    exit 2
fi

# install_into FOLDER PIP_ARGUMENT...: creates the environment if need be.
install_into() {
    local folder=$1
    shift
    # Debian's Python can't put pip into an environment, so there the outer pip does the work.
    if [[ ! -x $folder/bin/python ]]; then
        "$python" -m venv "$folder" >/dev/null 2>&1 || "$python" -m venv --without-pip "$folder"
    fi
    local pip=("$folder/bin/python" -m pip)
    "${pip[@]}" --version >/dev/null 2>&1 || pip=("$python" -m pip --python "$folder/bin/python")
    "${pip[@]}" install --quiet --disable-pip-version-check "$@"
}

# use_checkout EXTRAS: puts .venv on the PATH, with this checkout installed in it.
use_checkout() {
    local stamp=.venv/installed-$1.toml
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing dtwf-hpc[$1] into .venv" >&2
        install_into .venv --editable ".[$1]"
        cp pyproject.toml "$stamp"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}
