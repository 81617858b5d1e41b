from pathlib import Path

from rich.console import Console

from demo.story import play

console, site = Console(markup=False, highlight=False), Path("build/demo-site")
console.print(
    "hubbot starts a forecast hub, reviews its pull requests and runs its week. This demo does all three, against a "
    "stand-in for GitHub on this computer. All of its data are made up.\n"
)
play(console, site)
console.print(f"\nOpen {(site / 'index.html').resolve()} in a browser.", soft_wrap=True)
console.print("To try it yourself, follow docs/starting-a-hub.md, docs/teams.md or docs/maintainers.md.")
