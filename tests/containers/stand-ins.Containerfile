# Stand-ins for the images that deploy/ names, one stage each. They keep the users, paths and variables that our files
# rely on. images.py makes the three roots with mmdebstrap.

FROM localhost/root-slim AS debian

FROM localhost/root-compiler AS rust
# The build gets this machine's toolchain at /toolchain, and the crates of Cargo.lock at /vendor.
ENV CARGO_HOME=/usr/local/cargo PATH=/toolchain/bin:/usr/local/bin:/usr/bin:/bin
RUN mkdir -p $CARGO_HOME && printf '%s\n' \
    'source.crates-io.replace-with = "vendor"' 'source.vendor.directory = "/vendor"' >$CARGO_HOME/config.toml

FROM localhost/root-servers AS nats
COPY nats-server /usr/local/bin/
RUN ln -s /usr/bin/busybox /usr/local/bin/wget
ENTRYPOINT ["nats-server"]

FROM localhost/root-servers AS postgres
ENV PATH=/usr/lib/postgresql/17/bin:/usr/local/bin:/usr/sbin:/usr/bin PGDATA=/var/lib/postgresql/data LANG=C.UTF-8
RUN groupmod --gid 70 postgres && usermod --uid 70 postgres \
    && install -d -o postgres -g postgres -m 1777 $PGDATA /run/postgresql
COPY postgres-entrypoint.sh /usr/local/bin/
STOPSIGNAL SIGINT
ENTRYPOINT ["postgres-entrypoint.sh"]
CMD ["postgres"]

FROM localhost/root-servers AS prometheus
RUN install -d -o nobody /prometheus
USER nobody
WORKDIR /prometheus
ENTRYPOINT ["prometheus"]
CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]
