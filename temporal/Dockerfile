# cairnml with both native tools. From the root of the checkout:
#   docker build -f temporal/Dockerfile -t cairnml .
# Debian, because Temporal's SDK has no binary for Alpine.
FROM node:20-bookworm-slim AS base
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates libgomp1 \
  && rm -rf /var/lib/apt/lists/*
ENV CAIRNML_CACHE_DIR=/var/cache/cairnml PATH=/opt/cairnml/bin:$PATH

FROM base AS build
# Only to download the tools' wheels.
RUN apt-get update && apt-get install -y --no-install-recommends python3-pip
WORKDIR /source
COPY . .
RUN npm ci && npm pack && npm install --global --prefix /opt/cairnml ./cairnml-*.tgz
WORKDIR /empty
RUN cairnml doctor --fetch

FROM base
COPY --from=build /opt/cairnml /opt/cairnml
COPY --from=build --chown=node:node /var/cache/cairnml /var/cache/cairnml
USER node
WORKDIR /home/node
ENTRYPOINT ["cairnml"]
CMD ["worker", "--port", "9464"]
