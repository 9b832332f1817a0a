# Build from the repository's root: docker build -f deploy/Dockerfile -t fbrs .
ARG BUILD_IMAGE=rust:1.95.0-slim-bookworm
ARG RUNTIME_IMAGE=debian:12.11-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked \
    && install -D -s target/release/fbrs /out/bin/fbrs \
    && install -D -s target/release/libfbrs_c.so /out/lib/libfbrs_c.so

FROM ${RUNTIME_IMAGE}
COPY --from=build /out /usr/local
USER 65532:65532
# A container's loopback cannot be published. So the service will not start without a token, client
# certificates or FBRS_ALLOW_UNAUTHENTICATED.
ENV FBRS_LISTEN=0.0.0.0:50051 FBRS_METRICS=0.0.0.0:9464
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=3s --start-period=5s CMD ["/usr/local/bin/fbrs", "health"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["/usr/local/bin/fbrs"]
CMD ["serve"]
