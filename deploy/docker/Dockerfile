# From the project's root: docker build -f deploy/docker/Dockerfile -t shockflux .
FROM python:3.12-slim AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
COPY . .
RUN UV_PROJECT_ENVIRONMENT=/opt/shockflux uv sync --locked --no-dev --no-editable --compile-bytecode

FROM python:3.12-slim
COPY --from=build /opt/shockflux /opt/shockflux
RUN install -d -o 1000 -g 1000 /data
ENV PATH=/opt/shockflux/bin:$PATH NUMBA_CACHE_DIR=/data/cache/numba MPLCONFIGDIR=/data/cache/matplotlib
USER 1000:1000
WORKDIR /data
VOLUME /data
ENTRYPOINT ["shockflux"]
CMD ["--help"]
