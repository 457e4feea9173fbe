# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs generated flowgraphs in their windows, and lists what is wrong with each in NAME.json.

A+B runs two side by side, until both have a result.
It needs a display. With STBC_PICTURES naming a folder, it waits longer and saves each window.
"""

import importlib
import json
import os
import signal
import sys
import time
import traceback
from pathlib import Path

from gnuradio import qtgui, stbc  # noqa: F401 (each fork would load them again)
from PyQt5 import Qt

PICTURES = os.environ.get("STBC_PICTURES")


def has_decoded(graph):
    blocks = [block for block in vars(graph).values() if hasattr(block, "nitems_read")]
    heard = [block.nitems_read(0) >= 1000 for block in blocks if block.name() == "stbc_decoder"]
    counts = [block.stats() for block in blocks if hasattr(block, "stats")]
    heard += [each.get("packets", each.get("confirmed")) for each in counts]
    heard += [block.files() for block in blocks if hasattr(block, "files")]
    return heard and all(heard)


def faults(graph):
    if graph.width() > 1280 or graph.height() > 720 - 40:  # a title bar
        yield f"the window is {graph.width()} by {graph.height()}"
    view = graph.top_scroll.viewport()
    for widget in graph.top_widget.children():
        if not isinstance(widget, Qt.QWidget):
            continue
        place = Qt.QRect(widget.mapTo(view, Qt.QPoint()), widget.size())
        if not view.rect().contains(place):
            yield f"{widget.metaObject().className()} at {place.getRect()} is outside the window"


def run(name, group):
    module = importlib.import_module(name)

    class watched(getattr(module, name)):
        def start(self):
            super().start()
            Qt.QTimer.singleShot(3500 if PICTURES else 300, self.look)

        def look(self):
            if not has_decoded(self):
                return Qt.QTimer.singleShot(50, self.look)
            if PICTURES:
                self.grab().save(f"{PICTURES}/{name}-window.png")
            Path(f"{name}.json").write_text(json.dumps(list(faults(self))))
            while not all(Path(f"{each}.json").exists() for each in group):
                Qt.QApplication.processEvents()
                time.sleep(0.02)
            self.stop()
            self.wait()
            os._exit(0)

    sys.argv[1:] = []
    module.main(watched)


if __name__ == "__main__":
    sys.path.insert(0, "")
    for examples in [word.split("+") for word in sys.argv[1:]]:
        for example in examples:
            if not os.fork():
                try:
                    signal.alarm(60)
                    run(example, examples)
                finally:
                    traceback.print_exc()
                    os._exit(1)
        for _ in examples:
            os.wait()
