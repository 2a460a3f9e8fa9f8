#!/bin/sh
# Puts the bundle in this folder into the user's application menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
menu="${XDG_DATA_HOME:-$HOME/.local/share}/applications"
mkdir -p "$menu"
{
    grep -v -e '^Exec=' -e '^Icon=' "$here/vegaview.desktop"
    printf 'Exec="%s/vegaview" %%F\nIcon=%s/vegaview.svg\n' "$here" "$here"
} > "$menu/vegaview.desktop"
echo "Wrote $menu/vegaview.desktop"
