#!/bin/sh
# Joins servers that have Citus into a cluster, and installs the toolkit. Harmless when repeated.
# Each argument is a host:port, the coordinator's first. libpq's variables give the rest.
set -eu

export PGHOST="${1%:*}" PGPORT="${1##*:}"
shift

register() {
    echo "SELECT $1(:'host', :port)" |
        psql --no-psqlrc --quiet --set=ON_ERROR_STOP=1 --set=host="${2%:*}" --set=port="${2##*:}"
}

register citus_set_coordinator_host "$PGHOST:$PGPORT"
for worker in "$@"; do
    register citus_add_node "$worker"
done
arealinterp install --dsn postgresql://
