# Any Debian-like image with Python 3.11 or later and its venv module.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

ARG MORTALITY_SPAIN_URL=""
ENV PATH=/opt/mortality/venv/bin:$PATH \
    XDG_CACHE_HOME=/opt/mortality/cache \
    NUMBA_CACHE_DIR=/opt/mortality/cache/kernels
RUN useradd --uid 10001 --create-home mortality && install -d -o mortality /opt/mortality /data
USER 10001
WORKDIR /opt/mortality

COPY --chown=10001 requirements-server.txt source/
RUN python3 -m venv venv && venv/bin/pip install --no-cache-dir --quiet --requirement source/requirements-server.txt
COPY --chown=10001 . source/
RUN venv/bin/pip install --no-cache-dir --quiet --no-deps ./source && mortality prepare
# A copy of the Spain data in data/ is preferred to the download.
RUN mkdir -p cache/mortality-lab && find source/data -name SpainRegions.rda -exec cp {} cache/mortality-lab/ \; && mortality download

# Inside the container it listens on all addresses; what is published is decided outside.
ENV MORTALITY_DATA_DIR=/data \
    MORTALITY_HOST=0.0.0.0 \
    MORTALITY_PORT=8050 \
    MORTALITY_WORKERS=4
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD python -c "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', os.environ['MORTALITY_PORT']); c.request('GET', '/healthz'); assert c.getresponse().status == 200"
CMD ["mortality", "serve"]
