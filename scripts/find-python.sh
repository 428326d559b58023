#!/bin/sh
# Prints the path of a Python of 3.12 or later: $PYTHON, one on the PATH, or one of pyenv's or uv's.
usable() {
    "$1" -c 'import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 12))' 2>/dev/null
}

if [ -n "${PYTHON:-}" ]; then
    usable "$PYTHON" && echo "$PYTHON" && exit
    echo "PYTHON=$PYTHON is not a Python of 3.12 or later with the venv module." >&2
    exit 1
fi

for candidate in python3.12 python3.13 python3 python python3.14 \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*/bin/python "$(uv python find '>=3.12' 2>/dev/null)"; do
    usable "$candidate" && echo "$candidate" && exit
done

echo "tailcast needs Python 3.12 or later, and none was found. Install one, or set PYTHON." >&2
exit 1
