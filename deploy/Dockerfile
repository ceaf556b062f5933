# The context is a checkout, or a folder that holds only a ready nadcast.deb.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY . .
RUN [ -f nadcast.deb ] || cp "$(./dev package)" nadcast.deb

FROM ${BASE}
COPY --from=build /src/nadcast.deb /tmp/
# A base that has the libraries needs no network. New volumes take their owner from these folders.
RUN { dpkg --install /tmp/nadcast.deb 2>/dev/null || { apt-get update && \
        apt-get install --yes --no-install-recommends --fix-broken; }; } && \
    rm -rf /tmp/nadcast.deb /var/lib/apt/lists/* && nadcast --version && \
    install -d -o 7700 -g 7700 /var/lib/nadcast /etc/nadcast/secret /etc/nadcast/token
USER 7700:7700
WORKDIR /var/lib/nadcast
ENTRYPOINT ["nadcast"]
