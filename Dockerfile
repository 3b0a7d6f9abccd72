FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY backend backend
COPY frontend frontend
COPY workers workers
COPY migrations migrations
RUN python -m venv /opt/dustline && /opt/dustline/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
# rasterio's wheel expects the system's XML parser.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home dustline \
    && install -d -o dustline -m 700 /data
COPY --from=build /opt/dustline /opt/dustline
ENV PATH=/opt/dustline/bin:$PATH DUSTLINE_DATA_DIR=/data
USER dustline
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["dustline"]
CMD ["serve", "--host", "0.0.0.0"]
