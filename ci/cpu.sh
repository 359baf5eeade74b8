#!/usr/bin/env bash
# The job for every change. It needs no GPU.
source "$(dirname "$0")/setup.sh"
make lint
bash ci/sanitize.sh
make test
