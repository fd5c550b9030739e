FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/alishan \
    && /opt/alishan/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 alishan
COPY --from=build /opt/alishan /opt/alishan
# The installation is read-only to this user, so compiled kernels are cached in its home.
ENV PATH=/opt/alishan/bin:$PATH \
    NUMBA_CACHE_DIR=/home/alishan/kernels
USER alishan
WORKDIR /home/alishan
RUN mkdir kernels
EXPOSE 8000
CMD ["alishan", "serve", "--host", "0.0.0.0"]
