# This compiles Hookline. docs/install.md shows how to put a release's binary in place of the stages "binary" and "roots".
FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN --mount=type=cache,target=/go/pkg/mod go mod download
COPY . .
# The build sees no Git history, so it cannot work the version out.
ARG VERSION
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 go build -trimpath -ldflags="-s -w -X github.com/hookline/hookline/internal/app.Version=$VERSION" -o /hookline ./cmd/hookline

FROM scratch AS binary
COPY --from=build /hookline /

FROM scratch AS roots
COPY --from=build /etc/ssl/certs/ca-certificates.crt /

FROM scratch
COPY --from=roots /ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
COPY --from=binary /hookline /usr/local/bin/hookline
USER 10001:10001
# After USER, this makes the folder that user's, and so a new volume on it too. SQLite also keeps its temporary files there.
WORKDIR /data
# The Temporal ports have no login, so they stay on the container's loopback unless asked for.
ENV PATH=/usr/local/bin HOOKLINE_DATA_DIR=/data HOOKLINE_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=2m CMD ["hookline", "health"]
ENTRYPOINT ["hookline"]
CMD ["serve"]
