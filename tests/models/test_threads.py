import sys
import threading

from steadyfront.models import threads
from tests.support import wait_for


def test_libraries_are_not_listed_while_another_thread_imports(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text(
        "import threading\nmay_end = threading.Event()\nmay_end.wait(30)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    listed = threading.Event()
    monkeypatch.setattr(threads, "ThreadpoolController", listed.set)
    __import__("scipy.linalg")
    threading.Thread(target=threads.import_beside_search, args=("slow_to_load",)).start()
    may_end = wait_for(lambda: getattr(sys.modules.get("slow_to_load"), "may_end", None))
    threading.Thread(target=threads._pools.__wrapped__).start()
    was_listed_early = listed.wait(0.2)
    may_end.set()
    assert listed.wait(30) and not was_listed_early
