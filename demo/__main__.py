from demo.pull_requests import play_pull_requests

play_pull_requests()
