import sys

import pytest

from live_benches import long_run, outputs_on
from support import write

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows")
# Windows delivers a console's event by calling CtrlRoutine on a new thread, and then ends the run.
SCRIPT = """if True:
    import ctypes, os, sys, threading, time
    from faultlab.harness.cli.main import main
    def deliver(event):
        while not os.path.exists("now"):
            time.sleep(0.05)
        ctypes.windll.kernelbase.CtrlRoutine(event)
        if event:
            os._exit(9)
    threading.Thread(target=deliver, args=[int(sys.argv[1])], daemon=True).start()
    main(["run", "long.yaml", "--bench", "bench.yaml"])
"""


@pytest.mark.parametrize("event", [0, 2, 5], ids=["ctrl-c", "console closed", "logged off"])
def test_the_run_itself_switches_off_before_windows_ends_it(addresses, event):
    with long_run(addresses, sys.executable, "-c", SCRIPT, str(event)) as process:
        write("now", "")
        said = process.communicate(timeout=18)[1]
    assert "making the bench safe" in said and not outputs_on(addresses)
