"""Does this network explain, and help to forecast, how the disease spreads?"""

__version__ = "0.1.0"
