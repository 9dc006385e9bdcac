"""What stands behind the names of `import daas`. The commands call it too."""
