#!/bin/sh
# Makes a private CA (once) and a broker certificate for the names or addresses that clients will use.
set -eu

if [ $# -lt 2 ]; then
    echo "usage: $0 FOLDER HOST..." >&2
    exit 2
fi
mkdir -p "$1"
cd "$1"
shift

names=""
for host; do
    case $host in
        *:*) names="$names,IP:$host" ;;
        *[!0-9.]*) names="$names,DNS:$host" ;;
        *) names="$names,IP:$host" ;;
    esac
done

umask 077
new_key="-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
if [ ! -e ca.key ]; then
    openssl req -x509 $new_key -keyout ca.key -out ca.crt -days 3650 -subj "/CN=shockflux lab CA" \
        -addext "keyUsage=critical,keyCertSign"
fi
printf '%s\n' "subjectAltName=${names#,}" "extendedKeyUsage=serverAuth" "authorityKeyIdentifier=keyid" >broker.ext
openssl req $new_key -keyout broker.key -out broker.csr -subj "/CN=shockflux broker"
openssl x509 -req -in broker.csr -CA ca.crt -CAkey ca.key -CAcreateserial -days 825 \
    -extfile broker.ext -out broker.crt
rm broker.csr broker.ext
chmod 644 ca.crt broker.crt
