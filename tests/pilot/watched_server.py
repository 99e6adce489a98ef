"""The dashboard, writing to the file named first which holders of uploaded rows are in memory.

It never collects garbage itself, and it counts what is only waiting to be collected.
"""

import gc
import sys
import threading
import time
from pathlib import Path

from cohortpower_app.cli import main

HOLDERS = {
    "cohortpower.reading.columns": "DataColumn",
    "cohortpower.reading.dataset": "Dataset",
    "cohortpower.pilot.model_data": "ModelData",
}


def held():
    module = sys.modules.get("streamlit.runtime.uploaded_file_manager")
    kinds = [getattr(module, name, None) for name in ("UploadedFile", "UploadedFileRec")]
    kinds += [getattr(sys.modules.get(module), name, None) for module, name in HOLDERS.items()]
    present = set(map(type, gc.get_objects()))
    return " ".join(sorted(kind.__name__ for kind in kinds if kind in present)) or "nothing"


def watch(tally):
    while True:
        if "cohortpower.pilot.transfer" in sys.modules:
            tally.write_text(held())
        time.sleep(0.5)


if __name__ == "__main__":
    threading.Thread(target=watch, args=(Path(sys.argv[1]),), daemon=True).start()
    sys.exit(main(sys.argv[2:]))
