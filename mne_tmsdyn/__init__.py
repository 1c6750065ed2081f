"""TMS-EEG with MNE-Python: from a raw recording to measures of brain dynamics."""

import lazy_loader

from ._core.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
