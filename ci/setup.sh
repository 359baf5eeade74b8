# Sourced by each job: goes to the top of the checkout, and installs the system packages that are missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

missing=()
command -v make > /dev/null || missing+=(make)
command -v c++ > /dev/null || missing+=(g++)
command -v git > /dev/null || missing+=(git)
command -v chromium > /dev/null || command -v google-chrome > /dev/null || missing+=(chromium)
python3 -c 'import ensurepip' 2> /dev/null || missing+=(python3-venv)
if ((${#missing[@]})); then
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" > /dev/null
fi
