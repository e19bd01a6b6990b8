"""What every part needs: checks on input, limits of memory, progress, types and wording."""
