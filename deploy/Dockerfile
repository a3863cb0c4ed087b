# pursuit-server's image. From the project's root: docker build -f deploy/Dockerfile -t pursuit .

# Any image of Debian 12.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
# The packages come first, so that a change to the source keeps their layer.
COPY scripts/setup.sh scripts/
COPY scripts/packages/run.txt scripts/packages/
RUN bash -ec '. scripts/setup.sh; install_lists run; install_packages dpkg-dev'
COPY . .
ARG CMAKE_OPTIONS=
RUN bash -eo pipefail -c '. scripts/setup.sh; configure build $CMAKE_OPTIONS; build pursuit-server' \
 && install -D --strip build/bin/pursuit-server /out/pursuit-server \
 && mkdir debian && touch debian/control \
 && dpkg-shlibdeps -O /out/pursuit-server >build/needs \
 && sed 's/^shlibs:Depends=//' build/needs >/out/depends

FROM ${BASE}
LABEL org.opencontainers.image.title="Pursuit" \
      org.opencontainers.image.description="Sparse recovery with proved answers, over gRPC" \
      org.opencontainers.image.licenses="GPL-3.0-or-later"
# Only the libraries that the program was linked with, and what the health check needs.
COPY --from=build /out/depends /usr/share/doc/pursuit/depends
RUN apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq satisfy --no-install-recommends \
      "$(cat /usr/share/doc/pursuit/depends), ca-certificates, curl" \
 && rm -rf /var/lib/apt/lists/* /var/cache/apt/* /var/cache/debconf/*-old /var/log/* \
 && groupadd --gid 10001 pursuit \
 && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /data --shell /usr/sbin/nologin pursuit \
 && install -d -o pursuit -g pursuit -m 700 /data
COPY LICENSE /usr/share/doc/pursuit/copyright
COPY deploy/image/pursuit-start deploy/image/pursuit-health /usr/local/bin/
COPY --from=build /out/pursuit-server /usr/local/bin/

# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENV PURSUIT_LISTEN=0.0.0.0:50051 PURSUIT_HTTP=0.0.0.0:8080
EXPOSE 50051 8080
VOLUME /data
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["pursuit-health"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["pursuit-start"]
