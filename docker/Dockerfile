# Build from the top of the repository: docker build -f docker/Dockerfile -t neo4j-anonimos .
# The image holds GLPK, which is under the GPL. Whoever hands it on must meet that licence.
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY neo4j_anonimos /src/neo4j_anonimos
RUN pip install --no-cache-dir -c /src/constraints.txt /src \
    && rm -rf /src \
    && useradd --uid 10001 --create-home anonimos

USER 10001
WORKDIR /home/anonimos
# Compile the kernels now, for any processor, so that each night's container need not.
ENV NUMBA_CACHE_DIR=/home/anonimos/kernels NUMBA_CPU_NAME=generic
RUN seq 70 | awk '{ print $1 "," $1 % 70 + 1 ",1"; print $1 "," ($1 + 1) % 70 + 1 "," $1 % 3 + 1 }' > edges.csv \
    && for job in '' '--source 1' '--preserve nearest --k 3 --preserve spanning-tree'; do \
        XDG_CONFIG_HOME=/tmp/build neo4j-anonimos anonymize edges.csv release.csv --solver fast --max-exposure high $job || exit 1; \
    done \
    && rm -r edges.csv release.csv* /tmp/build

ENTRYPOINT ["neo4j-anonimos"]
CMD ["--help"]
