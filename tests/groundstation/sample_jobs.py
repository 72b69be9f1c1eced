"""Jobs for the tests' workers, in a module that is quick to import."""

import os
import time
from pathlib import Path


def square_slowest_first(number):
    time.sleep(0.1 if number == 0 else 0)
    return number * number


def die_on_three(number):
    if number == 3:
        os._exit(1)
    return number


def sign_in_and_hang(folder):
    Path(folder, str(os.getpid())).touch()
    time.sleep(600)


def process_id(_):
    time.sleep(0.05)
    return os.getpid()
