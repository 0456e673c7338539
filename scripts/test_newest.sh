#!/usr/bin/env bash
# Runs the tests and R CMD check on the newest R and Python, with deprecations as errors.
# The programs come from conda-forge, by micromamba. Any arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
prefix=${NEWEST:-$PWD/.newest}

if [ ! -x "$prefix/bin/Rscript" ]; then
  micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge \
    python=3.14 pip r-base=4.5 rpy2 \
    r-{bit64,data.table,glmmtmb,haven,hms,knitr,lme4,markdown,mass,matrix,mgcv,nlme} \
    r-{sandwich,statmod,survival,testthat,tibble}
fi
if [ ! -e "$prefix/lib/R/library/clubSandwich" ]; then
  # It holds no compiled code, so the copy that `make setup-dev` installs serves any R.
  cp -r "$(Rscript -e 'cat(find.package("clubSandwich"))')" "$prefix/lib/R/library/"
fi

export PATH=$prefix/bin:$PATH FISHPOWER=$prefix/bin/fishpower
unset R_HOME R_LIBS
if [ ! "$prefix/installed" -nt pyproject.toml ]; then
  python -m pip install --quiet --upgrade --editable '.[dev]'
  touch "$prefix/installed"
fi

status=0
[ $# -gt 0 ] || set -- -n auto --maxprocesses 4 --dist worksteal -m "not slow"
python -m pytest -W error::DeprecationWarning -W error::FutureWarning "$@" || status=1
Rscript scripts/check_r_package.R || status=1
exit $status
