#!/usr/bin/env bash
# Installs the package as a user would, and runs its main job from outside the checkout.
#
#   bash scripts/check_install.sh wheel|sdist|git
#
# The dependencies come from the environment of `make setup`; the package does not.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
python=$(cd "${VENV:-.venv}" && pwd)/bin/python
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

build() {
    "$python" -m build --outdir "$work/dist" "$@" . >"$work/build.log" 2>&1 ||
        { cat "$work/build.log"; exit 1; }
}

case ${1:-} in
    wheel) build && package=$(echo "$work"/dist/*.whl) ;; # built from the source package
    sdist) build --sdist && package=$(echo "$work"/dist/*.tar.gz) ;;
    git) package=git+file://$checkout ;;
    *) echo "usage: $0 wheel|sdist|git" >&2 && exit 2 ;;
esac

cd "$work"
"$python" -m pip install --quiet --disable-pip-version-check --no-deps --target site "$package"
export PYTHONPATH=$work/site${PYTHONPATH:+:$PYTHONPATH} URDME_RATES_CACHE=$work/cache

cat >model.py <<'EOF'
import urdme_rates as ur

model = ur.Model(mesh=ur.Mesh.read("ball.msh"))
A, B, C = (ur.Species(name, diffusion_constant=1.0, reaction_radius=2.5e-3) for name in "ABC")
model.add_species([A, B, C])
model.add_reaction(ur.Reaction("bind", {A: 1, B: 1}, {C: 1}, rate=1.0, intrinsic=True))
model.set_initial_condition_scatter({A: 100, B: 100})
model.timespan([0.0, 0.5])
result = model.run(10, seed=1)
assert (result.totals(A) + result.totals(C) == 100).all() and result.totals(C)[:, -1].all()
EOF
"$python" - <<'EOF'
import pathlib
import urdme_rates as ur

site = pathlib.Path("site").resolve()
home = pathlib.Path(ur.__file__).resolve().parent
assert home.parent == site, f"imported {home}, not the installed copy"
assert (home / "py.typed").exists()
strays = {path.name for path in site.iterdir() if path.suffix != ".dist-info"} - {"bin", home.name}
assert not strays, f"also installed: {strays}"
ur.generate.ball(voxels=1000).write("ball.msh")
EOF
"$python" site/bin/urdme-rates calibrate ball.msh -o table.h5
"$python" site/bin/urdme-rates run model.py --rates table.h5
echo "The $1 installation works."
