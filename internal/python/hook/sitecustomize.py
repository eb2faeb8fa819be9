"""Python runs this at start-up, since sqlsnap has put its folder on PYTHONPATH."""
import os
import sys

import sqlsnap_hook


def _run_the_users_own() -> None:
    """Import the sitecustomize that this file hides, if there is one."""
    here = os.path.dirname(os.path.abspath(__file__))
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != here]
    ours = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError as error:
        sys.modules["sitecustomize"] = ours
        if error.name != "sitecustomize":
            raise


sqlsnap_hook.install()
_run_the_users_own()
