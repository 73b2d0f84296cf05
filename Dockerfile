ARG BASE=node:24-bookworm-slim

FROM ${BASE} AS build
WORKDIR /source
COPY . .
# A hub needs none of the peer dependencies, which are types and test runners.
RUN npm pack && npm install --global --prefix /opt/lyman --legacy-peer-deps ./lyman-*.tgz

FROM ${BASE}
COPY --from=build /opt/lyman /opt/lyman
RUN install --directory --owner node --group node /data
ENV PATH=/opt/lyman/bin:$PATH \
    LYMAN_DATA_DIR=/data \
    LYMAN_IP=0.0.0.0
# The user "node". Kubernetes can tell only from a number that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
# HTTP, gossip and gRPC
EXPOSE 2281 2282 2283
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:2281/healthz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["lyman"]
CMD ["start"]
