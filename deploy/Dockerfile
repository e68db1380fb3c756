# Build from the repository's root: docker build -f deploy/Dockerfile -t atp-sidecar .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY decision_engine decision_engine
COPY planners planners
COPY connector connector
RUN python -m venv /opt/atp && /opt/atp/bin/pip install --no-cache-dir -c constraints.txt '.[postgres,console]'

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home atp && install -d -o atp /var/lib/atp
COPY --from=build /opt/atp /opt/atp
ENV PATH=/opt/atp/bin:$PATH \
    ATP_CONFIG=/etc/atp/plant.toml \
    XDG_CACHE_HOME=/var/lib/atp/cache
USER 10001
WORKDIR /var/lib/atp
ENTRYPOINT ["atp"]
CMD ["serve"]
