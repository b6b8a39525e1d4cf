"""Oracles are slow and their answers never change, so a sweep keeps them on disk."""

import os

from joblib import Memory

# Only tools/accuracy.py names a folder: the tests compute every value afresh.
remembered = Memory(os.environ.get("FIRSTPASSAGE_ORACLE_VALUES"), verbose=0).cache
