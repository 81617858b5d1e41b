FROM python:3.11-slim

COPY locks/action.txt /opt/action/
RUN pip install --no-cache-dir --require-hashes --only-binary :all: --requirement /opt/action/action.txt

COPY entrypoint.py /opt/action/
COPY hubbot /opt/action/hubbot
# The base image has no bytecode for the standard library: the last step writes it for the modules that a review loads.
RUN python -I -c "import site; print('/opt/action', file=open(site.getsitepackages()[0] + '/hubbot.pth', 'w'))" \
    && python -I -m compileall -q /opt/action \
    && python -I -c "import hubbot.github.action, hubbot.github.sweep, hubbot.checks.metadata.check"

# The runner starts this as root in the hub's workspace. With -I, nothing is imported from there.
ENTRYPOINT ["python", "-I", "/opt/action/entrypoint.py"]
