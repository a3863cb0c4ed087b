# shellcheck shell=bash
# Set-up that the scripts share. Nothing here writes to standard output.

root=$(cd -P "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Debian's Python packages belong to this interpreter, whatever comes first on the PATH.
export PURSUIT_PYTHON=/usr/bin/python3

# Runs a command, and shows its output only if it fails.
quietly() {
  local output status=0
  output=$("$@" 2>&1) || status=$?
  if ((status != 0)); then printf '%s\n' "$output" >&2; fi
  return "$status"
}

# Installs those of the named Debian packages that are missing.
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. scripts/packages lists what is needed." >&2
    return
  fi
  local missing
  mapfile -t missing < <(comm -23 <(printf '%s\n' "$@" | sort -u) \
    <(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p' | sort -u))
  if ((${#missing[@]} == 0)); then return; fi

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    apt=(sudo "${apt[@]}")
  fi
  echo "Installing ${missing[*]}" >&2
  # One unreachable source fails the update, though the others may have all that is needed.
  quietly "${apt[@]}" update || true
  quietly "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null
}

# Installs the named lists of scripts/packages.
install_lists() {
  local packages
  mapfile -t packages < <(for list; do
    sed -e 's/\s*#.*//' -e '/^\s*$/d' "$root/scripts/packages/$list.txt"
  done)
  install_packages "${packages[@]}"
}

# Installs the npm packages of a folder, unless they are there as its lock file lists them.
install_node_modules() {
  command -v npm >/dev/null || install_packages nodejs npm
  local stamp=$1/node_modules/.installed-lock.json
  cmp -s "$1/package-lock.json" "$stamp" && return
  echo "Installing the npm packages of $1" >&2
  (cd "$1" && quietly npm ci --no-audit --no-fund)
  cp "$1/package-lock.json" "$stamp"
}

# Configures a build folder. The remaining arguments go to CMake.
configure() {
  quietly cmake -S "$root" -B "$1" -G Ninja "${@:2}"
}

# Builds the named targets in build/.
build() {
  # A compiler can take 1.5 GB on the files that include gRPC.
  local jobs
  jobs=$(awk -v cores="$(nproc)" '/^MemAvailable/ { fit = int($2 / 1500000)
    print fit < 1 ? 1 : fit < cores ? fit : cores }' /proc/meminfo)
  ninja -C "$root/build" -j "$jobs" "$@" </dev/null |
    sed -u -e '/^ninja: Entering directory/d' -e '/^ninja: no work to do/d' \
      -e '/Re-checking globbed directories/d' >&2
}
