# Goes before each `sh` block of the manual. A command that builds or installs is checked for what a
# document can get wrong, and is not run: other tests run the real thing.
# shellcheck shell=bash

# The targets exist. With -n, make only prints.
make() {
    MAKEFLAGS='' command make -n -C "$STARODE_ROOT" "$@" >/dev/null
}

# Each of our variables is one that the build declares.
cmake() {
    for word; do
        [[ $word =~ ^-D(STARODE_[A-Z_]+) ]] || continue
        grep -qw "${BASH_REMATCH[1]}" "$STARODE_ROOT/CMakeLists.txt"
    done
}

# The command and its options exist, and so does each extra.
pip() {
    command python -m pip "$@" --help >/dev/null
    for word; do
        [[ $word =~ \[(.*)\]$ ]] || continue
        for extra in ${BASH_REMATCH[1]//,/ }; do
            grep -q "^$extra = \[" "$STARODE_ROOT/pyproject.toml"
        done
    done
}

# Each package is one that the set-up knows.
apt-get() {
    for word in "${@:2}"; do
        [[ $word == -* ]] || grep -qw -- "$word" "$STARODE_ROOT/setup/packages.txt"
    done
}

sudo() {
    "$@"
}

