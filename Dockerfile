# r13fem with DOLFINx, PETSc, MPICH, Gmsh and the common forms compiled. See docs/clusters.md.
FROM --platform=linux/amd64 debian:13-slim

# Forms that the image lacks are compiled at run time, so the C compiler stays.
# Gmsh links the graphics libraries, although it opens no window here.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        gcc libc6-dev python3-dev python3-venv \
        libfontconfig1 libgl1 libglu1-mesa libgomp1 \
        libxcursor1 libxft2 libxinerama1 \
    && rm -rf /var/lib/apt/lists/*

ENV PATH=/opt/r13fem/bin:$PATH LANG=C.UTF-8
COPY requirements-image.txt /usr/src/r13fem/
RUN python3 -m venv /opt/r13fem \
    && pip install --no-cache-dir --no-deps --only-binary :all: \
        --requirement /usr/src/r13fem/requirements-image.txt

COPY . /usr/src/r13fem/
RUN pip install --no-cache-dir --no-deps /usr/src/r13fem && pip check

# Only root can write to the first folder, so a user's own forms go to the second.
ENV R13FEM_CACHE=/opt/r13fem/forms:~/.cache/r13fem
RUN python /usr/src/r13fem/scripts/precompile.py

# Any user id can write to these two folders. DOLFINx cannot even be imported without a home.
RUN useradd --uid 1000 r13fem && install --directory --mode 1777 /home/r13fem /work
ENV HOME=/home/r13fem
USER 1000
WORKDIR /work
CMD ["r13fem", "--help"]
