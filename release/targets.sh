# shellcheck shell=bash disable=SC2034
# What the scripts here know of each platform. They source it in the repository's root.

targets=(linux-amd64 linux-arm64 windows-amd64)
host=$(go env GOHOSTOS)-$(go env GOHOSTARCH)
features=sqlite_fts5,sqlite_math_functions
version=$(bin/sqlsnap --version | awk 'NR == 1 {print $2}')

# choose TARGET sets compiler, its Debian packages, and the go command's environment and flags.
choose() {
  case $1 in
    linux-amd64) compiler=x86_64-linux-gnu-gcc packages='gcc-x86-64-linux-gnu libc6-dev-amd64-cross' ;;
    linux-arm64) compiler=aarch64-linux-gnu-gcc packages='gcc-aarch64-linux-gnu libc6-dev-arm64-cross' ;;
    windows-amd64) compiler=x86_64-w64-mingw32-gcc packages=gcc-mingw-w64-x86-64 ;;
    *)
      echo "$1 is no target; choose from ${targets[*]}" >&2
      exit 2
      ;;
  esac
  if [[ $1 == "$host" ]]; then
    compiler=gcc packages='gcc libc6-dev'
  fi

  # A static glibc can load no library, neither an extension nor its own look-ups of users and hosts.
  # musl is no way out: its allocator makes verify three times as slow.
  local tags=$features
  if [[ $1 == linux-* ]]; then
    tags+=,sqlite_omit_load_extension,osusergo,netgo
  fi
  go_env=(env CGO_ENABLED=1 "GOOS=${1%-*}" "GOARCH=${1#*-}" "CC=$compiler")
  go_flags=(-tags "$tags" -trimpath -ldflags '-s -w -extldflags -static')
}
