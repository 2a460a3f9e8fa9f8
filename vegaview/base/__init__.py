"""What every package needs: errors, limits, folders, progress, text and safe output."""
