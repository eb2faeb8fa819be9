name: Set up sqlsnap
description: Put sqlsnap on the job's PATH. At a release's tag or with an input it downloads an archive; otherwise it builds from source, which needs Go and a C compiler.
inputs:
  version:
    description: The release to download, such as 0.4.0. By default that of this action.
    required: false
  downloads:
    description: The URL of a folder with the archives and their checksums. By default the GitHub release.
    required: false
runs:
  using: composite
  steps:
    - shell: bash
      env:
        SQLSNAP_VERSION: ${{ inputs.version }}
        SQLSNAP_DOWNLOADS: ${{ inputs.downloads }}
        SQLSNAP_REF: ${{ github.action_ref }}
        SQLSNAP_REPOSITORY: ${{ github.action_repository }}
      run: |
        bash "$GITHUB_ACTION_PATH/release/install" "$RUNNER_TEMP/sqlsnap"
        echo "$RUNNER_TEMP/sqlsnap" >> "$GITHUB_PATH"
