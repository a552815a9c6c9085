import time


def eventually(condition, seconds=60):
    """The condition's value, as soon as it is true or when the time is up."""
    deadline = time.monotonic() + seconds
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return value
