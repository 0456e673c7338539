#!/usr/bin/env bash
# Installs the rpy2 that suits this machine's R into the given virtual environment.
set -euo pipefail
requirement=$("$1/bin/python" -c '
from fishpower_bridge.rbridge.doctor import r_versions, rpy2_requirement
print(rpy2_requirement(r_versions()["R"]))')
# In this mode rpy2 needs neither a compiler nor R's headers.
RPY2_CFFI_MODE=ABI "$1/bin/pip" install --quiet "$requirement"
