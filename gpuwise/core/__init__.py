"""What every package needs: errors, threads, files, output folders, TOML and units."""
