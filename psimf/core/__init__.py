"""What every package needs: errors, array types, files, and the sharing limit."""
