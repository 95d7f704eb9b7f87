#!/usr/bin/env bash
# The tests of every device route, and then the benchmarks, on a GPU. The second run even if the first fail.
# PYTHON names an interpreter that has sscomp's dependencies, the gpu and cluster extras, pytest and hypothesis.
set -u
python=${PYTHON:-python3}
export SSCOMP_TEST_DEVICE=${SSCOMP_TEST_DEVICE:-cuda}
status=0

"$python" -c "import sys; from sscomp_cli.device.choosing import find_device
try: print(find_device('$SSCOMP_TEST_DEVICE'))
except ValueError as error: sys.exit(str(error))" || exit 2
OMP_NUM_THREADS=1 "$python" -m pytest -m device tests/device || status=1
"$python" -m benchmarks device-digits device-faces device-scale || status=1
exit $status
