FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN useradd --system pepatlas && install -d -o pepatlas /var/lib/pepatlas
COPY --from=build /source/target/release/pepatlas /usr/local/bin/
USER pepatlas
ENV PEPATLAS_DATA_DIR=/var/lib/pepatlas PEPATLAS_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["pepatlas"]
CMD ["serve"]
