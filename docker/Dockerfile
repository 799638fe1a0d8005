# Built on plain postgres, because PostGIS's own image lacks PL/Python.
ARG BASE=postgres:17-bookworm
FROM $BASE AS server

RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        ca-certificates \
        "postgresql-$PG_MAJOR-postgis-3" \
        "postgresql-plpython3-$PG_MAJOR" \
        python3-numpy \
        python3-scipy \
        python3-venv \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /usr/src/arealinterp/
COPY arealinterp_db /usr/src/arealinterp/arealinterp_db
COPY migrations /usr/src/arealinterp/migrations
COPY sql /usr/src/arealinterp/sql

# The environment stays off PATH, where PL/Python would take it for the system's Python.
RUN python3 -m venv --system-site-packages /opt/arealinterp \
    && /opt/arealinterp/bin/pip install --no-cache-dir /usr/src/arealinterp \
    && ln -s /opt/arealinterp/bin/arealinterp /usr/local/bin/arealinterp \
    && arealinterp extension "/usr/share/postgresql/$PG_MAJOR/extension"

# Each backend is a process of its own already; BLAS threads would only compete with them.
ENV OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

# The nodes of a Citus cluster stop short of this, since only their coordinator installs.
FROM server
COPY docker/install-toolkit.sh /docker-entrypoint-initdb.d/
