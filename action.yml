name: Set up sqlsnap
description: Put a released sqlsnap on the job's PATH. It needs neither Go nor a C compiler.
inputs:
  version:
    description: The release, such as 0.3.0. By default that of this action.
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
        SQLSNAP_REPOSITORY: ${{ github.action_repository }}
      run: |
        bash "$GITHUB_ACTION_PATH/release/install" "$RUNNER_TEMP/sqlsnap"
        echo "$RUNNER_TEMP/sqlsnap" >> "$GITHUB_PATH"
