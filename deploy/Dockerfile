# From the top of the repository: docker build --file deploy/Dockerfile --tag lisa-alerts:0.3.0 .

FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
# As a constraint, the lock file pins every version without bringing in the test tools.
RUN python -m venv /opt/lisa \
    && /opt/lisa/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp lisa \
    && install --directory --owner lisa --group lisa /data
COPY --from=build /opt/lisa /opt/lisa
# Inside a container, who can reach the port is decided by how it is published.
# HOME is for a platform that picks its own user id, which would find no place for the compile cache.
ENV PATH=/opt/lisa/bin:$PATH \
    HOME=/tmp \
    LISA_ALERTS_MONITORING__HOST=0.0.0.0
USER 10001:10001
EXPOSE 8000
CMD ["lisa-alerts", "serve"]
