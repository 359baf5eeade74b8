#!/usr/bin/env bash
# The job for every change. It needs no GPU.
source "$(dirname "$0")/setup.sh"
make .venv/.test
# Both start with a long stretch on one core.
make lint &
lint=$!
bash ci/sanitize.sh
wait $lint
make test
