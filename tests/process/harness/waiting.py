"""Waiting for a state instead of for a time."""
import time


def wait_until(condition, timeout=20, message=None):
    """Returns the first true result of condition(). `message` may be a text or a function."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (result := condition()):
        if time.monotonic() > deadline:
            what = message() if callable(message) else message or condition
            raise AssertionError(f"still waiting after {timeout} s: {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    return result
