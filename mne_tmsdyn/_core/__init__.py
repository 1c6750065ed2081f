"""What every subpackage shares. Private: import from the public subpackages."""
