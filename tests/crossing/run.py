"""The long run: `python -m tests.crossing.run COUNT [FIRST_SEED [IDENTITY ...]]`.

It checks COUNT requests by each identity, lists each that is not simply right, and exits with 1 if any is wrong
or too many have no answer.
"""

import multiprocessing
import signal
import sys
import traceback
from collections import Counter

from tests.crossing.identities import IDENTITIES, outcome

#: A case that takes longer than this many seconds is stopped and listed.
PATIENCE = 10
#: About a tenth of the cases are limits that do not exist, or work that is too long.
MOST_UNANSWERED = 0.15


class _TooSlow(BaseException):
    pass


def _stop(*_):
    raise _TooSlow


def check(case):
    identity, seed = case
    signal.signal(signal.SIGALRM, _stop)
    # The signal repeats, since a callback of the collector may swallow it.
    signal.setitimer(signal.ITIMER_REAL, PATIENCE, 1)
    try:
        return identity.__name__, seed, *outcome(identity, seed)
    except _TooSlow:
        return identity.__name__, seed, "stopped", ""
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return identity.__name__, seed, "wrong", f"{error!r} in {place.filename}, line {place.lineno}"
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def main(count, first=0, *names):
    chosen = [identity for identity in IDENTITIES if identity.__name__ in names or not names]
    cases = [(identity, seed) for seed in range(int(first), int(first) + int(count)) for identity in chosen]
    tally = Counter()
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=200) as pool:
        for name, seed, verdict, found in pool.imap_unordered(check, cases):
            tally[verdict] += 1
            if verdict != "right":
                print(verdict, name, seed, found, flush=True)
    print(dict(tally))
    return int(tally["wrong"] > 0 or tally["refused"] + tally["stopped"] > MOST_UNANSWERED * len(cases))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
