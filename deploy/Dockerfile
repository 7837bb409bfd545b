# One image for every service. From the repository's root:
#   docker build -f deploy/Dockerfile -t topup:0.2.0 .

FROM rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --locked --release --package topup \
    && cp target/release/topup /usr/local/bin/topup

FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /usr/local/bin/topup /usr/local/bin/
ENV TOPUP_CONFIG=/etc/topup/config/topup.toml
USER 65532:65532
# ingress, api, console, ops
EXPOSE 8080 8081 8082 9090
ENTRYPOINT ["/usr/local/bin/topup"]
CMD ["serve"]
