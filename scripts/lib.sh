# shellcheck shell=bash
# What the scripts share.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/skyshard
PATH=$PATH:/usr/sbin

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# need COMMAND PACKAGE... installs Debian packages if a command is missing.
need() {
  local command=$1 sudo=
  shift
  command -v "$command" >/dev/null && return
  command -v apt-get >/dev/null || die "install $* first"
  [ "$(id -u)" = 0 ] || sudo=sudo
  { $sudo apt-get update -qq && $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"; } >&2
}

# python_env NAME REQUIREMENTS prints the path of a virtual environment that has them.
python_env() {
  local env=$cache/python-$1
  need python3 python3
  if ! cmp -s "$2" "$env/requirements.txt"; then
    rm -rf "$env"
    python3 -c 'import ensurepip' 2>/dev/null || need no-such-command python3-venv
    { python3 -m venv "$env" && "$env/bin/pip" install --quiet --requirement "$2"; } >&2 || die "cannot install $2"
    cp "$2" "$env/requirements.txt"
  fi
  echo "$env"
}

# free_port prints a loopback port that nothing listens on, below the range
# that the kernel hands out.
free_port() {
  local port
  while port=$((20000 + RANDOM % 12000)) && (: </dev/tcp/127.0.0.1/"$port") 2>/dev/null; do :; done
  echo "$port"
}

# launch DIR COMMAND... starts a server whose command line names DIR, and records its id there.
launch() {
  local dir=$1
  shift
  nohup "$@" </dev/null >>"$dir/log" 2>&1 &
  echo $! >>"$dir/pids"
}

# live_pids DIR prints the recorded ids that are still those servers.
live_pids() {
  local pid
  [ -f "$1/pids" ] || return 0
  while read -r pid; do
    case $(ps -ww -o args= -p "$pid" || true) in *"$1"*) echo "$pid" ;; esac
  done <"$1/pids"
}

# stop_all DIR ends the servers that launch recorded, and removes DIR.
stop_all() {
  [ -f "$1/pids" ] || return 0
  # shellcheck disable=SC2046
  kill $(live_pids "$1") 2>/dev/null || true
  for _ in $(seq 100); do
    [ -z "$(live_pids "$1")" ] && break
    sleep 0.1
  done
  # shellcheck disable=SC2046
  kill -KILL $(live_pids "$1") 2>/dev/null || true
  rm -rf "$1"
}

# claim DIR makes an empty directory for a server, unless one is running there.
claim() {
  [ -z "$(live_pids "$1")" ] || die "already running in $1; stop it first"
  stop_all "$1"
  mkdir -p "$1"
  [ -z "$(ls -A "$1")" ] || die "$1 is not empty"
  touch "$1/pids"
}
