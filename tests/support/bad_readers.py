"""Readers that fail as a library can on a damaged file."""

import os
import time


def dies(path):
    os._exit(1)


def hangs(path):
    time.sleep(99)
