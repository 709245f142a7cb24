#!/bin/sh
# Makes what compose.yaml mounts, in ./state, all owned by you. Needs openssl and mosquitto_passwd.
set -eu

if [ $# -lt 3 ] || [ ! -f "$1" ]; then
    echo "usage: $0 RIG_FILE RIG_NAME HOST..." >&2
    exit 2
fi
here=$(dirname "$0")
rig_file=$1 rig=$2
shift 2

state=$here/state
mkdir -p "$state/broker" "$state/service" "$state/prometheus" "$state/grafana"
"$here/../mosquitto/configure.sh" "$state/broker-config" "$state/passwords" "$rig" "$@"
cp "$rig_file" "$state/service/rig.toml"
[ -s "$state/passwords/grafana" ] || (umask 077 && openssl rand -hex 12 >"$state/passwords/grafana")
printf 'OWNER=%s:%s\nRIG=%s\n' "$(id -u)" "$(id -g)" "$rig" >"$here/.env"
