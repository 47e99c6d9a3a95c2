FROM golang:1.26.8-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 go build -trimpath -ldflags "-s -w" -o /out/ ./starter ./worker

FROM alpine:3.22.1
RUN adduser -D -u 10001 skyshard
COPY --from=build /out/ /usr/local/bin/
USER skyshard
WORKDIR /home/skyshard
ENTRYPOINT ["worker"]
