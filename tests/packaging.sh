#!/usr/bin/env bash
# For each Python version given: install a wheel, and then the last commit, with only the required
# dependencies, and run the main job from outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"$root/.venv/bin/pip" wheel -q --no-deps -w . "$root"

main_job() {
    "$1/bin/python" - <<'PYTHON'
import importlib.resources, importlib.util, sys
import hawkes_sym as hs

assert hs.__file__.startswith(sys.prefix)
assert importlib.resources.files(hs).joinpath("py.typed").is_file()
assert not any(map(importlib.util.find_spec, ("matplotlib", "numba", "jax")))
f = hs.cumulant_density(hs.Hawkes.symbolic(), 3)
assert len(f.expr.args) == 2 and r"\begin{align*}" in f.latex() and "double" in f.code("c")
assert abs(f(0.3, -0.5, 1.2, alpha=0.5, beta=1, mu=1) / 0.8321255958298834 - 1) < 1e-12
PYTHON
    test "$("$1/bin/hawkes-sym" integrated 3 --set mu=1 alpha=0.5 beta=1)" = "K_3 = 64"
}

for version in "$@"; do
    python=python$version
    if ! "$python" --version > /dev/null 2>&1; then
        python=$(pyenv prefix "$version" 2> /dev/null)/bin/python || { echo "Python $version is not installed" >&2; exit 1; }
    fi
    "$python" -m venv "$version"
    for source in ./*.whl "git+file://$root"; do
        "$version/bin/pip" install -q "$source"
        main_job "$work/$version"
        "$version/bin/pip" uninstall -q -y hawkes_sym
        echo "Python $version: $source runs the main job"
    done
done
