"""Entry point of ``python -m mne_tmsdyn``."""

from .workflow.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
