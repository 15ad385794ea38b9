# From the repository's root: docker build -f docker/Dockerfile -t strikegate .

FROM python:3.11-bookworm AS build
WORKDIR /src
COPY pyproject.toml setup.py MANIFEST.in README.md constraints.txt ./
COPY strikegate strikegate
# 1 fails the build rather than fall back to the slower, interpreted order path.
ARG STRIKEGATE_COMPILE=1
RUN python -m venv /opt/strikegate
RUN /opt/strikegate/bin/pip install --no-cache-dir --constraint constraints.txt ".[nats]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/strikegate /opt/strikegate
COPY docker/healthcheck.py /opt/strikegate/healthcheck.py
RUN install -d -o 10001 -g 10001 -m 700 /var/lib/strikegate
ENV PATH=/opt/strikegate/bin:$PATH
ENV STRIKEGATE_LOG_FORMAT=json
USER 10001:10001
WORKDIR /var/lib/strikegate
VOLUME /var/lib/strikegate
EXPOSE 9878 9880
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "/opt/strikegate/healthcheck.py"]
ENTRYPOINT ["strikegate"]
CMD ["serve", "/etc/strikegate/gateway.toml"]
