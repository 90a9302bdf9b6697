# Comments on each pull request with what it would do to the cluster.
#
# A preview runs the pull request's code with the cluster's keys. So give the environment
# "cluster-preview" required reviewers, and keep the secrets below in it, not in the repository.
name: Preview
on: pull_request

permissions:
  contents: read

concurrency:
  group: preview-${{ github.event.pull_request.number }}
  cancel-in-progress: true

defaults:
  run:
    # Naming the shell turns pipefail on.
    shell: bash

jobs:
  preview:
    if: github.event.pull_request.head.repo.full_name == github.repository
    environment: cluster-preview
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: pulumi/actions@v6
      - run: npm ci
      - name: Preview
        env:
          PULUMI_ACCESS_TOKEN: ${{ secrets.PULUMI_ACCESS_TOKEN }}
          PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
          STACK: ${{ vars.PULUMI_STACK }}
        run: |
          set -o pipefail
          pulumi preview --json --stack "$STACK" > preview.json || failed=1
          npx --no talospan report preview.json > report.md || failed=1
          npx --no talospan report preview.json --format json > report.json || failed=1
          exit "${failed:-0}"
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: talos-report
          path: report.*

  # A job of its own, so that the pull request's code never holds a token that can write.
  comment:
    needs: preview
    if: ${{ !cancelled() && needs.preview.result != 'skipped' }}
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      pull-requests: write
    steps:
      - uses: actions/download-artifact@v4
        continue-on-error: true
        with:
          name: talos-report
      - name: Comment
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          NUMBER: ${{ github.event.pull_request.number }}
        run: |
          [ -s report.md ] || echo "### Talos: the preview failed to run" > report.md
          gh pr comment "$NUMBER" --body-file report.md --edit-last --create-if-none
