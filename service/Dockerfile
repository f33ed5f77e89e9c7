# Build from the repository's root: docker build -f service/Dockerfile -t cofilter .
FROM python:3.11-slim AS build
WORKDIR /src
COPY requirements.lock ./
RUN python -m venv /opt/cofilter
RUN /opt/cofilter/bin/pip install --no-cache-dir --require-hashes -r requirements.lock
COPY pyproject.toml README.md LICENSE ./
COPY cofilter_engine cofilter_engine
COPY service/cofilter_service service/cofilter_service
RUN /opt/cofilter/bin/pip install --no-cache-dir --no-deps --no-build-isolation .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home cofilter && install -d -m 0700 -o cofilter -g cofilter /data
COPY --from=build /opt/cofilter /opt/cofilter
ENV PATH=/opt/cofilter/bin:$PATH COFILTER_DATA_DIR=/data
USER 10001
WORKDIR /home/cofilter
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["cofilter"]
# On this address the service refuses to start without COFILTER_API_KEYS.
CMD ["serve", "--host", "0.0.0.0"]
