FROM python:3.11-slim

COPY . /opt/action/

# GitHub builds this image in every run, while a team waits, so it is one layer that holds as little as it can.
# 1. uv fetches and unpacks the wheels side by side. It is itself checked against a hash, as each wheel is.
# 2. Out go uv, the packages' tests and C headers, and Arrow's network services, which hubbot never uses.
# 3. An image that serves one run gets no bytecode: the review compiles just what it loads, which is quicker in all.
#    A published image serves many, so a release sets BYTECODE. Importing the action and the checks then writes it.
ARG BYTECODE=""
RUN python -I -m pip install --no-cache-dir --no-compile --disable-pip-version-check --target /tmp/installer \
        --require-hashes --only-binary :all: --requirement /opt/action/locks/installer.txt \
    && /tmp/installer/bin/uv pip install --system --no-cache \
        --require-hashes --only-binary :all: --requirement /opt/action/locks/action.txt \
    && site=/usr/local/lib/python3.11/site-packages \
    && rm -rf /tmp/installer "$site"/pandas/tests "$site"/numpy/*/tests "$site"/pyarrow/tests "$site"/pyarrow/include \
        "$site"/pyarrow/*flight* "$site"/pyarrow/*s3* \
    && echo /opt/action >"$site/hubbot.pth" \
    && if [ -n "$BYTECODE" ]; then python -I -c "import pkgutil, pyarrow.parquet, hubbot.checks, hubbot.github; \
        [__import__(module.name) for package in (hubbot.checks, hubbot.github) \
        for module in pkgutil.walk_packages(package.__path__, package.__name__ + '.')]"; fi

# The runner starts this as root in the hub's workspace. With -I, nothing is imported from there.
ENTRYPOINT ["python", "-I", "/opt/action/entrypoint.py"]
