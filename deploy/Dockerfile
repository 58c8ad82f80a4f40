FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY shared shared
COPY services services
# The lock pins versions as constraints, so that the development tools in it stay out.
RUN pip install --no-cache-dir uv \
 && uv venv /opt/bandwarden \
 && uv pip install --python /opt/bandwarden --compile-bytecode --constraint requirements.lock ".[all]"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home bandwarden && install -d -o bandwarden /data
COPY --from=build /opt/bandwarden /opt/bandwarden
ENV PATH=/opt/bandwarden/bin:$PATH BANDWARDEN_DATA_DIR=/data
USER 10001
WORKDIR /data
ENTRYPOINT ["bandwarden"]
