#!/usr/bin/env bash
# Makes .venv with the command in it, and installs what is missing of R from Debian's packages.
# With the argument "dev", also what the tests and linters need. A second run changes nothing.
set -euo pipefail
cd "$(dirname "$0")/.."
extra=${1:-}
python=${PYTHON:-python3}

missing=()
"$python" -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
r_packages=(nlme MASS mgcv)
if [ "$extra" = dev ]; then
  r_packages+=(lintr statmod sandwich clubSandwich survival Matrix lme4 glmmTMB bit64 data.table haven hms tibble)
  r_packages+=(knitr markdown remotes testthat)
  command -v chromium >/dev/null || missing+=(chromium)
fi
if command -v Rscript >/dev/null; then
  absent=$(Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' "${r_packages[@]}")
else
  missing+=(r-base-core libopenblas0-pthread)
  absent=${r_packages[*]}
fi
for name in $absent; do
  missing+=("r-cran-$(echo "$name" | tr '[:upper:]' '[:lower:]')")
done

stamp=.venv/installed${extra:+-$extra}
install_python_packages() {
  [ ! "$stamp" -nt pyproject.toml ] || return 0
  echo "Installing the Python packages into .venv"
  [ -x .venv/bin/pip ] || "$python" -m venv .venv
  .venv/bin/pip install --quiet --editable ".${extra:+[$extra]}"
}

install_debian_packages() {
  [ ${#missing[@]} -gt 0 ] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "Missing, by their Debian names: ${missing[*]}. Install them, then run this again." >&2
    exit 1
  fi
  echo "About to install with apt-get, as root: ${missing[*]}"
  as_root=(env)
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

if [[ " ${missing[*]-} " == *" python3-venv "* ]]; then
  install_debian_packages
  install_python_packages
else
  # Side by side, since each takes about a minute. pip is waited for even if apt-get fails.
  install_python_packages &
  trap wait EXIT
  install_debian_packages
  wait $!
fi

if [ ! "$stamp" -nt pyproject.toml ]; then
  bash scripts/install_rpy2.sh .venv || echo "rpy2 could not be installed; the R check will use Rscript."
  touch "$stamp" .venv/installed
fi
