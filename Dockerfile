FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN --mount=type=cache,target=/go/pkg/mod go mod download
COPY . .
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 go build -trimpath -ldflags="-s -w" -o /hookline ./cmd/hookline

# Alpine brings the CA roots, and wget for health checks.
FROM alpine:3.23
RUN adduser -D -H -u 10001 hookline && install -d -o hookline -g hookline -m 0700 /data
COPY --from=build /hookline /usr/local/bin/hookline
USER 10001:10001
# The Temporal ports have no login, so they stay on the container's loopback unless asked for.
ENV HOOKLINE_DATA_DIR=/data HOOKLINE_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["hookline"]
CMD ["serve"]
