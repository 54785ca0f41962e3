"""Recoveries at one station by the pattern model: section 5.2 of Caprara et al."""
