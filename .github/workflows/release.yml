name: release
on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions: {}

concurrency: release

jobs:
  image:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Build the image
        run: >-
          docker build --tag hubbot --build-arg BYTECODE=yes
          --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" .
      - name: Refuse a tag that is not the package's version
        run: test "$(docker run --rm --entrypoint python hubbot -I -m hubbot --version)" = "hubbot ${GITHUB_REF_NAME#v}"
      - name: Publish the image
        env:
          TOKEN: ${{ github.token }}
        run: |
          image="ghcr.io/${GITHUB_REPOSITORY,,}:${GITHUB_REF_NAME#v}"
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker tag hubbot "$image"
          docker push "$image"
          docker inspect --format 'Published {{index .RepoDigests 0}}' "$image" >>"$GITHUB_STEP_SUMMARY"
