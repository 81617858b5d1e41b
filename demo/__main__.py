from pathlib import Path

from demo.pull_requests import play_pull_requests
from demo.weekly import build_site

play_pull_requests()
print("\nThe weekly build of a made-up flu hub: ensemble, baseline, scores and site.")
print(f"Open {build_site(Path('build/demo-site')).resolve()}")
